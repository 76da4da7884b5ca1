//go:build linux

package view

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// maxSkimmed is the size above which a program that only skims gets no snapshot.
const maxSkimmed = 1 << 20

// handle is one open of a file or a directory.
type handle struct {
	id     uint64
	node   *node
	opener uint32
	// fd is the real file, or -1 if the handle is guarded.
	fd              int
	writes, appends bool
	// served counts the bytes that have been read of read, from its start and without a gap.
	read   *content
	served int64
	// noted is set once that is all of it, and shown if it then became the actor's base.
	noted, shown bool
	// changed is set from a write until its save, and failure from then on if that failed.
	changed bool
	failure error
	// closed is when the last descriptor went, of a real file that the Store may be asked about.
	closed time.Time

	flock   *lock
	entries []fuse.DirEntry
	control *control
}

func (h *handle) isGuarded() bool { return h.fd < 0 }

func (v *View) newHandle(n *node, fd int, flags, pid uint32) *handle {
	h := &handle{id: v.newID(), node: n, opener: pid, fd: fd, writes: flags&unix.O_ACCMODE != unix.O_RDONLY, appends: flags&unix.O_APPEND != 0}
	v.handles[h.id], n.handles, v.busy[n] = h, append(n.handles, h), true
	return h
}

// Open implements fuse.RawFileSystem.
func (v *View) Open(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	isOutdated := false
	status := v.locked(func() error {
		if in.NodeId == controlID {
			out.Fh, out.OpenFlags = v.openControl(), fuse.FOPEN_DIRECT_IO|fuse.FOPEN_NONSEEKABLE|fuse.FOPEN_NOFLUSH
			return nil
		}
		n := v.nodes[in.NodeId]
		if n == nil {
			return unix.ESTALE
		}
		h, err := v.open(n, in.Flags, in.Pid)
		if errors.Is(err, unix.ENOENT) {
			return unix.ESTALE // the kernel looks again, and creates the file if it was asked to
		} else if err != nil {
			return err
		}
		v.grant(h, out)
		isOutdated = n.held != nil && (n.held.attr.Size != n.attr.Size || !n.held.attr.ModTime().Equal(n.attr.ModTime()))
		return nil
	})
	if isOutdated { // a program that reads as much as fstat says must get all of it
		v.device.forgetAttr(in.NodeId)
	}
	return status
}

// grant keeps the kernel from caching, since others change the folder. An older kernel cannot
// map such a file shared, so there what passes through is cached, and checked at each read.
func (v *View) grant(h *handle, out *fuse.OpenOut) {
	out.Fh = h.id
	if !h.isOneRead() && (h.isGuarded() || v.device.mapsDirectFiles || v.isVisible(h.node.path)) {
		out.OpenFlags = fuse.FOPEN_DIRECT_IO
	}
	if !h.writes {
		out.OpenFlags |= fuse.FOPEN_NOFLUSH
	}
}

// isOneRead is true of a small snapshot with one reader. The kernel may cache that until the next open, which
// spares the request that finds its end. Nearly every program reads so much at once, whatever it then uses.
func (h *handle) isOneRead() bool {
	const bufferSize = 8 << 10
	n := h.node
	return h.isGuarded() && !h.writes && len(n.handles) == 1 && n.draft == nil && !n.held.isOwn && len(n.held.bytes) > 0 && len(n.held.bytes) <= bufferSize
}

func (v *View) open(n *node, flags, pid uint32) (*handle, error) {
	changes := flags&unix.O_ACCMODE != unix.O_RDONLY || flags&unix.O_TRUNC != 0
	if n.path == "" { // by way of /proc
		return v.reopen(n, flags, pid)
	}
	if changes && !v.isOnlyDraft(n.path) {
		if err := v.mayEdit(n.path, false); err != nil {
			return nil, err
		}
	}
	if changes {
		v.followIgnoreFiles(n.path)
		if err := v.mayPassThrough(n.path, false, pid); err != nil {
			return nil, err
		}
	}
	switch isLarge := n.attr.Size > maxSkimmed; {
	case n.held == nil && v.veils(n.path):
		held, err := v.loadVeiled(n.path)
		if err != nil {
			return nil, err
		}
		n.held, n.realIno = held, held.state.ino
	case n.held == nil && !v.isVisible(n.path):
		return v.openThrough(n, flags, pid)
	case (changes || isLarge || v.differs(n.path)) && v.seesDisk(pid):
		if changes {
			if err := v.yieldToGit(n.path, pid); err != nil {
				return nil, err
			}
		}
		return v.openThrough(n, flags, pid)
	case changes:
		if err := v.mayWrite(n, flags); err != nil {
			return nil, err
		}
	case isLarge && !v.differs(n.path) && readerOf(pid, nil) == skims:
		return v.openThrough(n, flags, pid)
	}
	if n.held != nil && flags&unix.O_ACCMODE != unix.O_WRONLY {
		if err := v.permit(n, unix.R_OK); err != nil {
			return nil, err
		}
	} else if n.held == nil {
		if n.hasRealWriter() {
			return v.openThrough(n, flags, pid)
		}
		held, err := v.load(n.path)
		if err == errTooLarge || err == unix.EACCES || err == errSecret && v.seesDisk(pid) { //nolint:errorlint // Is would match any refusal
			return v.openThrough(n, flags, pid)
		} else if err != nil {
			return nil, err
		}
		n.held, n.realIno = held, held.state.ino
	}
	return v.openGuarded(n, flags, pid)
}

func (v *View) mayWrite(n *node, flags uint32) error {
	if err := v.permit(n, unix.W_OK); err != nil {
		return err
	}
	// What passes through is judged now or never.
	return v.mayChange(n.path, flags&(unix.O_APPEND|unix.O_TRUNC) != unix.O_APPEND && !v.fitsHistory(n.path))
}

func (v *View) openGuarded(n *node, flags, pid uint32) (*handle, error) {
	h := v.newHandle(n, -1, flags, pid)
	if flags&unix.O_TRUNC != 0 {
		if err := v.resize(h, 0, pid); err != nil {
			v.release(h)
			return nil, err
		}
	}
	return h, nil
}

// realFlags leaves out what the kernel has dealt with.
func realFlags(flags uint32) int {
	return int(flags & (unix.O_ACCMODE | unix.O_TRUNC | unix.O_APPEND | unix.O_EXCL | unix.O_SYNC))
}

func (v *View) openThrough(n *node, flags, pid uint32) (*handle, error) {
	if v.veils(n.path) {
		return nil, unix.EACCES
	}
	fd, err := v.openReal(n.path, realFlags(flags), 0)
	if err != nil {
		return nil, err
	}
	return v.newHandle(n, fd, flags, pid), nil
}

func (v *View) reopen(n *node, flags, pid uint32) (*handle, error) {
	if n.held != nil {
		return v.openGuarded(n, flags, pid)
	} else if len(n.handles) == 0 {
		return nil, unix.ENOENT
	}
	fd, err := reopenReal(n.handles[0].fd, realFlags(flags))
	if err != nil {
		return nil, err
	}
	return v.newHandle(n, fd, flags, pid), nil
}

// Create implements fuse.RawFileSystem.
func (v *View) Create(_ <-chan struct{}, in *fuse.CreateIn, base string, out *fuse.CreateOut) fuse.Status {
	return v.locked(func() error {
		name, err := v.childPath(in.NodeId, base)
		if err == nil && !v.admitScratch(name, in) {
			err = v.mayEdit(name, false)
		}
		if err == nil {
			err = cmp.Or(v.mayName(name, false, in.Pid), v.mayPassThrough(name, false, in.Pid))
		}
		if err != nil {
			return err
		}
		create := v.createGuarded
		if _, err := v.lstat(name); !v.isVisible(name) || v.seesDisk(in.Pid) {
			create = v.createThrough
		} else if err == nil && v.asides[name] == nil {
			create = v.openArrival
		}
		h, err := create(name, in, &out.EntryOut)
		if err == nil {
			v.grant(h, &out.OpenOut)
		}
		return err
	})
}

func (v *View) createThrough(name string, in *fuse.CreateIn, out *fuse.EntryOut) (*handle, error) {
	fd, err := v.openReal(name, realFlags(in.Flags)|unix.O_CREAT, in.Mode&0o7777)
	if err != nil {
		return nil, err
	}
	v.undoUmask(name, in.Mode)
	if k := v.known[name]; k != nil {
		k.own, k.removedByGit, k.foundNone = nil, false, false
	}
	var st unix.Stat_t
	_ = unix.Fstat(fd, &st) // it is open
	n := v.newNode(name, unix.S_IFREG, st.Ino)
	n.announce(v.attrOf(&st), out)
	return v.newHandle(n, fd, in.Flags, in.Pid), nil
}

// openArrival is for a file that another has made since the kernel looked.
func (v *View) openArrival(name string, in *fuse.CreateIn, out *fuse.EntryOut) (*handle, error) {
	if in.Flags&unix.O_EXCL != 0 {
		return nil, unix.EEXIST
	}
	if err := v.enter(name, in.Pid, out); err != nil {
		return nil, err
	}
	n := v.nodes[out.NodeId]
	h, err := v.open(n, in.Flags, in.Pid)
	if err != nil {
		n.lookups--
		v.tidy(n)
	}
	return h, err
}

func (v *View) createGuarded(name string, in *fuse.CreateIn, out *fuse.EntryOut) (*handle, error) {
	if err := v.may(path.Dir(name), unix.W_OK|unix.X_OK); err != nil {
		return nil, err
	}
	isTemporary, isAside := looksTemporary(name, in.Flags, in.Mode, in.Pid), v.asides[name] != nil
	if !isTemporary { // whose name is not the one that counts
		if err := v.mayChange(name, false); err != nil {
			return nil, err
		}
	}
	if k := v.known[name]; k != nil && k.removedByGit {
		v.noteGone(name)
	}
	n := v.newNode(name, unix.S_IFREG, 0)
	n.held = &content{attr: fuse.Attr{Mode: unix.S_IFREG | in.Mode&0o7777, Nlink: 1, Owner: self, Blksize: 4096}}
	n.held.attr.SetTimes(new(time.Now()), nil, nil)
	h := v.newHandle(n, -1, in.Flags, in.Pid)
	d, err := v.draftFor(h, in.Pid, true)
	if err != nil {
		v.release(h)
		return nil, err
	}
	d.isNew, d.isTemporary, d.mode = !isAside, isTemporary && !isAside, true
	d.exclusive = d.isNew && in.Flags&unix.O_EXCL != 0
	d.onlyAppends = d.isNew && in.Flags&(unix.O_EXCL|unix.O_TRUNC) == 0
	n.announce(d.attr, out)
	return h, nil
}

// Release implements fuse.RawFileSystem. It follows the last close, which has already returned.
func (v *View) Release(_ <-chan struct{}, in *fuse.ReleaseIn) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if h := v.handles[in.Fh]; h != nil && h.control != nil {
		delete(v.handles, h.id)
		h.control.hangUp()
	} else if h != nil {
		v.release(h)
	}
}

func (v *View) release(h *handle) {
	n := h.node
	delete(v.handles, h.id)
	n.handles = slices.DeleteFunc(n.handles, func(other *handle) bool { return other == h })
	if d := n.draft; d != nil && n.path == "" && len(n.handles) == 0 {
		n.dropDraft()
	} else if d != nil && !d.isTemporary && (h.changed || !n.hasWriter()) {
		_ = v.save(n) // it has given notice
	}
	h.unlock()
	if !h.isGuarded() {
		_ = unix.Close(h.fd)
	}
	v.tidy(n)
}
