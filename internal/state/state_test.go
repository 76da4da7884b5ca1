package state_test

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	. "github.com/tandem/tandem/internal/testkit"
)

func idOf(t *testing.T, base, root string) string {
	t.Helper()
	Check(t, os.MkdirAll(root, 0o755))
	dir, err := state.Acquire(base, root)
	Check(t, err)
	Check(t, dir.Claim(root))
	Check(t, dir.Close())
	return dir.Manifest.ID
}

func TestOneProcessAtATime(t *testing.T) {
	base, root := Dir(t), Dir(t)
	dir, err := state.Acquire(base, root)
	Check(t, err)
	if info, err := os.Stat(dir.Path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o700 {
		t.Errorf("the state directory: %v, %v", info, err)
	}
	Check(t, state.Announce(dir.Path, layout.Daemon{URL: "http://127.0.0.1:1"}))
	if _, err := state.Acquire(base, root); !errors.Is(err, state.ErrLocked) || !state.Locked(base, root) {
		t.Errorf("a second Acquire: %v", err)
	}
	Check(t, dir.Close())
	idOf(t, base, root)
	if _, ok := layout.Announced(dir.Path); ok || state.Locked(base, root) {
		t.Error("a dead daemon's address or lock is still there")
	}
}

func TestStateFollowsAMovedFolderOnly(t *testing.T) {
	base, parent := Dir(t), Dir(t)
	if rootfs.BirthTime(parent) == 0 {
		t.Skip("this file system keeps no birth times")
	}
	a, b, c := filepath.Join(parent, "a"), filepath.Join(parent, "b"), filepath.Join(parent, "c")
	id := idOf(t, base, a)
	Check(t, os.Rename(a, b))
	if idOf(t, base, b) != id {
		t.Error("a moved folder lost its state")
	}
	if idOf(t, base, a) == id {
		t.Error("a new folder at the old path took it")
	}
	Check(t, os.Remove(b))
	if idOf(t, base, c) == id {
		t.Error("a new folder took it, with the reused inode")
	}
	if idOf(t, base, b) != id {
		t.Error("a wiped folder lost its state")
	}
}

func TestANewerFormatIsRefusedUntouched(t *testing.T) {
	base, root := Dir(t), Dir(t)
	Write(t, state.Find(base, root), "state.json", `{"id": 7, "format": 2}`, "daemon.json", "{}")
	before := Tree(t, base)
	if _, err := state.Acquire(base, root); !errors.Is(err, state.ErrNewer) {
		t.Errorf("got %v", err)
	}
	if diff := Differences(Tree(t, base), before); diff != nil {
		t.Error(diff)
	}
}
