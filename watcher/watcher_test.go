package watcher_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path"
	"path/filepath"
	"sync"
	"testing"

	"go.uber.org/goleak"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

// How programs save is tested in package workspace, against the real index.
// These tests cover what the watcher promises to any Tree.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// flatTree records files in the root, and can refuse to.
type flatTree struct {
	mu      sync.Mutex
	files   map[string]watcher.Stat
	retries int
	err     error
	onApply func()
}

func (*flatTree) Skip(name string, isDir bool) bool { return isDir || path.Ext(name) == ".skip" }

func (*flatTree) HasDir(name string) bool { return name == "." }

func (tree *flatTree) File(name string) (watcher.Stat, bool) {
	tree.mu.Lock()
	defer tree.mu.Unlock()
	stat, ok := tree.files[name]
	return stat, ok
}

func (tree *flatTree) Children(string) (map[string]watcher.Stat, []string) {
	tree.mu.Lock()
	defer tree.mu.Unlock()
	return maps.Clone(tree.files), nil
}

func (tree *flatTree) Apply(_ context.Context, changes []watcher.Change) (retry []string, err error) {
	tree.mu.Lock()
	defer tree.mu.Unlock()
	if tree.onApply != nil {
		tree.onApply()
		tree.onApply = nil
	}
	for _, change := range changes {
		switch {
		case tree.err != nil:
		case tree.retries > 0:
			tree.retries--
			retry = append(retry, change.Path)
		case change.Kind == watcher.Written:
			tree.files[change.Path] = change.Stat
		default:
			delete(tree.files, change.Path)
		}
	}
	return retry, tree.err
}

func (tree *flatTree) with(change func()) {
	tree.mu.Lock()
	defer tree.mu.Unlock()
	change()
}

func (tree *flatTree) has(name string) bool {
	_, ok := tree.File(name)
	return ok
}

func start(t *testing.T, opts watcher.Options) (*watcher.Watcher, *flatTree, string) {
	dir, tree := Dir(t), &flatTree{files: map[string]watcher.Stat{}}
	w, err := watcher.Start(dir, tree, opts)
	Check(t, err)
	t.Cleanup(func() { Check(t, w.Close()) })
	Check(t, w.Sync(t.Context()))
	return w, tree, dir
}

func TestSyncWaitsForRetries(t *testing.T) {
	w, tree, dir := start(t, watcher.Options{CookieDir: Dir(t)})
	tree.with(func() { tree.retries = 3 })
	Write(t, dir, "a.md", "a", "b.skip", "b")
	Check(t, w.Sync(t.Context()))
	if !tree.has("a.md") || tree.has("b.skip") {
		t.Errorf("the tree holds %v", tree.files)
	}
}

func TestSyncScansWhenCookiesFail(t *testing.T) {
	cookies := Dir(t)
	w, tree, dir := start(t, watcher.Options{CookieDir: cookies})
	Check(t, os.Remove(cookies))
	tree.with(func() { tree.files["raised no event.md"] = watcher.Stat{Size: 1} })
	Write(t, dir, "a.md", "a")
	Check(t, w.Sync(t.Context()))
	if !tree.has("a.md") || tree.has("raised no event.md") {
		t.Errorf("the tree holds %v", tree.files)
	}
}

func TestSyncWaitsForWhatARescanFinds(t *testing.T) {
	w, tree, dir := start(t, watcher.Options{CookieDir: Dir(t)})
	tree.with(func() {
		tree.files["raised no event.md"] = watcher.Stat{Size: 1}
		tree.onApply = w.Rescan
	})
	Write(t, dir, "a.md", "a")
	Check(t, w.Sync(t.Context()))
	if tree.has("raised no event.md") {
		t.Error("Sync returned before the rescan had settled")
	}
}

func TestChangesThatTheTreeRefusesComeAgain(t *testing.T) {
	w, tree, dir := start(t, watcher.Options{CookieDir: Dir(t)})
	diskFull := errors.New("disk full")
	tree.with(func() { tree.err = diskFull })
	Write(t, dir, "a.md", "a")
	Check(t, w.Sync(t.Context()))
	if err := w.Status().Err; !errors.Is(err, diskFull) {
		t.Errorf("status: %v", err)
	}
	tree.with(func() { tree.err = nil })
	Eventually(t, "the change to be offered again", func() bool { return tree.has("a.md") && w.Status().Err == nil })
}

func TestSyncFailsWhilePaused(t *testing.T) {
	w, _, dir := start(t, watcher.Options{})
	Check(t, os.Rename(dir, filepath.Join(Dir(t), "away")))
	if err := w.Sync(t.Context()); !errors.Is(err, watcher.ErrPaused) || !w.Status().Paused {
		t.Errorf("got %v", err)
	}
}
