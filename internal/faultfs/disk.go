package faultfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

// disk makes a step of each call of one rootfs.FS, and tells the model what it did.
type disk struct {
	machine    *Machine
	inner      rootfs.Disk
	top, below string
}

// node returns nil if nothing is at name.
func (d *disk) node(name string) *node {
	info, err := d.inner.Lstat(name)
	if err != nil {
		return nil
	}
	return d.machine.known(info)
}

func (d *disk) link(name string, to *node) link {
	return link{d.node(path.Dir(name)), path.Base(name), to}
}

func (d *disk) created(name string) error {
	info, err := d.inner.Lstat(name)
	if err == nil {
		d.machine.relink(d.link(name, d.machine.add(info)))
	}
	return err
}

func (d *disk) OpenFile(name string, flag int, perm fs.FileMode) (afero.File, error) {
	call, e := "open", reads
	if flag&os.O_CREATE != 0 {
		call, e = "create", takesSpace
	} else if flag&(os.O_WRONLY|os.O_RDWR) != 0 {
		e = changes
	}
	f := &file{disk: d, name: name}
	err := d.step(call, name, e, func() error {
		isNew := flag&os.O_CREATE != 0 && d.node(name) == nil
		opened, err := d.inner.OpenFile(name, flag, perm)
		if err != nil {
			return err
		}
		if f.File = opened.(*os.File); isNew {
			return d.created(name)
		}
		if flag&os.O_TRUNC != 0 {
			f.note(edit{truncates: true})
		}
		return nil
	}, nil)
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (d *disk) Mkdir(name string, perm fs.FileMode) error {
	return d.step("mkdir", name, takesSpace, func() error {
		if err := d.inner.Mkdir(name, perm); err != nil {
			return err
		}
		return d.created(name)
	}, nil)
}

// rearrange is a step that changes, all at once, what some names lead to.
func (d *disk) rearrange(call string, e effect, do func() error, names ...string) error {
	return d.step(call, names[len(names)-1], e, func() error {
		if err := do(); err != nil {
			return err
		}
		links := make([]link, len(names))
		for i, name := range names {
			links[i] = d.link(name, d.node(name))
		}
		d.machine.relink(links...)
		return nil
	}, nil)
}

func (d *disk) Remove(name string) error {
	return d.rearrange("remove", changes, func() error { return d.inner.Remove(name) }, name)
}

func (d *disk) RemoveAll(name string) error {
	return d.rearrange("remove", changes, func() error { return d.inner.RemoveAll(name) }, name)
}

func (d *disk) Rename(from, to string) error {
	return d.rearrange("rename", takesSpace, func() error { return d.inner.Rename(from, to) }, from, to)
}

func (d *disk) RenameNew(from, to string) error {
	return d.rearrange("rename", takesSpace, func() error { return d.inner.RenameNew(from, to) }, from, to)
}

func (d *disk) Exchange(a, b string) error {
	if d.machine.NoExchange {
		return errors.ErrUnsupported
	}
	return d.rearrange("exchange", changes, func() error { return d.inner.Exchange(a, b) }, a, b)
}

func (d *disk) Chmod(name string, mode fs.FileMode) error {
	return d.step("chmod", name, changes, func() error {
		defer d.node(name) // which notes the mode
		return d.inner.Chmod(name, mode)
	}, nil)
}

func (d *disk) Chtimes(name string, atime, mtime time.Time) error {
	return d.step("chtimes", name, changes, func() error { return d.inner.Chtimes(name, atime, mtime) }, nil)
}

// look is a step that changes nothing.
func look[T any](d *disk, call, name string, do func() (T, error)) (result T, err error) {
	err = d.step(call, name, reads, func() (err error) {
		result, err = do()
		return err
	}, nil)
	return result, err
}

func (d *disk) Stat(name string) (fs.FileInfo, error) {
	return look(d, "stat", name, func() (fs.FileInfo, error) { return d.inner.Stat(name) })
}

func (d *disk) Lstat(name string) (fs.FileInfo, error) {
	return look(d, "stat", name, func() (fs.FileInfo, error) { return d.inner.Lstat(name) })
}

func (d *disk) OpenRoot(name string) (*os.Root, error) {
	return look(d, "open", name, func() (*os.Root, error) { return d.inner.OpenRoot(name) })
}

// file is the OS's, whose descriptor rootfs needs for leases and attributes.
type file struct {
	*os.File
	disk *disk
	name string
}

func (f *file) node() *node {
	info, err := f.File.Stat()
	if err != nil {
		return &node{}
	}
	return f.disk.machine.known(info)
}

func (f *file) note(e edit) {
	n := f.node()
	n.unflushed = append(n.unflushed, e)
}

func (f *file) Read(p []byte) (int, error) {
	return look(f.disk, "read", f.name, func() (int, error) { return f.File.Read(p) })
}

func (f *file) ReadAt(p []byte, at int64) (int, error) {
	return look(f.disk, "read", f.name, func() (int, error) { return f.File.ReadAt(p, at) })
}

func (f *file) Readdir(n int) ([]fs.FileInfo, error) {
	return look(f.disk, "list", f.name, func() ([]fs.FileInfo, error) { return f.File.Readdir(n) })
}

func (f *file) Stat() (fs.FileInfo, error) { return look(f.disk, "stat", f.name, f.File.Stat) }

func (f *file) write(p []byte, put func([]byte) (n int, at int64, err error)) (n int, err error) {
	do := func(p []byte) (err error) {
		var at int64
		if n, at, err = put(p); n > 0 {
			f.note(edit{at: at, data: slices.Clone(p[:n])})
		}
		return err
	}
	err = f.disk.step("write", f.name, takesSpace, func() error { return do(p) }, func() { _ = do(p[:len(p)/2]) })
	return n, err
}

func (f *file) Write(p []byte) (int, error) {
	return f.write(p, func(p []byte) (int, int64, error) {
		n, err := f.File.Write(p)
		end, _ := f.Seek(0, io.SeekCurrent)
		return n, end - int64(n), err
	})
}

func (f *file) WriteAt(p []byte, at int64) (int, error) {
	return f.write(p, func(p []byte) (int, int64, error) {
		n, err := f.File.WriteAt(p, at)
		return n, at, err
	})
}

func (f *file) WriteString(s string) (int, error) { return f.Write([]byte(s)) }

// ReadFrom and WriteTo keep io.Copy from going round the steps.
func (f *file) ReadFrom(r io.Reader) (int64, error) { return io.Copy(struct{ io.Writer }{f}, r) }
func (f *file) WriteTo(w io.Writer) (int64, error)  { return io.Copy(w, struct{ io.Reader }{f}) }

func (f *file) Truncate(size int64) error {
	return f.disk.step("truncate", f.name, changes, func() error {
		err := f.File.Truncate(size)
		if err == nil {
			f.note(edit{at: size, truncates: true})
		}
		return err
	}, nil)
}

func (f *file) Sync() error {
	return f.disk.step("flush", f.name, takesSpace, func() error {
		_, err := f.File.Stat() // it may be closed
		f.disk.machine.flush(f.node())
		return err
	}, func() { f.node().dropWrites() })
}
