package watcher

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
)

const failureBackoff = time.Second

// settle returns the changes that are ready, and when the next may be.
func (w *Watcher) settle(now time.Time) (changes []Change, next time.Time) {
	hurry := slices.ContainsFunc(w.barriers, func(b *barrier) bool { return !b.caughtUp.IsZero() })
	w.look(now, hurry)
	moves := w.findMoves()
	changes = make([]Change, 0, len(w.pending)+len(w.newDirs))
	for name, p := range w.pending {
		if _, leaving := moves.to[name]; leaving {
			continue // whatever has taken its place comes after the move
		}
		switch due := w.due(name, p, hurry); {
		case now.Before(due):
			next = earliest(next, due)
		case moves.from[name] != "":
			changes = append(changes, Change{Kind: Moved, Path: name, From: moves.from[name], Stat: p.stat})
		case p.exists && w.writerDone(name, p, now):
			changes = append(changes, Change{Kind: Written, Path: name, Stat: p.stat})
		case p.exists:
			next = earliest(next, p.notBefore)
		case w.notifier == nil && !w.lastScan.After(p.changed):
			// A scan can pass a file's new place before the move and its old one
			// after. Only a second scan tells that from a removal.
			w.nextScan = now
		default:
			changes = append(changes, Change{Kind: Removed, Path: name})
		}
	}
	return w.withDirs(changes), next
}

func (w *Watcher) due(name string, p *pending, hurry bool) time.Time {
	return latest(w.graceEnds(name, p, hurry), p.notBefore)
}

// look brings the pending files up to date, and drops those that match the tree.
func (w *Watcher) look(now time.Time, hurry bool) {
	probe := w.fs.Prober()
	if len(w.newDirs) > 0 {
		w.lastCompany = now
	}
	for name, p := range w.pending {
		p.recorded, p.known = w.tree.File(name)
		if p.stale || !p.justScanned && !now.Before(w.due(name, p, hurry)) {
			info, err := probe.Lstat(name)
			switch {
			case err == nil && info.Mode().IsRegular():
				p.observe(StatOf(info), true, now)
			case err == nil || rootfs.IsMissing(err):
				if p.observe(Stat{}, false, now); p.known && p.changed.After(w.lastRemoval) {
					w.lastRemoval = p.changed
				}
			default:
				delete(w.pending, name)
			}
		}
		p.justScanned = false
		if !p.exists && !p.known {
			w.lostTrack(p.since)
		}
		if !p.exists && !p.known || p.exists && p.known && p.recorded.proves(p.stat) {
			delete(w.pending, name)
		} else if p.exists && !p.stuck && !w.lastCompany.Equal(now) && !isDocument(name) {
			w.lastCompany = now
		}
	}
}

// withDirs adds the new directories, and the gone ones whose files are all accounted for.
func (w *Watcher) withDirs(changes []Change) []Change {
	for _, dir := range w.newDirs {
		changes = append(changes, Change{Kind: DirAdded, Path: dir})
	}
	w.newDirs = nil
	if len(w.goneDirs) > 0 {
		occupied := w.dirsStillOccupied(changes)
		for dir := range w.goneDirs {
			if !occupied[dir] {
				changes = append(changes, Change{Kind: DirRemoved, Path: dir})
			}
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), strings.Compare(a.Path, b.Path)) })
	return changes
}

func (w *Watcher) dirsStillOccupied(changes []Change) map[string]bool {
	leaving := map[string]bool{}
	for _, change := range changes {
		leaving[cmp.Or(change.From, change.Path)] = true
	}
	occupied := map[string]bool{}
	for name, p := range w.pending {
		if p.known && !leaving[name] {
			for dir := path.Dir(name); !occupied[dir]; dir = path.Dir(dir) {
				occupied[dir] = true
			}
		}
	}
	return occupied
}

// deliver hands the changes to the tree, and reports whether any needs another look at once.
func (w *Watcher) deliver(ctx context.Context, changes []Change) (again bool) {
	if len(changes) == 0 {
		return false
	}
	retry, err := w.tree.Apply(ctx, changes)
	if ctx.Err() != nil {
		return false
	}
	if err != nil && w.status.Err == nil {
		w.opts.Log.Error("changes cannot be recorded; retrying", "reason", err.Error())
	}
	w.updateStatus(func(s *Status) { s.Err = err })
	retrying := make(map[string]bool, len(retry))
	for _, name := range retry {
		retrying[name] = true
	}
	for _, change := range changes {
		p := w.pending[change.Path]
		switch {
		case change.Kind == DirAdded:
		case change.Kind == DirRemoved:
			if retrying[change.Path] {
				w.inbox.touch(change.Path, touched)
			} else if err == nil {
				delete(w.goneDirs, change.Path)
			}
		case err != nil:
			p.stale, p.stuck, p.notBefore = true, true, time.Now().Add(failureBackoff)
		case retrying[change.Path]:
			p.stale, p.notBefore, again = true, time.Now().Add(time.Millisecond), true
			if source := w.pending[change.From]; source != nil {
				source.stale = true
			}
		case change.Kind == Moved:
			if source := w.pending[change.From]; !source.exists {
				delete(w.pending, change.From)
			}
			p.stale, again = true, true
		default:
			delete(w.pending, change.Path)
		}
	}
	return again
}
