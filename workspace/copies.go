package workspace

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// followCopies keeps one conflict open for each conflict copy that a sync service
// has left. It goes by what is there rather than by the order of events, in
// which the copy may come before or after the file's own change.
func (w *Workspace) followCopies(done *batch) {
	touched, due := map[string]bool{}, map[string]bool{}
	for _, name := range done.drop {
		if _, isCopy := conflicts.OriginalOf(name); isCopy {
			delete(w.copies, name)
			due[name] = true
		}
	}
	for _, file := range done.put {
		if original, isCopy := conflicts.OriginalOf(file.Path); isCopy {
			w.copies[file.Path], due[file.Path] = original, true
		}
	}
	if len(w.copies)+len(due) == 0 {
		return
	}
	for _, name := range done.paths() {
		touched[name] = true
	}
	for name, original := range w.copies {
		if touched[original] {
			due[name] = true
		}
	}
	if r := done.by.resolves; r != nil {
		delete(due, r.copy)
	}
	b, open := w.newBatch(plainWrite), map[string]*history.Record{}
	for _, conflict := range w.history.Conflicts() {
		open[conflict.Sides.Copy] = conflict
	}
	for _, name := range slices.Sorted(maps.Keys(due)) {
		b.followCopy(name, open[name])
	}
	if err := w.history.Append(b.records...); err != nil {
		w.opts.Log.Warn("a conflict copy could not be recorded as a conflict", "reason", reason(err))
		return
	}
	w.feed.publish(b.records)
}

func (b *batch) followCopy(name string, open *history.Record) {
	w := b.w
	copied, exists := w.known(name)
	if !exists {
		if open != nil {
			b.closed(open, "removed")
		}
		return
	}
	original := w.copies[name]
	current, known := w.known(original)
	// Until the other machine's version is in, the file is missing, or is the same as its copy.
	if open != nil && open.Sides.Incoming == copied.Version && (open.Version == current.Version || open.Version != "" && open.Version != copied.Version) {
		return
	}
	if !w.history.Holds(copied.Version) || w.hidden(original, false) || !w.isAsIndexed(original) || known && !w.history.Holds(current.Version) {
		return
	}
	if strings.Contains(name, " (conflict)") && w.history.Last(original) == nil {
		return // without the file, that is just a name
	}
	if open != nil {
		b.closed(open, "superseded")
	}
	for _, flagged := range w.history.ConflictsAt(original) {
		if flagged.Sides.Kind == string(ConflictOverwrite) && flagged.Sides.Incoming == copied.Version {
			b.closed(flagged, "superseded")
		}
	}
	if w.differsOnlyInGenerated(original, copied.Version, current.Version) {
		return // the next update removes the copy
	}
	b.opened(original, current.Version, history.Sides{
		Kind: string(ConflictSync), Base: b.ancestorOf(original, copied.Version), Incoming: copied.Version, Copy: name,
		CurrentBy: w.lastEditor(original), IncomingBy: w.lastEditor(name),
		Reason: "two machines changed the file, and the sync service left one side in " + name,
	})
}

// isAsIndexed is false while the watcher has yet to report something of name.
func (w *Workspace) isAsIndexed(name string) bool {
	file, known := w.known(name)
	info, err := w.fs.Lstat(name)
	if !known {
		return rootfs.IsMissing(err) && !w.awaitsDownload(name)
	}
	return err == nil && watcher.StatOf(info).Same(watcher.Stat(file.Stat))
}

// ancestorOf infers and stores the version from which both the file at name and its copy were made, or returns "".
func (b *batch) ancestorOf(name, copied string) string {
	w := b.w
	own, other := w.history.Versions(name), copied
	own = own[max(len(own)-staleDepth, 0):]
	slices.Reverse(own)
	if i := slices.IndexFunc(own, func(r *history.Record) bool { return r.Version == copied }); i == 1 || i > 1 && w.supplanted(name, own[i-1], own[i:]) {
		own, other = own[i:], own[i-1].Version // the copy is this machine's side
	}
	if i := slices.IndexFunc(own, func(r *history.Record) bool { return r.Kind == history.Add }); i >= 0 {
		own = own[:i+1]
	}
	content, err := w.history.Content(other)
	if err != nil {
		return ""
	}
	base := conflicts.Ancestor(name, content, w.revisions(own, cameFromElsewhere))
	file := describe(name, base)
	if len(base) == 0 || w.keep(file) != nil {
		return ""
	}
	b.keepsSide(file)
	return file.Version
}

// supplanted reports whether a change came from another machine, rather than going on from the versions before it.
func (w *Workspace) supplanted(name string, change *history.Record, before []*history.Record) bool {
	content, _ := w.history.Content(change.Version)
	_, diverges := conflicts.InferBase(name, content, w.revisions(before, func(*history.Record) bool { return true }))
	return diverges || cameFromElsewhere(change)
}

// livesOnInCopy reports whether the version of name that a plain write replaces is in a conflict copy.
func (b *batch) livesOnInCopy(name, version string) bool {
	for copyName, original := range b.w.copies {
		if file, _ := b.w.known(copyName); original == name && file.Version == version {
			return true
		}
	}
	return slices.ContainsFunc(b.put, func(file index.File) bool {
		if file.Version != version {
			return false
		}
		original, isCopy := conflicts.OriginalOf(file.Path)
		return isCopy && original == name
	})
}

// withoutCopy runs a resolution, and then removes the conflict's copy, if it has one.
func (s settling) withoutCopy(resolve func() (*WriteResult, error)) (*WriteResult, error) {
	if s.copy == "" {
		return resolve()
	}
	t, err := s.locateEntry(s.copy)
	if err != nil {
		return nil, err
	}
	copied, err := s.current(t)
	if err != nil {
		return nil, err
	}
	if _, err := s.findConflict(s.id); err != nil {
		return nil, err // the copy has just changed or gone
	}
	result, err := resolve()
	if err != nil || !copied.exists() {
		return result, err
	}
	if err := s.removeAll(s.newBatch(exactly(s.by, true)), []target{t}, []*diskFile{copied}, &RemoveResult{}); err != nil {
		e, ok := errors.AsType[*Error](err)
		if !ok {
			e = errHeldOpen(s.copy)
		}
		result.Warnings = append(result.Warnings, e.fix("The conflict is resolved. Remove the copy yourself.").asWarning("copy_left"))
	}
	return result, nil
}

// numberedCopyWarnings is for iCloud, whose copies have names that people give files too.
func (w *Workspace) numberedCopyWarnings() (warnings Warnings) {
	if !pathrule.InICloud(w.root) || !w.isReady() {
		return nil
	}
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for file := range w.index.Files(".", true) {
		original, ok := conflicts.NumberedOriginalOf(file.Path)
		if _, exists := w.index.File(original); ok && exists && w.reads(file.Path) && w.reads(original) {
			warnings = append(warnings, Warning{
				Type: "possible_sync_copy", Severity: index.SeverityWarning, Path: file.Path,
				Message:      "iCloud may have made this as a conflict copy of " + original,
				SuggestedFix: "If so, put \" (conflict)\" in the place of its number, and `tandem conflicts` lists it.",
			})
		}
	}
	slices.SortFunc(warnings, func(a, b Warning) int { return strings.Compare(a.Path, b.Path) })
	return warnings
}
