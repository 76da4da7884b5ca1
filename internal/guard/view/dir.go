//go:build linux

package view

import (
	"cmp"
	"path"
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// OpenDir implements fuse.RawFileSystem.
func (v *View) OpenDir(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return v.locked(func() error {
		name, err := v.pathOf(in.NodeId)
		if err != nil {
			return err
		}
		fd, err := v.openReal(name, unix.O_RDONLY|unix.O_DIRECTORY, 0)
		if err != nil {
			return err
		}
		out.Fh = v.newHandle(v.nodes[in.NodeId], fd, in.Flags, in.Pid).id
		return nil
	})
}

// ReadDir implements fuse.RawFileSystem.
func (v *View) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return v.locked(func() (err error) {
		h := v.handles[in.Fh]
		if h == nil {
			return unix.EBADF
		}
		if in.Offset == 0 || h.entries == nil {
			if h.entries, err = v.list(h, in.Pid); err != nil {
				return err
			}
		}
		for i := in.Offset; i < uint64(len(h.entries)); i++ {
			if h.entries[i].Off = i + 1; !out.AddDirEntry(h.entries[i]) {
				break
			}
		}
		return nil
	})
}

func (v *View) list(h *handle, pid uint32) ([]fuse.DirEntry, error) {
	dir, seesDisk := h.node.path, v.seesDisk(pid)
	if seesDisk {
		v.settle(dir)
	}
	entries, err := entriesOf(h.fd)
	if err != nil || dir == "" {
		return entries, err
	}
	if v.followSettings(); seesDisk && !v.rights.Held() {
		return entries, nil
	}
	drafts := map[string]*node{}
	for n := range v.busy {
		if n.draft != nil && v.named[n.path] == n && path.Dir(n.path) == dir {
			drafts[path.Base(n.path)] = n
		}
	}
	entries = slices.DeleteFunc(entries, func(e fuse.DirEntry) bool {
		name := path.Join(dir, e.Name)
		if e.Mode == 0 { // not every file system says
			st, _ := v.lstat(name)
			e.Mode = st.Mode
		}
		isDir := e.Mode&unix.S_IFMT == unix.S_IFDIR
		return e.Name != "." && e.Name != ".." && (drafts[e.Name] != nil || !seesDisk && !v.isListed(name, isDir) || v.conceals(name, isDir))
	})
	for base, n := range drafts {
		entries = append(entries, fuse.DirEntry{Name: base, Mode: unix.S_IFREG, Ino: n.ino})
	}
	return entries, nil
}

// entriesAt leaves out the two dots. A directory that cannot be listed has none.
func (v *View) entriesAt(dir string) []fuse.DirEntry {
	fd, err := v.openReal(dir, unix.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil
	}
	entries, _ := entriesOf(fd)
	_ = unix.Close(fd)
	return slices.DeleteFunc(entries, func(e fuse.DirEntry) bool { return e.Name == "." || e.Name == ".." })
}

func entriesOf(fd int) (entries []fuse.DirEntry, err error) {
	if _, err := unix.Seek(fd, 0, unix.SEEK_SET); err != nil {
		return nil, err
	}
	for buffer := make([]byte, 32<<10); ; {
		n, err := unix.Getdents(fd, buffer)
		if n <= 0 {
			return entries, err
		}
		for rest := buffer[:n]; len(rest) > 0; {
			var entry fuse.DirEntry
			rest = rest[entry.Parse(rest):]
			entries = append(entries, entry)
		}
	}
}

// ReleaseDir implements fuse.RawFileSystem.
func (v *View) ReleaseDir(in *fuse.ReleaseIn) { v.Release(nil, in) }

// FsyncDir implements fuse.RawFileSystem.
func (v *View) FsyncDir(cancel <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	v.locked(func() error {
		if name, err := v.pathOf(in.NodeId); err == nil {
			v.settle(name)
		}
		return nil
	})
	return v.Fsync(cancel, in)
}

// Mkdir implements fuse.RawFileSystem.
func (v *View) Mkdir(_ <-chan struct{}, in *fuse.MkdirIn, base string, out *fuse.EntryOut) fuse.Status {
	return v.makeReal(&in.InHeader, base, true, out, func(name string) error { return v.mkdir(name, in.Mode) })
}

// Symlink implements fuse.RawFileSystem.
func (v *View) Symlink(_ <-chan struct{}, in *fuse.InHeader, target, base string, out *fuse.EntryOut) fuse.Status {
	return v.makeReal(in, base, false, out, func(name string) error { return unix.Symlinkat(target, v.root, name) })
}

// Mknod implements fuse.RawFileSystem.
func (v *View) Mknod(_ <-chan struct{}, in *fuse.MknodIn, base string, out *fuse.EntryOut) fuse.Status {
	return v.makeReal(&in.InHeader, base, false, out, func(name string) error {
		err := unix.Mknodat(v.root, name, in.Mode, int(in.Rdev))
		if err == nil {
			v.undoUmask(name, in.Mode)
		}
		return err
	})
}

// makeReal makes an entry in the folder, under the rules for its name.
func (v *View) makeReal(in *fuse.InHeader, base string, isDir bool, out *fuse.EntryOut, create func(name string) error) fuse.Status {
	return v.locked(func() error {
		name, err := v.childPath(in.NodeId, base)
		if err == nil {
			err = v.mayEdit(name, isDir)
		}
		if err == nil {
			err = v.mayName(name, isDir, in.Pid)
		}
		if err == nil && !isDir && !v.seesDisk(in.Pid) {
			err = cmp.Or(v.mayChange(name, false), v.mayPassThrough(name, false, in.Pid))
		}
		if err != nil {
			return err
		}
		v.settle(name)
		if err := create(name); err != nil {
			return err
		}
		return v.enter(name, in.Pid, out)
	})
}

// Link implements fuse.RawFileSystem. If either name is guarded it makes a copy: the next save
// would part the two anyway, and until then the other name would be a way around the guard.
func (v *View) Link(_ <-chan struct{}, in *fuse.LinkIn, base string, out *fuse.EntryOut) fuse.Status {
	return v.makeReal(&in.InHeader, base, false, out, func(name string) error {
		from, err := v.pathOf(in.Oldnodeid)
		if err != nil {
			return err
		}
		if v.seesDisk(in.Pid) || !v.isVisible(name) && !v.isVisible(from) || !v.fitsHistory(from) {
			if err := cmp.Or(v.mayEdit(from, false), v.mayPassThrough(from, false, in.Pid)); err != nil { // the new name would be a way to
				return err
			}
			return unix.Linkat(v.root, from, v.root, name, 0)
		}
		if _, err := v.lstat(name); err == nil {
			return unix.EEXIST
		}
		_, err = v.copyTo(from, name, in.Pid, true)
		return err
	})
}

// Rmdir implements fuse.RawFileSystem.
func (v *View) Rmdir(_ <-chan struct{}, in *fuse.InHeader, base string) fuse.Status {
	return v.locked(func() error {
		name, err := v.childPath(in.NodeId, base)
		if err == nil {
			err = v.mayEdit(name, true)
		}
		if err != nil {
			return err
		}
		return v.removeDir(name)
	})
}

func (v *View) removeDir(name string) error {
	v.settle(name)
	for n := range v.busy {
		if n.draft != nil && within(n.path, name) {
			return unix.ENOTEMPTY
		}
	}
	if err := unix.Unlinkat(v.root, name, unix.AT_REMOVEDIR); err != nil {
		return err
	}
	v.unname(name)
	return nil
}
