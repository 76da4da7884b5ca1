package rootfs

import (
	"maps"
	"os"
	"path"
	"sync"
	"sync/atomic"

	"github.com/spf13/afero"
)

// looseEnds is the tidying that a failing disk refused. An FS shares them with its Subs.
type looseEnds struct {
	top *FS
	any atomic.Bool

	mu sync.Mutex
	// By their names in top.
	litter, unflushed map[string]bool
}

func (f *FS) postpone(set func(*looseEnds) *map[string]bool, name string) {
	ends := f.ends
	ends.mu.Lock()
	defer ends.mu.Unlock()
	names := set(ends)
	if *names == nil {
		*names = map[string]bool{}
	}
	(*names)[path.Join(f.below, name)] = true
	ends.any.Store(true)
}

// Discard removes a file that nobody needs, or an empty directory. If the disk refuses, Mend tries again.
func Discard(fsys afero.Fs, name string) {
	if f, ok := fsys.(*FS); !isDiscarded(fsys.Remove(name)) && ok {
		f.postpone(func(e *looseEnds) *map[string]bool { return &e.litter }, name)
	}
}

func isDiscarded(err error) bool { return err == nil || IsMissing(err) || os.IsExist(err) }

func flushLater(fsys afero.Fs, dir string) {
	if f, ok := fsys.(*FS); ok {
		f.postpone(func(e *looseEnds) *map[string]bool { return &e.unflushed }, dir)
	}
}

// Mend tries once more each Discard and SyncDir that has failed. A later write finds
// the directory that an earlier one made, and would not otherwise flush it.
func (f *FS) Mend() {
	ends := f.ends
	if !ends.any.Load() {
		return
	}
	ends.mu.Lock()
	defer ends.mu.Unlock()
	maps.DeleteFunc(ends.litter, func(name string, _ bool) bool { return isDiscarded(ends.top.Remove(name)) })
	maps.DeleteFunc(ends.unflushed, func(dir string, _ bool) bool {
		err := syncDir(ends.top, dir)
		return err == nil || IsMissing(err)
	})
	ends.any.Store(len(ends.litter)+len(ends.unflushed) > 0)
}
