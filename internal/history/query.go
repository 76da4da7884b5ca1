package history

import (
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

// Timeline returns the changes that led to what is at path, oldest first. If
// the file was moved away, the last one has another Path.
func (h *History) Timeline(path string) []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return slices.Clip(h.timelines[path])
}

// Head returns the last change to path, or nil if no file is there.
func (h *History) Head(path string) *Record { return head(path, h.Timeline(path)) }

func head(path string, timeline []*Record) *Record {
	if len(timeline) == 0 {
		return nil
	}
	if last := timeline[len(timeline)-1]; last.Path == path && last.Kind != Unlink {
		return last
	}
	return nil
}

// Heads returns the last change to every file that exists, in no order.
func (h *History) Heads() []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	heads := make([]*Record, 0, len(h.timelines))
	for path, timeline := range h.timelines {
		if last := head(path, timeline); last != nil {
			heads = append(heads, last)
		}
	}
	return heads
}

// Versions returns the changes that gave the file at path new bytes, oldest first.
func (h *History) Versions(path string) []*Record {
	return slices.DeleteFunc(slices.Clone(h.Timeline(path)), func(r *Record) bool { return !r.Rewrites() })
}

// Find returns the latest version or draft of path that starts with prefix, or "". It
// looks no further than the path, so knowing a version opens no other file.
func (h *History) Find(path, prefix string) string {
	for _, r := range slices.Backward(h.Timeline(path)) {
		if strings.HasPrefix(r.Version, prefix) {
			return r.Version
		}
	}
	h.mu.RLock()
	defer h.mu.RUnlock()
	for _, version := range slices.Backward(h.drafts[path]) {
		if strings.HasPrefix(version, prefix) {
			return version
		}
	}
	for end, timeline := range h.buried {
		for _, r := range timeline {
			if end.Path == path && strings.HasPrefix(r.Version, prefix) {
				return r.Version
			}
		}
	}
	return ""
}

// Numbered returns every record that has a sequence number, oldest first.
func (h *History) Numbered() []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return slices.Clip(h.numbered)
}
