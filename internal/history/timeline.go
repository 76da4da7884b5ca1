package history

import "slices"

// ownTimeline is the timeline of path, unless that has left with a file that was moved away.
func (h *memory) ownTimeline(path string) []*Record {
	timeline := h.timelines[path]
	if n := len(timeline); n > 0 && timeline[n-1].Path != path && !timeline[n-1].Replaces {
		return nil
	}
	return timeline
}

// moveTimeline leaves every version reachable by a path. A file takes its
// timeline along, unless it replaces another, whose next version it then is.
func (h *memory) moveTimeline(r *Record) {
	source := h.timelines[r.From]
	source = append(source, r)
	h.timelines[r.From] = slices.Clip(source)
	if r.Returns {
		// It gives back the timeline of a deleted file that it took on with the name.
		if start := OwnStart(source); start > 0 && endOf(source[start-1]).Path == r.From {
			h.timelines[r.From], source = slices.Clip(source[:start]), source[start:]
		}
		h.bury(r.Path)
	}
	switch earlier := h.ownTimeline(r.Path); {
	case r.Replaces:
		h.timelines[r.Path] = append(earlier, r)
	case len(earlier) == 0:
		h.timelines[r.Path] = source
	default:
		h.timelines[r.Path] = append(earlier, source...)
	}
}

// endOf is for a record that ended a file: a deletion, or a move onto another.
func endOf(r *Record) End {
	if r.Replaces {
		return End{r.Seq, r.From}
	}
	return End{r.Seq, r.Path}
}

// OwnStart returns where in a timeline the present file's own changes begin. Any
// before are those of a deleted file, whose name it was moved to.
func OwnStart(timeline []*Record) int {
	for i := len(timeline) - 1; i > 0; i-- {
		if r, before := timeline[i], timeline[i-1]; r.Kind == Add && r.Revives == nil && (r.Seq < before.Seq || r.Path != endOf(before).Path) {
			return i
		}
	}
	return 0
}

// bury clears a name at which there is no file.
func (h *memory) bury(path string) {
	if dead := h.ownTimeline(path); len(dead) > 0 {
		h.buried[End{dead[len(dead)-1].Seq, path}] = dead
	}
	delete(h.timelines, path)
}

// precursor returns the timeline that a change carries on. A file that is brought back has its own again, under whichever name.
func (h *memory) precursor(r *Record) []*Record {
	if r.Revives == nil {
		return h.ownTimeline(r.Path)
	}
	end := *r.Revives
	if there := h.ownTimeline(end.Path); len(there) > 0 && there[len(there)-1].Seq == end.Seq {
		h.bury(end.Path)
	}
	own, found := h.buried[end]
	if !found {
		return h.ownTimeline(r.Path)
	}
	delete(h.buried, end)
	h.bury(r.Path)
	return slices.Clip(own)
}
