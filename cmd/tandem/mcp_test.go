//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

const threeParts = "One.\n\nTwo.\n\nThree.\n"

func TestMCPClientsShareAFolderWithAPerson(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"stdio 2025", "stdio 2026", "http 2025", "http 2026"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m, dir := newMachine(t, Dir(t)), Dir(t)
			Write(t, dir, "tandem.yaml", "", "plan.txt", threeParts, "a b.md", "whale\n")
			to := overStdio()
			if to.Cwd = dir; strings.HasPrefix(name, "http") {
				to = m.serve(dir).overHTTP()
			}
			to.Modern = strings.HasSuffix(name, "2026")
			c := m.connectMCP(to)
			write := func(contains, content string) string {
				t.Helper()
				return c.want(contains, "write_file", fmt.Sprintf(`{"path":"%s/plan.txt","content":%q}`, dir, content))
			}

			c.want("agent:scout", "context", `{"budget":1000}`)
			write("Error (unread)", "blind\n")
			c.want("One.", "read_text_file", `{"path":"plan.txt","head":1}`)
			c.want("Three.", "read_text_file", `{"path":"plan.txt","tail":2}`)
			write("Error (unread)", "half blind\n")

			c.want(threeParts, "read_text_file", `{"path":"plan.txt"}`)
			Write(t, dir, "plan.txt", "One, says the person.\n\nTwo.\n\nThree.\n")
			c.want("+One, says the person.", "changes", `{}`)
			write("merged", "One.\n\nTwo.\n\nThree, says the agent.\n")
			merged := "One, says the person.\n\nTwo.\n\nThree, says the agent.\n"
			c.want(merged, "read_text_file", `{"path":"plan.txt"}`)

			theirs := strings.Replace(merged, "Two.", "Deux.", 1)
			Write(t, dir, "plan.txt", theirs)
			if refusal := write("Error (conflict)", strings.Replace(merged, "Two.", "Zwei.", 1)); !strings.Contains(refusal, "+Deux.") || !strings.Contains(refusal, "Fix: ") {
				t.Errorf("the refusal lacks the diff or a fix:\n%s", refusal)
			}
			if got := Read(t, dir, "plan.txt"); got != theirs {
				t.Errorf("the refused write left %q", got)
			}
			c.want(`"actor":"agent:scout"`, "call", `{"operation":"log","arguments":{"path":"plan.txt"}}`)
			c.want("a b.md", "search", `{"query":"whale"}`)

			uri := "file://" + dir + "/a%20b.md"
			if listed := c.ask("listResources", "{}"); !strings.Contains(string(listed), uri) {
				t.Errorf("the resources are %s", listed)
			}
			c.ask("subscribeResource", `{"uri":"`+uri+`"}`)
			Write(t, dir, "plan.txt", "unwatched\n", "a b.md", "squid\n")
			c.wantUpdate(uri)
			if read := c.ask("readResource", `{"uri":"`+uri+`"}`); !strings.Contains(string(read), `"text":"squid\n"`) {
				t.Errorf("the resource is %s", read)
			}
			c.want("a b.md", "append", `{"path":"a b.md","content":"krill\n"}`)
			c.wantUpdate(uri)
		})
	}
}

func TestMCPCarriesOnWhileDaemonsComeAndGo(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "tandem.yaml", "", "plan.txt", "0\n")
	c, uri := m.connectMCP(overStdio("--as", "claude", dir)), "file://"+dir+"/watched.txt"
	c.want("0", "read_text_file", `{"path":"plan.txt"}`)
	c.ask("subscribeResource", `{"uri":"`+uri+`"}`)
	var d *runningDaemon
	for i, step := range []func(){func() {}, func() { d = m.serve(dir) }, func() { d.interrupt() }, func() { d = m.serve(dir) }, func() { d.kill() }} {
		step()
		c.want("Successfully", "write_file", fmt.Sprintf(`{"path":"plan.txt","content":"%d\n"}`, i+1))
		m.want(0, "", "-C", dir, "append", "watched.txt", "--content", "more")
		c.wantUpdate(uri)
	}
	if log := m.want(0, "", "-C", dir, "log", "plan.txt"); strings.Count(log, "agent:claude") != 5 {
		t.Errorf("the log is\n%s", log)
	}
}

func TestMCPTakesTheClientsRootsOnlyIfItHasNoFolder(t *testing.T) {
	t.Parallel()
	m, named, offered := newMachine(t, Dir(t)), Dir(t), Dir(t)
	modern := overStdio()
	modern.Modern = true
	for _, c := range []struct {
		to   connection
		want string
	}{{overStdio(named), named}, {overStdio(), offered}, {modern, offered}} {
		c.to.Roots = []string{"file://" + offered}
		if got := m.connectMCP(c.to).want("", "list_allowed_directories", "{}"); got != "Allowed directories:\n"+c.want {
			t.Errorf("%+v: got %q", c.to, got)
		}
	}
}

const handshake = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"user","version":"1"}}}
{"jsonrpc":"2.0","method":"notifications/initialized"}
`

// pipeToMCP sends all the requests and ends the input. It returns the answers by their ids, which count from 1.
func (m *machine) pipeToMCP(args []string, requests ...string) map[int]string {
	m.t.Helper()
	input := handshake
	for i, request := range requests {
		input += fmt.Sprintf("{\"jsonrpc\":\"2.0\",\"id\":%d,%s}\n", i+1, request)
	}
	command := m.command(append([]string{"mcp"}, args...)...)
	command.Stdin = strings.NewReader(input)
	output, err := command.Output()
	Check(m.t, err)
	answers := map[int]string{}
	for line := range strings.Lines(string(output)) {
		message := struct {
			JSONRPC string
			ID      int
		}{ID: -1}
		if json.Unmarshal([]byte(line), &message) != nil || message.JSONRPC != "2.0" {
			m.t.Fatalf("standard output has %q", line)
		}
		answers[message.ID] = line
	}
	return answers
}

func toolCall(tool, arguments string) string {
	return fmt.Sprintf(`"method":"tools/call","params":{"name":%q,"arguments":%s}`, tool, arguments)
}

func TestMCPReachesEveryOperationThatIsNotLocal(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	table := (&app{}).operations()
	requests := []string{`"method":"tools/list"`, toolCall("discover", "{}")}
	for _, op := range table {
		// Only the operation itself can refuse this argument, and then it does nothing.
		requests = append(requests, toolCall("call", fmt.Sprintf(`{"operation":%q,"arguments":{"nonsense":1}}`, op.Name)), toolCall("discover", fmt.Sprintf(`{"operation":%q}`, op.Name)))
	}
	answers := m.pipeToMCP([]string{dir}, requests...)
	if size := len(answers[1]); size >= 12_000 {
		t.Errorf("the list of tools has %d bytes", size)
	}
	for i, op := range table {
		called, described := op.Name+" has no argument", `\"arguments\":{`
		if op.Local {
			called, described = "is a local operation", "is a local operation"
		} else if op.Personal {
			called, described = "no tool reaches it", "no tool reaches it"
		}
		if listed := strings.Contains(answers[2], op.Name+": "+op.Summary); listed == (op.Local || op.Personal) || !strings.Contains(answers[3+2*i], called) || !strings.Contains(answers[4+2*i], described) {
			t.Errorf("%s: listed %v\n%s%s", op.Name, listed, answers[3+2*i], answers[4+2*i])
		}
	}
}

func TestMCPAnswersAPipeAndEndsWithIt(t *testing.T) {
	t.Parallel()
	m, top := newMachine(t, Dir(t)), Dir(t)
	Write(t, top, "my notes/tandem.yaml", "nonsense: [", "plain/a.txt", "a\n", "quiet/a.txt", "a\n")
	answers := m.pipeToMCP([]string{"--json", top + "/plain", top + "/unmounted", top + "/my notes", top + "/quiet"},
		toolCall("write_file", `{"path":"new.md","content":"new\n"}`),
		`"method":`,
		toolCall("changes", `{"wait":true,"path":"`+top+`/quiet"}`),
		toolCall("call", `{"operation":"doctor","directory":"`+top+`/my notes"}`),
	)
	for id, want := range map[int]string{1: "Successfully", -1: "-32700", 3: `"isError":true`, 4: "tandem.yaml"} {
		if !strings.Contains(answers[id], want) {
			t.Errorf("answer %d lacks %s: %s", id, want, answers[id])
		}
	}
	if note := Read(t, top, "plain/new.md"); !strings.Contains(note, "agent:user") {
		t.Errorf("a client that calls itself user wrote %q", note)
	}
	if entries, _ := os.ReadDir(top + "/plain"); len(entries) != 2 {
		t.Errorf("the plain folder now has %v", entries)
	}

	command := m.command("mcp", "--json", top+"/unmounted")
	if output, err := command.Output(); err == nil || len(output) > 0 {
		t.Errorf("with no folder: %v, %q", err, output)
	}
}

func TestMCPShakesHandsWhileTheWorkspaceIsBusy(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	m.serve(dir).signal(syscall.SIGSTOP)
	if answers := m.pipeToMCP([]string{dir}, `"method":"tools/list"`); !strings.Contains(answers[0], "serverInfo") || !strings.Contains(answers[1], "read_text_file") {
		t.Errorf("got %v", answers)
	}
}

func TestMCPHonoursAWorkspaceInsideAPlainFolder(t *testing.T) {
	t.Parallel()
	m, top := newMachine(t, Dir(t)), Dir(t)
	Write(t, top, "notes/tandem.yaml", "protect: [diary.txt]\n", "notes/diary.txt", "dear diary\n")
	answers := m.pipeToMCP([]string{top},
		toolCall("read_text_file", `{"path":"notes/diary.txt"}`),
		toolCall("write_file", `{"path":"notes/new.txt","content":"new\n"}`),
	)
	if !strings.Contains(answers[1], "Error (forbidden)") {
		t.Errorf("got %s", answers[1])
	}
	m.want(0, "agent:user", "-C", top+"/notes", "log", "new.txt")
}

func TestMCPRunsAnOperationInTheDirectoryNamed(t *testing.T) {
	t.Parallel()
	m, first, second := newMachine(t, Dir(t)), Dir(t), Dir(t)
	Write(t, first, "a.txt", "squid\n")
	Write(t, second, "a.txt", "whale\n")
	c := m.connectMCP(overStdio(first, second))
	if answer := c.ask("callTool", `{"name":"search","arguments":{"query":"whale"}}`); !strings.Contains(string(answer), "For "+second) {
		t.Errorf("the answer does not say what it left out: %s", answer)
	}
	c.want("a.txt", "call", `{"operation":"search","arguments":{"query":"whale"},"directory":"`+second+`"}`)
	c.want("written", "call", `{"operation":"append","arguments":{"path":"a.txt","content":"krill\n"},"directory":"`+second+`"}`)
	if got := Read(t, first, "a.txt") + Read(t, second, "a.txt"); got != "squid\nwhale\nkrill\n" {
		t.Errorf("the files hold %q", got)
	}
}

func TestMCPKeepsWhatAWorkspaceInsideAPlainFolderProtects(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "a/vault/tandem.yaml", "protect: [diary/]\n", "a/vault/diary/monday.md", "whale\n", "a/vault/inner.md", "whale\n", "b/outer.md", "whale\n")
	c := m.connectMCP(overStdio(dir))
	for _, answer := range []string{
		c.want("Error (forbidden)", "search", `{"query":"whale"}`),
		c.want("Error (forbidden)", "context", `{}`),
		c.want("Error (forbidden)", "call", `{"operation":"grep","arguments":{"pattern":"whale","path":"a"}}`),
		c.want("Error (forbidden)", "call", `{"operation":"log","arguments":{"diff":true},"directory":"b"}`),
		c.want("inner.md", "search", `{"query":"whale","path":"a/vault"}`),
		c.want("outer.md", "search", `{"query":"whale","path":"b"}`),
		c.want("inner.md", "directory_tree", `{"path":"."}`),
		c.want("inner.md", "search_files", `{"path":".","pattern":"**/*.md"}`),
		string(c.ask("listResources", "{}")),
	} {
		if strings.Contains(answer, "diary") || strings.Contains(answer, "monday") {
			t.Errorf("a protected file shows: %s", answer)
		}
	}
	c.want("whale", "read_text_file", `{"path":"a/vault/inner.md"}`)
	Write(t, dir, "a/vault/tandem.yaml", "")
	for range 2 { // before the workspace has seen its new settings, and after
		c.want("Error (forbidden)", "search", `{"query":"whale"}`)
		if answer := c.want("inner.md", "directory_tree", `{"path":"."}`); strings.Contains(answer, "monday") {
			t.Errorf("a protection has ended with no trust: %s", answer)
		}
		c.want("inner.md", "search", `{"query":"whale","path":"a/vault"}`)
	}
}
