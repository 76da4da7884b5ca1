package workspace_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// everythingStored is all that stock git finds in the repository, and every other file of the state.
func (f *fixture) everythingStored() string {
	f.t.Helper()
	repo := f.status().HistoryRepo
	Run(f.t, repo, "git", "fsck", "--strict")
	all := Run(f.t, repo, "git", "cat-file", "--batch-all-objects", "--batch")
	entries, err := os.ReadDir(f.StateDir())
	Check(f.t, err)
	for _, entry := range entries {
		if !entry.IsDir() {
			all += Read(f.t, f.StateDir(), entry.Name())
		}
	}
	return all
}

func (f *fixture) purge(name string, force bool) (*workspace.Forgotten, error) {
	return f.Purge(f.t.Context(), person, workspace.PurgeRequest{Path: name, Force: force})
}

func TestPruneKeepsWhatIsNeeded(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "spent first\n", "deleted.txt", "spent deleted\n", "c.txt", "conflict base\n", "still.txt", "never changed\n")
	save := func(name, content string) { f.plain(name, content); f.settle() }
	save("n.txt", "a base\n\nend\n")
	f.read(rival, "n.txt")
	save("n.txt", "spent third\n\nend\n")
	save("n.txt", "at the cutoff\n\nend\n")
	f.sh("rm deleted.txt")
	f.read(scout, "c.txt")
	save("c.txt", "conflict current\n")
	wantCode(t, f.write(scout, "c.txt", "conflict incoming\n"), workspace.Conflict)
	save("c.txt", "conflict current\nand more\n")
	f.read(scout, "c.txt")
	cutoff := f.instant()
	save("n.txt", "the latest\n\nend\n")
	_, err := f.Prune(t.Context(), scout, workspace.PruneRequest{Before: cutoff})
	wantCode(t, err, workspace.Forbidden)

	for _, dryRun := range []bool{true, false} {
		if !strings.Contains(f.everythingStored(), "spent") {
			t.Fatal("something was pruned too early")
		}
		if gone, err := f.Prune(t.Context(), person, workspace.PruneRequest{Before: cutoff, DryRun: dryRun}); err != nil || gone.Versions != 3 {
			t.Fatalf("got %+v, %v", gone, err)
		}
	}
	Check(t, f.Close())
	if strings.Contains(f.open().everythingStored(), "spent") {
		t.Error("old versions are still stored")
	}
	open := f.wantConflicts("edit c.txt")[0]
	if got := f.version("c.txt", open.Base) + f.version("c.txt", open.Current) + f.version("c.txt", open.Incoming); got != "conflict base\nconflict current\nconflict incoming\n" {
		t.Errorf("the conflict's versions are %q", got)
	}
	if entries := f.log(of("n.txt")); len(entries) != 5 || !entries[2].Pruned || entries[1].Pruned || f.version("n.txt", "v4") != "at the cutoff\n\nend\n" {
		t.Errorf("versions lost their numbers: %+v", entries)
	}
	wantCode(t, f.tryRead("n.txt@v3"), workspace.NotFound)
	f.wantStatus(rival, "n.txt", "a base\n\nend\nfrom the rival\n", workspace.Merged)
	// The same bytes are stored again when they come again.
	save("again.txt", "spent first\n")
	f.sh("rm again.txt")
	if f.version("again.txt", "v1") != "spent first\n" {
		t.Error("a pruned version was not stored again")
	}
}

func TestPurgeLeavesNoTrace(t *testing.T) {
	f := unopened(t, watcher.Events, "first-name.txt", "hunter2\n\nend\n")
	for i := range 40 { // enough for a pack
		f.plain(fmt.Sprintf("other/%d.txt", i), fmt.Sprintln("other", i))
	}
	cursor := f.open().status().Cursor
	f.read(scout, "first-name.txt")
	f.read(scout, "other/1.txt")
	f.sh("mv first-name.txt second-name.txt")
	f.settle()
	f.sh("echo more >> second-name.txt")
	f.wantStatus(scout, "second-name.txt", "hunter2 again\n\nend\n", workspace.Merged)
	f.change("second-name.txt", "again", "once more")
	wantCode(t, f.write(scout, "second-name.txt", "hunter2 twice\n\nend\n"), workspace.Conflict)
	f.sh("echo hunter2 saved > temp.txt")
	f.settle()
	f.sh("mv temp.txt second-name.txt")
	f.settle()
	f.sh("rm second-name.txt")

	_, err := f.purge("first-name.txt", true)
	wantCode(t, err, workspace.Invalid)
	_, err = f.purge("second-name.txt", false)
	wantCode(t, err, workspace.Conflict)
	_, err = f.purge("second-name.txt", true)
	Check(t, err)
	for range 2 {
		if stored := f.everythingStored(); strings.Contains(stored, "hunter2") || strings.Contains(stored, "-name.txt") {
			t.Fatalf("something is left:\n%s", stored)
		}
		f.follow(cursor).want("reset")
		f.wantConflicts()
		Check(t, f.Close())
		f.open()
	}
	f.wantStatus(scout, "other/1.txt", "its base is kept\n", workspace.Written)
	if got := f.version("other/1.txt", "v1"); got != "other 1\n" {
		t.Errorf("a neighbour in the pack is %q", got)
	}
}

func TestPurgeOfAFileThatStays(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "text\n", "key.txt", "hunter3\n", "copy.txt", "hunter3\n")
	Check(t, f.append("n.txt", "hunter2\n"))
	Check(t, f.edit("n.txt", "hunter2", "no secret"))
	gone, err := f.purge("n.txt", false)
	if err != nil || gone.Versions != 2 || !hasWarning(gone.Warnings, "still_present", "n.txt") || strings.Contains(f.everythingStored(), "hunter2") {
		t.Fatalf("got %+v, %v", gone, err)
	}
	f.wantReport(f.undo(byScout), workspace.Unchanged)
	f.sh("rm n.txt")
	if got := f.version("n.txt", "v1"); got != "text\nno secret\n" {
		t.Errorf("its first version is now %q", got)
	}

	f.plain("tandem.yaml", "protect: [key.txt, copy.txt]")
	if gone, err = f.purge("key.txt", false); err != nil || !hasWarning(gone.Warnings, "shared_version", "key.txt") {
		t.Fatalf("got %+v, %v", gone, err)
	}
	if _, err = f.purge("copy.txt", false); err != nil || strings.Contains(f.everythingStored(), "hunter3") {
		t.Errorf("the last copy is still stored: %v", err)
	}
	f.wantOnDisk("key.txt", "hunter3\n")
}

func TestTheDaemonPacksLooseObjects(t *testing.T) {
	f := open(t, watcher.Events)
	for i := range 80 {
		Check(t, f.append("log.txt", fmt.Sprintln("This is entry number", i)))
	}
	repo := f.status().HistoryRepo
	Eventually(t, "a pack", func() bool {
		loose, _ := filepath.Glob(repo + "/objects/??/*")
		return len(loose) < 64
	})
	if got := f.version("log.txt", "v2"); got != "This is entry number 0\nThis is entry number 1\n" {
		t.Errorf("v2 is %q", got)
	}
}

func TestOnlyWhatTandemCreatedExpires(t *testing.T) {
	f := open(t, watcher.Events, "tandem.yaml", "ephemeral: [logs/]\nexpire_after: never", "logs/old.txt", "from before\n")
	for _, name := range []string{"logs/run/expires.txt", "logs/edited.txt", "logs/rescued.txt", "moved-in.txt", "notes.txt"} {
		Check(t, f.write(scout, name, name))
	}
	Check(t, f.append("logs/old.txt", "more\n"))
	Check(t, f.mv("moved-in.txt", "logs/", false))
	Check(t, f.mv("logs/rescued.txt", "rescued.txt", false))
	f.sh("echo mine >> logs/edited.txt; echo mine > logs/plain.txt")
	f.settle()
	f.plain("tandem.yaml", "ephemeral: [logs/]\nexpire_after: 1ms")
	Eventually(t, "the expiry", func() bool {
		_, err := os.Stat(f.path("logs/run"))
		return err != nil
	})
	f.wantListed("logs/edited.txt", "logs/moved-in.txt", "logs/old.txt", "logs/plain.txt", "notes.txt", "rescued.txt")
	if entries := f.wantLog(of("logs/run/expires.txt"), "system unlink logs/run/expires.txt", "agent:scout add logs/run/expires.txt"); !entries[1].Unstored {
		t.Error("an ephemeral file was versioned")
	}
}

func TestPurgeSaysWhereHistoryHasGone(t *testing.T) {
	f := open(t, watcher.OnDemand, "d/key.txt", "hunter2\n", "d/stays.txt", "x\n", "saved.txt", "old\n", "saved.new", "hunter3\n")
	Check(t, f.mv("d/key.txt", "elsewhere.txt", false))
	if gone, err := f.purge("d", false); err != nil || !hasWarning(gone.Warnings, "moved_away", "d") {
		t.Errorf("got %+v, %v", gone, err)
	}
	Check(t, f.edit("saved.new", "hunter3", "clean"))
	Check(t, f.mv("saved.new", "saved.txt", true))
	if _, err := f.purge("saved.txt", false); err != nil || strings.Contains(f.everythingStored(), "hunter3") {
		t.Errorf("what was moved onto the file outlived the purge: %v", err)
	}
	if line := f.wantBlame("saved.txt", "agent:scout clean")[0]; !line.Uncertain {
		t.Error("blame is sure of what history no longer knows")
	}
}

func TestPurgeTakesUnnamedBlobsAndSparesANamesake(t *testing.T) {
	f := open(t, watcher.OnDemand, "old.txt", "unrelated\n", "k.txt", "hunter2\n")
	Check(t, errors.Join(f.rm("old.txt", false), f.mv("k.txt", "old.txt", false), f.mv("old.txt", "key.txt", false), f.rm("key.txt", false)))
	// As a write leaves it that stored its bytes and then failed.
	f.sh("echo hunter2 again | git -C " + f.status().HistoryRepo + " hash-object -w --stdin")
	if _, err := f.purge("key.txt", false); err != nil || strings.Contains(f.everythingStored(), "hunter2") {
		t.Errorf("the secret is still stored: %v", err)
	}
	f.restore(workspace.RestoreRequest{Path: "old.txt"})
	f.wantOnDisk("old.txt", "unrelated\n")
}
