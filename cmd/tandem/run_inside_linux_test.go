package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/guard"
	. "github.com/tandem/tandem/internal/testkit"
)

// says fails unless a line of shell prints want, or with "" nothing.
func (r *running) says(line, want string) string {
	r.t.Helper()
	got := r.do(line)
	if !strings.Contains(got, want) || want == "" && got != "" {
		r.t.Fatalf("%s\nprinted %q, want %q", line, got, want)
	}
	return got
}

func TestRunLetsTandemWorkInside(t *testing.T) {
	t.Parallel()
	files := []string{"a.txt", "one\n", "b.txt", "b\n", "plan.md", "Sail on Monday.\n\nPack rope.\n", ".env", "secret\n"}
	inViewsOfBothKinds(t, files, func(t *testing.T, g *guarded, isBeside bool) {
		r := begin(t, g.command(append([]string{"--session", "s1"}, g.runArgs("scout", "bash")...)...))
		r.do(`bare() { env -i "$(command -v tandem)" "$@"; }`)
		r.says("tandem init", "made a git repository")
		// Each kind of view has a daemon for one half.
		if isBeside {
			d := g.serve(g.dir)
			g.commandsInside(r)
			d.interrupt()
		} else {
			g.commandsInside(r)
			g.serve(g.dir)
		}
		g.hooksInside(r)
		r.send("exit\n")
		r.wantExit(0)
	})
}

func (g *guarded) commandsInside(r *running) {
	t := g.t
	r.says("cat a.txt; echo two | bare write a.txt", "written")
	r.says("bare read b.txt > /dev/null; echo mine > b.txt", "")
	r.says("tandem edit a.txt --old two --new three; cat a.txt", "three\n")
	r.says("echo four > a.txt", "")
	r.says("bare log a.txt", "agent:scout")
	r.says("bare status", g.dir)
	r.says("bare doctor", "guarded_view")
	r.says("tandem serve", "needs the real folder")
	r.says("bare connect claude", "not for agent:scout")
	r.says("bare --as user connect claude; cat .mcp.json", `"mcpServers"`)
	mcp := handshake + `{"jsonrpc":"2.0","id":1,` + toolCall("write_file", `{"path":"a.txt","content":"five\n"}`) + "}\n"
	r.says("bare mcp --as scout <<'END'\n"+mcp+"END", "Successfully")
	g.wantCredits("a.txt", "user assumed"+strings.Repeat(", agent:scout exact", 4))

	r.do("tandem changes; mkfifo ~/events; tandem watch --json > ~/events & exec 3< ~/events; read <&3")
	r.send("bare changes --wait & echo six >> a.txt; echo saved; wait $!\n")
	r.await("saved\n")
	g.want(0, "", "-C", g.dir, "write", "news.txt", "--content", "news\n")
	if news := r.do(""); !strings.Contains(news, "user added news.txt") || strings.Contains(news, "a.txt") {
		t.Errorf("the news is %s", news)
	}
	r.says("grep -m1 news.txt <&3; kill %1; wait", `"add"`)

	r.says(`tandem --as other run --require-guard `+strings.Join(g.flags, " ")+` sh -c 'test ! -e .env && echo n > n.txt && env -i "$(command -v tandem)" append n.txt --content m'`, "written")
	g.wantCredits("n.txt", "agent:other exact, agent:other exact")

	r.says(`git config user.name Scout; git config user.email scout@example.com; git init -q --bare ~/remote; git remote add origin ~/remote`, "")
	Check(g.t, os.WriteFile(g.dir+"/.git/hooks/post-commit", []byte("#!/bin/sh\ntandem append hooked.txt --content x\n"), 0o755))
	r.says("git add a.txt && git commit -qm first", "hooked.txt")
	g.wantCredits("hooked.txt", "agent:scout exact")
	r.says("echo last >> b.txt; bare commit > /dev/null && bare sync > /dev/null && git -C ~/remote show $(git branch --show-current):b.txt", "mine\nlast\n")
}

// hooksInside replays Claude Code's payloads around reads and writes of the view.
func (g *guarded) hooksInside(r *running) {
	here := strings.TrimSpace(r.do("pwd"))
	hook := func(event, rest string) string {
		return fmt.Sprintf(`bare hook claude <<< '{"hook_event_name":%q,"session_id":"own","cwd":%q%s}'`+"\n", event, here, rest)
	}
	tool := func(name, input, script string) string {
		rest := fmt.Sprintf(`,"tool_name":%q,"tool_input":{"file_path":"%s/plan.md",%s}`, name, here, input)
		return hook("PreToolUse", rest) + script + "\n" + hook("PostToolUse", rest)
	}
	write := func(text string) string { return tool("Write", `"content":"`+text+`"`, `printf '`+text+`' > plan.md`) }
	r.says(hook("SessionStart", ""), "## Writing here")
	r.says(tool("Read", `"limit":0`, "cat plan.md > /dev/null"), "")
	r.says(write(`Sail on Tuesday.\n\nPack rope.\n`), "")
	r.says(tool("Edit", `"old_string":"rope","new_string":"maps"`, `c=$(cat plan.md); echo "${c/rope/maps}" > plan.md.tmp.1; mv plan.md.tmp.1 plan.md`), "")
	r.says(tool("Bash", `"command":"sed -i s/maps/charts/ plan.md"`, "sed -i s/maps/charts/ plan.md"), "")
	r.says(write(`Sail on Tuesday.\n\nPack oars.\n`), "")
	r.says(hook("UserPromptSubmit", ""), "")

	// The person saves while a tool whose outcome is unknown, and then a command, are at work.
	for i, use := range []string{tool("NotebookEdit", `"new_source":"x"`, "|"), tool("Bash", `"command":"make plan.md"`, "|")} {
		before, after, _ := strings.Cut(use, "|")
		r.says(before, "")
		Write(g.t, g.dir, "plan.md", Read(g.t, g.dir, "plan.md")+fmt.Sprintln("Check tide", i))
		r.says(after, "")
		g.changes("plan.md")
	}
	stale, _, _ := strings.Cut(write("Stay home."), "\n")
	r.says(stale, `"permissionDecision":"deny"`)
	r.says(hook("UserPromptSubmit", ""), "+Check tide 1")

	// A tool that shows one line, or changes one, has had the whole file. The agent has not.
	for _, use := range []string{
		tool("Read", `"limit":1`, "cat plan.md > /dev/null"),
		tool("Edit", `"old_string":"oars","new_string":"sails"`, `c=$(cat plan.md); echo "${c/oars/sails}" > plan.md`),
	} {
		r.says(use, "")
		r.says(stale, `"permissionDecision":"deny"`)
	}
	r.says(tool("Read", `"limit":0`, "cat plan.md > /dev/null")+write("Stay home."), "")

	// The view keeps no base of what passes through it.
	Write(g.t, g.dir, ".gitignore", "*.out\n")
	r.says(strings.ReplaceAll(write("one")+write("two"), "plan.md", "plan.out"), "")
	g.wantCredits("plan.md", "user assumed"+strings.Repeat(", agent:scout exact", 4)+", user assumed, user assumed, agent:scout exact, agent:scout exact")
	if open := g.conflicts(); len(open) > 0 {
		g.t.Errorf("conflicts: %v", open)
	}

	// The person saves while the agent waits for permission. Its tool then reads the file, to show a diff.
	before, after, _ := strings.Cut(write("Go now."), "\n")
	r.says(before, "")
	Write(g.t, g.dir, "plan.md", "Stay home, and rest.\n")
	r.says("cat plan.md > /dev/null; "+after, "user saved the file before a tool of agent:scout replaced it")
}

func TestRunKnowsWhoIsActing(t *testing.T) {
	t.Parallel()
	g := newGuarded(t)
	Write(t, g.home, "claude", "#!/bin/sh\necho x > \"$1\"\n")
	Check(t, os.Chmod(g.home+"/claude", 0o755))
	g.want(0, "", "-C", g.dir, "run", "sh", "-ec", `tandem run ~/claude one; tandem run ~/claude two; echo x > own; echo x | CLAUDECODE=1 tandem write marked`)
	g.wantCredits("own", "user exact")
	g.wantCredits("marked", "agent:claude exact")
	if one, two := g.changes("one")[0], g.changes("two")[0]; one.Actor != "agent:claude" || one.Session == two.Session {
		t.Errorf("two conversations are %+v and %+v", one, two)
	}

	// In a user namespace fusermount3 cannot mount.
	g.asOrdinaryUser().mustSh("scout", `tandem run --no-namespace sh -c 'echo x > same'`)
	g.wantCredits("same", "agent:scout exact")
	if exit, output := g.sh("scout", "tandem --as other run --no-namespace touch other"); exit != 1 || !strings.Contains(output, "no view inside that of agent:scout") {
		t.Errorf("exit %d: %s", exit, output)
	}
}

func TestRunReportsProblems(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, "sub/a b.txt", "one\n", "sub/c.txt", "one\n", "sub/d.txt", "one\n", "sub/unread.txt", "theirs\n")
	r := begin(t, g.command("-C", g.dir+"/sub", "--as", "scout", "run", "bash"))
	r.says("cat a* c.txt d.txt > /dev/null; echo fine > new.txt", "")
	Write(t, g.dir, "sub/a b.txt", "two\n", "sub/c.txt", "two\n", "sub/d.txt", "one\n\ntwo\n")
	fix := regexp.MustCompile("`(tandem resolve [^`]* --take (incoming|merged)[^`]*)`")
	r.says("echo three > 'a b.txt'", "held back (conflict)")
	r.says("echo three > 'a b.txt'", "held back (conflict)") // which the summary has once
	r.says(fix.FindStringSubmatch(r.says("echo three > c.txt", "+two"))[1]+" > /dev/null; cat c.txt", "three\n")
	r.says("echo mine > unread.txt", "dropped text by user")
	r.says("printf 'zero\n\none\n' > d.txt", "")
	if flood := r.do("for i in {1..2000}; do echo x > $i.pem; done 2> /dev/null"); strings.Count(flood, "\n") > 2*maxProblems {
		t.Errorf("it printed %d lines", strings.Count(flood, "\n"))
	}
	r.send("exit 0\n")
	r.wantExit(0)
	summary := r.await("and 1993 more")
	if !strings.Contains(summary, "merged with others' changes: d.txt\n") || !strings.Contains(summary, "a b.txt: not changed; kept as conflict") || strings.Count(summary, "\n") > 2*maxProblems {
		t.Errorf("the summary is %s", summary)
	}
	g.program = []string{"sh", "-ec"}
	for _, pasted := range fix.FindAllStringSubmatch(summary, -1) {
		g.want(0, "", pasted[1])
	}
	g.program = []string{"tandem"}
	if g.text("sub/a b.txt") != "three\n" || !strings.Contains(g.text("sub/unread.txt"), "theirs") || len(g.conflicts()) > 0 {
		t.Errorf("the fixes left %q, %q and %v", g.text("sub/a b.txt"), g.text("sub/unread.txt"), g.conflicts())
	}

	command := g.command("--json", "-C", g.dir, "--as", "other", "run", "sh", "-c", "echo out; echo x > sub/c.txt; exit 4")
	output, _ := command.Output()
	var result guard.Summary
	Check(t, json.Unmarshal([]byte(strings.TrimPrefix(string(output), "out\n")), &result))
	if command.ProcessState.ExitCode() != 4 || result.Exit != 4 || !result.Guarded || len(result.Problems) != 1 || result.Problems[0].Path != "sub/c.txt" || result.Problems[0].Resolved {
		t.Errorf("%v: %s", command.ProcessState, output)
	}
}
