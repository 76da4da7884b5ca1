package workspace_test

import (
	"slices"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) save(req workspace.SaveRequest, content string) (*workspace.WriteResult, error) {
	req.Content = []byte(content)
	return f.Save(f.t.Context(), scout, req)
}

func TestAnUnreadSaveIsFlaggedOnlyIfOthersLoseText(t *testing.T) {
	const theirs = "# Plan\n\nWe sail on Monday.\n"
	for name, c := range map[string]struct {
		file, found, ownLine, saved string
		flagged                     bool
	}{
		"replaced":               {"n.md", theirs, "", "Mine.\n", true},
		"emptied":                {"n.md", theirs, "", "", true},
		"a word changed":         {"n.md", theirs, "", "# Plan\n\nWe sail on Friday.\n", true},
		"added to":               {"n.md", theirs, "", "Mine.\n" + theirs + "More.\n", false},
		"a line grown":           {"n.md", theirs, "", "# Plan\nWe sail on Monday. Bring maps.\n", false},
		"indented, with CRLF":    {"n.txt", theirs, "", "  # Plan\r\n  We sail on Monday.\r\n", false},
		"its own line dropped":   {"n.md", theirs, "An idea.\n", theirs + "Better.\n", false},
		"theirs beside its own":  {"n.md", theirs, "An idea.\n", "An idea.\n", true},
		"a key of theirs":        {"n.md", "---\ntitle: Plan\n---\nText.\n", "", "Text.\n", true},
		"one word within others": {"n.txt", "oil\n", "", "boil water\n", true},
		"empty before":           {"n.md", "\n", "", "Mine.\n", false},
		"binary":                 {"n.bin", "\x00\x01\x02", "", "\x00\x03", true},
	} {
		t.Run(name, func(t *testing.T) {
			f := open(t, watcher.OnDemand, c.file, c.found)
			if c.ownLine != "" {
				Check(t, f.append(c.file, c.ownLine))
			}
			before := Read(t, f.dir, c.file)
			result, err := f.save(workspace.SaveRequest{Path: c.file}, c.saved)
			Check(t, err)
			f.wantText(c.file, c.saved)
			list, err := f.Conflicts(t.Context(), workspace.ConflictsRequest{})
			Check(t, err)
			warned := slices.ContainsFunc(result.Warnings, func(w workspace.Warning) bool { return w.Type == "conflict" })
			if warned != c.flagged || len(list.Conflicts) > 0 != c.flagged {
				t.Fatalf("warned: %v; conflicts: %+v", warned, list.Conflicts)
			}
			if c.flagged {
				Check(t, f.resolve(scout, list.Conflicts[0].ID, workspace.TakeIncoming))
				f.wantText(c.file, Unstamped(before))
			}
		})
	}
}

func TestAnUnreadSaveFollowsThePolicy(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "rules: [{path: r.txt, policy: reject}, {path: l.txt, policy: last_write_wins}, {path: a.txt, policy: append_only}, {path: v.txt, policy: review}]",
		"r.txt", "theirs\n", "l.txt", "theirs\n", "a.txt", "theirs\n", "v.txt", "theirs\n")
	_, err := f.save(workspace.SaveRequest{Path: "r.txt"}, "mine\n")
	wantCode(t, err, workspace.Unread)
	_, err = f.save(workspace.SaveRequest{Path: "a.txt"}, "mine\n")
	wantCode(t, err, workspace.Forbidden)
	wantCode(t, f.MayChange(t.Context(), scout, "a.txt", true), workspace.Forbidden)
	wantCode(t, f.MayChange(t.Context(), scout, "tandem.yaml", false), workspace.Forbidden)
	Check(t, f.MayChange(t.Context(), scout, "a.txt", false))
	for _, name := range []string{"l.txt", "v.txt"} {
		_, err = f.save(workspace.SaveRequest{Path: name}, "mine\n")
		Check(t, err)
	}
	for name, want := range map[string]string{"r.txt": "theirs\n", "a.txt": "theirs\n", "v.txt": "theirs\n", "l.txt": "mine\n"} {
		f.wantOnDisk(name, want)
	}
	f.wantConflicts("proposal v.txt")
}

// With nothing watching, the version that a program read can be gone before history hears of it.
func TestASaveIsMergedFromAVersionThatHistoryNeverSaw(t *testing.T) {
	const read = "one\n\ntwo\n"
	f := open(t, watcher.OnDemand, "n.txt", "one\n\ntwo\nthree\n")
	reading := workspace.Reading{Path: "n.txt", Version: Version(read), Shown: true}
	if lacking, err := f.NoteReadings(t.Context(), scout, []workspace.Reading{{Path: ".env", Version: Version("x")}, reading}); err != nil || !slices.Equal(lacking, []int{1}) {
		t.Fatalf("lacking %v, %v", lacking, err)
	}
	reading.Content = []byte(read)
	if lacking, err := f.NoteReadings(t.Context(), scout, []workspace.Reading{reading}); err != nil || lacking != nil {
		t.Fatalf("lacking %v, %v", lacking, err)
	}
	_, err := f.save(workspace.SaveRequest{Path: "n.txt", DryRun: true}, "one\n")
	Check(t, err)
	_, err = f.save(workspace.SaveRequest{Path: "n.txt"}, "1\n\ntwo\n")
	Check(t, err)
	f.wantOnDisk("n.txt", "1\n\ntwo\nthree\n")

	f.plain("n.txt", "uno\n\ntwo\nthree\n")
	_, err = f.save(workspace.SaveRequest{Path: "n.txt", DryRun: true}, "eins\n\ntwo\n")
	wantCode(t, err, workspace.Stale)
	f.wantConflicts()
}

func TestAnAppendThatIsTriedAgainIsMadeOnce(t *testing.T) {
	f := open(t, watcher.OnDemand, "log.txt", "a\n")
	req := workspace.SaveRequest{Path: "log.txt", Base: Version("a\n"), Appends: true, Added: 2}
	f.plain("log.txt", "a\ntheirs\n")
	f.settle()
	req.FirstTried = f.instant() // the first try never arrived
	for range 2 {
		_, err := f.save(req, "a\nb\n")
		Check(t, err)
		f.wantOnDisk("log.txt", "a\ntheirs\nb\n")
	}
	req.FirstTried = time.Time{}
	_, err := f.save(req, "a\nb\n")
	Check(t, err)
	f.wantOnDisk("log.txt", "a\ntheirs\nb\nb\n")
}

// The daemon that had the first try died between the write and its record.
func TestASaveThatIsTriedAgainTakesItsFirstTryForItsOwn(t *testing.T) {
	f := open(t, watcher.OnDemand, "log.txt", "a\n", "whole.txt", "a\n")
	f.settle()
	for _, req := range []workspace.SaveRequest{
		{Path: "log.txt", Base: Version("a\n"), Appends: true, Added: 2}, {Path: "whole.txt", Base: Version("a\n")}, {Path: "new.txt", Exclusive: true},
	} {
		req.FirstTried = f.instant()
		f.plain(req.Path, "a\nb\n")
		_, err := f.save(req, "a\nb\n")
		Check(t, err)
		f.wantOnDisk(req.Path, "a\nb\n")
		blame, err := f.Blame(t.Context(), workspace.Actor{}, workspace.BlameRequest{Path: req.Path})
		if Check(t, err); blame.Lines[1].Attribution != workspace.Exact {
			t.Errorf("%s: %+v", req.Path, blame.Lines)
		}
	}
	f.wantConflicts()
}

func TestAnExclusiveSaveReplacesNothing(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "theirs\n")
	_, err := f.save(workspace.SaveRequest{Path: "n.txt", Exclusive: true}, "mine\n")
	id := wantCode(t, err, workspace.Conflict).ID
	f.wantOnDisk("n.txt", "theirs\n")
	Check(t, f.resolve(scout, id, workspace.TakeIncoming))
	f.wantOnDisk("n.txt", "mine\n")
}

func TestTwoWhoCreateOneFileBothKeepTheirText(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "- theirs\n", "n.bin", "\x00theirs")
	_, err := f.save(workspace.SaveRequest{Path: "n.txt", FoundNone: true}, "- mine\n")
	Check(t, err)
	f.wantOnDisk("n.txt", "- theirs\n- mine\n")
	_, err = f.save(workspace.SaveRequest{Path: "n.bin", FoundNone: true}, "\x00mine")
	wantCode(t, err, workspace.Conflict)
	f.wantOnDisk("n.bin", "\x00theirs")
}
