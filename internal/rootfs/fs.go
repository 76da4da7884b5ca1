// Package rootfs is an afero.Fs that cannot leave its directory, with the
// durable and race-free file operations that Tandem's write path is made of.
//
// Names are slash-separated and relative to the root; "." is the root itself.
package rootfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/spf13/afero"
)

// ErrVanished reports that the root was removed, renamed or unmounted.
var ErrVanished = errors.New("the folder is gone")

// FS adapts os.Root to afero.Fs. afero's own BasePathFs would follow a symlink
// out of its base.
type FS struct {
	Disk
	dir  string
	root atomic.Pointer[os.Root]
	// top is the root once more, as a descriptor for the quicker ways. It is nil in a Sub, and under Intercept.
	top atomic.Pointer[os.File]

	ends *looseEnds
	// below is where a Sub was opened, within the FS that Open returned.
	below string

	attachMu sync.Mutex
	identity fs.FileInfo
}

var _ afero.Fs = (*FS)(nil)

// Open returns the file system below dir, which must be an absolute path.
func Open(dir string) (*FS, error) {
	f := newFS(dir)
	f.ends = &looseEnds{top: f}
	if err := f.open(); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *FS) open() error {
	root, err := os.OpenRoot(f.dir)
	if err != nil {
		return err
	}
	identity, err := root.Stat(".")
	if err != nil {
		return errors.Join(err, root.Close())
	}
	f.identity = identity
	if _, isDirect := f.Disk.(direct); isDirect {
		if top, err := root.Open("."); err == nil {
			_ = f.top.Swap(top).Close()
		}
	}
	if old := f.root.Swap(root); old != nil {
		return old.Close()
	}
	return nil
}

// Attach checks that the root's path still leads to the open directory, and
// reopens it if another one has taken its place. An empty newcomer counts as
// ErrVanished, because that is what an unmounted disk leaves behind.
func (f *FS) Attach() (reopened bool, err error) {
	f.attachMu.Lock()
	defer f.attachMu.Unlock()
	info, err := os.Stat(f.dir)
	if err != nil || !info.IsDir() {
		return false, ErrVanished
	}
	if os.SameFile(info, f.identity) {
		return false, nil
	}
	if IsEmptyDir(f.dir) || f.open() != nil {
		return false, ErrVanished
	}
	return true, nil
}

// Sub opens the directory name as a root of its own, which stays that directory wherever it is moved.
func (f *FS) Sub(name string) (*FS, error) {
	root, err := f.OpenRoot(name)
	if err != nil {
		return nil, err
	}
	sub := newFS(filepath.Join(f.dir, filepath.FromSlash(name)))
	sub.ends, sub.below = f.ends, path.Join(f.below, name)
	sub.root.Store(root)
	return sub, nil
}

// IsEmptyDir reports whether no entry can be listed in dir, an OS path.
func IsEmptyDir(dir string) bool {
	d, err := os.Open(dir)
	if err != nil {
		return true
	}
	defer d.Close()
	names, _ := d.Readdirnames(1)
	return len(names) == 0
}

// IsMissing reports whether err says that nothing is at a path, which includes
// a parent that is a file.
func IsMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// Close releases the root directory.
func (f *FS) Close() error {
	_ = f.top.Load().Close()
	return f.root.Load().Close()
}

// Name returns the root's absolute path.
func (f *FS) Name() string { return f.dir }

// Open opens name for reading. It does not block, even on a FIFO.
func (f *FS) Open(name string) (afero.File, error) {
	return f.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// Listed is a file that is open for reading. It must be closed exactly once.
type Listed interface {
	io.ReaderAt
	io.Closer
	Stat() (fs.FileInfo, error)
}

// OpenListed is a quicker Open, for a file that a walk of the tree has found, so that no symlink is on its way.
func (f *FS) OpenListed(name string) (Listed, error) {
	if file, err := readBeneath(f.top.Load(), name); !errors.Is(err, errors.ErrUnsupported) {
		return file, err
	}
	return f.Open(name)
}

func (f *FS) openQuickly(name string, isDir bool) (afero.File, error) {
	if file, err := openBeneath(f.top.Load(), name, isDir); err == nil {
		return file, nil
	}
	return f.Open(name)
}

// Create implements afero.Fs.
func (f *FS) Create(name string) (afero.File, error) {
	return f.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666)
}

// MkdirAll implements afero.Fs.
func (f *FS) MkdirAll(name string, perm fs.FileMode) error { return MakeDirs(f, name, perm) }

// Chown implements afero.Fs.
func (f *FS) Chown(name string, uid, gid int) error { return f.root.Load().Chown(name, uid, gid) }

// ReadDir describes the entries of a directory, in no order, without following symlinks.
func (f *FS) ReadDir(name string) ([]fs.FileInfo, error) {
	dir, err := f.openQuickly(name, true)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdir(-1)
}
