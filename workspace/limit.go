package workspace

import (
	"path"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/thread"
)

// Limit is the part of a folder that someone may see and change. It must be comparable.
// Its paths are clean, and have their symlinks resolved.
type Limit interface {
	// Actor is whom it is for.
	Actor() Actor
	// Reads and Edits judge one path.
	Reads(name string) bool
	Edits(name string) bool
	// ReadsAllIn and EditsAllIn judge all that is or could be in a directory.
	ReadsAllIn(dir string) bool
	EditsAllIn(dir string) bool
	// LeadsThrough reports whether Reads may be true of something at or below dir.
	LeadsThrough(dir string) bool
}

// Within returns a handle on the same open folder, whose results and changes keep to a Limit. That
// takes the place of w's own. Whoever has one is not the owner, and cannot change the files that make programs run.
//
// now returns the Limit, or nil for none. It is asked at once, and again by whatever waits, such as
// a Subscription. Within(nil) has no limit. Closing any handle closes the folder.
func (w *Workspace) Within(now func() Limit) *Workspace {
	if now == nil {
		return w.unlimited
	}
	return &Workspace{core: w.core, limit: now(), limitNow: now, sections: &sectionCache{}}
}

// Renewed returns a handle whose Limit has been asked for again.
func (w *Workspace) Renewed() *Workspace { return w.Within(w.limitNow) }

// Limit returns the handle's, or nil.
func (w *Workspace) Limit() Limit { return w.limit }

// readsAll is true of a handle from which no path is kept.
func (w *Workspace) readsAll() bool { return w.limit == nil || w.limit.ReadsAllIn(".") }

// reads judges a file, which need not exist. It takes no lock but history's.
func (w *Workspace) reads(name string) bool {
	switch {
	case w.readsAll():
		return true
	case thread.In(name):
		return w.allowsThread(w.noteNamedIn(name), w.limit.Reads)
	}
	return w.limit.Reads(name) || w.limit.Reads(standsFor(name))
}

// edits is reads for changes. The owner-only files are for mayChange to refuse.
func (w *Workspace) edits(name string) bool {
	switch {
	case w.limit == nil || w.limit.EditsAllIn("."):
		return true
	case thread.In(name):
		return w.allowsThread(w.noteNamedIn(name), w.limit.Edits)
	}
	return w.limit.Edits(standsFor(name)) && (w.limit.Edits(name) || w.hasBeenThere(name))
}

// hasBeenThere tells a copy that a sync service has left from a name that only looks like one.
func (w *Workspace) hasBeenThere(name string) bool {
	_, err := w.fs.Lstat(name)
	return err == nil || w.history.Last(name) != nil
}

// editsAllIn is what it takes to move, remove or lock a directory, so that a refusal says nothing of what is in it.
func (w *Workspace) editsAllIn(dir string) bool {
	if dir == thread.Dir {
		dir = "."
	}
	return w.limit == nil || w.limit.EditsAllIn(dir)
}

// standsFor returns the file of which name is a sync service's copy or placeholder, or else name.
func standsFor(name string) string {
	if original, ok := pathrule.StandsFor(name); ok {
		name = original
	}
	if original, ok := conflicts.OriginalOf(name); ok {
		return original
	}
	return name
}

// leadsThrough goes by the name alone.
func (w *Workspace) leadsThrough(dir string) bool {
	return w.limit == nil || dir == thread.Dir || w.limit.LeadsThrough(dir)
}

// shows adds to reads the directories on the way to something that can be read.
func (w *Workspace) shows(name string, isDir bool) bool {
	switch {
	case !isDir:
		return w.reads(name)
	case w.limit == nil || name == "." || w.limit.Reads(name):
		return true
	case !w.leadsThrough(name):
		return false
	}
	entries, _ := w.fs.ReadDir(name) // one that cannot be listed leads nowhere
	for _, entry := range entries {
		if child := path.Join(name, entry.Name()); w.shows(child, entry.IsDir()) && !w.hidden(child, entry.IsDir()) {
			return true
		}
	}
	return false
}

// conceals reports whether a file must not be named.
func (w *Workspace) conceals(name string) bool { return w.isProtected(name) || !w.reads(name) }

// readable returns those of the files that can be read. It leaves names as it is.
func (w *Workspace) readable(names []string) []string {
	if w.readsAll() {
		return names
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !w.reads(name) })
}

// told leaves out the warnings about what cannot be read.
func (w *Workspace) told(warnings Warnings) Warnings {
	return slices.DeleteFunc(warnings, func(warning Warning) bool { return warning.Path != "" && !w.reads(warning.Path) })
}

// errOutside is the one answer for a path beyond the limit, whatever is there.
func (w *Workspace) errOutside(name string) *Error {
	return errorf(Forbidden, "%s has no access to %s", w.limit.Actor(), name).at(name).fix(askForAccess)
}

func (w *Workspace) errNotEditable(what, name string) *Error {
	return errorf(Forbidden, "the grants of %s do not let it %s %s", w.limit.Actor(), what, name).at(name).fix(askForAccess)
}

const askForAccess = "`tandem status` shows your grants. For more, ask the folder's owner to change `access` in tandem.yaml."
