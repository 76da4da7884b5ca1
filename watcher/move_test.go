package watcher_test

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
)

// interruptedTree records a whole folder, and can act between the listings of one scan.
// The test uses it only while no watcher runs, so it needs no lock.
type interruptedTree struct {
	files       map[string]watcher.Stat
	dirs        map[string]bool
	afterListed map[string]func()
	applied     []string
}

func (*interruptedTree) Skip(string, bool) bool { return false }

func (tree *interruptedTree) HasDir(name string) bool { return tree.dirs[name] }

func (tree *interruptedTree) File(name string) (watcher.Stat, bool) {
	stat, ok := tree.files[name]
	return stat, ok
}

func (tree *interruptedTree) Children(dir string) (files map[string]watcher.Stat, dirs []string) {
	if interrupt := tree.afterListed[dir]; interrupt != nil {
		delete(tree.afterListed, dir)
		interrupt()
	}
	files = map[string]watcher.Stat{}
	for name, stat := range tree.files {
		if path.Dir(name) == dir {
			files[name] = stat
		}
	}
	for name := range tree.dirs {
		if name != "." && path.Dir(name) == dir {
			dirs = append(dirs, name)
		}
	}
	return files, dirs
}

func (tree *interruptedTree) Apply(_ context.Context, changes []watcher.Change) ([]string, error) {
	for _, c := range changes {
		c.Stat.Unsure = false
		switch _, known := tree.files[c.Path]; c.Kind {
		case watcher.DirAdded:
			tree.dirs[c.Path] = true
		case watcher.DirRemoved:
			delete(tree.dirs, c.Path)
		case watcher.Removed:
			delete(tree.files, c.Path)
			tree.applied = append(tree.applied, "unlink "+c.Path)
		case watcher.Moved:
			delete(tree.files, c.From)
			tree.files[c.Path], tree.applied = c.Stat, append(tree.applied, "move "+c.From+" "+c.Path)
		case watcher.Written:
			if tree.files[c.Path] = c.Stat; !known {
				tree.applied = append(tree.applied, "add "+c.Path)
			}
		}
	}
	return nil, nil
}

// A scan is not an instant, so it can find a file in both its places, or in neither.
func TestAMoveThatCrossesAScanIsAMove(t *testing.T) {
	for name, c := range map[string]struct {
		after   string
		renames [][2]string
		want    string
	}{
		"a file in both":      {".", [][2]string{{"a.md", "d/e/a.md"}}, "move a.md d/e/a.md"},
		"a file over another": {".", [][2]string{{"a.md", "d/1.md"}}, "move a.md d/1.md"},
		"a directory in both": {"d", [][2]string{{"d", "t"}, {"spare", "d"}, {"t", "d/e"}}, "move d/1.md d/e/1.md"},
		"a file in neither":   {".", [][2]string{{"d/1.md", "1.md"}}, "move d/1.md 1.md"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := Dir(t)
			Write(t, dir, "a.md", "a", "d/1.md", "1")
			Check(t, os.Mkdir(filepath.Join(dir, "d/e"), 0o755))
			Check(t, os.Mkdir(filepath.Join(dir, "spare"), 0o755))
			tree := &interruptedTree{files: map[string]watcher.Stat{}, dirs: map[string]bool{}}
			scan := func() {
				w, err := watcher.Start(dir, tree, watcher.Options{Mode: watcher.Polling, PollInterval: time.Hour})
				Check(t, err)
				Check(t, w.Sync(t.Context()))
				Check(t, w.Close())
			}
			scan()
			tree.applied, tree.afterListed = nil, map[string]func(){c.after: func() {
				for _, rename := range c.renames {
					if err := os.Rename(filepath.Join(dir, rename[0]), filepath.Join(dir, rename[1])); err != nil {
						t.Error(err)
					}
				}
			}}
			if scan(); !slices.Equal(tree.applied, []string{c.want}) {
				t.Errorf("got %q, want %q", tree.applied, c.want)
			}
		})
	}
}
