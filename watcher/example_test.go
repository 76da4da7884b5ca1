package watcher_test

import (
	"context"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/watcher"
)

// printingTree is the least that a Tree can be: the files of one directory. It prints what it is told.
type printingTree map[string]watcher.Stat

func (printingTree) Skip(_ string, isDir bool) bool { return isDir }
func (printingTree) HasDir(path string) bool        { return path == "." }

func (t printingTree) File(path string) (watcher.Stat, bool) {
	stat, ok := t[path]
	return stat, ok
}

func (t printingTree) Children(string) (map[string]watcher.Stat, []string) { return maps.Clone(t), nil }

func (t printingTree) Apply(_ context.Context, changes []watcher.Change) ([]string, error) {
	for _, change := range changes {
		switch change.Kind {
		case watcher.Written:
			// Written means that it may have changed. A real Tree would compare the bytes.
			if known, ok := t[change.Path]; !ok || known.Size != change.Stat.Size {
				fmt.Println("written", change.Path, change.Stat.Size)
			}
			t[change.Path] = change.Stat
		case watcher.Moved:
			fmt.Println("moved", change.From, "to", change.Path)
			t[change.Path] = change.Stat
			delete(t, change.From)
		case watcher.Removed:
			fmt.Println("removed", change.Path)
			delete(t, change.Path)
		}
	}
	return nil, nil
}

// The watcher tells a Tree how the disk differs from it. Sync waits until it has.
func Example() {
	dir, err := os.MkdirTemp("", "notes")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	w, err := watcher.Start(dir, printingTree{}, watcher.Options{})
	if err != nil {
		log.Panic(err)
	}
	defer w.Close()
	then := func(err error) {
		if err == nil {
			err = w.Sync(context.Background())
		}
		if err != nil {
			log.Panic(err)
		}
	}

	then(os.WriteFile(filepath.Join(dir, "draft.md"), []byte("Ahoy.\n"), 0o644))
	then(os.Rename(filepath.Join(dir, "draft.md"), filepath.Join(dir, "final.md")))
	then(os.Remove(filepath.Join(dir, "final.md")))
	// Output:
	// written draft.md 6
	// moved draft.md to final.md
	// removed final.md
}
