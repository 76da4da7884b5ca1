//go:build unix

package workspace_test

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func needLeases(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux says who has a file open")
	}
}

func TestOneEventPerSave(t *testing.T) {
	const vim = `vim -u NONE -i NONE -es -c 'set nocompatible backupskip= writebackup backupcopy=%s' -c 'normal onew' -c wq d/n.md`
	for _, save := range []struct{ name, needs, script string }{
		{"redirect", "sh", "echo new > d/n.md"},
		{"append", "sh", "echo new >> d/n.md"},
		{"sed", "sed", "sed -i -e s/old/new/ d/n.md"},
		{"vim in place", "vim", fmt.Sprintf(vim, "yes")},
		{"vim by rename", "vim", fmt.Sprintf(vim, "no")},
		{"rsync", "rsync", "echo newer > ../source; rsync ../source d/n.md"},
		{"delete then create", "sh", "rm d/n.md; sleep 0.05; echo new > d/n.md"},
		{"truncate then append", "sh", ": > d/n.md; sleep 0.05; echo new >> d/n.md"},
		{"temporary file", "sh", "echo new > d/n.md.tmp; sleep 0.05; mv d/n.md.tmp d/n.md"},
		{"from outside", "sh", "echo new > ../n.md; mv ../n.md d/n.md"},
		{"pause halfway", "sh", "{ echo half; sleep 0.7; echo rest; } > d/n.md"},
	} {
		t.Run(save.name, func(t *testing.T) {
			needLeases(t)
			Need(t, save.needs)
			inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
				f := open(t, mode, "d/n.md", "old\n")
				events := f.follow("")
				f.sh(save.script)
				e, saved := events.next(), Read(t, f.dir, "d/n.md")
				if e.Type != workspace.EventChange || e.Path != "d/n.md" || e.Version != Version(saved) || e.Actor != "user" || e.Attribution != workspace.Assumed {
					t.Errorf("got %+v for %q", e, saved)
				}
				events.want()
			})
		})
	}
}

func TestAQueryDoesNotSplitASave(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", "old")
		events := f.follow("")
		Check(t, os.Remove(f.path("n.md")))
		var query sync.WaitGroup
		query.Go(func() { _ = f.Sync(t.Context()) })
		time.Sleep(60 * time.Millisecond) // the gap in the save
		f.plain("n.md", "new")
		query.Wait()
		events.want("change n.md")
	})
}

func TestWhatIsNotAChange(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", "same\n", ".gitignore", "*.log\n")
		events := f.follow("")
		f.sh(`touch n.md; chmod 600 n.md; echo same > n.md; echo x > .n.md.swp; echo x > n.md~; echo x > a.log
			echo x > .ENV; mkdir Secrets; echo x > Secrets/a; ln -s n.md link; echo x > sediments`)
		events.want("add sediments")
	})
}

func TestMoves(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "a.md", "a", "b.md", "b", "d/1.md", "1", "d/e/2.md", "2")
		events := f.follow("")
		f.sh("mv a.md c.md")
		events.want("move a.md c.md")
		f.sh("mv c.md b.md")
		events.want("move c.md b.md")
		f.sh("mkdir -p x/y; mv d x/y/z")
		events.want("move d/1.md x/y/z/1.md", "move d/e/2.md x/y/z/e/2.md")
		f.sh("echo more >> x/y/z/e/2.md") // the watch must have followed
		events.want("change x/y/z/e/2.md")
		f.sh("mv x/y/z ../away")
		events.want("unlink x/y/z/1.md", "unlink x/y/z/e/2.md")
		f.sh("echo more >> ../away/1.md; mv ../away back")
		events.want("add back/1.md", "add back/e/2.md")
		f.sh("rm b.md; echo other > new.md") // the inode is likely to be reused
		events.want("unlink b.md", "add new.md")
		f.sh("mv back secrets; ln -s secrets back")
		events.want("unlink back/1.md", "unlink back/e/2.md")
	})
}

func TestMovesThatAreHardToTell(t *testing.T) {
	for script, want := range map[string][]string{
		"mv a.md c.md; echo more >> c.md":          {"move a.md c.md", "change c.md"},
		"mv a.md c.md; rm c.md; echo other > z.md": {"unlink a.md", "add z.md"},
		"mv a.md c.md; echo new > a.md":            {"move a.md c.md", "add a.md"},
		"mv a.md a.md.bak; echo new > a.md":        {"change a.md", "add a.md.bak"},
		"mv b.md c.md; mv a.md b.md":               {"move b.md c.md", "move a.md b.md"},
		"mv a.md t; mv b.md a.md; mv t b.md":       {"change a.md", "change b.md"},
		"mv d old; mv e d":                         {"move d/n.md old/n.md", "move e/n.md d/n.md"},
	} {
		t.Run(script, func(t *testing.T) {
			f := open(t, watcher.Events, "a.md", "a\n", "b.md", "b\n", "d/n.md", "d\n", "e/n.md", "e\n")
			if rootfs.BirthTime(f.dir) == 0 {
				t.Skip("this file system keeps no birth times")
			}
			cursor := f.status().Cursor
			Check(t, f.Close()) // so that the watcher sees none of the steps
			f.sh(script)
			f.open().follow(cursor).want(want...)
			f.wantListingEqualsDisk()
		})
	}
}

func TestAQueryFollowsANewFileThatMovesAsItWaits(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := unopened(t, mode)
		f.opts.PollInterval = time.Hour
		f.open().plain("d0/new", "a name without an extension waits longest")
		var mover sync.WaitGroup
		mover.Go(func() {
			time.Sleep(20 * time.Millisecond)
			_ = os.Rename(f.path("d0"), f.path("d1"))
		})
		listed := f.listed()
		if mover.Wait(); listed["d0/new"] == "" && listed["d1/new"] == "" {
			t.Errorf("listed %v", listed)
		}
	})
}

func TestChangesWhileClosedAreFound(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "same.md", "s", "edited.md", "aaa", "gone.md", "g", "d/moved.md", "m")
		cursor := f.status().Cursor
		Check(t, f.Close())
		info, err := os.Stat(f.path("edited.md"))
		Check(t, err)
		f.plain("edited.md", "bbb", "new.md", "new")
		Check(t, os.Chtimes(f.path("edited.md"), time.Time{}, info.ModTime())) // same size, same time
		f.sh("rm gone.md; mv d e")
		f.open().follow(cursor).want("change edited.md", "add new.md", "unlink gone.md", "move d/moved.md e/moved.md")
		f.wantListingEqualsDisk()
	})
}

func TestTheSlowRescanFindsWhatRaisesNoEvent(t *testing.T) {
	f := unopened(t, watcher.Events, "n.md", "old")
	f.opts.RescanInterval = 50 * time.Millisecond
	f.sh("ln n.md ../other-name")
	events := f.open().follow("")
	f.sh("echo new > ../other-name")
	events.want("change n.md")
}

func TestQueriesAreFresh(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "n.md", "000")
		for i := range 100 {
			content := fmt.Sprintf("%03d", i) // the same size, and often the same tick of the clock
			f.plain("n.md", content)
			if got := f.listed()["n.md"]; got != Version(content) {
				t.Fatalf("write %d was not seen", i)
			}
		}
	})
}

func TestTenThousandFilesAtOnce(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode)
		for i := range 10000 {
			f.plain(fmt.Sprintf("top%d/dir%d/%d.md", i/1000, i/10, i), fmt.Sprint(i))
		}
		f.wantListingEqualsDisk()
		f.sh("mv top0 moved; mv top1 moved/inside; rm -r top2 top3/dir300; mv top4 top2; mkdir top0; echo x > moved/inside/dir100/new.md")
		f.wantListingEqualsDisk()
	})
}

func TestAFileThatIsKeptOpen(t *testing.T) {
	needLeases(t)
	t.Parallel()
	f := unopened(t, watcher.Events, "log.md", "whole\n")
	f.opts.WriterWait = 50 * time.Millisecond
	events := f.open().follow("")
	writer, err := os.Create(f.path("log.md"))
	Check(t, err)
	defer writer.Close()
	_, err = writer.WriteString("half")
	Check(t, err)

	if doc := f.read(scout, "log.md"); string(doc.Content) != "whole\n" || !hasWarning(doc.Warnings, "being_written", "log.md") {
		t.Errorf("read %q, %v", doc.Content, doc.Warnings)
	}
	if f.listed()["log.md"] != Version("whole\n") || !hasWarning(f.list().Warnings, "being_written", "log.md") {
		t.Error("half a file was listed, or nothing was said")
	}
	if e := events.next(); e.Version != Version("half") {
		t.Errorf("after the quiet spell: %+v", e)
	}
	if doc := f.read(scout, "log.md"); string(doc.Content) != "half" {
		t.Errorf("once settled, read %q", doc.Content)
	}
	wantCode(t, f.write(scout, "log.md", "mine"), workspace.Locked)
	wantCode(t, f.append("log.md", "mine"), workspace.Locked)
	wantCode(t, f.rm("log.md", true), workspace.Locked)
	_, err = writer.WriteString(" and the rest")
	Check(t, err)
	Check(t, writer.Close())
	if f.listed()["log.md"] != Version("half and the rest") {
		t.Error("the writer's last bytes were not seen")
	}
}

func TestAVanishedRootPauses(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "a.md", "a", "d/b.md", "b")
		events := f.follow("")
		wantPaused := func() {
			t.Helper()
			if status := f.status(); !status.Paused || status.Files != 3 {
				t.Fatalf("status: %+v", status)
			}
			wantCode(t, f.write(scout, "new.md", "x"), workspace.Unavailable)
			_, err := f.List(t.Context(), workspace.ListRequest{})
			wantCode(t, err, workspace.Unavailable)
		}
		Check(t, os.Rename(f.dir, f.dir+".away"))
		wantPaused()
		Check(t, os.Mkdir(f.dir, 0o755)) // a mount point
		wantPaused()
		Run(t, f.dir+".away", "sh", "-ec", "echo edited > a.md; rmdir ../notes; mv ../notes.away ../notes")
		events.want("change a.md")

		f.sh("cp -R . ../copy")
		Check(t, os.RemoveAll(f.dir))
		wantPaused()
		Check(t, os.Rename(f.path("../copy"), f.dir))
		events.want()
		f.plain("d/b.md", "watched again")
		events.want("change d/b.md")
	})
}

func TestOddFilesNeverStallTheScan(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := unopened(t, mode, "bad.md", "---\na: [\n---\n", "bad.json", "{", "bin.md", "\x00\x01", "line\nbreak.md", "x")
		Check(t, syscall.Mkfifo(f.path("pipe.md"), 0o644))
		Check(t, syscall.Mkfifo(f.path(".gitignore"), 0o644))
		f.sh("ln -s . loop; ln -s nowhere dangling")
		badName := os.WriteFile(f.path("caf\xe9.md"), nil, 0o644) == nil
		f.open().wantListed("bad.json", "bad.md", "bin.md", "line\nbreak.md")
		for name, kind := range map[string]string{"bad.md": "invalid_frontmatter", "bad.json": "invalid_json", "bin.md": "binary"} {
			if doc := f.read(scout, name); string(doc.Content) != Read(t, f.dir, name) || !hasWarning(doc.Warnings, kind, name) || !hasWarning(f.list().Warnings, kind, name) {
				t.Errorf("%s: %q, %v", name, doc.Content, doc.Warnings)
			}
		}
		if badName && !hasWarning(f.list().Warnings, "invalid_name", ".") {
			t.Errorf("no word of the name that is not UTF-8: %v", f.list().Warnings)
		}
		wantCode(t, f.tryRead("pipe.md"), workspace.Invalid)
		wantCode(t, f.write(scout, "pipe.md", "x"), workspace.Invalid)
	})
}

func TestANewRuleHidesTheFileThatFollowsIt(t *testing.T) {
	f := open(t, watcher.Events, "d/n.md", "")
	Write(t, f.dir, "d/.gitignore", "local.json\n", "d/local.json", `{"key": "secret"}`)
	log, err := f.Log(t.Context(), person, workspace.LogRequest{})
	Check(t, err)
	for _, change := range log.Changes {
		if change.Path == "d/local.json" {
			t.Errorf("history has %+v", change)
		}
	}
}
