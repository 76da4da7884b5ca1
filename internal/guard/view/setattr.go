//go:build linux

package view

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// SetAttr implements fuse.RawFileSystem.
func (v *View) SetAttr(_ <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return v.locked(func() error {
		n := v.nodes[in.NodeId]
		if n == nil {
			return unix.EPERM
		}
		if size, ok := in.GetSize(); ok {
			if err := v.truncate(n, in, int64(size)); err != nil {
				return err
			}
			in.Valid &^= fuse.FATTR_MTIME | fuse.FATTR_MTIME_NOW
		}
		if err := v.change(n, in); err != nil {
			return err
		}
		return v.describe(n, in.Pid, out)
	})
}

func (v *View) truncate(n *node, in *fuse.SetAttrIn, size int64) error {
	fh, isOpen := in.GetFh()
	h := v.handles[fh]
	if !isOpen || h == nil { // truncate(2) is an open, a change and a close
		var err error
		if h, err = v.open(n, unix.O_WRONLY, in.Pid); err != nil {
			return err
		}
		defer v.release(h)
	}
	if !h.isGuarded() {
		return unix.Ftruncate(h.fd, size)
	}
	if err := v.resize(h, size, in.Pid); err != nil || isOpen {
		return err
	}
	return v.save(n)
}

// change sets mode, owner and times. Those of a draft wait for its save.
func (v *View) change(n *node, in *fuse.SetAttrIn) error {
	attr := n.attr
	if n.draft != nil {
		attr = n.draft.attr
	} else if n.held != nil && n.path == "" {
		attr = n.held.attr
	} else if st, err := v.lstat(n.path); err == nil {
		attr = v.shown(n.path, st, false)
	}
	mode := attr.Mode
	w := overlay(&attr, in)
	switch {
	case w == wanted{}:
		return nil
	case n.draft != nil:
		if w.owner && self.Uid != 0 && attr.Uid != self.Uid {
			return unix.EPERM
		}
		d := n.draft
		d.attr, d.wanted = attr, wanted{d.mode || w.mode, d.owner || w.owner, d.times || w.times}
		return nil
	case n.path == "" && n.held != nil:
		n.held.attr = attr
		return nil
	case n.path == "" && w.mode && len(n.handles) > 0:
		return unix.Fchmod(n.handles[0].fd, attr.Mode&0o7777)
	case n.path == "":
		return nil
	case n.kind == unix.S_IFDIR:
		v.settle(n.path) // while it can still be written to
	case attr.Mode != mode && !v.seesDisk(in.Pid):
		if err := cmp.Or(v.mayChange(n.path, false), v.mayPassThrough(n.path, false, in.Pid)); err != nil {
			return err
		}
	}
	if err := v.mayEdit(n.path, n.kind == unix.S_IFDIR && w == wanted{times: true}); err != nil {
		return err
	}
	return v.changeReal(n, &attr, w, in)
}

// overlay puts what a program sets into attr.
func overlay(attr *fuse.Attr, in *fuse.SetAttrIn) (w wanted) {
	if mode, ok := in.GetMode(); ok {
		attr.Mode, w.mode = attr.Mode&unix.S_IFMT|mode, true
	}
	if uid, ok := in.GetUID(); ok && uid != attr.Uid {
		attr.Uid, w.owner = uid, true
	}
	if gid, ok := in.GetGID(); ok && gid != attr.Gid {
		attr.Gid, w.owner = gid, true
	}
	if at, ok := in.GetATime(); ok {
		attr.SetTimes(&at, nil, nil)
		w.times = true
	}
	if at, ok := in.GetMTime(); ok {
		attr.SetTimes(nil, &at, nil)
		w.times = true
	}
	return w
}

// changeReal keeps what the view holds of the file valid, although the file's time changes.
func (v *View) changeReal(n *node, attr *fuse.Attr, w wanted, in *fuse.SetAttrIn) error {
	before, err := v.lstat(n.path)
	if err != nil {
		return err
	}
	err = v.apply(n.path, attr, w)
	if errors.Is(err, unix.EPERM) && w == (wanted{times: true}) && in.Valid&fuse.FATTR_MTIME_NOW != 0 {
		err = unix.UtimesNanoAt(v.root, n.path, nil, unix.AT_SYMLINK_NOFOLLOW) // which needs only the right to write
	}
	after, statErr := v.lstat(n.path)
	if err = cmp.Or(err, statErr); err != nil {
		return err
	}
	if o := v.ownAt(n.path); o != nil && o.state == stateOf(before) {
		o.state, o.mtime = stateOf(after), attr.ModTime()
	}
	if n.held != nil && n.held.state == stateOf(before) {
		size := n.held.attr.Size
		n.held.state, n.held.attr = stateOf(after), *attr
		n.held.attr.Size = size
		n.held.attr.SetTimes(nil, nil, new(time.Unix(after.Ctim.Unix())))
	}
	return nil
}

// Fallocate implements fuse.RawFileSystem.
func (v *View) Fallocate(_ <-chan struct{}, in *fuse.FallocateIn) fuse.Status {
	return v.locked(func() error {
		h := v.handles[in.Fh]
		switch {
		case h == nil || h.node == nil:
			return unix.EBADF
		case !h.isGuarded():
			return unix.Fallocate(h.fd, in.Mode, int64(in.Offset), int64(in.Length))
		case !slices.Contains([]uint32{0, unix.FALLOC_FL_KEEP_SIZE}, in.Mode):
			return unix.EOPNOTSUPP
		case in.Mode == 0 && int64(in.Offset+in.Length) > h.node.size():
			return v.resize(h, int64(in.Offset+in.Length), in.Pid)
		}
		return nil
	})
}
