package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

type outcome struct {
	exit           int
	stdout, stderr string
}

// traced also reports whether the command ended before the costly libraries were initialised.
func (m *machine) traced(dir string, env []string, args ...string) (_ outcome, early bool) {
	var stdout, stderr bytes.Buffer
	command := m.command(args...)
	command.Env = append(append(command.Env, env...), "GODEBUG=inittrace=1")
	command.Dir, command.Stdout, command.Stderr = dir, &stdout, &stderr
	_ = command.Run()
	trace := strings.Replace(stderr.String(), "init net/http/internal/testcert", "", 1) // httptest's, so only in this binary
	early = !regexp.MustCompile(`(?m)^init (regexp|net|\S*(jsonschema|goldmark|bluemonday))`).MatchString(trace)
	return outcome{command.ProcessState.ExitCode(), stdout.String(), regexp.MustCompile(`(?m)^init .*\n`).ReplaceAllString(stderr.String(), "")}, early
}

func TestQueriesEndEarlyWithTheSameOutput(t *testing.T) {
	dir, m := Dir(t), newMachine(t, Dir(t))
	sub, inner := filepath.Join(dir, "sub"), filepath.Join(dir, "inner")
	for name, content := range map[string]string{
		"sub/a.md": "# Whale\n[[gone]]\n", "sub/b.bin": " \x00\xff\r\n\r\n", "bad.json": "{", "inner/tandem.yaml": "", "inner/own.md": "Whale\n",
	} {
		Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		Check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
	d := m.serve(dir)
	for _, c := range []struct {
		dir, env, args, shows string
		early                 bool
	}{
		{sub, "", "grep Whale", "a.md:1:", true},
		{sub, "", "search whale --json", `"sub/a.md"`, true},
		{sub, "", "read b.bin", " \x00\xff\r\n\r\n", true},
		{sub, "", "read gone.md", "does not exist", true},
		{sub, "", "links a.md", "gone", true},
		{sub, "", "check ..", "../bad.json", true},
		{sub, "", "-C .. ls --limit 1", "--cursor", true},
		{"/", "TANDEM_WORKSPACE=" + sub, "ls", "a.md", true},
		{inner, "", "ls", "own.md", false},
		{sub, "", "grep --help", "Usage", false},
		{sub, "", "grep --nonsense x", "unknown flag", false},
		{sub, "", "grep \xff", "not UTF-8", false},
		{sub, "", "--as ls rm gone.md", "does not exist", false},
		{sub, "", "__complete entities x", "Completion ended", false},
	} {
		got, early := m.traced(c.dir, strings.Fields(c.env), strings.Fields(c.args)...)
		want, alsoEarly := m.traced(c.dir, strings.Fields(c.env+" TANDEM_TOKEN="+d.Token), strings.Fields(c.args)...)
		if got != want || !strings.Contains(got.stdout+got.stderr, c.shows) || early != c.early || alsoEarly {
			t.Errorf("%s: early %v and %v\n got %+v\nwant %+v", c.args, early, alsoEarly, got, want)
		}
	}

	agent := []string{"CLAUDECODE=1", "CLAUDE_CODE_SESSION_ID=s1"}
	if _, early := m.traced(sub, agent, "read", "a.md"); !early {
		t.Error("an agent's read took the long way")
	}
	m.want(3, "unread", "-C", sub, "--as", "claude", "--session", "s2", "write", "a.md", "--content", "x")
	m.want(0, "written", "-C", sub, "--as", "claude", "--session", "s1", "write", "a.md", "--content", "x")

	d.kill()
	if got, early := m.traced(sub, nil, "ls"); early || !strings.Contains(got.stdout, "a.md") {
		t.Errorf("after the daemon was killed: %+v", got)
	}
}

func TestHooksEndEarlyAndKeepTheirPayload(t *testing.T) {
	dir, m := Dir(t), newMachine(t, Dir(t))
	Write(t, dir, "a.md", "theirs\n", "inner/tandem.yaml", "", "inner/a.md", "theirs\n")
	m.serve(dir)
	for file, wantEarly := range map[string]bool{"a.md": true, "inner/a.md": false} {
		command := m.command("hook", "claude")
		command.Env = append(command.Env, "GODEBUG=inittrace=1", "CURSOR_TRACE_ID=1")
		command.Stdin = strings.NewReader(`{"hook_event_name":"PreToolUse","cwd":"` + dir + `","tool_name":"Write","tool_input":{"file_path":"` + file + `","content":"x"}}`)
		out, err := command.CombinedOutput()
		if early := !bytes.Contains(out, []byte("init regexp")); err != nil || early != wantEarly || !bytes.Contains(out, []byte("agent:claude has not read it")) {
			t.Errorf("%s: early %v, %v: %s", file, early, err, out)
		}
	}
}
