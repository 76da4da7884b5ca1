// Package testkit holds what the tests of several packages share.
package testkit

import (
	"crypto/sha1"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Patience bounds every wait. It is generous, because only a failing test uses it up.
const Patience = 60 * time.Second

// Need returns the path of a program. Without it the test is skipped, or fails in CI.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Lacks(t, program+" is not installed")
	}
	return path
}

// Lacks skips a test that this machine cannot run, and fails it in CI.
func Lacks(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Eventually waits until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Dir returns a scratch directory by its canonical path.
func Dir(t testing.TB) string {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	Check(t, err)
	return dir
}

// Write makes files below dir, with their directories, from pairs of name and content.
func Write(t testing.TB, dir string, pairs ...string) {
	t.Helper()
	// A process that a parallel test starts meanwhile would have the file open until its exec.
	// The save would look unfinished for so long, and a script could not be run.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for i := 0; i < len(pairs); i += 2 {
		name := filepath.Join(dir, pairs[i])
		Check(t, os.MkdirAll(filepath.Dir(name), 0o755))
		Check(t, os.WriteFile(name, []byte(pairs[i+1]), 0o644))
	}
}

// Read returns the content of a file below dir.
func Read(t testing.TB, dir, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, name))
	Check(t, err)
	return string(content)
}

// Version is git's blob id, worked out apart from the code under test.
func Version(content string) string {
	return fmt.Sprintf("%x", sha1.Sum(fmt.Appendf(nil, "blob %d\x00%s", len(content), content)))
}

// Tree maps each regular file below dir to its version, and each directory to "dir".
func Tree(t testing.TB, dir string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	Check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
		case entry.IsDir():
			tree[name] = "dir"
		case entry.Type().IsRegular():
			tree[name] = Version(Read(t, dir, name))
		}
		return err
	}))
	return tree
}

// Differences lists up to ten paths on which two results of Tree disagree.
func Differences(got, want map[string]string) (lines []string) {
	for name, version := range want {
		if got[name] != version {
			lines = append(lines, fmt.Sprintf("%s: got %q, want %q", name, got[name], version))
		}
	}
	for name, version := range got {
		if _, ok := want[name]; !ok {
			lines = append(lines, fmt.Sprintf("%s: got %q, want nothing", name, version))
		}
	}
	return lines[:min(len(lines), 10)]
}

// BareEnv is an environment that inherits no key, endpoint or agent setting.
func BareEnv(home string) []string {
	return []string{"PATH=" + os.Getenv("PATH"), "HOME=" + home, "GIT_CONFIG_NOSYSTEM=1", "GORACE=atexit_sleep_ms=0 halt_on_error=1"}
}

// Run runs a program in dir with a bare environment, and returns its output.
func Run(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), Need(t, program), args...)
	command.Dir, command.Env = dir, BareEnv(t.TempDir())
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

var stampLines = regexp.MustCompile(`(?m)^'?(created|last_modified)_(by|at)'?: .*\n`)

// Unstamped returns a note without its provenance, worked out apart from the code under test.
func Unstamped(note string) string {
	note = stampLines.ReplaceAllString(note, "")
	return strings.TrimPrefix(strings.TrimPrefix(note, "---\n---\n"), "---\r\n---\r\n")
}
