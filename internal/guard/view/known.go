//go:build linux

package view

import (
	"maps"
	"slices"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/workspace"
)

// known is what this view's programs have had to do with a path.
type known struct {
	// base is the actor's. It is kept here as well as in the Store, so that two runs of one actor cannot undo each other.
	base string
	// copied was last read by copier, a process that does not show it, and that may edit it in place.
	copied string
	copier uint32
	edits  bool
	own    *own
	// refused is the process whose save was the last, if that failed.
	refused uint32
	// foundNone is set if the actor has been told that there is no such file. A later base outranks it.
	foundNone bool
	// removedByGit is set while the file is gone because git, in this view, took it.
	removedByGit bool
}

func (v *View) knownAt(name string) *known {
	if v.known[name] == nil {
		v.known[name] = &known{}
	}
	return v.known[name]
}

// own is a file as this view wrote it. Until another changes the file, the view shows that in place of the stamped bytes.
type own struct {
	version string
	state   state
	mtime   time.Time
	// The bytes are head, and then the last tail bytes of the real file. A stamp is near the top, so head is short.
	head []byte
	tail int
}

func newOwn(written []byte, file *realFile, mtime time.Time) *own {
	tail := 0
	for tail < min(len(written), len(file.bytes)) && written[len(written)-1-tail] == file.bytes[len(file.bytes)-1-tail] {
		tail++
	}
	return &own{version: file.version, state: stateOf(&file.stat), mtime: mtime, head: slices.Clone(written[:len(written)-tail]), tail: tail}
}

func (o *own) describe(attr *fuse.Attr) {
	attr.Size = uint64(len(o.head) + o.tail)
	attr.SetTimes(nil, &o.mtime, nil)
}

func (v *View) ownAt(name string) *own {
	if k := v.known[name]; k != nil {
		return k.own
	}
	return nil
}

// content is a guarded file as the view shows it.
type content struct {
	bytes []byte
	// version is the one in history that the bytes stand for. It is empty for a new file.
	version string
	// isOwn is set if the bytes are not the real file's.
	isOwn bool
	// isRefused is set if they were to replace the file, and could not.
	isRefused bool
	attr      fuse.Attr
	// state is that of the real file which it stands for, if one does.
	state state
}

// errSecret is for a file that is protected by what it holds.
var errSecret = &workspace.Error{Code: workspace.Forbidden}

func (v *View) contentOf(file *realFile) *content {
	return &content{bytes: file.bytes, version: file.version, attr: v.attrOf(&file.stat), state: stateOf(&file.stat)}
}

func (v *View) load(name string) (*content, error) {
	if v.veils(name) {
		return v.loadVeiled(name)
	}
	file, err := v.readReal(name)
	if err != nil {
		return nil, err
	}
	if document.IsPrivateKey(name, file.bytes) {
		return nil, errSecret
	}
	c := v.contentOf(file)
	if o := v.ownAt(name); o != nil && o.version == file.version && o.state == c.state {
		c.bytes, c.isOwn = slices.Concat(o.head, file.bytes[len(file.bytes)-o.tail:]), true
		o.describe(&c.attr)
	} else if o != nil {
		v.known[name].own = nil
	}
	return c, nil
}

// noteRead is called when a process has read all of a file.
func (v *View) noteRead(name string, c *content, pid uint32) (isShown bool) {
	if c.version == "" || name == "" {
		return false
	}
	kind := readerOf(pid, c.bytes)
	if kind == skims || len(v.inner) > 0 && v.seesDisk(pid) {
		return false
	}
	k := v.knownAt(name)
	if kind == shows && k.base != c.version && isMakingBackup(pid) {
		kind = copies
	}
	if kind != shows || k.base != c.version {
		v.keep(name, c, kind == shows)
	}
	if kind == shows {
		k.base, k.copied, k.copier, k.edits = c.version, "", 0, false
	} else {
		k.copied, k.copier, k.edits = c.version, pid, kind == editsInPlace
	}
	return kind == shows
}

// keep has history hold c, so that a change to it can be merged.
func (v *View) keep(name string, c *content, shown bool) {
	reading := workspace.Reading{Path: name, Version: c.version, Shown: shown}
	if !c.isOwn {
		reading.Content = c.bytes
	}
	v.readings.add(reading)
}

// noteGone is for an actor that has learned that there is no such file, and so may make one.
func (v *View) noteGone(name string) {
	v.forget(name)
	v.knownAt(name).foundNone = true
}

// forget leaves the actor as if it had never read name.
func (v *View) forget(name string) {
	delete(v.known, name)
	v.readings.add(workspace.Reading{Path: name, Shown: true})
}

// moveKnown follows a rename, as the Store's bases do.
func (v *View) moveKnown(from, to string, isDir bool) {
	move := func(name string) {
		k, arrival := v.known[name], to+name[len(from):]
		delete(v.known, name)
		if delete(v.known, arrival); k != nil && v.isVisible(arrival) {
			v.known[arrival] = k
		}
	}
	if move(from); isDir {
		maps.DeleteFunc(v.known, func(name string, _ *known) bool { return within(name, to) })
		for name := range v.known {
			if within(name, from) {
				move(name)
			}
		}
	}
}
