//go:build unix

package workspace_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tandem/tandem/internal/faultfs"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// wholeOperation is one that must happen to all of its files or to none.
type wholeOperation struct {
	files   []string
	prepare func(*fixture)
	run     func(context.Context, *fixture) error
	// isSingle is set if it is one step, which a power cut can leave as a plain write.
	isSingle bool
}

func undoScout(ctx context.Context, f *fixture) error {
	_, err := f.Undo(ctx, rival, workspace.UndoRequest{Filter: workspace.Filter{Actor: "scout"}})
	return err
}

var wholeOperations = map[string]wholeOperation{
	"undo": {
		files: []string{"a.txt", "a\n", "gone.txt", "gone\n", "moved.txt", "moved\n"},
		prepare: func(f *fixture) {
			f.read(scout, "gone.txt")
			for _, err := range []error{f.append("a.txt", "scout\n"), f.write(scout, "new/b.txt", "b\n"), f.rm("gone.txt", false), f.mv("moved.txt", "far/away.txt", false)} {
				Check(f.t, err)
			}
		},
		run: undoScout,
	},
	"undo of a swap": {
		files: []string{"a.txt", "a\n", "b.txt", "b\n"},
		prepare: func(f *fixture) {
			for _, err := range []error{f.mv("a.txt", "c.txt", false), f.mv("b.txt", "a.txt", false), f.mv("c.txt", "b.txt", false)} {
				Check(f.t, err)
			}
		},
		run: undoScout,
	},
	"restore": {
		files: []string{"d/a.txt", "a\n", "d/b.txt", "b\n"},
		prepare: func(f *fixture) {
			for _, err := range []error{f.append("d/a.txt", "scout\n"), f.mv("d/b.txt", "d/c.txt", false), f.write(scout, "d/new.txt", "new\n")} {
				Check(f.t, err)
			}
		},
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Restore(ctx, rival, workspace.RestoreRequest{Path: "d", Seq: 3, Delete: true})
			return err
		},
	},
	"restore of a deletion": {
		files:   []string{"d/a.txt", "a\n", "d/b.txt", "b\n"},
		prepare: func(f *fixture) { Check(f.t, f.rm("d", true)) },
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Restore(ctx, rival, workspace.RestoreRequest{Path: "d"})
			return err
		},
	},
	"mv with links": {
		files: []string{"d/a.md", "Intro.\n\n[up](../top.md)\n", "top.md", "Intro.\n\n[down](d/a.md)\n"},
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Move(ctx, rival, workspace.MoveRequest{From: "d", To: "e/f", UpdateLinks: true})
			return err
		},
	},
	"mv onto a file": {
		files: []string{"a.txt", "a\n", "b.txt", "b\n"}, isSingle: true,
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Move(ctx, rival, workspace.MoveRequest{From: "a.txt", To: "b.txt", Guard: workspace.Guard{Force: true}})
			return err
		},
	},
	"rm of a directory": {
		files: []string{"d/a.txt", "a\n", "d/e/b.txt", "b\n", "d/e/c.txt", "c\n"},
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Remove(ctx, rival, workspace.RemoveRequest{Path: "d", Guard: workspace.Guard{Force: true}})
			return err
		},
	},
	"write": {
		files: []string{"a.txt", "a\n"}, isSingle: true,
		run: func(_ context.Context, f *fixture) error {
			return f.writeWith(rival, "a.txt", "rival\n", workspace.Guard{Force: true})
		},
	},
}

// stage is an operation that is ready to run, on disks that can be stopped.
type stage struct {
	*fixture
	disks *faultfs.Machine
	op    wholeOperation
}

func newStage(t *testing.T, name string) stage { return stageOf(t, wholeOperations[name]) }

func stageOf(t *testing.T, op wholeOperation) stage {
	f := unopened(t, watcher.OnDemand, op.files...)
	s := stage{f, faultfs.New(t, f.dir, f.opts.StateDir), op}
	if f.open(); op.prepare != nil {
		op.prepare(f)
	}
	s.disks.Flush()
	return s
}

func (s stage) crashes(cuts ...faultfs.Cut) []faultfs.Crash {
	return s.disks.Crashes(func() { Check(s.t, s.op.run(s.t.Context(), s.fixture)) }, cuts...)
}

func (s stage) boot(image faultfs.Image) {
	Check(s.t, s.Close())
	s.disks.Boot(image)
	for name, entry := range image { // a real boot does not write them anew
		if strings.HasPrefix(name, s.dir+"/") && entry.Mode.IsRegular() {
			Check(s.t, os.Chtimes(name, time.Time{}, time.Now().Add(-time.Hour)))
		}
	}
}

// texts has every file in the folder, temporary ones too.
func (s stage) texts() map[string]string {
	texts := map[string]string{}
	for name, version := range Tree(s.t, s.dir) {
		if version != "dir" {
			texts[name] = Unstamped(Read(s.t, s.dir, name))
		}
	}
	return texts
}

// firstCrash runs the operation, and goes back to the first kill after which the folder is as wanted.
func (s stage) firstCrash(wanted func(folder map[string]string) bool) {
	for _, crash := range s.crashes(faultfs.Kill) {
		folder := map[string]string{}
		for name, entry := range crash.Image {
			if name, inside := strings.CutPrefix(name, s.dir+"/"); inside && entry.Mode.IsRegular() {
				folder[name] = entry.Data
			}
		}
		if wanted(folder) {
			s.boot(crash.Image)
			return
		}
	}
	s.t.Fatal("no crash leaves that")
}

func TestAnOperationThatIsCutOffIsFinishedOrNeverHappened(t *testing.T) {
	for name := range wholeOperations {
		for cause, cut := range map[string]faultfs.Cut{"kill": faultfs.Kill, "power": faultfs.PowerLoss} {
			t.Run(name+"/"+cause, func(t *testing.T) {
				s := newStage(t, name)
				before, began := s.texts(), s.status().Cursor
				crashes := s.crashes(cut)
				after, finished := s.texts(), 0
				for _, crash := range crashes {
					s.boot(crash.Image)
					s.open()
					switch got := s.texts(); {
					case maps.Equal(got, after):
						finished++
					case !maps.Equal(got, before):
						t.Fatalf("stopped before %v, the folder has %q\nbefore %q\nafter  %q", crash.Before, got, before, after)
					}
					s.wantListingEqualsDisk()
					for _, e := range s.follow(began).drain() {
						if e.Type == workspace.EventConflict || e.Actor != rival.String() && (cause == "kill" || !s.op.isSingle) {
							t.Fatalf("stopped before %v: %+v", crash.Before, e)
						}
					}
					if _, err := os.Stat(filepath.Join(s.StateDir(), "unfinished.json")); err == nil {
						t.Fatalf("stopped before %v, it still counts as unfinished", crash.Before)
					}
				}
				if t.Logf("%d crashes, %d finished", len(crashes), finished); finished == 0 || finished == len(crashes) {
					t.Fatal("the crashes do not span the operation")
				}
			})
		}
	}
}

func TestACrashWhileFinishingIsFinishedToo(t *testing.T) {
	s := newStage(t, "undo of a swap")
	s.firstCrash(func(folder map[string]string) bool { return folder["a.txt"] == "" || folder["b.txt"] == "" })
	for _, crash := range s.disks.Crashes(func() { s.open() }, faultfs.Kill) {
		s.boot(crash.Image)
		s.open()
		if got := s.texts(); !maps.Equal(got, map[string]string{"tandem.yaml": "", "a.txt": "a\n", "b.txt": "b\n"}) {
			t.Fatalf("stopped before %v, the folder has %q", crash.Before, got)
		}
	}
}

// In each case the crash comes after the first step, and a person writes before the next start.
func TestFinishingKeepsWhatWasWrittenSinceTheCrash(t *testing.T) {
	for name, c := range map[string]struct {
		begun      func(map[string]string) bool
		script     string
		want, gone []string
	}{
		"undo": {
			begun:  func(folder map[string]string) bool { return folder["a.txt"] == "a\n" },
			script: "printf 'mine\na\n' > a.txt; echo mine >> far/away.txt",
			want:   []string{"a.txt", "mine\na\n", "moved.txt", "moved\nmine\n", "gone.txt", "gone\n"}, gone: []string{"new", "far"},
		},
		"restore": {
			begun:  func(folder map[string]string) bool { return folder["d/new.txt"] == "" },
			script: "echo mine >> d/a.txt; echo mine > d/mine.txt",
			want:   []string{"d/a.txt", "a\nscout\nmine\n", "d/b.txt", "b\n", "d/mine.txt", "mine\n"}, gone: []string{"d/new.txt", "d/c.txt"},
		},
		"mv with links": {
			begun:  func(folder map[string]string) bool { return folder["e/f/a.md"] != "" },
			script: "printf 'See [this](../top.md).\n\n' | cat - e/f/a.md > x; cat x > e/f/a.md; rm x; echo beside > e/top.md",
			want:   []string{"e/f/a.md", "See [this](../top.md).\n\nIntro.\n\n[up](../../top.md)\n", "top.md", "Intro.\n\n[down](e/f/a.md)\n"},
		},
		"rm of a directory": {
			begun:  func(folder map[string]string) bool { return folder["d/e/c.txt"] == "" },
			script: "echo mine >> d/a.txt; echo mine > d/mine.txt",
			want:   []string{"d/a.txt", "a\nmine\n", "d/mine.txt", "mine\n"}, gone: []string{"d/e"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStage(t, name)
			s.firstCrash(c.begun)
			s.sh(c.script)
			s.open()
			for pair := range slices.Chunk(c.want, 2) {
				s.wantText(pair[0], pair[1])
			}
			for _, name := range c.gone {
				if Tree(t, s.dir)[name] != "" {
					t.Errorf("%s is still there", name)
				}
			}
		})
	}
}

func TestWhatAPersonHasTakenBackIsNotFinished(t *testing.T) {
	for name, c := range map[string]struct {
		begun  func(map[string]string) bool
		script string
	}{
		"mv with links":     {func(folder map[string]string) bool { return folder["e/f/a.md"] != "" }, "mv e/f d"},
		"rm of a directory": {func(folder map[string]string) bool { return folder["d/e/c.txt"] == "" }, "rm -f d/e/.tandem-*; echo c > d/e/c.txt; touch -t 203701010000 d/e/c.txt"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStage(t, name)
			before := s.texts()
			s.firstCrash(c.begun)
			s.sh(c.script)
			if s.open(); !maps.Equal(s.texts(), before) {
				t.Errorf("the folder has %q", s.texts())
			}
		})
	}
}

// As when a disk has failed at one start, and the daemon has served on.
func TestAnOperationThatHasBeenUndoneIsNotFinished(t *testing.T) {
	s := newStage(t, "undo")
	before := s.texts()
	s.firstCrash(func(folder map[string]string) bool { return folder["a.txt"] == "a\n" })
	unfinished := Read(t, s.StateDir(), "unfinished.json")
	Check(t, os.Remove(filepath.Join(s.StateDir(), "unfinished.json")))
	s.open()
	_, err := s.Undo(t.Context(), person, workspace.UndoRequest{Filter: workspace.Filter{Actor: "rival"}})
	Check(t, errors.Join(err, s.Close()))
	Write(t, s.StateDir(), "unfinished.json", unfinished)
	if s.open(); !maps.Equal(s.texts(), before) {
		t.Errorf("the folder has %q", s.texts())
	}
}

func TestNothingIsFinishedOnTheStrengthOfALostJournal(t *testing.T) {
	s := newStage(t, "rm of a directory")
	s.firstCrash(func(folder map[string]string) bool { return folder["d/e/c.txt"] == "" })
	Check(t, os.Remove(filepath.Join(s.StateDir(), "journal")))
	s.sh("echo mine >> d/a.txt")
	s.open()
	s.wantOnDisk("d/a.txt", "a\nmine\n")
}

func TestALostVersionDoesNotKeepAnOperationUnfinished(t *testing.T) {
	s := newStage(t, "undo")
	repo := s.status().HistoryRepo
	s.firstCrash(func(folder map[string]string) bool { return folder["a.txt"] == "a\n" })
	lost := Version("gone\n")
	Check(t, os.Remove(filepath.Join(repo, "objects", lost[:2], lost[2:])))
	s.open()
	s.wantListed("a.txt", "moved.txt")
	if _, err := os.Stat(filepath.Join(s.StateDir(), "unfinished.json")); err == nil {
		t.Error("every start would try again")
	}
}

// History has no record of such a move.
func TestTheLinksFollowAnIgnoredFileAfterACrash(t *testing.T) {
	s := stageOf(t, wholeOperation{
		files: []string{".gitignore", "*.png\n", "a.png", "a", "top.md", "![](a.png)\n"},
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.Move(ctx, rival, workspace.MoveRequest{From: "a.png", To: "b.png", UpdateLinks: true})
			return err
		},
	})
	s.firstCrash(func(folder map[string]string) bool { return folder["b.png"] != "" })
	s.open()
	s.wantText("top.md", "![](b.png)\n")
}

func TestAKillInInitLeavesNoTemporaryFile(t *testing.T) {
	s := stageOf(t, wholeOperation{run: func(_ context.Context, f *fixture) error {
		_, err := workspace.Init(f.dir, nil)
		return err
	}})
	for _, crash := range s.crashes(faultfs.Kill) {
		s.boot(crash.Image)
		s.open()
		for name := range s.texts() {
			if name != "tandem.yaml" && name != "context.md" {
				t.Fatalf("stopped before %v, it left %s", crash.Before, name)
			}
		}
	}
}

// A program has the file open as Tandem swaps it out, and writes to it under its temporary name.
func TestAWriteToADisplacedFileOutlivesACrash(t *testing.T) {
	displaced := func(name, content string) func(map[string]string) bool {
		return func(folder map[string]string) bool {
			return folder[name] != content && slices.Contains(slices.Collect(maps.Values(folder)), content)
		}
	}
	const script = `for f in $(find . -name '.tandem-*.tmp'); do echo late >> "$f"; done`

	s := newStage(t, "write")
	s.firstCrash(displaced("a.txt", "a\n"))
	s.sh(script)
	s.open()
	open, err := s.Conflicts(t.Context(), workspace.ConflictsRequest{})
	if Check(t, err); len(open.Conflicts) != 1 || open.Conflicts[0].Incoming != Version("a\nlate\n") || len(s.texts()) != 2 {
		t.Fatalf("the conflicts are %+v, and the files %q", open.Conflicts, s.texts())
	}
	_, err = s.Resolve(t.Context(), person, workspace.ResolveRequest{ID: open.Conflicts[0].ID, Take: workspace.TakeMerged})
	Check(t, err)
	s.wantOnDisk("a.txt", "rival\nlate\n")

	s = newStage(t, "write")
	s.firstCrash(displaced("a.txt", "a\n"))
	s.sh(script + "; echo late >> a.txt") // as if Tandem had carried it over
	s.open()
	if log := s.Trail("a.txt"); len(log) != 3 || log[1].Actor != rival.String() || log[2].Actor != "user" || len(s.texts()) != 2 || s.status().Conflicts != 0 {
		t.Fatalf("the log is %+v, and the files %q", log, s.texts())
	}

	s = newStage(t, "rm of a directory")
	s.firstCrash(displaced("d/e/b.txt", "b\n"))
	s.sh(script)
	s.open()
	s.wantListed("d/e/b.txt")
	s.wantOnDisk("d/e/b.txt", "b\nlate\n")
}

func TestAnOperationThatHasBegunOutlastsItsCaller(t *testing.T) {
	for _, name := range []string{"undo", "restore"} {
		whole := newStage(t, name)
		Check(t, whole.op.run(t.Context(), whole.fixture))

		s := newStage(t, name)
		ctx, leave := context.WithCancel(t.Context())
		s.disks.Run(func(step faultfs.Step) error {
			if step.Disk == s.dir && step.Changes {
				leave()
			}
			return nil
		}, func() { Check(t, s.op.run(ctx, s.fixture)) })
		if leave(); fmt.Sprint(s.texts()) != fmt.Sprint(whole.texts()) {
			t.Errorf("%s left %q", name, s.texts())
		}
	}
}
