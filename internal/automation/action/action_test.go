//go:build unix

package action

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"go.uber.org/goleak"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestMain(m *testing.M) {
	os.Clearenv() // actions inherit it
	_ = os.Setenv("PATH", "/usr/bin:/bin")
	_ = os.Setenv("TANDEM_TOKEN", "the daemon's")
	goleak.VerifyTestMain(m)
}

const sh = "#!/bin/sh\n"

type folder struct {
	*workspace.Workspace
	t *testing.T
}

// trusted opens a folder with these files, and allows all that it asks for.
func trusted(t *testing.T, files ...string) folder {
	t.Parallel()
	dir := testkit.Dir(t)
	ws, err := workspace.Open(dir, workspace.Options{StateDir: testkit.Dir(t), Watch: watcher.OnDemand, Validator: &Validator{}})
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, ws.Close()) })
	f := folder{ws, t}
	f.save(files...)
	f.trust()
	return f
}

// save makes executable whatever starts with #!.
func (f folder) save(files ...string) {
	testkit.Write(f.t, f.Root(), files...)
	for i := 0; i < len(files); i += 2 {
		if strings.Contains(files[i+1], "#!") {
			testkit.Check(f.t, os.Chmod(filepath.Join(f.Root(), files[i]), 0o755))
		}
	}
}

func (f folder) trust() { testkit.Check(f.t, trust.Of(Ask(f.Workspace)).Save(f.StateDir())) }

func (f folder) run(name, input string) (*Result, error) {
	return Run(f.t.Context(), f.Workspace, Request{Name: name, Input: json.RawMessage(input)})
}

func (f folder) wantOutput(name, want string) {
	f.t.Helper()
	if result, err := f.run(name, ""); err != nil || result.Text() != want {
		f.t.Errorf("%s: got %+v and %v, want %q", name, result, err, want)
	}
}

func (f folder) wantFailure(name string, code workspace.Code, part string) {
	f.t.Helper()
	_, err := f.run(name, "")
	wantError(f.t, err, code, part)
}

func wantError(t *testing.T, err error, code workspace.Code, part string) {
	t.Helper()
	if !errors.Is(err, code) || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want %s and %q", err, code, part)
	}
}

func (f folder) logged() (events []string) {
	log, err := f.Log(f.t.Context(), workspace.Actor{}, workspace.LogRequest{})
	testkit.Check(f.t, err)
	for _, entry := range log.Changes {
		if entry.Type.IsEmitted() {
			events = append(events, string(entry.Type)+" "+string(entry.Payload))
		}
	}
	return events
}

func TestOutputKeepsItsForm(t *testing.T) {
	f := trusted(t, "actions/data", sh+`echo ' {"n": 9007199254740993} '`, "actions/text", sh+`printf 'a <b>\n\n'; echo note >&2`,
		"actions/bytes", sh+`printf '\377\0'`, "actions/none", sh, "actions/env", sh+`echo "$PWD|$TANDEM_TOKEN|$#|$TANDEM_ACTION"`)
	for name, want := range map[string]string{"data": `json {"n": 9007199254740993} `, "text": `text "a <b>\n\n" note`, "bytes": `base64 "/wA=" `, "none": `text "" `} {
		result, err := f.run(name, "")
		if testkit.Check(t, err); fmt.Sprintf("%s %s %s", result.Format, result.Output, result.Stderr) != want {
			t.Errorf("%s: got %+v", name, result)
		}
	}
	f.wantOutput("env", f.Root()+"||0|env\n")
	if _, err := f.run("none", `{"unread":"`+strings.Repeat("x", 1<<20)+`"}`); err != nil {
		t.Errorf("with input that it does not read: %v", err)
	}
}

func TestFailuresNameTheirCauseAndAreLogged(t *testing.T) {
	f := trusted(t, "actions/fails", sh+"echo 'no disk' >&2; exit 3", "actions/killed", sh+"kill -9 $$", "actions/lost", "#!/nowhere/sh\n", "actions/floods", sh+"exec cat /dev/zero",
		"actions/looks", sh+`echo '{"error":{"code":"not_found","message":"no such item"}}'; exit 1`, "actions/looks.yaml", "role: viewer")
	f.wantFailure("fails", ops.FailedAction, "it exited with 3: no disk")
	f.wantFailure("killed", ops.FailedAction, "signal: killed")
	f.wantFailure("lost", ops.FailedAction, "not installed")
	f.wantFailure("floods", ops.FailedAction, "more than 16 MiB")
	f.wantFailure("looks", workspace.NotFound, "no such item")
	if events := f.logged(); len(events) != 4 || !strings.HasPrefix(events[3], `system.action_failed {"action":"fails","exit":3,`) {
		t.Errorf("logged: %.2000q", events)
	}
	_, err := Run(t.Context(), f.Workspace, Request{Name: "looks", Trigger: "nightly"})
	wantError(t, err, ops.FailedAction, "no such item")
}

func TestStoppingAnActionStopsItsChildren(t *testing.T) {
	const stubborn = sh + "trap '' TERM; sleep 1000 & echo $! > pid.new; mv pid.new $TANDEM_ACTION.pid; wait"
	f := trusted(t, "actions/left", stubborn, "actions/slow", sh+"exec sleep 1000", "actions/slow.yml", "timeout: 50ms")
	f.wantFailure("slow", ops.FailedAction, "timed out, at its time limit of 50ms")

	ctx, cancel := context.WithCancel(t.Context())
	var caller sync.WaitGroup
	caller.Go(func() {
		_, err := Run(ctx, f.Workspace, Request{Name: "left"})
		wantError(t, err, ops.FailedAction, "stopped before its end")
	})
	testkit.Eventually(t, "the child", func() bool { _, err := os.Stat(filepath.Join(f.Root(), "left.pid")); return err == nil })
	cancel()
	caller.Wait()
	pid, _ := strconv.Atoi(strings.TrimSpace(testkit.Read(t, f.Root(), "left.pid")))
	testkit.Eventually(t, "the child's end", func() bool {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return syscall.Kill(pid, 0) != nil || strings.Contains(string(status), ") Z")
	})
}

func TestAnEditWithdrawsTrustFromWhatReliesOnIt(t *testing.T) {
	files := []string{"actions/a.sh", sh + "echo a", "actions/a.yaml", "timeout: 5s", "actions/b", sh + "echo b", "actions/c", sh + "actions/a.sh", "actions/lib/words", "one"}
	f := trusted(t, append(files, ".gitignore", "actions/lib/\n")...)
	for _, edit := range []struct{ name, content, untrusted string }{
		{"actions/a.sh", sh + "echo A", "a c"},
		{"actions/a.yaml", "timeout: 6s", "a"},
		{"actions/a.yaml", "", "a"},
		{"actions/b.yaml", "role: viewer", "b"},
		{"actions/lib/words", "two", "a b c"},
		{"actions/lib/words", "", "a b c"},
		{"actions/d", sh, "d"},
		{"actions/notes.md", "New.", ""},
		{"actions/b~", sh, ""},
	} {
		if f.save(edit.name, edit.content); edit.content == "" {
			testkit.Check(t, os.Remove(filepath.Join(f.Root(), edit.name)))
		}
		var untrusted []string
		for _, a := range Read(PlaceOf(f.Workspace)).Actions {
			if errors.Is(a.Ready(), workspace.Untrusted) {
				untrusted = append(untrusted, a.Name)
			}
		}
		if got := strings.Join(untrusted, " "); got != edit.untrusted {
			t.Errorf("%s as %q withdraws %q, want %q", edit.name, edit.content, got, edit.untrusted)
		}
		_ = os.Remove(filepath.Join(f.Root(), edit.name))
		f.save(files...)
	}
}

func TestOnlyTrustedBytesRun(t *testing.T) {
	f := trusted(t, "actions/list", sh+`ls -A "$(dirname "$0")"`, "actions/.env", "KEY=1", "notes/tool", sh+"echo linked")
	testkit.Check(t, os.Symlink("../notes/tool", filepath.Join(f.Root(), "actions/linked")))
	testkit.Check(t, os.Symlink("/bin/ls", filepath.Join(f.Root(), "actions/outside")))
	f.trust()
	f.save("actions/json.py", "print('not the library')")
	f.wantOutput("list", "linked\nlist\n")
	f.wantFailure("outside", workspace.NotFound, "no action")
	f.wantOutput("linked", "linked\n")
	f.save("notes/tool", sh+"echo edited")
	f.wantFailure("linked", workspace.Untrusted, "has changed")

	c := Read(PlaceOf(f.Workspace))
	f.save("actions/list", sh+"echo slipped in")
	_, err := c.programOf(c.Actions[1])
	wantError(t, err, workspace.Untrusted, "just been edited")
}

func TestPythonImportsNothingFromTheNotes(t *testing.T) {
	python := testkit.Need(t, "/usr/bin/python3")
	f := trusted(t, "actions/words.py", "word = 'trusted'", "json.py", "print('planted')",
		"actions/inline", sh+python+` -c 'import json, words; print(words.word)'`, "actions/script", "#!"+python+"\nimport json, words; print(words.word)")
	f.wantOutput("inline", "trusted\n")
	f.wantOutput("script", "trusted\n")
}

func TestADamagedCopyIsMadeAgainByAnyNumberOfRuns(t *testing.T) {
	f := trusted(t, "actions/a", sh+"echo a", "actions/a.yaml", "role: viewer")
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() { f.wantOutput("a", "a\n") })
	}
	callers.Wait()
	copies, _ := filepath.Glob(filepath.Join(f.StateDir(), copiesDir, "*", "actions", "a"))
	if len(copies) != 1 {
		t.Fatalf("copies: %q", copies)
	}
	testkit.Check(t, os.Truncate(copies[0], 3))
	f.wantOutput("a", "a\n")
}

func TestMistakesAreExplained(t *testing.T) {
	f := trusted(t, "actions/a", sh, "actions/z", sh, "actions/z.yaml", "route: GET /api/actions/items/{id}")
	for manifest, want := range map[string]string{
		"\ntimeuot: 5s":                        `2: unknown key "timeuot"`,
		"timeout: 5":                           "with a unit",
		"timeout: 2h":                          "at most 1h",
		"role: owner":                          "viewer, editor or admin",
		"route: GET /api/ops/read":             "below /api/actions/",
		"route: GET /api/actions/{a}{b}":       "wildcard",
		"route: GET /api/actions/items/{name}": "same requests",
		"args: {id: string}":                   "JSON Schema of an object",
		"args: {type: object, $ref: x.json}":   "a part of itself",
		"args: {type: object, required: 1}":    "JSON Schema",
		"role: admin\nrole: viewer":            "twice",
		"- a":                                  "keys with values",
		"a: [":                                 "line",
	} {
		f.save("actions/a.yaml", manifest)
		f.wantFailure("a", workspace.Invalid, want)
	}
	f.wantOutput("z", "")
	f.save("actions/a.yaml", "\ufeffdescription: Saved on Windows\r\n", "actions/dos", "#!/bin/sh\r\n", "actions/bare", "echo '#!'", "actions/z.py", sh)
	f.wantFailure("a", workspace.Untrusted, "actions/a.yaml has changed")
	f.wantFailure("dos", workspace.Invalid, "CRLF")
	f.wantFailure("bare", workspace.Invalid, "which program runs it")
	f.wantFailure("z", workspace.Invalid, "actions/z and actions/z.py")
}

func TestANewFileCannotTakeARoute(t *testing.T) {
	f := trusted(t, "actions/item", sh, "actions/item.yaml", "route: GET /api/actions/items/{id}")
	f.save("actions/closer", sh, "actions/closer.yaml", "route: GET /api/actions/items/7")
	found, values, _ := Read(PlaceOf(f.Workspace)).Match(httptest.NewRequestWithContext(t.Context(), "GET", "/api/actions/items/7", nil))
	if found == nil || found.Name != "item" || values["id"][0] != "7" {
		t.Errorf("got %+v with %v", found, values)
	}
}

func TestAFolderOfNotesAsksForNothing(t *testing.T) {
	f := trusted(t, "actions/next.md", "#! Call the bank", "actions/someday.txt", "Sail.")
	if items := Ask(f.Workspace); len(items) > 0 || len(Problems(f.Workspace)) > 0 {
		t.Errorf("got %v", items)
	}
}

func TestAValidatorJudgesWhatWouldBeSaved(t *testing.T) {
	f := trusted(t, "tandem.yaml", "types: {list: {dir: lists, validator: short}}", "lists/a/items.md", "item\n",
		"actions/short", sh+`[ "$(grep -o 'item\\n' | wc -l)" -le 6 ] || echo '{"ok":false,"error":{"message":"it is too long","line":7}}'`)
	var writers sync.WaitGroup
	refusals := make(chan error, 8)
	for range cap(refusals) {
		writers.Go(func() {
			if _, err := f.Append(t.Context(), workspace.Actor{}, workspace.AppendRequest{Path: "lists/a/items.md", Text: "item\n"}); err != nil {
				refusals <- err
			}
		})
	}
	writers.Wait()
	if kept := strings.Count(testkit.Read(t, f.Root(), "lists/a/items.md"), "item\n"); kept != 6 || len(refusals) != 3 {
		t.Fatalf("%d are kept, and %d were refused", kept, len(refusals))
	}
	if e := ops.AsError(<-refusals); e.Code != workspace.Invalid || e.Line != 7 || !strings.HasSuffix(e.Message, "it is too long") {
		t.Errorf("got %+v", e)
	}

	testkit.Check(t, os.Remove(filepath.Join(f.Root(), "actions/short")))
	_, err := f.Write(t.Context(), workspace.Actor{}, workspace.WriteRequest{Path: "lists/b/items.md", Content: []byte("item\n")})
	if wantError(t, err, ops.FailedAction, "cannot be validated"); len(Problems(f.Workspace)) != 1 {
		t.Errorf("problems: %v", Problems(f.Workspace))
	}
}

func TestASlowValidatorHoldsUpNoOtherWrite(t *testing.T) {
	f := trusted(t, "tandem.yaml", "types: {list: {dir: lists, validator: waits}}", "actions/waits", sh+"touch began; until [ -e go.md ]; do sleep 0.01; done")
	write := func(name string) {
		_, err := f.Write(t.Context(), workspace.Actor{}, workspace.WriteRequest{Path: name, Content: []byte("text\n")})
		if err != nil {
			t.Error(err)
		}
	}
	var writer sync.WaitGroup
	writer.Go(func() { write("lists/a/items.md") })
	testkit.Eventually(t, "the validator", func() bool { _, err := os.Stat(filepath.Join(f.Root(), "began")); return err == nil })
	write("go.md")
	writer.Wait()
}
