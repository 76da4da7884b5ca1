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

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Unlink implements fuse.RawFileSystem.
func (v *View) Unlink(_ <-chan struct{}, in *fuse.InHeader, base string) fuse.Status {
	return v.locked(func() error {
		name, err := v.childPath(in.NodeId, base)
		if err != nil {
			return err
		}
		if err := v.unlink(name, in.Pid); err != nil {
			return err
		}
		v.unname(name)
		return nil
	})
}

func (v *View) unlink(name string, pid uint32) error {
	if v.isOnlyDraft(name) {
		return v.may(path.Dir(name), unix.W_OK)
	} else if err := v.mayEdit(name, false); err != nil {
		return err
	}
	switch v.followIgnoreFiles(name); {
	case !v.isVisible(name):
	case v.seesDisk(pid) && !isGitAskedTo(pid, "rm"):
		if err := v.yieldToGit(name, pid); err != nil {
			return err
		}
		defer v.noteLeftByGit(name, pid)
		k := v.knownAt(name)
		k.own, k.removedByGit = nil, true
	case !v.canHold(name):
		if err := v.mayChange(name, true); err != nil {
			return err
		}
		v.noteGone(name)
	case v.makesRoom(name, pid):
		err := cmp.Or(v.may(path.Dir(name), unix.W_OK), v.mayChange(name, false))
		if err == nil {
			v.asides[name] = &aside{since: time.Now(), base: v.knownAt(name).base}
		}
		return err
	default:
		_, err := v.remove(name, v.knownAt(name).base)
		return err
	}
	return unix.Unlinkat(v.root, name, 0)
}

// makesRoom reports whether a process removes name only to put another file there, as tar does, mv from
// another disk, and an editor whose save has failed. That has to be one change, which can be merged.
func (v *View) makesRoom(name string, pid uint32) bool {
	k := v.knownAt(name)
	return pid != 0 && k.refused == pid || k.copier != pid && slices.Contains(replacers, programOf(pid))
}

// isOnlyDraft reports whether the file that the view has at name is not in the folder.
func (v *View) isOnlyDraft(name string) bool {
	n := v.named[name]
	return n != nil && n.draft != nil && (n.draft.isNew || v.asides[name] != nil)
}

// fitsHistory reports whether name is a file whose bytes history can hold.
func (v *View) fitsHistory(name string) bool {
	if n := v.named[name]; n != nil && n.draft != nil {
		return n.size() <= workspace.MaxFileSize
	}
	return v.canHold(name)
}

// remove gives notice of what becomes of the removal. A file under review stays.
func (v *View) remove(name, base string) (isGone bool, err error) {
	var result *workspace.RemoveResult
	if err = v.readings.sendFor(name); err == nil {
		result, err = v.Store.Remove(name, base, v.knownAt(name).copied)
	}
	if errors.Is(err, workspace.NotFound) {
		return true, unix.ENOENT
	} else if err != nil {
		return false, v.fail(name, err)
	}
	if result.Status == workspace.Proposed {
		result.Warnings = append(result.Warnings, workspace.Warning{
			Type: "proposed", Path: name, Message: name + " is under review, so it stays, and its removal is proposal " + result.ID,
			SuggestedFix: "A person accepts it with `tandem resolve " + result.ID + " --take incoming`.",
		})
	} else {
		delete(v.known, name)
	}
	v.Notify(Notice{Path: name, Status: result.Status, Warnings: result.Warnings})
	return result.Status != workspace.Proposed, nil
}

// makeWay removes the guarded file at name, if there is one, for something that is not guarded.
func (v *View) makeWay(name, base string) error {
	if !v.isGuarded(name) {
		return nil
	}
	if isGone, err := v.remove(name, base); isGone {
		return nil
	} else if err != nil {
		return err
	}
	return ops.Errorf(workspace.Forbidden, "Ask a person to replace it.", "%s is under review", name)
}
