package history

import (
	"iter"
	"slices"
	"strings"
)

// Position returns the last sequence number, and the epoch within which it is unique.
func (h *History) Position() (epoch string, seq uint64) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.epoch, h.seq
}

// SnapshotDone reports whether the first snapshot is complete.
func (h *History) SnapshotDone() bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.snapshotDone
}

// InSnapshot reports whether a change was recorded before the first snapshot was complete.
func (h *History) InSnapshot(seq uint64) bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return !h.snapshotDone || seq <= h.snapshotSeq
}

// Base returns the version of path that writer last saw or sent in full, or "".
func (h *History) Base(writer Writer, path string) string {
	if seen := h.base(writer, path); !seen.partial {
		return seen.version
	}
	return ""
}

// Glimpse is Base, but counts a version of which writer saw only some lines.
func (h *History) Glimpse(writer Writer, path string) string { return h.base(writer, path).version }

func (h *History) base(writer Writer, path string) base {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.bases[path][writer]
}

// view returns what can be read of path without the lock.
func (h *History) view(path string) (ledger, []place) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.numbered, h.timelines[path]
}

// Timeline returns the changes that led to what is at path, oldest first. If the file was
// moved away, the last one has another Path. It costs in proportion to their number.
func (h *History) Timeline(path string) []*Record {
	numbered, timeline := h.view(path)
	return numbered.all(timeline)
}

// Backward is the Timeline, newest first, for a caller who may not need all of it.
func (h *History) Backward(path string) iter.Seq[*Record] {
	return h.BackwardIf(path, func(*Record) bool { return true })
}

// BackwardIf passes over the changes that are not wanted at almost no cost. wanted
// must not go by their Seq, Time, Path or Version, or the file's size, time and inode.
func (h *History) BackwardIf(path string, wanted func(*Record) bool) iter.Seq[*Record] {
	return func(yield func(*Record) bool) {
		numbered, timeline := h.view(path)
		for _, at := range slices.Backward(timeline) {
			if wanted(numbered.outline(at)) && !yield(numbered.at(at)) {
				return
			}
		}
	}
}

// Last returns the end of the Timeline, or nil.
func (h *History) Last(path string) *Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.lastOf(h.timelines[path])
}

// Head returns the last change to path, or nil if no file is there.
func (h *History) Head(path string) *Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.head(path)
}

// Heads returns the last change to every file that exists, in no order.
func (h *History) Heads() []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	heads := make([]*Record, 0, len(h.timelines))
	for path, timeline := range h.timelines {
		if last := h.lastOf(timeline); last.isHeadOf(path) {
			heads = append(heads, last)
		}
	}
	return heads
}

// Versions returns the changes that gave the file at path new bytes, oldest first.
func (h *History) Versions(path string) []*Record {
	return slices.DeleteFunc(h.Timeline(path), func(r *Record) bool { return !r.Rewrites() })
}

// Find returns the latest version or draft of path that starts with prefix, or "". It
// looks no further than the path, so knowing a version opens no other file.
func (h *History) Find(path, prefix string) string {
	h.mu.RLock()
	defer h.mu.RUnlock()
	room := make([]byte, 0, 2*len(digest{}))
	among := func(timeline []place) (string, bool) {
		for _, at := range slices.Backward(timeline) {
			if version := h.numbered.versionAt(at, room); len(version) >= len(prefix) && string(version[:len(prefix)]) == prefix {
				return string(version), true
			}
		}
		return "", false
	}
	// A merging writer's base is among the last drafts, and a whole id can be nothing else.
	if drafts := h.drafts[path]; len(prefix) == cap(room) && slices.Contains(drafts[max(len(drafts)-64, 0):], prefix) {
		return prefix
	}
	if version, found := among(h.timelines[path]); found {
		return version
	}
	for _, version := range slices.Backward(h.drafts[path]) {
		if strings.HasPrefix(version, prefix) {
			return version
		}
	}
	for end, timeline := range h.buried {
		if end.Path != path {
			continue
		} else if version, found := among(timeline); found {
			return version
		}
	}
	return ""
}

// Numbered returns every record that has a sequence number, oldest first. It costs in proportion to their number.
func (h *History) Numbered() []*Record { return h.After(0) }

// After returns the records that follow seq, oldest first.
func (h *History) After(seq uint64) []*Record {
	numbered, _ := h.view("")
	start, found := numbered.search(seq)
	if found {
		start++
	}
	return numbered.from(start)
}

// Following is After, for a caller who may not need all.
func (h *History) Following(seq uint64) iter.Seq[*Record] {
	numbered, _ := h.view("")
	return func(yield func(*Record) bool) {
		for i, _ := numbered.search(seq + 1); i < numbered.len(); i++ {
			if !yield(numbered.at(place(i))) {
				return
			}
		}
	}
}

// Newest is Numbered, newest first, for a caller who may not need all.
func (h *History) Newest() iter.Seq[*Record] {
	numbered, _ := h.view("")
	return func(yield func(*Record) bool) {
		for i := numbered.len() - 1; i >= 0; i-- {
			if !yield(numbered.at(place(i))) {
				return
			}
		}
	}
}

// Record returns the one with that number, or nil.
func (h *History) Record(seq uint64) *Record {
	numbered, _ := h.view("")
	if i, found := numbered.search(seq); found {
		return numbered.at(place(i))
	}
	return nil
}
