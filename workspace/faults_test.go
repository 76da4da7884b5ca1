//go:build unix

package workspace_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tandem/tandem/internal/faultfs"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// kindOfWrite starts from a.txt and b.txt, both of which scout has read.
type kindOfWrite struct {
	prepare func(*fixture)
	do      func(*fixture) error
	// noExchange is a disk that cannot swap two files.
	noExchange bool
	// usual is set if it ends in the same steps as "replace", so that a sample of them will do.
	usual bool
}

const lines = "one\n\ntwo\n\nthree\n"

func writing(name, content string) func(*fixture) error {
	return func(f *fixture) error { return f.write(scout, name, content) }
}

func overtaken(f *fixture) {
	Check(f.t, f.writeWith(rival, "a.txt", "ONE\n\ntwo\n\nthree\n", workspace.Guard{Force: true}))
}

func conflicting(f *fixture) error {
	if err := f.write(scout, "a.txt", "uno\n\ntwo\n\nthree\n"); !errors.Is(err, workspace.Conflict) {
		return cmp.Or(err, errors.New("there was no conflict"))
	}
	return nil
}

func forgetting(f *fixture) {
	overtaken(f)
	f.read(scout, "a.txt")
}

var kindsOfWrite = map[string]kindOfWrite{
	"create":              {do: writing("new/dir/c.txt", "c\n")},
	"replace":             {do: writing("a.txt", "new\n")},
	"replace by a rename": {do: writing("a.txt", "new\n"), noExchange: true},
	"merge":               {usual: true, prepare: overtaken, do: writing("a.txt", "one\n\ntwo\n\nTHREE\n")},
	"conflict":            {prepare: overtaken, do: conflicting},
	"edit":                {usual: true, do: func(f *fixture) error { return f.edit("a.txt", "two", "2") }},
	"append":              {usual: true, do: func(f *fixture) error { return f.append("a.txt", "four\n") }},
	"set": {usual: true, prepare: func(f *fixture) { Check(f.t, f.write(scout, "c.json", "{}\n")) }, do: func(f *fixture) error {
		_, err := f.Set(f.t.Context(), scout, workspace.SetRequest{Path: "c.json", Values: []byte(`{"a":1}`)})
		return err
	}},
	"rm":           {do: func(f *fixture) error { return f.rm("a.txt", false) }},
	"mv":           {do: func(f *fixture) error { return f.mv("a.txt", "new/c.txt", false) }},
	"mv onto file": {do: func(f *fixture) error { return f.mv("a.txt", "b.txt", false) }},
	"resolve": {usual: true, prepare: func(f *fixture) { overtaken(f); Check(f.t, conflicting(f)) }, do: func(f *fixture) error {
		_, err := f.Resolve(f.t.Context(), person, workspace.ResolveRequest{ID: f.History().Conflicts()[0].ID, Take: workspace.TakeIncoming})
		return err
	}},
	"restore": {usual: true, prepare: overtaken, do: func(f *fixture) error {
		_, err := f.Restore(f.t.Context(), person, workspace.RestoreRequest{Path: "a.txt", Version: Version(lines)})
		return err
	}},
	"over a plain write": {usual: true, prepare: func(f *fixture) { f.plain("a.txt", lines+"\nplain\n") }, do: func(f *fixture) error { return f.edit("a.txt", "two", "2") }},
	"plain write":        {prepare: func(f *fixture) { f.plain("a.txt", "plain\n") }, do: func(f *fixture) error { return f.write(person, "a.txt", "plain\n") }},
	"prune": {prepare: forgetting, do: func(f *fixture) error {
		_, err := f.Prune(f.t.Context(), person, workspace.PruneRequest{Before: time.Now()})
		return err
	}},
	"purge": {prepare: forgetting, do: func(f *fixture) error {
		_, err := f.Purge(f.t.Context(), person, workspace.PurgeRequest{Path: "a.txt"})
		return err
	}},
}

// trial is a workspace on disks that can fail, and what one write does to it when they do not.
type trial struct {
	*fixture
	kindOfWrite
	machine       *faultfs.Machine
	start         faultfs.Image
	before, after map[string]string
	steps         []faultfs.Step
}

func forEachKindOfWrite(t *testing.T, test func(*trial)) {
	for name, kind := range kindsOfWrite {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := &trial{fixture: unopened(t, watcher.OnDemand, "a.txt", lines, "b.txt", "b\n"), kindOfWrite: kind}
			r.machine = faultfs.New(t, r.dir, r.opts.StateDir)
			r.machine.NoExchange = kind.noExchange
			r.open()
			r.read(scout, "a.txt")
			if r.read(scout, "b.txt"); kind.prepare != nil {
				kind.prepare(r.fixture)
			}
			Check(t, r.Close())
			r.machine.Flush()
			r.start, r.before = r.machine.Image(faultfs.Kill), Tree(t, r.dir)
			r.begin()
			r.steps = r.machine.Run(nil, func() { Check(t, r.do(r.fixture)) })
			r.after = Tree(t, r.dir)
			test(r)
		})
	}
}

func (r *trial) boot(image faultfs.Image) {
	r.t.Helper()
	Check(r.t, r.Close())
	r.machine.Boot(image)
	ws, err := workspace.Open(r.dir, r.opts)
	Check(r.t, err)
	r.Workspace = ws
	r.t.Cleanup(func() { Check(r.t, ws.Close()) })
}

// begin leaves a line in the journal that has not been flushed, for a failed flush to lose.
func (r *trial) begin() {
	r.boot(r.start)
	r.read(person, "b.txt")
}

// visible is the folder without temporary files, and without the directories, which hold nobody's work.
func visible(tree map[string]string) map[string]string {
	tree = maps.Clone(tree)
	maps.DeleteFunc(tree, func(name, version string) bool { return version == "dir" || rootfs.IsTemp(filepath.Base(name), "") })
	return tree
}

func (r *trial) holds(tree map[string]string) bool {
	return maps.Equal(visible(Tree(r.t, r.dir)), visible(tree))
}

func (r *trial) wantClearError(fault faultfs.Fault, err error) {
	e, ok := errors.AsType[*workspace.Error](err)
	if !ok || e.Code != workspace.IOError && e.Code != workspace.Forbidden || !strings.Contains(e.Message, fault.Err.Error()) || strings.Contains(e.Message, ".tandem-") {
		r.t.Fatalf("%v: got %#v", fault, err)
	}
	advice := map[syscall.Errno]string{syscall.ENOSPC: "space", syscall.EIO: "disk", syscall.EACCES: "permissions"}[fault.Err]
	if !strings.Contains(e.SuggestedFix, advice) || strings.Contains(e.SuggestedFix, "state directory") != (fault.At.Disk != r.dir) {
		r.t.Fatalf("%v: %q comes with the advice %q", fault, e.Message, e.SuggestedFix)
	}
}

// wantSound holds the folder, the index, and history in memory and on the disk against each other.
func (r *trial) wantSound(after any) {
	r.t.Helper()
	listed, tree := r.listed(), Tree(r.t, r.dir)
	if diff := Differences(listed, tree); diff != nil {
		r.t.Fatalf("%v: the listing differs from the disk: %q", after, diff)
	}
	for name, version := range visible(tree) {
		if head := r.History().Head(name); head == nil || head.Version != version || head.Unstored {
			r.t.Fatalf("%v: history has %s as %+v", after, name, head)
		}
	}
	if temps, _ := filepath.Glob(filepath.Join(r.StateDir(), ".tandem-*")); temps != nil {
		r.t.Fatalf("%v: %q are left", after, temps)
	}
	journal, journalErr := history.Verify(r.StateDir())
	found, err := history.VerifyContents(r.t.Context(), r.StateDir())
	if err != nil || journalErr != nil || journal.Damaged+journal.Lost+found.Lost+len(found.Files) > 0 {
		r.t.Fatalf("%v: history is damaged: %+v, %+v, %v, %v", after, journal, found, journalErr, err)
	}
}

// wantToSurvive cuts the power, now that all has been acknowledged.
func (r *trial) wantToSurvive(after any) {
	r.t.Helper()
	tree, cursor := Tree(r.t, r.dir), fmt.Sprint(r.History().Position())
	r.boot(r.machine.Image(faultfs.PowerLoss))
	if now := fmt.Sprint(r.History().Position()); !r.holds(tree) || now != cursor || damage.List(r.StateDir()) != nil {
		r.t.Fatalf("%v and a power loss: %q, at %s after %s, with %v", after, Differences(Tree(r.t, r.dir), tree), now, cursor, damage.List(r.StateDir()))
	}
	r.wantSound(after)
}

func TestAFaultAtAnyStepOfAWriteLosesNothing(t *testing.T) {
	forEachKindOfWrite(t, func(r *trial) {
		failed, stood, faults := 0, 0, faultfs.Faults(r.steps)
		if r.usual {
			faults = faultfs.Sample(faults, len(r.t.Name()), 5)
		}
		for _, fault := range faults {
			var err error
			r.begin()
			r.machine.Run(fault.Hook, func() { err = r.do(r.fixture) })
			if err != nil {
				failed++
				r.wantClearError(fault, err)
			}
			// Only a folder's disk that goes on failing can keep a change from being taken back.
			switch {
			case err != nil && fault.Lasts && fault.At.Disk == r.dir && strings.Contains(err.Error(), "was changed"):
				stood++
			case err != nil && !r.holds(r.before):
				r.t.Fatalf("%v: it says %q, but %q", fault, err, Differences(Tree(r.t, r.dir), r.before))
			default:
				if err != nil {
					r.machine.Run(nil, func() { err = r.do(r.fixture) })
				}
				if err != nil || !r.holds(r.after) {
					r.t.Fatalf("%v, once cleared: %v, %q", fault, err, Differences(Tree(r.t, r.dir), r.after))
				}
			}
			Check(r.t, r.write(scout, "later.txt", "later\n"))
			r.wantSound(fault)
			r.wantToSurvive(fault)
		}
		if r.t.Logf("%d steps, %d faults, %d failed it, %d of those after it stood", len(r.steps), len(faults), failed, stood); failed == 0 {
			r.t.Error("no fault had any effect")
		}
	})
}

func TestAPowerLossAtAnyStepOfAWriteLosesNothing(t *testing.T) {
	forEachKindOfWrite(t, func(r *trial) {
		r.wantToSurvive("the write")
		r.begin()
		acknowledged := r.History().Numbered()
		crashes := r.machine.Crashes(func() { Check(r.t, r.do(r.fixture)) }, faultfs.Cuts()...)
		forgets := len(r.History().Numbered()) <= len(acknowledged)
		for _, crash := range crashes {
			r.boot(crash.Image)
			if !r.holds(r.before) && !r.holds(r.after) {
				r.t.Fatalf("before %v: the folder is neither old nor new: %q", crash.Before, Differences(Tree(r.t, r.dir), r.before))
			}
			if now := r.History().Numbered(); !forgets && (len(now) < len(acknowledged) || !slices.EqualFunc(now[:len(acknowledged)], acknowledged, isSameChange)) {
				r.t.Fatalf("before %v: history has lost changes", crash.Before)
			}
			r.wantSound(crash.Before)
		}
		r.t.Logf("%d steps, %d distinct disks", len(r.steps), len(crashes))
	})
}

func TestAFirstStartThatFailsLeavesNoDamage(t *testing.T) {
	r := &trial{fixture: unopened(t, watcher.OnDemand, "a.txt", lines)}
	r.machine = faultfs.New(t, r.dir, r.opts.StateDir)
	r.start = r.machine.Image(faultfs.Kill)
	var err error
	start := func() {
		var ws *workspace.Workspace
		if ws, err = workspace.Open(r.dir, r.opts); err == nil {
			Check(t, ws.Close())
		}
	}
	startAgain := func(image faultfs.Image, after any) {
		r.machine.Boot(image)
		r.open().wantListingEqualsDisk()
		hasHole := strings.Contains(image[filepath.Join(r.StateDir(), "journal")].Data, "\x00") // which is reported, to be safe
		if r.wantSound(after); damage.List(r.StateDir()) != nil && !hasHole {
			t.Fatalf("%v: %v", after, damage.List(r.StateDir()))
		}
		Check(t, r.Close())
	}
	for _, crash := range r.machine.Crashes(start, faultfs.Cuts()...) {
		startAgain(crash.Image, crash.Before)
	}
	r.machine.Boot(r.start)
	for _, fault := range faultfs.Sample(faultfs.Faults(r.machine.Run(nil, start)), 0, 3) {
		if fault.At.Disk == r.dir {
			continue // what is read there is the settings, whose errors are their own
		}
		r.machine.Boot(r.start)
		if r.machine.Run(fault.Hook, start); err != nil {
			r.wantClearError(fault, err)
		}
		startAgain(r.machine.Image(faultfs.Kill), fault)
	}
}

func isSameChange(a, b *history.Record) bool { return a.Seq == b.Seq && a.Version == b.Version }

func TestPlainWritesReachHistoryOnceAFaultClears(t *testing.T) {
	f := unopened(t, watcher.Events, "a.txt", lines)
	machine := faultfs.New(t, f.opts.StateDir)
	f.open()
	save := func(content string) {
		f.plain("a.txt", content)
		Check(t, f.Sync(t.Context()))
	}
	steps := machine.Run(nil, func() { save("first\n") })
	for i, step := range steps {
		fault := faultfs.Fault{At: step, Err: []syscall.Errno{syscall.EIO, syscall.EACCES}[i%2], Lasts: true}
		content := fmt.Sprintln("during", fault)
		machine.Run(fault.Hook, func() {
			if save(content); f.History().Head("a.txt").Version != Version(content) && !hasWarning(f.status().Warnings, "history_unwritable", "") {
				t.Errorf("%v: the status has %v", fault, f.status().Warnings)
			}
		})
		Check(t, f.Sync(t.Context()))
		if got, _ := f.History().Content(f.History().Head("a.txt").Version); string(got) != content || hasWarning(f.status().Warnings, "history_unwritable", "") {
			t.Fatalf("%v: history has %q, and the status %v", fault, got, f.status().Warnings)
		}
	}
}

func TestAChangeThatAnotherHasBuiltOnIsNotTakenBack(t *testing.T) {
	f := unopened(t, watcher.OnDemand, "a.txt", lines)
	machine := faultfs.New(t, f.dir, f.opts.StateDir)
	f.open().read(scout, "a.txt")
	machine.Run(func(step faultfs.Step) error {
		if step.Call != "write" || filepath.Base(step.Path) != "journal" {
			return nil
		}
		f.plain("a.txt", "new\nand theirs\n")
		return syscall.ENOSPC
	}, func() {
		if e := wantCode(t, f.write(scout, "a.txt", "new\n"), workspace.IOError); !strings.Contains(e.Message, "was changed") {
			t.Errorf("it says %q", e.Message)
		}
	})
	f.wantOnDisk("a.txt", "new\nand theirs\n")
	f.wantListingEqualsDisk()
}
