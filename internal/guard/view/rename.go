//go:build linux

package view

import (
	"bytes"
	"cmp"
	"io/fs"
	"path"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// Rename implements fuse.RawFileSystem.
func (v *View) Rename(_ <-chan struct{}, in *fuse.RenameIn, fromBase, toBase string) fuse.Status {
	return v.locked(func() error {
		from, fromErr := v.childPath(in.NodeId, fromBase)
		to, toErr := v.childPath(in.Newdir, toBase)
		if err := cmp.Or(fromErr, toErr); err != nil {
			return err
		}
		if in.Flags&^unix.RENAME_NOREPLACE != 0 {
			return unix.EINVAL // as from any file system that lacks it
		}
		st, err := v.lstat(from)
		if err != nil && !v.isOnlyDraft(from) {
			return err
		}
		r := renaming{View: v, from: from, to: to, pid: in.Pid, flags: uint(in.Flags), isDir: err == nil && isDir(st)}
		v.followIgnoreFiles(from)
		if err := v.mayName(to, r.isDir, in.Pid); err != nil {
			return err
		}
		return r.run()
	})
}

type renaming struct {
	*View
	from, to string
	pid      uint32
	flags    uint
	isDir    bool
}

func (r renaming) run() error {
	isVisible := func(name string) bool { return r.classOf(name, r.isDir) == pathrule.Visible }
	_, missing := r.lstat(r.to)
	switch {
	case r.flags != 0 && missing == nil && r.asides[r.to] == nil:
		return unix.EEXIST
	case !isVisible(r.from) && !isVisible(r.to):
		return r.through()
	case r.seesDisk(r.pid):
		if err := cmp.Or(r.keepCurrent(r.from), r.keepCurrent(r.to)); err != nil {
			return err
		}
		return r.throughGit()
	case r.isDir:
		return r.directory(missing == nil)
	}
	if !r.isOnlyDraft(r.from) || !r.fitsHistory(r.from) {
		if err := r.saveSource(); err != nil {
			return err
		}
	}
	switch {
	case !r.fitsHistory(r.from):
		return r.unguarded()
	case missing != nil && r.isPlainMove():
		return r.move()
	}
	return r.byContent()
}

func (r renaming) saveSource() error {
	if n := r.named[r.from]; n != nil {
		return r.save(n)
	}
	return nil
}

func (r renaming) through() error {
	err := unix.Renameat2(r.root, r.from, r.root, r.to, r.flags)
	if err == nil {
		r.repath(r.from, r.to, r.isDir)
	}
	return err
}

// throughGit leaves the actor's bases where they are, since it is not the actor's move.
func (r renaming) throughGit() error {
	r.settle(r.from)
	err := r.through()
	for name, k := range r.known {
		if err == nil && within(name, r.from) {
			k.own, k.removedByGit = nil, true
		}
	}
	return err
}

func (r renaming) directory(replaces bool) error {
	r.settle(r.from)
	if r.asides[r.to] != nil {
		r.settle(r.to)
	} else if replaces {
		if err := r.removeDir(r.to); err != nil {
			return err
		}
	}
	return r.move()
}

// isPlainMove reports whether history should follow the file to its new name. What this view
// wrote is saved anew if it changes its kind, since that decides whether it has a stamp.
func (r renaming) isPlainMove() bool {
	return r.isVisible(r.from) && r.isVisible(r.to) && !r.isOnlyDraft(r.from) && !isBackup(r.from, r.to) &&
		(r.ownAt(r.from) == nil || path.Ext(r.from) == path.Ext(r.to))
}

func (r renaming) move() error {
	err := r.readings.send()
	if err == nil {
		err = r.Store.Move(r.from, r.to)
	}
	if err != nil {
		return r.fail(r.from, err)
	}
	r.Notify(Notice{Path: r.to, Status: workspace.Moved})
	r.repath(r.from, r.to, r.isDir)
	r.moveKnown(r.from, r.to, r.isDir)
	return nil
}

// unguarded renames a symlink, a special file, or one that is too large for history.
func (r renaming) unguarded() error {
	if err := cmp.Or(r.mayChange(r.from, true), r.mayChange(r.to, false)); err != nil {
		return err
	}
	if err := r.makeWay(r.to, r.knownAt(r.to).base); err != nil {
		return err
	}
	delete(r.asides, r.to)
	return r.through()
}

// byContent saves the file under its new name, and then removes it under the old.
func (r renaming) byContent() error {
	isOnlyDraft := r.isOnlyDraft(r.from)
	if !isOnlyDraft {
		if err := r.mayChange(r.from, !isBackup(r.from, r.to)); err != nil {
			return err
		}
	}
	moved, err := r.copyTo(r.from, r.to, r.pid, r.flags != 0 && r.asides[r.to] == nil)
	if err != nil {
		return err
	}
	switch {
	case isOnlyDraft:
	case !r.isVisible(r.from):
		err = unix.Unlinkat(r.root, r.from, 0)
	case isBackup(r.from, r.to):
		r.asides[r.from] = &aside{since: time.Now(), base: moved.source}
	default:
		_, err = r.remove(r.from, moved.source)
	}
	if err != nil {
		return err
	}
	n := r.named[r.from]
	if r.repath(r.from, r.to, false); n == nil {
		return nil
	}
	defer r.tidy(n)
	if moved.saved == nil {
		return r.passThrough(n)
	}
	// Whoever still has it open writes to the guarded file from now on.
	for _, h := range n.handles {
		if !h.isGuarded() {
			_ = unix.Close(h.fd)
			h.fd = -1
		}
	}
	n.dropDraft()
	n.held = moved.saved
	r.follow(n, moved.saved.state.ino)
	return nil
}

// copied is what copyTo did.
type copied struct {
	// source is the version that was copied, and saved the copy if that is guarded.
	source string
	saved  *content
}

// copyTo gives to the bytes, the mode and the time of from.
func (v *View) copyTo(from, to string, pid uint32, exclusive bool) (copied, error) {
	source, err := v.current(from)
	if err != nil {
		return copied{}, err
	}
	if v.isVisible(from) && source.version != "" {
		v.keep(from, source, false)
	}
	if st, err := v.lstat(to); !v.isVisible(to) {
		return copied{source: source.version}, v.place(to, bytes.NewReader(source.bytes), &source.attr)
	} else if err == nil && !v.fitsHistory(to) && !isDir(st) { // a save would follow a symlink
		if err := v.mayChange(to, true); err != nil {
			return copied{}, err
		}
		if err := unix.Unlinkat(v.root, to, 0); err != nil {
			return copied{}, err
		}
	}
	req := v.wholeRequest(to, source.bytes, pid)
	req.Mode, req.Exclusive = fs.FileMode(source.attr.Mode&0o777), exclusive
	saved, err := v.submit(req, req.Base, &source.attr, wanted{mode: true, times: true, owner: source.attr.Uid != self.Uid}, pid)
	return copied{source.version, saved}, v.fail(to, err)
}

// current returns a file as the view shows it now.
func (v *View) current(name string) (*content, error) {
	if n := v.named[name]; n != nil && n.draft != nil {
		written, err := n.draft.read()
		return &content{bytes: written, attr: n.draft.attr}, err
	}
	if v.isVisible(name) {
		return v.load(name)
	}
	file, _, err := v.readOnce(name) // its writer is in this view, and may well have it open still
	if err != nil {
		return nil, err
	}
	return &content{bytes: file.bytes, attr: v.attrOf(&file.stat)}, nil
}
