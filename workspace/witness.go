package workspace

import (
	"path/filepath"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
)

const (
	// lateAfter is the delay from which a plain write is recorded with a time of its own.
	lateAfter = time.Second
	// carriedAfter is more than an editor takes from writing a file to renaming it.
	carriedAfter = 100 * time.Millisecond
)

// Witness knows which plain writes are git's, such as a checkout's or a pull's.
// If it has a method Busy(root string) bool, context.md is not updated while that is true.
type Witness interface {
	// ByGit answers for each sighting in the folder root. No change is recorded
	// while it runs, so it must be quick, and must not call the Workspace.
	ByGit(root string, sightings []Sighting) []bool
	// Switched reports whether git has put another version in the place of that one
	// since it was recorded, so that the next save was made from git's.
	Switched(root, path, version string, recorded time.Time) bool
}

// Sighting is a plain write that is about to be recorded.
type Sighting struct {
	Path string
	// Version is what is there now, or "" for no file, and Changed is that file's change time.
	Version string
	Changed time.Time
	// Since is when the state before was recorded, if there was one.
	Since time.Time
	// Unwatched is since when Version can have been there unseen. It is zero if
	// the folder is being watched, or the file has had that version before.
	Unwatched time.Time
}

// attribute adds to plain writes what can be told of where they came from.
func (b *batch) attribute() {
	if b.by != plainWrite || len(b.records) == 0 {
		return
	}
	w, changed := b.w, b.changeTimes()
	isSynced := sync.OnceValue(func() bool { return pathrule.UnderSyncService(w.root) })
	var unwatched time.Time
	if !w.isReady() {
		unwatched = w.state.LastLooked
	}
	var suspects []*history.Record
	var sightings []Sighting
	for _, r := range b.records {
		if !r.IsChange() || r.Kind == history.Move {
			continue
		}
		s := Sighting{Path: r.Path, Version: r.Version, Changed: changed[r.Path], Unwatched: unwatched}
		if last := w.history.Last(r.Path); last != nil {
			s.Since = last.Time
		}
		if !unwatched.IsZero() && r.Version != "" && w.history.Find(r.Path, r.Version) != "" {
			s.Unwatched = time.Time{}
		}
		if !s.Changed.IsZero() && time.Since(s.Changed) > lateAfter && s.Changed.After(s.Since) {
			r.Saved = s.Changed.UTC().Truncate(time.Millisecond)
		}
		if r.Snapshot {
			continue
		}
		if !s.Changed.IsZero() && (w.arrivals.take(r.Path, s.Changed.Add(-lateAfter)) && w.isLive() || w.wasCarried(r, s.Changed)) && isSynced() {
			r.Via = string(ViaSync)
		}
		suspects, sightings = append(suspects, r), append(sightings, s)
	}
	if w.opts.Witness == nil || len(suspects) == 0 {
		return
	}
	for i, byGit := range w.opts.Witness.ByGit(w.root, sightings) {
		if byGit {
			suspects[i].Actor, suspects[i].Attribution, suspects[i].Via = gitName, string(Inferred), ""
		}
	}
}

func (b *batch) changeTimes() map[string]time.Time {
	changed := make(map[string]time.Time, len(b.put))
	for _, file := range b.put {
		if file.Stat.ChangeTime != 0 {
			changed[file.Path] = time.Unix(0, file.Stat.ChangeTime)
		}
	}
	return changed
}

// wasCarried reports whether a file has a modification time that writing it here did not
// give it. A sync service sets the one at which it was saved on the other machine.
func (w *Workspace) wasCarried(r *history.Record, changed time.Time) bool {
	return changed.Sub(time.Unix(0, r.ModTime)).Abs() > carriedAfter || r.ModTime < rootfs.BirthTime(filepath.Join(w.root, filepath.FromSlash(r.Path)))
}

// followsGit reports whether a save that looks stale only goes on from a checkout that went unseen, or from git's conflict markers.
func (w *Workspace) followsGit(name string) bool {
	head := w.history.Head(name)
	if content, _ := w.history.Content(head.Version); hasMarkers(content) {
		return true
	}
	return w.opts.Witness != nil && w.opts.Witness.Switched(w.root, name, head.Version, head.Time)
}

// cameChecked reports whether a sync service brought a write that went through Tandem on the other machine.
func (w *Workspace) cameChecked(change *history.Record, previous string) bool {
	if change.Via != string(ViaSync) {
		return false
	}
	before, _ := w.history.Content(previous)
	after, _ := w.history.Content(change.Version)
	old, _ := stampOf(before)
	now, _ := stampOf(after)
	return now.Modified.After(old.Modified)
}
