package workspace_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/tandem/tandem/internal/document"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) setJSON(name, values string) error {
	_, err := f.Set(f.t.Context(), scout, workspace.SetRequest{Path: name, Values: json.RawMessage(values)})
	return err
}

func wantRefusal(t *testing.T, err error, limit string) {
	t.Helper()
	if e := wantCode(t, err, workspace.TooLarge); !strings.Contains(e.Message, limit) {
		t.Errorf("%q does not name the limit of %s", e.Message, limit)
	}
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestFrontmatterOverTheLimitLeavesTheNoteUsable(t *testing.T) {
	t.Parallel()
	note := func(size int) string { return "---\na: " + strings.Repeat("x", size-len("a: \n")) + "\n---\nBody.\n" }
	over := note(document.MaxFrontmatter + 1)
	f := open(t, watcher.OnDemand, "at.md", note(document.MaxFrontmatter), "over.md", over)
	if doc := f.read(scout, "at.md"); len(doc.Warnings) > 0 || len(doc.Frontmatter) < document.MaxFrontmatter {
		t.Errorf("at the limit: %v", doc.Warnings)
	}
	if doc := f.read(scout, "over.md"); string(doc.Content) != over || !hasWarning(doc.Warnings, "invalid_frontmatter", "over.md") {
		t.Errorf("over the limit: %v", doc.Warnings)
	}
	wantRefusal(t, f.setJSON("over.md", `{"b":1}`), "1 MiB")
	wantRefusal(t, f.setJSON("at.md", `{"b":1}`), "1 MiB")
	wantRefusal(t, f.setJSON("unread.md", `{"b":"`+strings.Repeat("x", document.MaxFrontmatter)+`"}`), "1 MiB") // before any file is looked at
	Check(t, f.append("over.md", "More.\n"))
	if f.wantListed("at.md", "over.md"); string(f.read(scout, "over.md@v1").Content) != over {
		t.Error("history lacks the note")
	}
}

func TestChangesByKeyAreLimited(t *testing.T) {
	t.Parallel()
	f := open(t, watcher.OnDemand, "a.json", `{"a":[1]}`, "at.json", `{"a":`+nested(999)+`}`, "deep.json", `{"a":`+nested(1000)+`}`)
	Check(t, f.setJSON("at.json", `{"b":`+nested(100)+`}`))
	wantRefusal(t, f.setJSON("a.json", `{"b":`+nested(101)+`}`), "100 deep")
	wantRefusal(t, f.setJSON("deep.json", `{"b":1}`), "1000 deep")
	_, err := f.Patch(t.Context(), scout, workspace.PatchRequest{Path: "at.json", Patch: []byte(`[{"op":"copy","from":"/a","path":"/b/0"}]`)})
	wantRefusal(t, err, "1000 deep")
	f.wantOnDisk("a.json", `{"a":[1]}`)
}

func TestACostlyQueryIsRefused(t *testing.T) {
	t.Parallel()
	f := open(t, watcher.OnDemand, "a.md", "word")
	_, err := f.List(t.Context(), workspace.ListRequest{Selection: workspace.Selection{Where: "len(uniq(1..100000)) > 0"}})
	wantRefusal(t, err, "20 million steps")
	grep := func(glob string) error {
		_, err := f.Grep(t.Context(), workspace.GrepRequest{Pattern: "word", Scope: workspace.Scope{Globs: []string{glob}}})
		return err
	}
	at := strings.Repeat("{0,1,2,3,4,5,6,7,8,9}", 4)
	Check(t, grep(at))
	wantRefusal(t, grep("{"+at+",x}"), "10000 patterns")
	_, err = f.Subscribe(t.Context(), workspace.SubscribeRequest{Globs: []string{strings.Repeat("{a,a}", 99)}})
	wantRefusal(t, err, "10000 patterns")
	_, err = f.Walk(t.Context(), workspace.WalkRequest{Match: strings.Repeat("{a,a}", 99)})
	wantRefusal(t, err, "10000 patterns")
}

func TestAMergeOverItsEffortKeepsBothSides(t *testing.T) {
	t.Parallel()
	// 256 new lines are held against 256 others, at a cost that is charged before it is paid.
	added := func(word string) string {
		return "Start.\n" + repeated(256, func(i int) string { return fmt.Sprintln(i, strings.Repeat(word, 8200)) })
	}
	f := open(t, watcher.OnDemand, "a.txt", "Start.\n")
	f.read(scout, "a.txt")
	f.plain("a.txt", added("x"))
	if e := wantCode(t, f.write(scout, "a.txt", added("y")), workspace.Conflict); !strings.Contains(e.Message, "limit of effort") {
		t.Errorf("got %s", e.Message)
	}
	f.wantOnDisk("a.txt", added("x"))
	if doc, err := f.Read(t.Context(), scout, workspace.ReadRequest{Path: "a.txt", Version: Version(added("y"))}); err != nil || string(doc.Content) != added("y") {
		t.Errorf("the incoming side is not kept: %v", err)
	}
}

func TestAHugeFileIsListedAtOnceAndHashedAside(t *testing.T) {
	t.Parallel()
	const size, version = 256<<20 + 1, "cef16148ccf593d88c2d607d2f70780807dfbb7e" // by git hash-object
	f := open(t, watcher.Events, "a.md", "one\n")
	events, release := f.follow(""), sync.OnceFunc(f.HoldHashing())
	defer release()
	video, err := os.Create(f.path("video.mp4"))
	Check(t, err)
	Check(t, errors.Join(video.Truncate(size), video.Close()))
	streamed := make(chan error, 1)
	go func() {
		doc, body, err := f.Stream(t.Context(), scout, workspace.ReadRequest{Path: "video.mp4"})
		if err == nil {
			if end, _ := body.Seek(0, io.SeekEnd); body.Close() != nil || end != size || doc.Version != version || doc.Content != nil {
				err = fmt.Errorf("got %d bytes of the version %s", end, doc.Version)
			}
		}
		streamed <- err
	}()
	Check(t, f.append("a.md", "two\n"))
	f.plain("b.md", "new")
	if f.wantListed("a.md", "b.md", "video.mp4"); !hasWarning(f.list().Warnings, "being_hashed", "video.mp4") {
		t.Errorf("got %v", f.list().Warnings)
	}
	release()
	for e := events.next(); e.Version != version; e = events.next() {
		if e.Path == "video.mp4" {
			t.Fatalf("got %+v", e)
		}
	}
	Check(t, <-streamed)
	if !hasWarning(f.list().Warnings, "too_large", "video.mp4") || !strings.Contains(Read(t, f.StateDir(), "hashes.json"), version) {
		t.Errorf("got %v", f.list().Warnings)
	}
}

func TestAHugeFileHoldsUpNoQueryAtTheStart(t *testing.T) {
	t.Parallel()
	f := unopened(t, watcher.Events, "a.md", "one\n", "endless.mp4", "", "video.mp4", "")
	Check(t, errors.Join(os.Truncate(f.path("endless.mp4"), 1<<40), os.Truncate(f.path("video.mp4"), 256<<20+1)))
	f.open().wantListed("a.md", "endless.mp4", "video.mp4")
	if status, err := f.Status(t.Context(), false); err != nil || status.Ready {
		t.Errorf("before the hashes: %+v, %v", status, err)
	}
	Check(t, errors.Join(f.Close(), os.Remove(f.path("endless.mp4"))))
	if status, err := f.open().Status(t.Context(), true); err != nil || !status.Ready {
		t.Errorf("after waiting: %+v, %v", status, err)
	}
	if r := f.History().Head("video.mp4"); r == nil || !r.Snapshot || !f.History().SnapshotDone() {
		t.Errorf("the file is not in the first snapshot: %+v", r)
	}
}

func TestManyBrokenLinksAreJudgedAsFewAre(t *testing.T) {
	t.Parallel()
	const unlisted = "[a](out/x.pdf) [b](docs/x.log) [c](.env) [d](docs/) [e](../x.md) [f](docs/cloud.md) [[docs/x.log]] [g](secrets/a/b)\n"
	f := open(t, watcher.OnDemand, ".gitignore", "out/\n*.log\n", "out/x.pdf", "", "docs/x.log", "", "docs/.cloud.md.icloud", "", "docs/a.md", "",
		"links.md", strings.Repeat("[[gone]] [x](docs/gone/x.md) [y](out/y.pdf)\n", 100)+unlisted)
	result, err := f.Links(t.Context(), workspace.LinksRequest{Path: "links.md"})
	Check(t, err)
	for _, l := range result.Links {
		if l.Broken != (l.Line <= 100) {
			t.Errorf("got %+v", l)
		}
	}
	if len(result.Links) != 308 {
		t.Errorf("got %d links", len(result.Links))
	}
}

func repeated(n int, item func(i int) string) string {
	var out strings.Builder
	for i := range n {
		out.WriteString(item(i))
	}
	return out.String()
}
