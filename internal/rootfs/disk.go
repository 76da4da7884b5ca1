package rootfs

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/spf13/afero"
)

// Disk is the calls that an FS is made of: afero's, and four that it lacks.
type Disk interface {
	OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error)
	Mkdir(name string, perm fs.FileMode) error
	Remove(name string) error
	RemoveAll(name string) error
	Rename(from, to string) error
	Stat(name string) (fs.FileInfo, error)
	Chmod(name string, mode fs.FileMode) error
	Chtimes(name string, atime, mtime time.Time) error

	// Lstat is Stat, except that it describes a final symlink itself.
	Lstat(name string) (fs.FileInfo, error)
	// OpenRoot opens a directory for Sub.
	OpenRoot(name string) (*os.Root, error)
	// Exchange swaps two existing files in one step, so that the file that is being
	// replaced can still be examined. It fails with errors.ErrUnsupported where the
	// OS or the file system cannot.
	Exchange(a, b string) error
	// RenameNew is Rename, but fails with fs.ErrExist if to is taken.
	RenameNew(from, to string) error
}

// Interceptor stands between an FS at the OS path dir and its Disk.
type Interceptor func(dir string, disk Disk) Disk

var interceptors sync.Map // by OS path

// Intercept applies to every FS that is opened at or below top until stop. It is how tests inject faults.
func Intercept(top string, with Interceptor) (stop func()) {
	interceptors.Store(top, with)
	return func() { interceptors.Delete(top) }
}

func newFS(dir string) *FS {
	f := &FS{dir: dir}
	f.Disk = direct{f}
	for top, with := range interceptors.Range {
		if _, ok := Inside(top.(string), dir); ok {
			f.Disk = with.(Interceptor)(dir, f.Disk)
		}
	}
	return f
}

// direct is the Disk of the OS.
type direct struct{ fs *FS }

func (d direct) root() *os.Root { return d.fs.root.Load() }

func (d direct) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	file, err := d.root().OpenFile(name, flag, perm)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (d direct) Mkdir(name string, perm fs.FileMode) error { return d.root().Mkdir(name, perm) }
func (d direct) Remove(name string) error                  { return d.root().Remove(name) }
func (d direct) RemoveAll(name string) error               { return d.root().RemoveAll(name) }
func (d direct) Rename(from, to string) error              { return d.root().Rename(from, to) }
func (d direct) Stat(name string) (fs.FileInfo, error)     { return d.root().Stat(name) }
func (d direct) Chmod(name string, mode fs.FileMode) error { return d.root().Chmod(name, mode) }
func (d direct) OpenRoot(name string) (*os.Root, error)    { return d.root().OpenRoot(name) }

func (d direct) Chtimes(name string, atime, mtime time.Time) error {
	return d.root().Chtimes(name, atime, mtime)
}

func (d direct) Lstat(name string) (fs.FileInfo, error) {
	if strings.Contains(name, "/") {
		if info, err := lstatBeneath(d.fs.top.Load(), name); !errors.Is(err, errors.ErrUnsupported) {
			return info, err
		}
	}
	return d.root().Lstat(name)
}
