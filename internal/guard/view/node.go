//go:build linux

package view

import (
	"path"
	"slices"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// node is a file as the kernel knows it. A save by this view keeps the node, as a write in
// place would. Another's save makes a new one, and those who have the old one open keep its content.
type node struct {
	id uint64
	// path is empty once the file has been removed.
	path    string
	kind    uint32
	lookups uint64
	// ino is the number that programs see, and realIno that of the file in the folder.
	ino, realIno uint64
	// attr is what the kernel was last told.
	attr    fuse.Attr
	handles []*handle
	// held is the content while it is guarded and open, and draft what has been written over that.
	held  *content
	draft *draft
	// locks has a descriptor for each owner of POSIX locks, and claim keeps others out meanwhile, where that is needed.
	locks map[uint64]*lock
	claim *lock
}

func (n *node) hasWriter() bool {
	return slices.ContainsFunc(n.handles, func(h *handle) bool { return h.writes && h.isGuarded() })
}

func (n *node) hasRealWriter() bool {
	return slices.ContainsFunc(n.handles, func(h *handle) bool { return h.writes && !h.isGuarded() })
}

func (v *View) newID() uint64 {
	v.lastID++
	return v.lastID
}

// newNode takes 0 for a file that is not in the folder yet.
func (v *View) newNode(name string, kind uint32, realIno uint64) *node {
	n := &node{id: v.newID(), path: name, kind: kind, ino: realIno, realIno: realIno}
	if realIno == 0 || v.retired[realIno] {
		n.ino = 1<<62 | n.id
	}
	v.nodes[n.id], v.named[name] = n, n
	return n
}

// follow notes that a save has put n's content in another real file.
func (v *View) follow(n *node, realIno uint64) {
	if n.realIno = realIno; n.ino != realIno {
		v.retired[n.ino] = true
	}
}

// pathOf fails for a node that has been removed.
func (v *View) pathOf(id uint64) (string, error) {
	if n := v.nodes[id]; n != nil && n.path != "" {
		return n.path, nil
	}
	return "", unix.ENOENT
}

func (v *View) childPath(parent uint64, base string) (string, error) {
	dir, err := v.pathOf(parent)
	return path.Join(dir, base), err
}

// Forget implements fuse.RawFileSystem.
func (v *View) Forget(id, lookups uint64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n := v.nodes[id]; n != nil && id != fuse.FUSE_ROOT_ID {
		n.lookups -= min(lookups, n.lookups)
		v.tidy(n)
	}
}

// tidy lets go of as much of n as nothing needs.
func (v *View) tidy(n *node) {
	if len(n.handles) > 0 || n.draft != nil {
		v.busy[n] = true
		return
	}
	delete(v.busy, n)
	if n.held = nil; n.lookups == 0 {
		if delete(v.nodes, n.id); v.named[n.path] == n {
			delete(v.named, n.path)
		}
	}
}

// unname notes that there is no file called name any more. Those who have it open go on, unseen.
func (v *View) unname(name string) {
	delete(v.scratch, name)
	if n := v.named[name]; n != nil {
		n.path = ""
		delete(v.named, name)
	}
	for n := range v.busy {
		if n.path == name || n.path == "" {
			if n.path = ""; len(n.handles) == 0 {
				n.dropDraft()
				v.tidy(n)
			}
		}
	}
}

// repath moves the nodes at from to to, and with isDir those below it.
func (v *View) repath(from, to string, isDir bool) {
	v.unname(to)
	delete(v.scratch, from)
	move := func(n *node) {
		if n == nil || !within(n.path, from) {
			return
		}
		name := to + n.path[len(from):]
		if v.named[n.path] == n {
			delete(v.named, n.path)
			v.named[name] = n
		}
		n.path = name
	}
	if isDir {
		for _, n := range v.nodes {
			move(n)
		}
		return
	}
	move(v.named[from])
	for n := range v.busy {
		move(n)
	}
}

func within(name, dir string) bool {
	return name == dir || dir == "." && name != "" || strings.HasPrefix(name, dir) && name[len(dir)] == '/'
}
