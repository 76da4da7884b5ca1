package history

import "slices"

func (h *memory) lastOf(timeline []place) *Record {
	if len(timeline) == 0 {
		return nil
	}
	return h.numbered.at(timeline[len(timeline)-1])
}

func (h *memory) isLatest(at place, r *Record) bool {
	timeline := h.timelines[r.Path]
	return len(timeline) > 0 && timeline[len(timeline)-1] == at
}

func (h *memory) timeline(path string) []*Record { return h.numbered.all(h.timelines[path]) }

func (r *Record) isHeadOf(path string) bool { return r != nil && r.Path == path && r.Kind != Unlink }

func (h *memory) head(path string) *Record {
	if last := h.lastOf(h.timelines[path]); last.isHeadOf(path) {
		return last
	}
	return nil
}

// ownTimeline is the timeline of path, unless that has left with a file that was moved away.
func (h *memory) ownTimeline(path string) []place {
	timeline := h.timelines[path]
	if last := h.lastOf(timeline); last != nil && last.Path != path && !last.Replaces {
		return nil
	}
	return timeline
}

// moveTimeline leaves every version reachable by a path. A file takes its
// timeline along, unless it replaces another, whose next version it then is.
func (h *memory) moveTimeline(r *Record, at place) {
	source := h.timelines[r.From]
	source = append(source, at)
	h.timelines[r.From] = slices.Clip(source)
	if r.Returns {
		// It gives back the timeline of a deleted file that it took on with the name.
		if start := OwnStart(h.numbered.all(source)); start > 0 && endOf(h.lastOf(source[:start])).Path == r.From {
			h.timelines[r.From], source = slices.Clip(source[:start]), source[start:]
		}
		h.bury(r.Path)
	}
	switch earlier := h.ownTimeline(r.Path); {
	case r.Replaces:
		h.timelines[r.Path] = append(earlier, at)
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
		h.buried[End{h.lastOf(dead).Seq, path}] = dead
	}
	delete(h.timelines, path)
}

// precursor returns the timeline that a change carries on. A file that is brought back has its own again, under whichever name.
func (h *memory) precursor(r *Record) []place {
	if r.Revives == nil {
		return h.ownTimeline(r.Path)
	}
	end := *r.Revives
	if there := h.ownTimeline(end.Path); len(there) > 0 && h.lastOf(there).Seq == end.Seq {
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
