package workspace_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestRejectHoldsAStaleWriteBackAndShowsTheEdit(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", "first\n", "tandem.yaml", rejecting)
		f.read(scout, "n.md")
		f.read(rival, "n.md")
		Check(t, f.write(rival, "n.md", "first\nthe rival's\n"))
		Check(t, f.Close()) // bases last across restarts
		f.open().plain("n.md", "first\nthe rival's\nthe person's\n")
		for range 2 { // a refusal does not advance the base
			e := wantCode(t, f.write(scout, "n.md", "mine\n"), workspace.Stale)
			if !strings.Contains(e.Diff, " first\n+the rival's\n+the person's\n") || e.Actor != "user" ||
				!slices.Equal(e.Actors, []string{"agent:rival", "user"}) || e.Base != Version("first\n") {
				t.Fatalf("got %+v", e)
			}
		}
		f.wantOnDisk("n.md", "first\nthe rival's\nthe person's\n")
		f.wantConflicts()
		f.read(scout, "n.md")
		Check(t, f.write(scout, "n.md", "mine\n"))
		Check(t, f.write(scout, "n.md", "mine again\n")) // what it sent is its base
		if doc := f.read(person, "n.md"); doc.CreatedBy != "user" || doc.LastModifiedBy != "agent:scout" {
			t.Errorf("provenance: %+v", doc)
		}
	})
}

func TestWhatDoesNotLicenseAWrite(t *testing.T) {
	otherSession, _ := workspace.NewActor("scout", "another run")
	reading := func(actor workspace.Actor, req workspace.ReadRequest) func(*fixture) error {
		return func(f *fixture) error { _, err := f.Read(f.t.Context(), actor, req); return err }
	}
	for name, look := range map[string]func(*fixture) error{
		"another actor":   reading(rival, workspace.ReadRequest{Path: "n.md"}),
		"another session": reading(otherSession, workspace.ReadRequest{Path: "n.md"}),
		"a partial read":  reading(scout, workspace.ReadRequest{Path: "n.md", FirstLine: 1, LastLine: 1}),
		"an old version":  reading(scout, workspace.ReadRequest{Path: "n.md@v1"}),
		"a peek":          reading(scout, workspace.ReadRequest{Path: "n.md", Peek: true}),
		"an append":       func(f *fixture) error { return f.append("n.md", "c\n") },
		"an edit":         func(f *fixture) error { return f.edit("n.md", "a", "A") },
	} {
		for _, code := range []workspace.Code{workspace.Unread, workspace.Stale} {
			t.Run(name+"/"+string(code), func(t *testing.T) {
				f := open(t, watcher.OnDemand, "n.md", "a\n", "tandem.yaml", rejecting)
				if code == workspace.Stale {
					f.read(scout, "n.md")
				}
				f.plain("n.md", "a\nthe person's\n")
				Check(t, look(f))
				if e := wantCode(t, f.write(scout, "n.md", "mine\n"), code); !strings.Contains(e.Diff, "the person's") || e.Actor == "" {
					t.Errorf("got %+v", e)
				}
			})
		}
	}
}

func TestWhatDoes(t *testing.T) {
	f := open(t, watcher.OnDemand, "a.md", "a\n", "b.md", "b\n", "c.md", "c\n", "d.md", "d\n")
	f.read(scout, "a.md")
	Check(t, f.append("a.md", "more\n"))
	Check(t, f.edit("a.md", "more", "less"))
	Check(t, f.mv("a.md", "moved.md", false))
	Check(t, f.write(scout, "moved.md", "targeted changes on a current base keep it current"))
	Check(t, f.write(scout, "a.md", "the mover knows that the old path is free"))

	wantCode(t, f.writeWith(scout, "b.md", "x", workspace.Guard{Base: Version("other")}), workspace.Stale)
	wantCode(t, f.writeWith(scout, "b.md", "x", workspace.Guard{Base: "latest"}), workspace.Invalid)
	Check(t, f.writeWith(scout, "b.md", "x", workspace.Guard{Base: Version("b\n")[:7]}))

	result, err := f.Write(t.Context(), scout, workspace.WriteRequest{Path: "c.md", Content: []byte("c\n")})
	if err != nil || result.Status != workspace.Unchanged || result.Base != Version("c\n") {
		t.Errorf("sending what is there: %+v, %v", result, err)
	}

	f.plain("d.md", "never seen by the watcher\n")
	Check(t, f.writeWith(scout, "d.md", "forced", workspace.Guard{Force: true}))
	if got := string(f.read(person, "d.md@v2").Content); got != "never seen by the watcher\n" {
		t.Errorf("what --force replaced is %q in history", got)
	}
}

func TestAWriteToAFileThatWent(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "a.md", "a\n", "b.md", "b\n")
		f.read(scout, "a.md")
		f.read(scout, "b.md")
		Check(t, os.Rename(f.path("b.md"), f.path("c.md")))
		Check(t, os.Remove(f.path("a.md")))
		Check(t, f.write(scout, "c.md", "its base followed the move"))
		if e := wantCode(t, f.write(scout, "a.md", "x"), workspace.Conflict); !strings.Contains(e.Message, "deleted by user") {
			t.Errorf("got %q", e.Message)
		}
		if e := wantCode(t, f.write(scout, "b.md", "x"), workspace.Stale); !strings.Contains(e.Message, "moved to c.md by user") {
			t.Errorf("got %q", e.Message)
		}
		wantCode(t, f.tryRead("a.md"), workspace.NotFound)
		Check(t, f.write(scout, "a.md", "now that it knows"))
	})
}

func TestRemoveAndMoveAreChecked(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "d/a.md", "a\n", "d/e/b.md", "b\n", "from.md", "from\n", "to.md", "to\n")
		f.read(scout, "d/a.md")
		f.plain("d/a.md", "a\nedited\n")
		before := Tree(t, f.dir)
		for name, code := range map[string]workspace.Code{"d/a.md": workspace.Conflict, "d": workspace.Stale} {
			if e := wantCode(t, f.rm(name, false), code); !strings.Contains(e.Diff, "+edited") {
				t.Errorf("got %+v", e)
			}
		}
		wantCode(t, f.mv("from.md", "to.md", false), workspace.Unread)
		wantCode(t, f.mv("from.md", "d/a.md", false), workspace.Stale)
		wantCode(t, f.mv("d", "to.md", true), workspace.Exists)
		wantCode(t, f.mv("d", "d/e", true), workspace.Invalid)
		wantCode(t, f.mv("to.md", "to.md", true), workspace.Invalid)
		wantCode(t, f.rm(".", true), workspace.Invalid)
		wantCode(t, f.rm("missing", false), workspace.NotFound)
		if diff := Differences(Tree(t, f.dir), before); diff != nil {
			t.Fatal(diff)
		}

		Check(t, f.Sync(t.Context()))
		events := f.follow("")
		f.read(scout, "to.md")
		f.read(scout, "d/a.md")
		Check(t, f.mv("from.md", "to.md", false))
		Check(t, f.mv("to.md", "d", false))
		Check(t, f.rm("d", false))
		events.want("move from.md to.md", "move to.md d/to.md", "unlink d/to.md", "unlink d/a.md", "unlink d/e/b.md", "resolved d/a.md")
		f.wantListingEqualsDisk()
		if doc, err := f.Read(t.Context(), scout, workspace.ReadRequest{Path: "to.md", Version: Version("to\n")}); err != nil || string(doc.Content) != "to\n" {
			t.Errorf("the replaced file is not in history: %v", err)
		}
	})
}

func TestBytesThatHistoryLacksNeedForce(t *testing.T) {
	f := open(t, watcher.Events, ".gitignore", "*.log\n", "d/a.log", "log\n", "d/n.md", "n", "big.bin", "")
	Check(t, os.Truncate(f.path("big.bin"), workspace.MaxFileSize+1))
	if listing := f.list(); !hasWarning(listing.Warnings, "too_large", "big.bin") {
		t.Errorf("warnings: %v", listing.Warnings)
	}
	f.read(scout, "d/a.log")
	wantCode(t, f.write(scout, "d/a.log", "x"), workspace.Forbidden)
	wantCode(t, f.edit("d/a.log", "log", "x"), workspace.Forbidden)
	wantCode(t, f.mv("d/n.md", "d/a.log", false), workspace.Forbidden)
	wantCode(t, f.rm("d", false), workspace.Forbidden)
	wantCode(t, f.rm("big.bin", false), workspace.Forbidden)
	wantCode(t, f.tryRead("big.bin"), workspace.TooLarge)
	Check(t, f.append("d/a.log", "more\n"))
	f.wantOnDisk("d/a.log", "log\nmore\n")
	f.wantOnDisk("d/n.md", "n")
	Check(t, f.rm("d", true))
	Check(t, f.rm("big.bin", true))
	f.wantListingEqualsDisk()
}

// Both add one to a counter. The second sends the very bytes that are there, and still has to start again.
func TestRejectHoldsBackAStaleWriteOfTheSameBytes(t *testing.T) {
	f := open(t, watcher.OnDemand, "count", "0", "tandem.yaml", rejecting)
	f.read(scout, "count")
	f.read(rival, "count")
	Check(t, f.write(rival, "count", "1"))
	wantCode(t, f.write(scout, "count", "1"), workspace.Stale)
}

func TestAPartialReadGuardsARemoval(t *testing.T) {
	f := open(t, watcher.OnDemand, "d/n.md", "a\nb\n", "d/.DS_Store", "x")
	_, err := f.Read(t.Context(), scout, workspace.ReadRequest{Path: "d/n.md", LastLine: 1})
	Check(t, err)
	Check(t, f.append("d/n.md", "its own\n"))
	f.plain("d/n.md", "a\nb\nits own\nc\n")
	if e := wantCode(t, f.rm("d", false), workspace.Stale); !slices.Equal(e.Actors, []string{"user"}) {
		t.Errorf("blamed %v", e.Actors)
	}
	f.read(scout, "d/n.md")
	wantCode(t, f.rm("d/n.md/", false), workspace.Invalid)
	Check(t, f.rm("d", false))
}

func TestASaveThroughASlowTemporaryFileKeepsTheNotesHistory(t *testing.T) {
	f := open(t, watcher.Events, "n.md", "one\n", "n.tmp", "two\n")
	f.read(scout, "n.md")
	Check(t, os.Rename(f.path("n.tmp"), f.path("n.md")))
	f.wantListed("n.md")
	if e := wantCode(t, f.write(scout, "n.md", "x"), workspace.Conflict); !strings.Contains(e.Diff, "-one\n+two") {
		t.Errorf("got %+v", e)
	}
	if got := string(f.read(scout, "n.md@v1").Content) + string(f.read(scout, "n.md@v2").Content); got != "one\ntwo\n" {
		t.Errorf("its versions are %q", got)
	}
}

func TestAnotherFileAtAKnownPathIsStale(t *testing.T) {
	f := open(t, watcher.OnDemand, "a.md", "a", "b.md", "b")
	f.read(rival, "a.md")
	f.read(rival, "b.md")
	Check(t, f.mv("a.md", "old.md", false))
	Check(t, f.mv("b.md", "a.md", false))
	wantCode(t, f.write(rival, "a.md", "a, edited"), workspace.Stale)
}
