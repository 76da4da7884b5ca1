package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/thread"
)

// fileManagerCaches hold nobody's work. Needing --force for them would switch off the check of the notes beside them.
var fileManagerCaches = []string{".DS_Store", "Thumbs.db"}

// RemoveRequest removes a file, or a directory with everything in it.
type RemoveRequest struct {
	Path string
	Guard
}

// RemoveResult says what went.
type RemoveResult struct {
	Path   string  `json:"path"`
	Status Outcome `json:"status"`
	// Files is how many were removed.
	Files int `json:"files"`
	// Proposals names the deletions that wait for a person's review, if Status is Proposed. ID is the first.
	Proposals []string `json:"proposals,omitempty"`
	ID        string   `json:"id,omitempty"`
	Warnings  Warnings `json:"warnings"`
}

// Remove is held back if a file has changed since the actor read it. Every file
// is checked before any is removed, and its last version stays in history.
// Files under review stay, and their deletion is proposed.
func (w *Workspace) Remove(ctx context.Context, actor Actor, req RemoveRequest) (*RemoveResult, error) {
	result := &RemoveResult{Status: Removed}
	err := w.exclusively(ctx, func(a attempt) error {
		t, err := a.locateExisting(req.Path)
		if errors.Is(err, NotFound) && !req.Precondition.holds("") {
			return a.errPrecondition(absent(t.name), replacement{Guard: req.Guard})
		} else if err != nil {
			return err
		}
		if t.isDir() && (req.Base != "" || !req.Precondition.holds("")) {
			return errorf(Invalid, "%s is a directory, which has no version", t.name).at(t.name).fix("Leave the version out.")
		}
		entries, err := a.survey(actor, t)
		if err != nil {
			return err
		}
		files := make([]*diskFile, len(entries))
		for i, entry := range entries {
			if files[i], err = a.checkRemoval(entry, replacement{Guard: req.Guard, actor: actor, removes: true}, !t.isDir()); err != nil {
				return err
			}
		}
		result.Path = t.name
		if entries, files, err = a.proposeRemovals(actor, entries, files, result); err != nil || len(entries) == 0 {
			return err
		}
		by := together(actor, entries)
		if by.part != nil {
			in := a.newIntent(actor, t.name)
			in.Group, in.Remove = by.part.group, &struct{}{}
			if err := a.begin(in); err != nil {
				return err
			}
			defer a.end(in)
		}
		return a.removeAll(a.newBatch(by), entries, files, result)
	})
	if w.auditRefusal(actor, "rm", req.Path, err); err != nil {
		return nil, err
	}
	return result, nil
}

// checkRemoval returns the file's checked state, or nil for what history has no say in.
// A stale removal is kept as a conflict only if the file was named, and not just its directory.
func (a attempt) checkRemoval(t target, p replacement, named bool) (*diskFile, error) {
	switch {
	case t.isDir(), slices.Contains(fileManagerCaches, path.Base(t.name)):
		return nil, nil
	case !t.info.Mode().IsRegular() && !p.Force:
		return nil, errUnrecoverable(t.name, "a symlink or a special file")
	case !t.info.Mode().IsRegular(), t.ignored && p.Force && !p.Precondition.isSet() && !a.ruleOf(t.name).guardsContent() && !thread.In(t.name):
		return nil, nil
	}
	current, err := a.current(t)
	if isUnreadable(err) {
		if p.Force {
			return nil, nil
		}
		return nil, errUnrecoverable(t.name, "unreadable ("+reason(err)+")").fix("Check its permissions, or add --force if it may be lost for good.")
	} else if err != nil {
		return nil, err
	}
	if err := cmp.Or(a.checkAppendOnly(current, absent(t.name)), a.checkSpeaker(p.actor, t.name, current.content, nil)); err != nil {
		return nil, err
	}
	base, stale, err := a.check(current, p)
	if err != nil {
		return nil, err
	}
	if stale {
		if _, ok := a.mergeBase(current, base); ok && named {
			return nil, a.holdBack(p.actor, current, base, absent(t.name), deletedAndChanged)
		}
		return nil, a.errStale(current, base)
	}
	current.content = nil // a directory's files need not fit in memory together
	return current, checkRecoverable(t, current, p.Force)
}

// proposeRemovals returns what is left to remove: not the files under review, nor their directories.
func (a attempt) proposeRemovals(actor Actor, entries []target, files []*diskFile, result *RemoveResult) (rest []target, restFiles []*diskFile, err error) {
	b, stays := a.newBatch(exactly(actor, false)), map[string]bool{}
	result.Proposals = nil
	for _, file := range files {
		if file != nil && a.needsReview(actor, file) {
			if !a.history.Holds(file.Version) {
				return nil, nil, errUnreviewable(file.Path)
			}
			result.Proposals = append(result.Proposals, b.proposed(file, absent(file.Path)))
			result.Status, result.ID = Proposed, result.Proposals[0]
			keepWithParents(stays, file.Path)
		}
	}
	if err := a.commit(b); err != nil {
		return nil, nil, errUnkept(result.Path, err)
	}
	rest, restFiles = without(stays, entries, files)
	return rest, restFiles, nil
}

func keepWithParents(stays map[string]bool, name string) {
	for ; name != "."; name = path.Dir(name) {
		stays[name] = true
	}
}

func without(stays map[string]bool, entries []target, files []*diskFile) (rest []target, restFiles []*diskFile) {
	for i, entry := range entries {
		if !stays[entry.name] {
			rest, restFiles = append(rest, entry), append(restFiles, files[i])
		}
	}
	return rest, restFiles
}

// removeAll goes from the leaves up, and records what went even if it cannot finish.
func (a attempt) removeAll(b *batch, entries []target, files []*diskFile, result *RemoveResult) (err error) {
	if len(entries) == 1 && files[0] != nil {
		return a.removeFile(b, entries[0], files[0], result)
	}
	scope := entries[0].name
	for _, entry := range entries {
		for !within(entry.name, scope) {
			scope = path.Dir(scope)
		}
	}
	for i, entry := range slices.Backward(entries) {
		b.announce(history.Record{Kind: history.Unlink, Path: scope}, files[i], nil)
		if err = explain("remove", entry.name, a.removeOne(entry.name, files[i])); err != nil {
			break
		}
		if entry.isDir() {
			b.dropDirs = append(b.dropDirs, entry.name)
			continue
		}
		result.Files++
		a.noteRemoval(b, entry)
	}
	name := entries[0].name
	if e, failed := errors.AsType[*Error](err); failed && len(b.drop) > 0 {
		e.Message += fmt.Sprintf("; %s was changed, since %d of its files had gone by then", name, len(b.drop))
	} else if err == nil {
		if unflushed := a.syncDirs(path.Dir(name)); unflushed != nil {
			err = errUnconfirmed(name, unflushed)
		}
	}
	if commitErr := a.commitOwn(b); commitErr != nil {
		return errUnrecorded(name, commitErr)
	}
	return err
}

// removeFile can take the removal back, which removeAll cannot: a directory does not go while it has a file set aside.
func (a attempt) removeFile(b *batch, t target, checked *diskFile, result *RemoveResult) error {
	b.announce(history.Record{Kind: history.Unlink, Path: t.name}, checked, nil)
	s, err := a.setAside(checked)
	if err != nil {
		return explain("remove", t.name, err)
	}
	change := &tentative{unflushed: rootfs.SyncDir(s.dir, "."), displaced: s, takeBack: s.giveBack}
	return a.conclude("remove", t.name, change, func() error {
		result.Files++
		a.noteRemoval(b, t)
		return a.commitOwn(b)
	})
}

func (a attempt) noteRemoval(b *batch, t target) {
	if !t.ignored {
		b.removed(t.name)
	} else {
		_ = a.history.SetBase(b.by.Writer, t.name, "")
	}
}

func (a attempt) removeOne(name string, checked *diskFile) error {
	if checked == nil {
		// A directory that is not empty has gained a file since the survey.
		return raced(name, a.fs.Remove(name))
	}
	s, err := a.setAside(checked)
	if err != nil {
		return err
	}
	s.end()
	return nil
}

// syncDirs flushes a change that has been made. It stands even if another program has moved a directory since.
func (a attempt) syncDirs(dirs ...string) error {
	for _, dir := range dirs {
		if err := rootfs.SyncDir(a.fs, dir); err != nil && !rootfs.IsMissing(err) {
			return err
		}
	}
	return nil
}
