package workspace

import (
	"cmp"
	"context"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// MoveRequest renames a file or a directory. If To is a directory, or ends in a
// slash, From is moved into it. The Guard applies to a file that is replaced.
type MoveRequest struct {
	From, To string
	Guard
	// UpdateLinks changes the links to what is moved, and those in it, so that they lead where they did.
	UpdateLinks bool
	// NoClobber refuses to replace a file, whatever the actor has read and the rules allow.
	NoClobber bool
}

// MoveResult says what went where.
type MoveResult struct {
	From   string  `json:"from"`
	Path   string  `json:"path"`
	Status Outcome `json:"status"`
	// Version is empty for a directory.
	Version string `json:"version,omitempty"`
	Files   int    `json:"files"`
	// Seq is the first of its changes. An undo of that takes all of them back.
	Seq uint64 `json:"seq,omitempty"`
	// Updated is the notes whose links had to change.
	Updated  []FileOutcome `json:"updated,omitempty"`
	Warnings Warnings      `json:"warnings"`
}

// Move renames in one step, and history and bases follow. Replacing a file is
// held back as a Write to it would be.
func (w *Workspace) Move(ctx context.Context, actor Actor, req MoveRequest) (result *MoveResult, err error) {
	var links *relink
	err = w.exclusively(ctx, func(a attempt) (err error) {
		from, err := a.locateExisting(req.From)
		if err != nil {
			return err
		}
		entries, err := a.survey(actor, from)
		if err != nil {
			return err
		}
		to, err := a.destination(actor, req.To, entries)
		if err != nil {
			return err
		}
		if req.NoClobber && to.info != nil {
			return errorf(Exists, "%s already exists", to.name).at(to.name).fix("Choose another name.")
		}
		source := absent(from.name)
		if from.info.Mode().IsRegular() {
			if source, err = a.current(from); isUnreadable(err) {
				source = absent(from.name) // a rename needs no reading
			} else if err != nil {
				return err
			}
		}
		replaced, err := a.checkReplaced(from, to, source, replacement{Guard: req.Guard, actor: actor, content: source.content})
		if err != nil {
			return err
		}
		if to.name == pathrule.SettingsFile {
			if _, broken := parseSettings(source.content); broken != nil {
				return broken
			}
		}
		if err := a.checkArrivals(entries, to.name); err != nil {
			return err
		}
		if err := a.checkArrivingFiles(actor, entries, to.name); err != nil {
			return err
		}
		by := together(actor, entries)
		if req.UpdateLinks {
			if links, err = a.planRelink(actor, entries, to); err != nil {
				return err
			}
			by.part = &part{group: links.intent.Group}
			if err := links.begin(a); err != nil {
				return err
			}
			defer func() {
				if err != nil {
					a.end(links.intent)
				}
			}()
		}
		b := a.newBatch(by)
		change, err := a.rename(b, from, to.name, replaced)
		if err != nil {
			return explain("move", from.name, err)
		}
		result = &MoveResult{From: from.name, Path: to.name, Status: Moved, Version: source.Version}
		return a.conclude("move", from.name, change, func() error { return a.recordMove(b, entries, result) })
	})
	if w.auditRefusal(actor, "mv", req.From, err); err == nil && links != nil {
		err = links.finish(ctx, result)
	}
	if err != nil {
		return nil, err
	}
	w.updateThreads(context.WithoutCancel(ctx))
	result.Warnings = append(result.Warnings, w.arrivalWarnings(ctx, result)...)
	return result, nil
}

// destination finds where entries[0] goes, and refuses to make any entry protected.
func (a attempt) destination(actor Actor, name string, entries []target) (target, error) {
	from := entries[0]
	to, err := a.locateEntry(name)
	if err != nil {
		return to, err
	}
	followed, followErr := a.locate(name)
	switch {
	case to.name == from.name && path.Base(path.Clean(name)) != path.Base(from.name):
		// Another spelling, on a file system that ignores case.
		to = target{name: path.Join(path.Dir(from.name), path.Base(name)), ignored: from.ignored}
	case to.name == from.name:
	case followErr == nil && followed.isDir(), strings.HasSuffix(name, "/") && !from.isDir():
		if to, err = a.locateEntry(path.Join(name, path.Base(from.name))); err != nil {
			return to, err
		}
	}
	if to.name == from.name || strings.HasPrefix(to.name, from.name+"/") {
		return to, errorf(Invalid, "cannot move %s onto or into itself", from.name).at(from.name).fix("Choose another destination.")
	}
	rules := a.policy.Load().rules
	for _, entry := range entries {
		arrival := to.name + strings.TrimPrefix(entry.name, from.name)
		if rules.Classify(arrival, entry.isDir()) == pathrule.Protected {
			return to, errProtected(arrival)
		}
		if err := a.mayTouch(actor, arrival, entry.isDir()); err != nil {
			return to, err
		}
		if entry.isDir() {
			continue
		}
		if err := a.checkMove(actor, entry.name, arrival); err != nil {
			return to, err
		}
	}
	return to, nil
}

// checkReplaced returns the file that the move would replace, if it may.
func (a attempt) checkReplaced(from, to target, source *diskFile, p replacement) (*diskFile, error) {
	if to.info != nil && (!from.info.Mode().IsRegular() || !to.info.Mode().IsRegular()) {
		return nil, errorf(Exists, "%s already exists, and only a file can replace a file", to.name).at(to.name).
			fix("Choose another destination, or remove it first.")
	}
	replaced, err := a.current(to)
	if err != nil || !replaced.exists() {
		return replaced, err
	}
	if base, stale, err := a.check(replaced, p); err != nil {
		return nil, err
	} else if stale {
		return nil, a.errStale(replaced, base)
	}
	if err := cmp.Or(a.checkAppendOnly(replaced, source), a.checkSubject(to.name, source.content), a.checkSpeaker(p.actor, to.name, replaced.content, source.content)); err != nil {
		return nil, err
	}
	if a.needsReview(p.actor, replaced) {
		return nil, errorf(Forbidden, "%s is under review, and a move cannot be proposed", to.name).at(to.name).
			fix("Send the new content with `tandem write %s`, which makes it a proposal.", quote(to.name))
	}
	return replaced, checkRecoverable(to, replaced, p.Force)
}

func (a attempt) rename(b *batch, source target, to string, replaced *diskFile) (_ *tentative, err error) {
	from, inode, dirs := source.name, watcher.StatOf(source.info).Inode, a.missingDirs(path.Dir(to))
	b.announce(history.Record{Kind: history.Move, From: from, Path: to, Inode: inode}, replaced, nil)
	defer func() {
		if err != nil {
			a.unmake(dirs)
		}
	}()
	if err := rootfs.MakeDirs(a.fs, path.Dir(to), 0o777); err != nil {
		return nil, err
	}
	var aside *swap
	if replaced.exists() {
		if aside, err = a.setAside(replaced); err != nil {
			return nil, err
		}
	}
	if err = raced(to, a.fs.RenameNew(from, to)); err != nil {
		if aside != nil {
			err = cmp.Or(aside.restore(), err)
			aside.end()
		}
		return nil, err
	}
	return &tentative{unflushed: a.syncDirs(path.Dir(to), path.Dir(from)), displaced: aside, takeBack: func() bool {
		if info, err := a.fs.Lstat(to); err != nil || watcher.StatOf(info).Inode != inode || a.fs.RenameNew(to, from) != nil {
			return false
		}
		_ = a.syncDirs(path.Dir(from), path.Dir(to)) // if a power cut undoes it, that is found as a plain move
		a.unmake(dirs)
		return aside == nil || aside.giveBack()
	}}, nil
}

// recordMove treats a file that goes out of sight as removed. One that comes
// into sight is new, and is left to the watcher if many moved, since each takes a flush.
func (a attempt) recordMove(b *batch, entries []target, result *MoveResult) error {
	by := b.by
	if entries[0].isDir() {
		b.dropDirs = []string{result.From}
	}
	for _, entry := range entries {
		arrival := result.Path + strings.TrimPrefix(entry.name, result.From)
		visible := !a.hidden(arrival, entry.isDir())
		if !visible && entry.name == result.From {
			result.Warnings = append(result.Warnings, ignoredWarning(arrival))
		}
		if entry.isDir() {
			if visible {
				b.putDirs = append(b.putDirs, arrival)
			}
			continue
		}
		result.Files++
		switch file, known := a.known(entry.name); {
		case known && visible:
			b.moved(file, arrival)
		case known:
			b.removed(entry.name)
		case visible && len(entries) <= maxSingleRecords:
			b.by.seen = false
			if file, ok := a.loadArrival(arrival); ok {
				b.written(file.File)
			}
			b.by.seen = by.seen
		}
	}
	b.locksMoved(result.From, result.Path)
	err := a.commitOwn(b)
	if len(b.records) > 0 {
		result.Seq = b.records[0].Seq
	}
	return err
}

func (a attempt) loadArrival(name string) (*diskFile, bool) {
	info, err := a.fs.Lstat(name)
	if err != nil || !info.Mode().IsRegular() {
		return nil, false
	}
	file, err := a.loadSettled(name, info)
	return file, err == nil && !file.secret && a.keep(file) == nil
}
