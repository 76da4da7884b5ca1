package history

import "time"

// Prune removes the bytes that no state of the folder since cutoff needs, nor a
// base, nor an open conflict. The changes stay in the journal, so that versions keep their numbers.
// Events from before cutoff go.
func (h *History) Prune(cutoff time.Time, dryRun bool) (Forgotten, error) {
	defer h.stopWriters()()
	needed := h.neededSince(cutoff)
	isSpent := func(version string) bool { return h.stored.isAccounted(version) && !needed[version] }
	lastEvent, events := h.lastEventBefore(cutoff), 0
	gone, _, err := h.forget(func(r *Record) *Record {
		switch {
		case r.Kind == Event && r.Seq <= lastEvent:
			if !r.Pruned {
				events++
			}
			if r.Seq < lastEvent {
				return nil
			}
			return &Record{Kind: Event, Seq: r.Seq, Time: r.Time, Pruned: true}
		case (r.Kind == Draft || r.Kind == Stored) && !r.Time.Before(cutoff):
		case (r.Kind == Draft || r.Kind == Stored) && isSpent(r.Version), r.Kind == Lock && r.Time.Before(cutoff) && h.locks[r.Path] == nil:
			return nil
		case r.Kind == Conflict && isSpent(r.Sides.Incoming):
			r.Pruned = true
		case r.IsChange() && isSpent(r.Version):
			r.Unstored, r.Pruned = true, true
		}
		return r
	}, func(string, base) bool { return true }, dryRun)
	if err == nil && !dryRun {
		err = h.filterAudit(func(a *Access) bool { return !a.Time.Before(cutoff) })
	}
	return Forgotten{Versions: len(gone), Changes: events}, err
}

func (h *History) neededSince(cutoff time.Time) map[string]bool {
	needed, then, conflicts := map[string]bool{}, map[string]string{}, map[string]*Record{}
	isRecent := false
	for _, r := range h.numbered.from(0) {
		isRecent = isRecent || !r.Time.Before(cutoff) // a clock that was set back must not age what follows
		switch {
		case r.Kind == Conflict:
			conflicts[r.ID] = r
		case r.Kind == Resolved && !isRecent:
			delete(conflicts, r.ID)
		case isRecent:
			needed[r.Version] = true
		case r.IsChange():
			delete(then, r.From)
			then[r.Path] = r.Version
		}
	}
	for _, version := range then {
		needed[version] = true
	}
	for _, conflict := range conflicts {
		needed[conflict.Version], needed[conflict.Sides.Base], needed[conflict.Sides.Incoming] = true, true, true
	}
	for _, writers := range h.bases {
		for _, seen := range writers {
			needed[seen.version] = true
		}
	}
	return needed
}
