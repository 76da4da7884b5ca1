package workspace_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

var byScout = workspace.UndoRequest{Filter: workspace.Filter{Actor: "scout"}}

func (f *fixture) undo(req workspace.UndoRequest) *workspace.Report {
	f.t.Helper()
	report, err := f.Undo(f.t.Context(), person, req)
	Check(f.t, err)
	return report
}

// wantReport takes each file as "STATUS PATH", in any order.
func (f *fixture) wantReport(report *workspace.Report, status workspace.Outcome, want ...string) {
	f.t.Helper()
	var got []string
	for _, file := range report.Files {
		got = append(got, string(file.Status)+" "+file.Path)
	}
	if slices.Sort(got); report.Status != status || !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		f.t.Fatalf("got %+v, want %s with %q", report, status, want)
	}
}

func (f *fixture) wantTree(want map[string]string) {
	f.t.Helper()
	if diff := Differences(Tree(f.t, f.dir), want); diff != nil {
		f.t.Fatalf("the folder differs:\n%s", strings.Join(diff, "\n"))
	}
	f.wantListingEqualsDisk()
}

func TestUndoLeavesExactlyThePersonsEdits(t *testing.T) {
	const note = "---\ntitle: Note %d\n---\n# Heading\n\nThe first paragraph.\nThe second paragraph.\n\n- one\n- two\n"
	name := func(i int) string { return fmt.Sprintf("notes/%02d.md", i) }
	f := unopened(t, watcher.Events)
	for i := range 50 {
		f.plain(name(i), fmt.Sprintf(note, i))
	}
	f.open()
	for i := range 50 {
		Check(t, f.edit(name(i), "first paragraph", "opening, as the agent put it"))
		Check(t, f.append(name(i), "- three, by the agent\n"))
		Check(t, f.set(name(i), `{"tidied":true}`))
	}
	edit := strings.NewReplacer("second paragraph", "person's own words", "- two", "- two, and a half", "title: Note", "title: My note")
	for i := range 10 {
		f.plain(name(i), edit.Replace(Read(t, f.dir, name(i))))
	}
	before, dry := Tree(t, f.dir), byScout
	dry.DryRun = true
	preview := f.undo(dry)
	f.wantTree(before)

	report := f.undo(byScout)
	if report.Status != workspace.Undone || len(report.Files) != 50 || len(preview.Files) != 50 || !strings.Contains(preview.Files[0].Diff, "-- three, by the agent") {
		t.Fatalf("got %+v after %+v", report, preview)
	}
	for i := range 50 {
		if want := fmt.Sprintf(note, i); i < 10 {
			f.wantOnDisk(name(i), edit.Replace(want))
		} else {
			f.wantOnDisk(name(i), want)
		}
	}
	f.wantConflicts()
	f.wantReport(f.undo(byScout), workspace.Unchanged)
	f.undo(workspace.UndoRequest{Seq: report.Seq})
	f.wantTree(before)
}

func TestUndoOfCreationsDeletionsAndMoves(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := unopened(t, mode, "a.txt", "a\n", "b.txt", "b\n", "d/c.txt", "c\n", "d/e.txt", "e\n", "run.sh", "true\n", "x.txt", "x\n", "y.txt", "y\n")
		Check(t, os.Chmod(f.path("run.sh"), 0o700))
		f.open()
		before := Tree(t, f.dir)
		for _, err := range []error{
			f.write(scout, "new/deep/n.md", "new\n"), f.rm("run.sh", false), f.mv("d", "moved", false), f.append("moved/c.txt", "more\n"), f.rm("moved/e.txt", false),
			f.mv("a.txt", "swap", false), f.mv("b.txt", "a.txt", false), f.mv("swap", "b.txt", false), f.mv("x.txt", "y.txt", true), f.write(scout, "d", "a file now\n"),
		} {
			Check(t, err)
		}
		after := Tree(t, f.dir)
		report := f.undo(byScout)
		f.wantTree(before)
		if info, err := os.Stat(f.path("run.sh")); err != nil || info.Mode().Perm() != 0o700 {
			t.Errorf("run.sh came back as %v, %v", info.Mode(), err)
		}
		f.undo(workspace.UndoRequest{Seq: report.Seq})
		f.wantTree(after)
		f.undo(byScout)
		f.wantTree(before)
	})
}

func TestUndoKeepsWhatOthersDidLater(t *testing.T) {
	f := open(t, watcher.OnDemand, "list.md", "a\nb\n", "code.py", "a = 1\nb = 2\n", "gone.txt", "1\n", "moved.txt", "1\n2\n3\n", "far.txt", "far\n")
	for _, err := range []error{
		f.edit("list.md", "a\n", "a\n- one\n- two\n"), f.edit("code.py", "a = 1", "a = 10"), f.append("gone.txt", "2\n"),
		f.edit("moved.txt", "1", "one"), f.mv("far.txt", "near.txt", false),
	} {
		Check(t, err)
	}
	f.change("list.md", "- two", "- mine\n- two")
	f.change("code.py", "b = 2", "b = 20")
	f.sh("rm gone.txt; mv moved.txt elsewhere.txt; mv near.txt nearer.txt")
	f.wantReport(f.undo(byScout), workspace.Undone, "merged list.md", "merged code.py", "written elsewhere.txt")
	f.wantOnDisk("list.md", "a\n- mine\nb\n")
	f.wantOnDisk("code.py", "a = 1\nb = 20\n")
	f.wantOnDisk("elsewhere.txt", "1\n2\n3\n")
	f.wantListed("code.py", "elsewhere.txt", "list.md", "nearer.txt")
}

func TestWhatUndoCannotSeparateIsAConflict(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "We sail on Monday.\n\nBring maps.\n", "old.txt", "old\n", "a.txt", "a\n")
	for _, err := range []error{f.edit("n.txt", "Monday", "Friday"), f.write(scout, "new.txt", "draft\n"), f.rm("old.txt", false), f.mv("a.txt", "b.txt", false)} {
		Check(t, err)
	}
	f.plain("n.txt", "We sail on Sunday.\n\nBring charts.\n", "new.txt", "draft\nmine\n", "old.txt", "another\n", "a.txt", "mine\n")
	before := Tree(t, f.dir)
	for range 2 {
		f.wantReport(f.undo(byScout), workspace.Partial, "conflict n.txt", "conflict new.txt", "conflict old.txt", "skipped b.txt")
		f.wantTree(before)
	}
	open := f.wantConflicts("edit n.txt", "delete new.txt", "edit old.txt")
	Check(t, f.resolve(person, open[0].ID, workspace.TakeIncoming))
	f.wantOnDisk("n.txt", "We sail on Monday.\n\nBring charts.\n")
	if got := f.version("old.txt", open[2].Incoming); got != "old\n" {
		t.Errorf("the incoming side is %q", got)
	}
	Check(t, f.resolve(person, open[1].ID, workspace.TakeCurrent))
	f.wantReport(f.undo(byScout), workspace.Partial, "conflict old.txt", "skipped b.txt")
}

func TestUndoBySessionTimeNumberAndPath(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "start\n")
	add := func(session, name, line string) {
		actor, _ := workspace.NewActor("scout", session)
		_, err := f.Append(t.Context(), actor, workspace.AppendRequest{Path: name, Text: line + "\n"})
		Check(t, err)
	}
	add("s1", "n.txt", "first")
	add("s2", "n.txt", "second")
	add("s3", "n.txt", "third")
	add("s3", "other.txt", "other")
	since := f.instant()
	f.sh("echo late >> n.txt")
	f.undo(workspace.UndoRequest{Filter: workspace.Filter{Since: since}})
	f.wantOnDisk("n.txt", "start\nfirst\nsecond\nthird\n")
	f.wantReport(f.undo(workspace.UndoRequest{Filter: workspace.Filter{Since: since}}), workspace.Unchanged)
	f.undo(workspace.UndoRequest{Filter: workspace.Filter{Session: "s2"}})
	f.wantOnDisk("n.txt", "start\nfirst\nthird\n")
	f.undo(workspace.UndoRequest{Seq: f.log(workspace.LogRequest{Filter: workspace.Filter{Session: "s1"}})[0].Seq})
	f.wantOnDisk("n.txt", "start\nthird\n")
	f.wantReport(f.undo(workspace.UndoRequest{Filter: workspace.Filter{Actor: "scout", Path: "n.txt"}}), workspace.Undone, "merged n.txt")

	// What was there before Tandem is nobody's change.
	f.undo(workspace.UndoRequest{Filter: workspace.Filter{Actor: "user"}})
	f.wantListed("n.txt", "other.txt")
	for req, code := range map[workspace.UndoRequest]workspace.Code{{}: workspace.Invalid, {Seq: 1}: workspace.Invalid, {Seq: 999}: workspace.NotFound} {
		_, err := f.Undo(t.Context(), person, req)
		wantCode(t, err, code)
	}
}

func TestUndoObeysRulesAndLocks(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "rules: [{path: log.txt, policy: append_only}, {path: me.txt, policy: review}]", "log.txt", "1\n", "me.txt", "1\n", "held.txt", "1\n", "free.txt", "1\n")
	f.sh("for n in log me held free; do echo 2 >> $n.txt; done; echo >> tandem.yaml")
	_, err := f.Lock(t.Context(), rival, workspace.LockRequest{Path: "held.txt"})
	Check(t, err)
	for _, dryRun := range []bool{true, false} {
		report, err := f.Undo(t.Context(), scout, workspace.UndoRequest{Filter: workspace.Filter{Actor: "user"}, DryRun: dryRun})
		Check(t, err)
		f.wantReport(report, workspace.Partial, "skipped log.txt", "proposed me.txt", "skipped held.txt", "skipped tandem.yaml", "written free.txt")
	}
	f.wantConflicts("proposal me.txt")
	f.wantOnDisk("me.txt", "1\n2\n")
}

// An agent and a person take turns at random. Each has lines of their own, so an undo can always tell them apart.
func TestUndoSeparatesRandomWork(t *testing.T) {
	PropertyTimes(t, 25, func(rt *rapid.T) {
		want := map[string][]string{"a.md": {"a start"}, "b.txt": {"b start"}, "c.md": {"c start"}}
		f := open(t, watcher.OnDemand, "a.md", "a start\n", "b.txt", "b start\n", "c.md", "c start\n")
		at := map[string]string{"a.md": "a.md", "b.txt": "b.txt", "c.md": "c.md"}
		for step := range rapid.IntRange(1, 12).Draw(rt, "steps") {
			if len(at) == 0 {
				break
			}
			home := rapid.SampledFrom(slices.Sorted(maps.Keys(at))).Draw(rt, "file")
			name, line := at[home], fmt.Sprintf("line%d of step%d", step, step)
			switch rapid.IntRange(0, 6).Draw(rt, "action") {
			case 0, 1:
				Check(t, f.append(name, line+"\n"))
			case 2:
				Check(t, f.edit(name, home[:1]+" start\n", home[:1]+" start\n"+line+"\n"))
			case 3:
				at[home] = fmt.Sprintf("d%d/%s", step, home)
				Check(t, f.mv(name, at[home], false))
			case 4:
				Check(t, f.rm(name, true))
				delete(at, home)
			default:
				f.plain(name, Read(t, f.dir, name)+line+"\n")
				want[home] = append(want[home], line)
			}
		}
		report := f.undo(byScout)
		for name, lines := range want {
			if got, _ := os.ReadFile(f.path(name)); Unstamped(string(got)) != strings.Join(lines, "\n")+"\n" || len(report.Conflicts) > 0 {
				rt.Fatalf("%s holds %q, want %q; %+v", name, got, lines, report)
			}
		}
		f.wantListed("a.md", "b.txt", "c.md")
		Check(t, f.Close())
	})
}

func TestAnUndoGivesEachFileItsHistoryBack(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "ephemeral: [logs/]", "archived.txt", "title\nmine\n", "deleted.txt", "a\n", "ousted.txt", "ousted\n", "usurper.txt", "usurper\n", "hidden.txt", "hidden\n")
	_, err := f.Append(t.Context(), rival, workspace.AppendRequest{Path: "deleted.txt", Text: "the rival's\n"})
	for _, err := range []error{
		err, f.mv("archived.txt", "old.txt", false), f.write(scout, "archived.txt", "title\nstub\n"), f.mv("deleted.txt", "doomed.txt", false), f.rm("doomed.txt", false),
		f.rm("ousted.txt", false), f.mv("usurper.txt", "ousted.txt", false), f.append("hidden.txt", "more\n"), f.mv("hidden.txt", "logs/", false),
	} {
		Check(t, err)
	}
	f.undo(byScout)
	Check(t, f.Close())
	f.open().wantBlame("archived.txt", "user title", "user mine")
	f.wantBlame("deleted.txt", "user a", "agent:rival the rival's")
	for name, first := range map[string]string{"archived.txt": "title\nmine\n", "deleted.txt": "a\n", "ousted.txt": "ousted\n", "usurper.txt": "usurper\n", "hidden.txt": "hidden\n"} {
		if got := f.version(name, "v1"); got != first {
			t.Errorf("%s@v1 is %q", name, got)
		}
	}
	if got := f.version("archived.txt", Version("title\nstub\n")); got != "title\nstub\n" {
		t.Errorf("the undone file is %q", got)
	}
	f.wantReport(f.undo(workspace.UndoRequest{Filter: workspace.Filter{Actor: "rival"}}), workspace.Undone, "written deleted.txt")
	_, err = f.purge("archived.txt", false)
	if err != nil || strings.Contains(f.everythingStored(), "stub") {
		t.Errorf("the undone file outlived a purge: %v", err)
	}
}

// Few names, so that they are used again and again.
func TestUndoRedoAndRestoreOfRandomShuffles(t *testing.T) {
	PropertyTimes(t, 40, func(rt *rapid.T) {
		f := open(t, watcher.OnDemand, "a", "a\n", "b", "b\n")
		names := rapid.SampledFrom([]string{"a", "b", "c", "d"})
		trees, seqs := []map[string]string{Tree(t, f.dir)}, []uint64{f.log(of("."))[0].Seq}
		for step := range rapid.IntRange(2, 7).Draw(rt, "steps") {
			switch name := names.Draw(rt, "name"); rapid.IntRange(0, 3).Draw(rt, "action") { // some fail, and change nothing
			case 0:
				_ = f.writeWith(scout, name, fmt.Sprintln("step", step), workspace.Guard{Force: true})
			case 1:
				_ = f.rm(name, true)
			default:
				_ = f.mv(name, names.Draw(rt, "to"), true)
			}
			trees, seqs = append(trees, Tree(t, f.dir)), append(seqs, f.log(of("."))[0].Seq)
		}
		want := func(what string, report *workspace.Report, tree map[string]string) {
			if diff := Differences(Tree(t, f.dir), tree); diff != nil || report.Status == workspace.Partial {
				rt.Fatalf("after %s: %q\n%+v", what, diff, report)
			}
		}
		preview := f.undo(workspace.UndoRequest{Filter: byScout.Filter, DryRun: true})
		want("the dry run", preview, trees[len(trees)-1])
		undone := f.undo(byScout)
		if want("the undo", undone, trees[0]); len(preview.Files) != len(undone.Files) {
			rt.Fatalf("the dry run said %+v, and the undo %+v", preview, undone)
		}
		if undone.Seq != 0 {
			want("the redo", f.undo(workspace.UndoRequest{Seq: undone.Seq}), trees[len(trees)-1])
			want("the second undo", f.undo(byScout), trees[0])
		}
		i := rapid.IntRange(0, len(trees)-1).Draw(rt, "moment")
		want("the restore", f.restore(workspace.RestoreRequest{Path: ".", Seq: seqs[i], Delete: true}), trees[i])
		Check(t, f.Close())
	})
}

func TestUndoStrandsNoFileAndDeletesNoneThatMayBeOld(t *testing.T) {
	f := unopened(t, watcher.OnDemand, "a.txt", "a\n", "b.txt", "b\n", "old.txt", "years of notes\n")
	ws, err := workspace.Open(f.dir, f.opts) // without a snapshot
	Check(t, errors.Join(err, ws.Close()))
	f.sh("echo one line >> old.txt")
	if report := f.open().undo(workspace.UndoRequest{Filter: workspace.Filter{Actor: "user"}}); !hasWarning(report.Warnings, "before_snapshot", "old.txt") {
		t.Errorf("got %+v", report)
	}
	before := Tree(t, f.dir)
	Check(t, errors.Join(f.mv("a.txt", "t", false), f.mv("b.txt", "a.txt", false), f.mv("t", "b.txt", false)))
	swapped := Tree(t, f.dir)
	for _, name := range []string{"a.txt", "b.txt"} {
		_, err = f.Lock(t.Context(), rival, workspace.LockRequest{Path: name})
		Check(t, err)
		_, err = f.Undo(t.Context(), person, byScout)
		wantCode(t, err, workspace.Locked)
		f.wantTree(swapped)
		_, err = f.Unlock(t.Context(), rival, workspace.UnlockRequest{Path: name})
		Check(t, err)
	}
	f.undo(byScout)
	f.wantTree(before)
	f.wantOnDisk("old.txt", "years of notes\none line\n")
}
