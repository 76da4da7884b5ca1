package web

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// TestEditorLogic runs the tests of the merge and of the editor's state, which need no browser.
func TestEditorLogic(t *testing.T) {
	t.Parallel()
	dir := Dir(t)
	Write(t, dir, "package.json", `{"type": "module"}`)
	for _, part := range []string{"static/editor", "testdata/editor"} {
		Check(t, os.CopyFS(filepath.Join(dir, "web", part), os.DirFS(part)))
	}
	Run(t, filepath.Join(dir, "web/testdata/editor"), "node", "--test", "merge.test.js", "session.test.js")
}

// editedFolder is a workspace as an editor and an agent reach it.
type editedFolder struct {
	t       *testing.T
	dir     string
	ws      *workspace.Workspace
	handler http.Handler
}

func newEditedFolder(t *testing.T, files ...string) *editedFolder {
	t.Parallel()
	f := &editedFolder{t: t, dir: Dir(t)}
	Write(t, f.dir, files...)
	var err error
	f.ws, err = workspace.Open(f.dir, workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { Check(t, f.ws.Close()) })
	tab, err := workspace.NewActor("user", "page-1")
	Check(t, err)
	f.handler = Handler(ops.Core(), func(*http.Request) ops.Call { return ops.Call{Workspace: f.ws, Actor: tab, Remote: true} })
	return f
}

func (f *editedFolder) sync(req syncRequest) (reply syncReply) {
	f.t.Helper()
	body, err := json.Marshal(req)
	Check(f.t, err)
	recorder := httptest.NewRecorder()
	f.handler.ServeHTTP(recorder, httptest.NewRequestWithContext(f.t.Context(), http.MethodPost, "/editor/sync", bytes.NewReader(body)))
	if recorder.Code != http.StatusOK {
		f.t.Fatalf("status %d: %s", recorder.Code, recorder.Body)
	}
	Check(f.t, json.Unmarshal(recorder.Body.Bytes(), &reply))
	return reply
}

// saveOf opens a file, and returns the request that saves it with old replaced.
func (f *editedFolder) saveOf(name, old, typed string) syncRequest {
	f.t.Helper()
	opened := f.sync(syncRequest{Path: name})
	if !strings.Contains(opened.Text, old) {
		f.t.Fatalf("%s opens as %+v", name, opened)
	}
	return syncRequest{Path: name, Base: opened.Version, Text: new(strings.Replace(opened.Text, old, typed, 1))}
}

func (f *editedFolder) scout(operation, args string) {
	f.t.Helper()
	scout, err := workspace.NewActor("scout", "")
	Check(f.t, err)
	_, err = ops.Core().Invoke(f.t.Context(), ops.Call{Workspace: f.ws, Actor: scout}, operation, []byte(args))
	Check(f.t, err)
}

func TestEditorKeepsWhatItDoesNotShow(t *testing.T) {
	cases := map[string][2]string{
		"crlf.txt":   {"\ufeffold\r\nend", "\ufeffnew\r\nend"},
		"mixed.txt":  {"a\r\nold\nb\r\n", "a\r\nnew\nb\r\n"},
		"stray.txt":  {"10%\r20%\nold\n", "10%\r20%\nnew\n"},
		"wide.txt":   {"\xff\xfeo\x00l\x00d\x00", "\xff\xfen\x00e\x00w\x00"},
		"legacy.txt": {"caf\xe9 old\n", "caf\xe9 new\n"},
		"README.md":  {"---\ncreated_by: me\n---\nold\n", "---\ncreated_by: me\n---\nnew\n"},
	}
	f := newEditedFolder(t, "note.md", "---\ncreated_by: agent:scout\ntitle: T\n---\nold\n", "one.txt", "old")
	for name, c := range cases {
		Write(t, f.dir, name, c[0])
		req := f.saveOf(name, "old", "new")
		if reply := f.sync(req); reply.Saved != Version(c[1]) || strings.Contains(*req.Text, "\r") {
			t.Errorf("%s is now %q: %+v", name, Read(t, f.dir, name), reply)
		}
	}

	req := f.saveOf("note.md", "old", "new")
	if f.sync(req); *req.Text != "---\ntitle: T\n---\nnew\n" || !strings.HasPrefix(Read(t, f.dir, "note.md"), "---\ncreated_by: agent:scout\ntitle: T\nlast_modified_by: user\n") {
		t.Errorf("the buffer was %q, and the note is %q", *req.Text, Read(t, f.dir, "note.md"))
	}

	req = f.saveOf("one.txt", "old", "a\nb")
	req.LineEnd = "\r\n"
	if reply := f.sync(req); reply.Saved != Version("a\r\nb") {
		t.Errorf("a file that was down to one line is now %q", Read(t, f.dir, "one.txt"))
	}
}

func TestEditorSavesOnlyOverItsBaseAndOnlyOnce(t *testing.T) {
	f := newEditedFolder(t, "a.md", "one\n")
	stale, first := f.saveOf("a.md", "one", "stale"), f.saveOf("a.md", "one", "one typed")
	saved := f.sync(first).Saved
	for range 20 { // more than a page of the log
		f.scout("append", `{"path":"a.md","content":"theirs\n"}`)
	}
	f.scout("mv", `{"from":"a.md","to":"b.md"}`)
	f.scout("mv", `{"from":"b.md","to":"c.md"}`)
	f.scout("lock", `{"path":"c.md"}`)
	want, disk := "one typed\n"+strings.Repeat("theirs\n", 20), Read(t, f.dir, "c.md")

	if again := f.sync(first); saved == "" || again.Saved != saved || again.Path != "c.md" || again.Text != want || again.Refusal != nil || !slices.Equal(again.Actors, []string{"agent:scout"}) {
		t.Errorf("the repeated save gave %+v", again)
	}
	if reply := f.sync(stale); reply.Saved != "" || reply.Text != want {
		t.Errorf("the stale save gave %+v", reply)
	}
	if Read(t, f.dir, "c.md") != disk {
		t.Error("the file has changed")
	}
}

func TestEditorFollowsItsFileAndNotItsName(t *testing.T) {
	f := newEditedFolder(t, "today.md", "Monday\n")
	req := f.saveOf("today.md", "Monday", "Monday typed")
	f.scout("mv", `{"from":"today.md","to":"old.md"}`)
	f.scout("mv", `{"from":"old.md","to":"monday.md"}`)
	f.scout("write", `{"path":"today.md","content":"Tuesday\n"}`)
	if reply := f.sync(req); reply.Path != "monday.md" || Unstamped(Read(t, f.dir, "monday.md")) != *req.Text || Unstamped(Read(t, f.dir, "today.md")) != "Tuesday\n" {
		t.Errorf("the save gave %+v", reply)
	}
}

func TestEditorBringsADeletedFileBackOnlyWhenTold(t *testing.T) {
	f := newEditedFolder(t, "a.md", "one\n")
	req := f.saveOf("a.md", "one", "typed")
	f.scout("rm", `{"path":"a.md"}`)
	if reply := f.sync(req); reply.Version != "" || reply.Saved != "" {
		t.Fatalf("the save gave %+v", reply)
	}
	req.Base = ""
	saved := f.sync(req).Saved
	f.scout("append", `{"path":"a.md","content":"theirs\n"}`)
	if again := f.sync(req); saved == "" || again.Saved != saved || again.Text != "typed\ntheirs\n" {
		t.Errorf("the repeated save gave %+v", again)
	}
}

func TestEditorTellsWhichPlainWritesMayBeBlind(t *testing.T) {
	f := newEditedFolder(t, "a.md", "one\n")
	f.scout("append", `{"path":"a.md","content":"two\n"}`)
	before := Read(t, f.dir, "a.md")
	saved := f.sync(f.saveOf("a.md", "one", "one typed")).Saved
	Write(t, f.dir, "a.md", strings.Replace(Read(t, f.dir, "a.md"), " typed", "", 1))
	meant := f.sync(syncRequest{Path: "a.md", Base: saved})
	Write(t, f.dir, "a.md", before+"three\n")
	if blind := f.sync(syncRequest{Path: "a.md", Base: saved}); meant.Blind || meant.Text != "one\ntwo\n" || !blind.Blind {
		t.Errorf("a write with the save's stamp gave %+v, and one without it %+v", meant, blind)
	}
}

func TestEditorRefusals(t *testing.T) {
	f := newEditedFolder(t, "tandem.yaml", "# old\nrules: [{path: log.md, policy: append_only}, {path: his.md, owner: 'agent:scout'}]\n",
		"a.json", `{"a": "old"}`, "a.md", "---\na: old\n---\n", "log.md", "old\n", "his.md", "old\n", "locked.md", "old\n", "legacy.txt", "caf\xe9 old\n", "a.bin", "\x00\x01")
	f.scout("lock", `{"path":"locked.md"}`)
	for _, c := range []struct {
		name, typed, why string
		forcible         bool
	}{
		{"a.json", `"`, "invalid character", true},
		{"a.json", `x", "a": "y`, "appears twice", true},
		{"a.md", "x\na: y", "appears twice", true},
		{"a.md", "x\ncreated_by: me", "by itself", true},
		{"tandem.yaml", "\nnonsense: 1", "nonsense", false},
		{"log.md", "new", "append-only", false},
		{"his.md", "new", "belongs to", false},
		{"locked.md", "new", "locked", false},
		{"legacy.txt", "鯨", "cannot hold", false},
	} {
		before, req := Read(t, f.dir, c.name), f.saveOf(c.name, "old", c.typed)
		if r := f.sync(req).Refusal; r == nil || !strings.Contains(r.Message, c.why) || r.Forcible != c.forcible || Read(t, f.dir, c.name) != before {
			t.Errorf("%s with %q: got %+v", c.name, c.typed, r)
		}
		req.Force = true
		if reply := f.sync(req); (reply.Saved != "") != c.forcible {
			t.Errorf("%s with %q, forced: got %+v", c.name, c.typed, reply)
		}
		Write(t, f.dir, c.name, before)
	}
	Write(t, f.dir, "large.txt", strings.Repeat("x", maxEditedSize+1))
	for _, name := range []string{"a.bin", "large.txt", "../outside.md", ".env"} {
		if reply := f.sync(syncRequest{Path: name}); reply.Problem == nil || reply.Text != "" {
			t.Errorf("%s opens", name)
		}
	}
	for name, want := range map[string]bool{"a.md": true, "legacy.txt": true, "log.md": false, "a.json": false, "tandem.yaml": false} {
		if f.sync(syncRequest{Path: name}).Autosave != want {
			t.Errorf("%s: autosave is not %v", name, want)
		}
	}
}

func TestStaleSaveOverThePagesEditIsFlagged(t *testing.T) {
	const start = "The first line.\n\nThe second line.\n\nThe third line.\n"
	f := newEditedFolder(t, "a.md", start, "a.txt", start, "meant.md", start)
	open := func(name string) int {
		list, err := f.ws.Conflicts(t.Context(), workspace.ConflictsRequest{Path: name})
		Check(t, err)
		return len(list.Conflicts)
	}
	for _, name := range []string{"a.md", "a.txt"} {
		f.sync(f.saveOf(name, "first", "first and newly typed"))
		if Write(t, f.dir, name, strings.Replace(start, "third", "last", 1)); open(name) != 1 {
			t.Errorf("%s: the stale save raised nothing", name)
		}
		if f.sync(f.saveOf(name, "second", "next")); open(name) != 1 {
			t.Errorf("%s: an edit elsewhere closed the conflict", name)
		}
		if f.sync(f.saveOf(name, "first", "first and newly typed")); open(name) != 0 {
			t.Errorf("%s: the text is back, and the conflict is still open", name)
		}
	}
	f.sync(f.saveOf("meant.md", "first", "first and newly typed"))
	if Write(t, f.dir, "meant.md", strings.Replace(Read(t, f.dir, "meant.md"), " and newly typed", "", 1)); open("meant.md") != 0 {
		t.Error("a save that was made from the page's version was flagged")
	}
}
