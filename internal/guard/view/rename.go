//go:build linux

package view

import (
	"cmp"
	"path"
	"time"
	"unicode/utf8"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/ops"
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
		if err := r.checkRights(); err != nil {
			return err
		}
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

func (r renaming) checkRights() error {
	for _, name := range []string{r.from, r.to} {
		var err error
		if r.isDir {
			err = r.mayEditAllIn(name)
		} else if name == r.to || !r.isOnlyDraft(name) {
			err = r.mayEdit(name, false)
		}
		if err == nil {
			err = r.mayPassThrough(name, r.isDir, r.pid)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r renaming) run() error {
	isVisible := func(name string) bool { return r.classOf(name, r.isDir) == pathrule.Visible }
	if r.isDir && r.asides[r.to] != nil {
		r.settle(r.to)
	}
	_, missing := r.lstat(r.to)
	switch {
	case r.flags != 0 && missing == nil && r.asides[r.to] == nil:
		return unix.EEXIST
	case !isVisible(r.from) && !isVisible(r.to):
		if r.isDir && len(r.rules.protect) > 0 && !r.seesDisk(r.pid) && r.uncovers(r.from, r.to) {
			return r.fail(r.from, ops.Errorf(workspace.Forbidden, "Name the other files in it one by one.", "%s holds protected files, which Tandem never moves or removes", r.from))
		}
		return r.through()
	case r.seesDisk(r.pid):
		if err := cmp.Or(r.yieldToGit(r.from, r.pid), r.yieldToGit(r.to, r.pid)); err != nil {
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
	if err == nil {
		r.noteLeftByGit(r.from, r.pid)
		r.noteLeftByGit(r.to, r.pid)
	}
	return err
}

func (r renaming) directory(replaces bool) error {
	if !utf8.ValidString(r.from) || !utf8.ValidString(r.to) { // the Store would hear another name
		return r.fail(r.from, ops.Errorf(workspace.Invalid, "Rename it outside `tandem run`.", "a directory cannot be renamed to or from a name that is not UTF-8"))
	}
	r.settle(r.from)
	for n := range r.openBelow(r.from) {
		if r.asides[n.path] != nil {
			_ = r.save(n) // it has given notice
		}
	}
	replaced, _ := r.lstat(r.to)
	if replaces {
		if err := r.removeDir(r.to); err != nil {
			return err
		}
	}
	r.guardArrivals(r.from, r.to)
	if err := r.move(); err != nil {
		if r.freeIgnored(r.from); replaces && unix.Mkdirat(r.root, r.to, replaced.Mode) == nil {
			r.undoUmask(r.to, replaced.Mode)
		}
		return err
	}
	r.freeIgnored(r.to)
	return nil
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
	if err := cmp.Or(r.mayChange(r.from, true), r.mayChange(r.to, true)); err != nil {
		return err
	}
	if err := r.makeWay(r.to, r.knownAt(r.to).base); err != nil {
		return err
	}
	delete(r.asides, r.to)
	err := r.through()
	if err == nil && r.isVisible(r.from) {
		r.noteGone(r.from)
	}
	return err
}

// byContent saves the file under its new name, and then removes it under the old.
func (r renaming) byContent() error {
	isOnlyDraft := r.isOnlyDraft(r.from)
	if !isOnlyDraft {
		// Only an editor is sure to write the file anew.
		if err := cmp.Or(r.may(path.Dir(r.from), unix.W_OK), r.mayChange(r.from, !isBackup(r.from, r.to) || programOf(r.pid) == "mv")); err != nil {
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
	r.guard(n, moved.saved)
	return nil
}
