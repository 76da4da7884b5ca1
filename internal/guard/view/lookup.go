//go:build linux

package view

import (
	"errors"
	"os"
	"path"
	"slices"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/layout"
)

const (
	// dirLife is how long the kernel may keep a directory's name. A file's it asks for each time, so no stat by name is stale.
	dirLife = time.Second
	// attrLife spares the fstat that follows an open.
	attrLife = 100 * time.Millisecond
)

// Lookup implements fuse.RawFileSystem.
func (v *View) Lookup(_ <-chan struct{}, in *fuse.InHeader, base string, out *fuse.EntryOut) fuse.Status {
	if in.NodeId == fuse.FUSE_ROOT_ID && base == layout.ViewControl {
		out.NodeId, out.Attr = controlID, controlAttr()
		return fuse.OK
	}
	return v.locked(func() error {
		name, err := v.childPath(in.NodeId, base)
		if err != nil {
			return err
		}
		v.awaitRelease(name)
		v.followSettings()
		err = v.enter(name, in.Pid, out)
		if errors.Is(err, unix.ENOENT) && v.asides[name] == nil && v.isVisible(name) && slices.Contains(lookers, programOf(in.Pid)) {
			v.noteGone(name)
		}
		return err
	})
}

// awaitRelease lets go of the view until it hears that a file which was closed is released. Until then the view
// itself has that open for writing, and the Store would wait for it while it waits for the Store.
func (v *View) awaitRelease(name string) {
	isClosing := func(h *handle) bool { return time.Since(h.closed) < writerPatience }
	n := v.named[name]
	if n == nil || !slices.ContainsFunc(n.handles, isClosing) {
		return
	}
	for v.device.handOn(); !v.closed && slices.ContainsFunc(n.handles, isClosing); {
		v.mu.Unlock()
		time.Sleep(writerPoll)
		v.mu.Lock()
	}
}

// differs reports whether the view may show something else at name than the folder has.
func (v *View) differs(name string) bool {
	n := v.named[name]
	return n != nil && (n.draft != nil || n.held != nil && n.held.isOwn) || v.asides[name] != nil || v.ownAt(name) != nil
}

// enter finds name as a process sees it, and counts that the kernel knows it.
func (v *View) enter(name string, pid uint32, out *fuse.EntryOut) error {
	seesDisk := v.differs(name) && v.seesDisk(pid)
	if seesDisk {
		v.settle(name)
	}
	n := v.named[name]
	switch {
	case seesDisk:
	case n != nil && n.draft != nil:
		n.announce(n.draft.attr, out)
		return nil
	case v.asides[name] != nil:
		return unix.ENOENT
	}
	st, err := v.lstat(name)
	if err != nil {
		return err
	}
	class := v.classOf(name, isDir(st))
	if class == pathrule.Protected && !v.seesDisk(pid) || v.conceals(name, isDir(st)) {
		return unix.ENOENT
	}
	if seesDisk && !isDir(st) { // the kernel has one size and one cache for a node, and git maps what it reads
		n = &node{id: v.newID(), path: name, kind: st.Mode & unix.S_IFMT, ino: st.Ino, realIno: st.Ino}
		v.nodes[n.id] = n
	} else if n == nil || !n.standsFor(st) {
		n = v.newNode(name, st.Mode&unix.S_IFMT, st.Ino)
	}
	n.announce(v.shown(name, st, seesDisk), out)
	if isDir(st) && class != pathrule.Protected {
		out.SetEntryTimeout(dirLife)
	} else if class == pathrule.Visible && !v.differs(name) {
		out.SetAttrTimeout(attrLife)
	}
	return nil
}

func (n *node) standsFor(st *unix.Stat_t) bool {
	return n.kind == st.Mode&unix.S_IFMT && (isDir(st) || n.realIno == st.Ino && (n.held == nil || n.held.state == stateOf(st)))
}

func (n *node) announce(attr fuse.Attr, out *fuse.EntryOut) {
	n.lookups++
	out.NodeId, out.Attr = n.id, n.tell(attr)
}

func (n *node) tell(attr fuse.Attr) fuse.Attr {
	if attr.Ino = n.ino; n.draft != nil || n.held != nil {
		attr.Blocks = (attr.Size + 511) / 512 // else tar and cp would take it for sparse
		if n.path == "" {
			attr.Nlink = 0
		}
	}
	n.attr = attr
	return attr
}

// shown describes a real file, as this view wrote it if it did.
func (v *View) shown(name string, st *unix.Stat_t, seesDisk bool) fuse.Attr {
	attr := v.attrOf(st)
	if o := v.ownAt(name); o != nil && !seesDisk && o.state == stateOf(st) {
		o.describe(&attr)
	}
	return attr
}

func (v *View) attrOf(st *unix.Stat_t) fuse.Attr {
	attr := fuse.Attr{
		Size: uint64(st.Size), Blocks: uint64(st.Blocks), Blksize: uint32(st.Blksize), Mode: st.Mode, Nlink: uint32(st.Nlink),
		Rdev: uint32(st.Rdev), Owner: fuse.Owner{Uid: st.Uid, Gid: st.Gid},
	}
	attr.SetTimes(new(time.Unix(st.Atim.Unix())), new(time.Unix(st.Mtim.Unix())), new(time.Unix(st.Ctim.Unix())))
	if v.site.OwnIDsOnly {
		attr.Owner = self
	}
	return attr
}

var self = fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())}

// GetAttr implements fuse.RawFileSystem.
func (v *View) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	if in.NodeId == controlID {
		out.Attr = controlAttr()
		return fuse.OK
	}
	return v.locked(func() error { return v.describe(v.nodes[in.NodeId], in.Pid, out) })
}

func (v *View) describe(n *node, pid uint32, out *fuse.AttrOut) error {
	if n == nil {
		return unix.ESTALE
	}
	seesDisk := v.differs(n.path) && v.seesDisk(pid)
	through := slices.IndexFunc(n.handles, func(h *handle) bool { return !h.isGuarded() })
	st, err := new(unix.Stat_t), error(nil)
	switch attr := n.attr; {
	case n.draft != nil && (!seesDisk || through < 0):
		out.Attr = n.tell(n.draft.attr)
		return nil
	case n.held != nil && (!seesDisk || through < 0):
		out.Attr = n.tell(n.held.attr)
		return nil
	case through >= 0:
		err = unix.Fstat(n.handles[through].fd, st)
	case n.path == "":
		attr.Nlink = 0
		out.Attr = attr
		return nil
	default:
		st, err = v.lstat(n.path)
	}
	if err == nil && st.Mode&unix.S_IFMT != n.kind {
		return unix.ESTALE // the kernel looks the name up again
	} else if err == nil {
		out.Attr = n.tell(v.shown(n.path, st, seesDisk))
	}
	return err
}

// Access implements fuse.RawFileSystem.
func (v *View) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	return v.locked(func() error {
		if n := v.nodes[in.NodeId]; n != nil && n.path != "" {
			if in.Mask&unix.W_OK != 0 && n.kind == unix.S_IFREG && n.draft == nil && !v.rights.EditsPlainly(n.path) {
				return unix.EACCES
			}
			return v.permit(n, in.Mask)
		}
		return nil
	})
}

// permit takes a mask as access(2) does.
func (v *View) permit(n *node, mask uint32) error {
	if n.draft == nil || !n.draft.mode {
		return v.may(n.path, mask)
	} else if !n.draft.allows(mask) {
		return unix.EACCES
	}
	return nil
}

// Readlink implements fuse.RawFileSystem.
func (v *View) Readlink(_ <-chan struct{}, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = v.locked(func() error {
		name, err := v.pathOf(in.NodeId)
		if err != nil {
			return err
		}
		target = make([]byte, unix.PathMax)
		n, err := unix.Readlinkat(v.root, name, target)
		target = target[:max(n, 0)]
		return err
	})
	return target, status
}

// StatFs implements fuse.RawFileSystem.
func (v *View) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	return v.locked(func() error {
		var st unix.Statfs_t
		err := unix.Fstatfs(v.root, &st)
		*out = fuse.StatfsOut{
			Blocks: st.Blocks, Bfree: st.Bfree, Bavail: st.Bavail, Files: st.Files, Ffree: st.Ffree,
			Bsize: uint32(st.Bsize), NameLen: uint32(st.Namelen), Frsize: uint32(st.Frsize),
		}
		return err
	})
}

// isListed is false of what is protected, set aside, or only there for the length of a save.
func (v *View) isListed(name string, isDir bool) bool {
	return v.classOf(name, isDir) != pathrule.Protected && v.asides[name] == nil && !rootfs.IsTemp(path.Base(name), "")
}
