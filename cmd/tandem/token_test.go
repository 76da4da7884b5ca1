//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

// grantedFiles have a canary in the name and in the text of all that the grants leave out.
var grantedFiles = []string{
	"tandem.yaml", `ignore: ["*.log"]
access:
  grants:
    - {to: "agent:reader", role: viewer, paths: ["open/**", "context.md"]}
    - {to: "agent:claude", role: viewer, paths: ["open/**", "context.md"]}
    - {to: "agent:claude", role: editor, paths: ["open/drafts/**", "profile.txt"]}
    - {to: "user:sam", role: editor, paths: ["open/**"]}
`,
	"open/a.txt", "plain\n", "open/a.log", "ignored\n", "open/drafts/d.txt", "draft\n", "profile.txt", "old\n",
	"canary/canary.md", "canary\n", "canary.log", "canary\n", "context.md", "# Notes\n",
}

// holding returns the machine with TANDEM_TOKEN set.
func (m *machine) holding(secret string) *machine {
	held := *m
	held.program = append([]string{"env", "TANDEM_TOKEN=" + secret}, m.program...)
	return &held
}

func (f folder) withNewToken(name string) folder {
	var made struct{ Token string }
	f.ask(&made, "token", "create", name)
	return folder{f.holding(made.Token), f.dir}
}

func bothWays(t *testing.T, test func(t *testing.T, owner folder)) {
	t.Parallel()
	for _, mode := range []string{"in-process", "served"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			owner := newFolder(t, grantedFiles...)
			owner.run(0, "", "trust")
			if owner.run(0, "", "refresh"); mode == "served" {
				owner.holding(owner.serve(owner.dir).Token).want(0, "canary", "-C", owner.dir, "ls")
			}
			test(t, owner)
		})
	}
}

func wantNoCanary(t testing.TB, output string) {
	t.Helper()
	if strings.Contains(strings.ToLower(output), "canary") {
		t.Errorf("it shows what is hidden:\n%s", output)
	}
}

func TestACommandHasItsTokensRights(t *testing.T) {
	bothWays(t, func(t *testing.T, owner folder) {
		sam := owner.withNewToken("user:sam")
		wantNoCanary(t, sam.run(0, "open/a.txt", "ls", "--recursive"))
		sam.run(1, "has no access", "--as", "user", "read", "canary/canary.md")
		sam.run(0, "--as has no effect", "--as", "scout", "append", "open/a.txt", "--content", "more")
		owner.wantLastActor("open/a.txt", "user:sam")
		for _, line := range []string{"trust", "token list", "stop", "doctor", "connect claude", "history purge open/a.txt"} {
			sam.run(1, "for the folder's owner", strings.Fields(line)...)
			owner.run(1, "for the folder's owner", strings.Fields("--as reader "+line)...)
		}
		answers := sam.pipeToMCP([]string{owner.dir}, toolCall("directory_tree", `{"path":"."}`), toolCall("call", `{"operation":"doctor"}`))
		if wantNoCanary(t, fmt.Sprint(answers)); !strings.Contains(answers[1], "a.txt") || !strings.Contains(answers[2], "folder's owner") {
			t.Errorf("got %v", answers)
		}
		for _, line := range []string{"ls", "watch", "mcp", "stop", "run true"} {
			folder{owner.holding("wrong"), owner.dir}.run(1, "Correct TANDEM_TOKEN", strings.Fields(line)...)
		}
	})
}

func TestWhatRunsOnEndsWithItsToken(t *testing.T) {
	bothWays(t, func(t *testing.T, owner folder) {
		reader := owner.withNewToken("reader")
		start := func(name, input string) (lines *bufio.Reader, awaitRefusal func()) {
			command, stderr := reader.command("-C", owner.dir, name), new(syncBuffer)
			command.Stderr = stderr
			in, err := command.StdinPipe()
			Check(t, err)
			out, err := command.StdoutPipe()
			Check(t, err)
			Check(t, command.Start())
			_, _ = io.WriteString(in, input)
			lines = bufio.NewReader(out)
			_, err = lines.ReadString('\n')
			Check(t, err)
			return lines, func() {
				if err := command.Wait(); err == nil || !strings.Contains(stderr.String(), "was revoked") {
					t.Errorf("%s ended with %v: %s", name, err, stderr)
				}
			}
		}
		events, watchEnds := start("watch", "")
		_, mcpEnds := start("mcp", handshake)
		owner.run(0, "", "append", "canary/canary.md", "--content", "more")
		owner.run(0, "", "append", "open/a.txt", "--content", "more")
		for line, err := "", error(nil); !strings.Contains(line, "open/a.txt"); wantNoCanary(t, line) {
			line, err = events.ReadString('\n')
			Check(t, err)
		}
		owner.run(0, "", "token", "revoke", "reader")
		watchEnds()
		mcpEnds()
	})
}

func TestHooksHoldToolsToTheGrants(t *testing.T) {
	bothWays(t, func(t *testing.T, owner folder) {
		isDenied := func(f folder, tool, input string) bool {
			exit, answer, stderr := f.hook(fmt.Sprintf(`{"hook_event_name":"PreToolUse","session_id":"s","cwd":%q,"tool_name":%q,"tool_input":%s}`, f.dir, tool, input), "claude")
			if exit != 0 {
				t.Errorf("%s %s: exit %d: %s", tool, input, exit, stderr)
			}
			return strings.Contains(answer, `"deny"`)
		}
		for call, want := range map[string]bool{
			`Read {"file_path":"open/a.txt"}`: false, `Read {"file_path":"canary/canary.md"}`: true, `Read {"file_path":"context.md"}`: true,
			`Write {"file_path":"open/drafts/new.txt","content":"x"}`: false, `Write {"file_path":"open/new.txt","content":"x"}`: true, `Write {"file_path":"open/a.log","content":"x"}`: true,
			`Grep {"path":"open"}`: false, `Grep {"pattern":"x"}`: true,
			`Bash {"command":"cat open/a.txt > open/drafts/b.txt"}`: false, `Bash {"command":"cat c*/*.md"}`: true, `Bash {"command":"rm open/a.txt"}`: true,
		} {
			if tool, input, _ := strings.Cut(call, " "); isDenied(owner, tool, input) != want {
				t.Errorf("%s: want denied to be %v", call, want)
			}
		}
		_, brief, _ := owner.hook(fmt.Sprintf(`{"hook_event_name":"SessionStart","session_id":"s","cwd":%q}`, owner.dir), "claude")
		if wantNoCanary(t, brief); !strings.Contains(brief, "additionalContext") {
			t.Errorf("the brief is %q", brief)
		}

		sam, write := owner.withNewToken("user:sam"), `{"file_path":"open/sams.txt","content":"x"}`
		if isDenied(sam, "Write", write) {
			t.Error("the token's actor was not the hook's")
		}
		owner.run(0, "", "token", "revoke", "user:sam")
		if !isDenied(sam, "Write", write) || isDenied(sam, "Read", `{"file_path":"/elsewhere"}`) {
			t.Error("a revoked token must stop the tools in the workspace, and no others")
		}
	})
}
