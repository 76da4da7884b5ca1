//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

func waitForFile(t *testing.T, dir, name, content string) {
	t.Helper()
	Eventually(t, name, func() bool {
		got, err := os.ReadFile(filepath.Join(dir, name))
		return err == nil && string(got) == content
	})
}

func TestTheInboxExampleFilesWhatIsDropped(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	m.want(0, "", "init", dir, "--template", "inbox")
	m.want(0, "run file_it on add", "-C", dir, "trust")
	Write(t, dir, "inbox/a.md", "before any daemon")
	m.want(0, "pending  1 event", "-C", dir, "triggers")
	d := m.serve(dir)
	waitForFile(t, dir, "filed/notes/a.md", "before any daemon")

	awkward := map[string]string{
		"a.md": "notes/a-2.md", `it's "so" $(touch x).PDF`: `documents/it's "so" $(touch x).PDF`, "-rf": "other/-rf", "two\nlines\n": "other/two\nlines\n",
	}
	for name := range awkward {
		Write(t, dir, "inbox/"+name, "\x00\xff"+name)
	}
	for name, filed := range awkward {
		waitForFile(t, dir, "filed/"+filed, "\x00\xff"+name)
	}
	m.want(0, "ran      file_it on inbox/a.md (trigger file_it, succeeded in ", "-C", dir, "log")

	// The action is killed along with the daemon, before it has moved its file.
	gate := Dir(t)
	script := strings.Replace(Read(t, dir, "actions/file_it"), "set -eu\n", "set -eu\n[ -e "+gate+"/began ] || { : > "+gate+"/began; exec sleep 30; }\n", 1)
	Write(t, dir, "actions/file_it", script, "inbox/cut.txt", "cut off")
	m.want(0, "state    waiting: the action file_it is untrusted", "-C", dir, "triggers")
	m.want(0, "", "-C", dir, "trust")
	waitForFile(t, gate, "began", "")
	d.kill()
	Write(t, dir, "inbox/down.txt", "while it was down")
	d = m.serve(dir)
	waitForFile(t, dir, "filed/notes/cut.txt", "cut off")
	waitForFile(t, dir, "filed/notes/down.txt", "while it was down")
	d.interrupt()
	if left, _ := os.ReadDir(filepath.Join(dir, "inbox")); len(left) != 1 {
		t.Errorf("the inbox has %v", left)
	}
}

func TestALoopOfShellWritesIsStopped(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "tandem.yaml", "triggers: [{path: n.txt, action: grow, debounce: 1ms}]\n", "actions/grow", "#!/bin/sh\necho more >> n.txt\n")
	Check(t, os.Chmod(filepath.Join(dir, "actions/grow"), 0o755))
	m.want(0, "", "-C", dir, "trust")
	d := m.serve(dir)
	Write(t, dir, "n.txt", "")
	d.waitToSay("a loop of triggers was stopped")
	m.want(0, "a loop of triggers on n.txt (grow → grow)", "-C", dir, "log")
	m.want(0, `"type":"trigger_loop"`, "-C", dir, "status", "--json")
	d.interrupt()
	m.want(1, "there is no trigger", "-C", dir, "trigger", "dismiss", "grew")
	m.want(0, "dismissed 1 event", "-C", dir, "trigger", "dismiss", "grow")
}
