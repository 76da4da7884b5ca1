//go:build linux

package view

import (
	"iter"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/workspace"
)

// A file can stop being guarded while it is open, or start to be: it outgrows history, or a rename takes it to or from an ignored name.

// saveLarge puts a draft that history cannot hold straight in the folder, once the file that it replaces is safe.
func (v *View) saveLarge(n *node) error {
	d, name := n.draft, n.path
	if err := v.Store.MayChange(name, true); err != nil {
		return err
	}
	base := v.knownAt(name).base
	if !d.isWhole() {
		base = n.held.version
	}
	if err := v.makeWay(name, base); err != nil {
		return err
	}
	if err := v.place(name, &d.attr, d.copyTo); err != nil {
		return err
	}
	delete(v.known, name)
	delete(v.asides, name)
	v.Notify(Notice{Path: name, Status: workspace.Written})
	return v.passThrough(n)
}

// passThrough gives those who have n open the real file at its path, which has its bytes.
func (v *View) passThrough(n *node) error {
	st, err := v.lstat(n.path)
	if err != nil {
		return err
	}
	if mode := st.Mode & 0o7777; mode&0o600 != 0o600 && len(n.handles) > 0 { // they opened it before it got that mode
		_ = unix.Fchmodat(v.root, n.path, mode|0o600, 0)
		defer func() { _ = unix.Fchmodat(v.root, n.path, mode, 0) }()
	}
	for _, h := range n.handles {
		if !h.isGuarded() {
			continue
		}
		flags := unix.O_RDONLY
		if h.writes {
			flags = unix.O_RDWR
		}
		if h.appends {
			flags |= unix.O_APPEND
		}
		fd, err := v.openReal(n.path, flags, 0)
		if err != nil {
			return err
		}
		h.fd = fd
	}
	v.follow(n, st.Ino)
	n.dropDraft()
	n.held = nil
	return nil
}

// guard gives those who have n open a snapshot, in place of the real file.
func (v *View) guard(n *node, held *content) {
	for _, h := range n.handles {
		if !h.isGuarded() {
			_ = unix.Close(h.fd)
			h.fd = -1
		}
	}
	n.dropDraft()
	n.held = held
	v.follow(n, held.state.ino)
}

// openBelow yields the files below dir that are open, and that their names still lead to.
func (v *View) openBelow(dir string) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		for n := range v.busy {
			if n.kind == unix.S_IFREG && within(n.path, dir) && v.named[n.path] == n && !yield(n) {
				return
			}
		}
	}
}

// guardArrivals comes before a directory's rename, since the Store waits for a file that has a writer.
func (v *View) guardArrivals(from, to string) {
	for n := range v.openBelow(from) {
		if n.held == nil && n.hasRealWriter() && v.isVisible(to+n.path[len(from):]) {
			if file, _, err := v.readOnce(n.path); err == nil {
				v.guard(n, v.contentOf(file.identified()))
			}
		}
	}
}

// freeIgnored comes after a directory's rename.
func (v *View) freeIgnored(dir string) {
	for n := range v.openBelow(dir) {
		var err error
		if n.held == nil || v.isVisible(n.path) {
			continue
		} else if n.draft != nil {
			err = v.place(n.path, &n.draft.attr, n.draft.copyTo)
		}
		if err == nil {
			err = v.passThrough(n)
		}
		_ = v.fail(n.path, err)
	}
}
