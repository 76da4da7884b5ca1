package doctor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// opened returns the exam of a workspace that has been used, on a roomy local disk with no limits.
func opened(t *testing.T, files ...string) *exam {
	root, base := testkit.Dir(t), testkit.Dir(t)
	testkit.Write(t, root, append([]string{"tandem.yaml", ""}, files...)...)
	ws, err := workspace.Open(root, workspace.Options{StateDir: base, Watch: watcher.OnDemand})
	testkit.Check(t, err)
	testkit.Check(t, errors.Join(ws.Sync(t.Context()), ws.Close()))
	return &exam{Subject: Subject{Root: root, StateDir: state.Find(base, root)}, host: host{
		allowances: func() []allowance { return nil },
		volume:     func(string) (volume, error) { return volume{kind: "ext4", free: 1 << 40}, nil },
		remoteKind: func(string) string { return "" },
	}}
}

// want looks for a check, spelled "NAME STATUS TYPE: MESSAGE | FIX", that has all the parts, and for its warning.
func want(t *testing.T, e *exam, parts ...string) {
	t.Helper()
	result := e.run(t.Context(), nil)
	var all []string
	for _, c := range result.Checks {
		line := fmt.Sprintf("%s %s %s: %s | %s", c.Name, c.Status, c.kind, c.Message, c.SuggestedFix)
		if all = append(all, line); slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) }) {
			continue
		}
		warned := slices.ContainsFunc(result.Warnings, func(w workspace.Warning) bool { return w.Message == c.Message && w.Type != "" && w.SuggestedFix != "" })
		if warned != (c.Status != OK) || c.Status == Error && !result.Failed() {
			t.Errorf("%s: warned %v, failed %v", line, warned, result.Failed())
		}
		return
	}
	t.Errorf("no check has %q:\n%s", parts, strings.Join(all, "\n"))
}

func TestOnlyWatchedDirectoriesCount(t *testing.T) {
	e := opened(t, "tandem.yaml", "ignore: [big/]", ".gitignore", "built/", "a/b/n.md", "", "big/x/n", "", "a/built/y/n", "", ".git/objects/n", "", "secrets/n", "")
	want(t, e, "directories ok : 3 to watch")
}

func TestDisks(t *testing.T) {
	for wanted, disk := range map[string]volume{
		"_space error disk_full":   {free: 4096},
		"run out of inodes":        {free: 1 << 40, outOfInodes: true},
		"_space warning low_space": {free: 100 << 20},
		"_space ok : 1.5 GiB free": {free: 3 << 29},
	} {
		e := opened(t)
		e.host.volume = func(string) (volume, error) { return disk, nil }
		want(t, e, "folder_space", wanted)
		want(t, e, "state_space", wanted)
	}
	e := opened(t, "mnt/n.md", "")
	e.host.volume = func(string) (volume, error) { return volume{kind: "tmpfs"}, nil }
	want(t, e, "state_location warning state_in_memory")
	e.host.remoteKind = func(dir string) string { return map[string]string{"mnt": "FUSE"}[filepath.Base(dir)] }
	want(t, e, "directories warning remote_file_system: mnt is on FUSE")
	want(t, e, "file_system ok")
	e.host.remoteKind = func(string) string { return "NFS" }
	want(t, e, "file_system warning remote_file_system", "NFS")
	want(t, e, "state_location warning state_remote")
}

func TestDamageIsFoundBeforeAndAfterItIsRepaired(t *testing.T) {
	e := opened(t, "n.md", "n")
	journal := testkit.Read(t, e.StateDir, "journal")
	testkit.Write(t, e.StateDir, "journal", journal+`00000000 {"unfinis`)
	want(t, e, "journal ok")

	testkit.Write(t, e.StateDir, "journal", strings.Replace(journal, "n.md", "m.md", 1))
	before := testkit.Tree(t, e.StateDir)
	want(t, e, "journal warning damaged_journal: 1 record is damaged")
	if diff := testkit.Differences(testkit.Tree(t, e.StateDir), before); diff != nil {
		t.Errorf("the state has changed: %q", diff)
	}

	ws, err := workspace.Open(e.Root, workspace.Options{StateDir: e.stateBase(), Watch: watcher.OnDemand})
	testkit.Check(t, err)
	testkit.Check(t, ws.Close())
	want(t, e, "journal warning damaged_journal", "journal.damaged-")
}

func TestWhatOnlyTheDaemonKnows(t *testing.T) {
	e := opened(t)
	e.watching = &watcher.Status{Mode: watcher.Polling}
	want(t, e, "watcher ok", "asked to")
	e.watching.Blind, e.watching.Err = true, errors.New("quota exceeded")
	want(t, e, "writer_leases info writers_unknown")
	want(t, e, "history error history_unwritable", "quota exceeded")
	testkit.Check(t, os.RemoveAll(e.StateDir))
	want(t, e, "state_format error damaged_state", "removed under the running daemon")
}

func TestTwoNamesForOneFileMeanCaseFolding(t *testing.T) {
	e := opened(t)
	if _, err := os.Stat(filepath.Join(e.Root, "TANDEM.YAML")); err != nil { // else this disk does fold
		want(t, e, "case_folding ok")
		testkit.Check(t, os.Link(filepath.Join(e.Root, "tandem.yaml"), filepath.Join(e.Root, "TANDEM.YAML")))
	}
	want(t, e, "case_folding info case_folding")
}
