package workspace_test

import (
	"os"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) restore(req workspace.RestoreRequest) *workspace.Report {
	f.t.Helper()
	result, err := f.Restore(f.t.Context(), person, req)
	Check(f.t, err)
	return &result.Report
}

func TestRestoreWritesExactBytes(t *testing.T) {
	const original = "\xef\xbb\xbf# Title\r\n\r\nText"
	f := open(t, watcher.OnDemand, "n.md", original)
	f.read(rival, "n.md")
	Check(t, f.edit("n.md", "Text", "Other text"))
	Check(t, f.mv("n.md", "m.md", false))
	edited := Read(t, f.dir, "m.md")
	f.wantReport(f.restore(workspace.RestoreRequest{Path: "m.md@v1", DryRun: true}), workspace.Restored, "written m.md")
	f.wantOnDisk("m.md", edited)
	report := f.restore(workspace.RestoreRequest{Path: "m.md", Version: Version(original)[:7]})
	f.wantOnDisk("m.md", original)
	f.wantReport(f.restore(workspace.RestoreRequest{Path: "m.md@v1"}), workspace.Unchanged)
	f.undo(workspace.UndoRequest{Seq: report.Seq})
	f.wantOnDisk("m.md", edited)

	for req, code := range map[workspace.RestoreRequest]workspace.Code{
		{Path: "m.md"}: workspace.Invalid, {Path: "m.md@v9"}: workspace.NotFound, {Path: "n.md"}: workspace.NotFound, {Path: "never.md"}: workspace.NotFound,
		{Path: "m.md", Version: "v1", Seq: 2}: workspace.Invalid, {Path: ".", Version: "v1"}: workspace.Invalid, {Path: "m.md", Version: "2001-01-01"}: workspace.NotFound,
	} {
		_, err := f.Restore(t.Context(), person, req)
		wantCode(t, err, code)
	}
}

func TestRestoreOfADirectoryAsOfATime(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "d/a.txt", "a\n", "d/b.txt", "b\n", "d/sub/c.txt", "c\n", "d/leaves.txt", "leaves\n", "out.txt", "out\n")
		Check(t, f.append("d/a.txt", "kept\n"))
		then, want := f.instant(), Tree(t, f.dir)
		for _, err := range []error{f.append("d/a.txt", "lost\n"), f.mv("d/b.txt", "d/renamed.txt", false), f.append("d/renamed.txt", "lost\n"), f.mv("d/leaves.txt", "left.txt", false)} {
			Check(t, err)
		}
		f.sh("rm -r d/sub; echo new > d/new.txt; echo later >> out.txt")
		report := f.restore(workspace.RestoreRequest{Path: "d", At: then})
		f.wantReport(report, workspace.Restored, "written d/a.txt", "written d/renamed.txt", "moved d/b.txt", "created d/sub/c.txt", "created d/leaves.txt")
		if !hasWarning(report.Warnings, "newer_files", "") {
			t.Errorf("warnings: %v", report.Warnings)
		}
		f.wantOnDisk("out.txt", "out\nlater\n")
		f.wantOnDisk("d/new.txt", "new\n")
		f.restore(workspace.RestoreRequest{Path: ".", At: then, Delete: true})
		f.wantTree(want)
	})
}

func TestRestoreAfterTheFolderIsWiped(t *testing.T) {
	for name, wipe := range map[string]string{"emptied": "rm -rf ./*", "removed": `rm -rf "$PWD"`} {
		t.Run(name, func(t *testing.T) {
			inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
				f := open(t, mode, "tandem.yaml", "protect: [private/]", "a.md", "a\n", "d/b.bin", "\x00\x01", "meant.txt", "deleted on purpose\n")
				Check(t, f.rm("meant.txt", false))
				want := Tree(t, f.dir)
				f.sh(wipe)
				f.restore(workspace.RestoreRequest{Path: "."})
				f.wantTree(want)
				f.wantReport(f.restore(workspace.RestoreRequest{Path: "."}), workspace.Unchanged)
			})
		})
	}
}

func TestRestoreReplacesTheStarterFilesThatServingAWipedFolderAdded(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "protect: [private/]", "context.md", "Mine.\n", "a.md", "a\n")
	want := Tree(t, f.dir)
	Check(t, f.Close())
	Check(t, os.RemoveAll(f.dir))
	Check(t, os.Mkdir(f.dir, 0o755))
	_, err := workspace.Init(f.dir, nil)
	Check(t, err)
	f.open().restore(workspace.RestoreRequest{Path: "."})
	f.wantTree(want)
}

func TestRestoreAfterFilesWentOneByOne(t *testing.T) {
	f := open(t, watcher.Events, "d/1", "1", "d/2", "2", "d/3", "3", "d/4", "4")
	Check(t, f.rm("d/4", false))
	f.sh("chmod 750 d/1")
	f.settle()
	want := Tree(t, f.dir)
	for _, name := range []string{"d/1", "d/2", "d/3"} {
		f.sh("rm " + name)
		f.settle()
	}
	f.restore(workspace.RestoreRequest{Path: "d"})
	f.wantTree(want)
	if info, err := os.Stat(f.path("d/1")); err != nil || info.Mode().Perm() != 0o750 {
		t.Errorf("d/1 came back as %v, %v", info, err)
	}
}

func TestBringingAFileBackIsNotCreatingIt(t *testing.T) {
	f := ruled(t, "policy: review")
	Check(t, f.write(person, "d/n.md", "mine\n"))
	f.sh("rm d/n.md")
	_, err := f.Restore(t.Context(), scout, workspace.RestoreRequest{Path: "d/n.md"})
	Check(t, err)
	if doc := f.read(scout, "d/n.md"); doc.CreatedBy != "user" {
		t.Errorf("it was created by %s", doc.CreatedBy)
	}
	f.wantStatus(scout, "d/n.md", "the agent's\n", workspace.Proposed)
}
