package workspace

import (
	"slices"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/thread"
)

// Under a limit, history is what happened at the paths inside it. A file that moves in is new, and one that moves out is deleted.

// shown returns r as the handle sees it: itself, a copy if it is a move across the border, or nil.
func (w *Workspace) shown(r *history.Record) *history.Record {
	switch {
	case r == nil || w.readsAll() || r.Kind == history.Purge:
		return r
	case r.Kind == history.Event && (r.Actor != w.limit.Actor().String() || r.Path != "" && !w.reads(r.Path)):
		return nil
	case r.Kind == history.Event:
		return r
	}
	arrives, leaves := w.readsAt(r.Path, r.Version), r.From != "" && w.readsAt(r.From, r.Version)
	switch {
	case arrives && (leaves || r.From == ""):
		return r
	case !arrives && !leaves:
		return nil
	}
	half := *r
	switch half.From, half.Replaces, half.Returns = "", false, false; {
	case leaves:
		half.Kind, half.Path, half.Version = history.Unlink, r.From, ""
	case r.Replaces:
		half.Kind = history.Change
	default:
		half.Kind = history.Add
	}
	return &half
}

// readsAt is reads for one version, since that of a thread names its note as it was called then.
func (w *Workspace) readsAt(name, version string) bool {
	return w.reads(name) && (version == "" || !thread.In(name) || w.allowsThread(w.noteNamedAt(version), w.limit.Reads))
}

func (w *Workspace) allShown(records []*history.Record) []*history.Record {
	if w.readsAll() {
		return records
	}
	var kept []*history.Record
	for _, r := range records {
		if r = w.shown(r); r != nil {
			kept = append(kept, r)
		}
	}
	return kept
}

func (w *Workspace) timeline(name string) []*history.Record {
	return w.allShown(w.history.Timeline(name))
}

func (w *Workspace) lastChange(name string) *history.Record { return w.shown(w.history.Last(name)) }

func versionsIn(timeline []*history.Record) []*history.Record {
	return slices.DeleteFunc(slices.Clone(timeline), func(r *history.Record) bool { return !r.Rewrites() })
}

// findVersion is history's Find, without the versions that the file had only while it was outside.
func (w *Workspace) findVersion(name, prefix string) string {
	version := w.history.Find(name, prefix)
	if version == "" || w.readsAll() {
		return version
	}
	for r := range w.history.Backward(name) {
		if r = w.shown(r); r != nil && r.Version == version {
			return version
		}
	}
	for _, open := range w.history.ConflictsAt(name) {
		if open.Sides.Incoming == version && w.showsConflict(open) {
			return version
		}
	}
	// What is left is a draft, or of a deleted file of that name. Either is rare.
	for r := range w.history.Newest() {
		if (r.Version == version || r.Sides != nil && (r.Sides.Base == version || r.Sides.Incoming == version)) && w.shown(r) == nil {
			return ""
		}
	}
	return version
}

// showsConflict is false also for one that came in with its file, whose sides are from outside.
func (w *Workspace) showsConflict(r *history.Record) bool {
	return !w.conceals(r.Path) && (w.readsAll() || w.shown(w.history.Record(r.Seq)) != nil)
}

// mayUndo is true of a change that lies wholly where the handle edits.
func (w *Workspace) mayUndo(r *history.Record) bool {
	return w.limit == nil || w.shown(r) == r && w.edits(r.Path) && (r.From == "" || w.edits(r.From))
}

// auditShown returns an access as the handle sees it. The words of a refusal may name any path, and a read any version.
func (w *Workspace) auditShown(a *history.Access) *history.Access {
	if w.readsAll() {
		return a
	}
	bare := *a
	if bare.Message = ""; a.Version != "" {
		bare.Version = w.findVersion(a.Path, a.Version)
	}
	return &bare
}
