package history

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Sides is what a Conflict record keeps, beside the record's own Version, which is the current side.
type Sides struct {
	Kind string `json:"kind"`
	// Base and Incoming are stored versions, or "" for no file.
	Base     string `json:"base,omitempty"`
	Incoming string `json:"incoming,omitempty"`
	// The actors who made each side.
	CurrentBy  string `json:"current_by,omitempty"`
	IncomingBy string `json:"incoming_by,omitempty"`
	Reason     string `json:"reason,omitempty"`
	// Copy is the file in which a sync service left the incoming side.
	Copy string `json:"copy,omitempty"`
}

func (h *memory) applyConflict(r *Record) {
	h.open[r.Path], h.everOpened[r.ID] = append(h.open[r.Path], r), r
	if !r.Pruned {
		h.addDraft(r.Path, r.Sides.Incoming)
	}
}

func (h *memory) applyResolved(r *Record) {
	rest := slices.DeleteFunc(slices.Clone(h.open[r.Path]), func(c *Record) bool { return c.ID == r.ID })
	if h.open[r.Path] = rest; len(rest) == 0 {
		delete(h.open, r.Path)
	}
}

func (h *memory) addDraft(path, version string) {
	if version != "" {
		h.stored.set(version, true)
		h.drafts[path] = append(h.drafts[path], version)
	}
}

// movePending takes what waits on a file along with it.
func (h *memory) movePending(r *Record) {
	if drafts := h.drafts[r.From]; len(drafts) > 0 {
		h.drafts[r.Path] = slices.Concat(h.drafts[r.Path], drafts)
	}
	for _, conflict := range h.open[r.From] {
		moved := *conflict
		moved.Path = r.Path
		h.open[r.Path] = append(h.open[r.Path], &moved)
	}
	delete(h.open, r.From)
}

// Conflicts returns the open ones, oldest first. Each has the Path at which its file is now.
func (h *History) Conflicts() []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	all := slices.Concat(slices.Collect(maps.Values(h.open))...)
	slices.SortFunc(all, func(a, b *Record) int { return cmp.Compare(a.Seq, b.Seq) })
	return all
}

// Conflict returns one by its id, open or not, or nil.
func (h *History) Conflict(id string) *Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.everOpened[id]
}

// ConflictsAt returns the open conflicts of one file.
func (h *History) ConflictsAt(path string) []*Record {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return slices.Clip(h.open[path])
}

func (h *memory) applyLock(r *Record) {
	h.locks[r.Path] = r
	maps.DeleteFunc(h.locks, func(_ string, lock *Record) bool { return !lock.Until.After(r.Time) })
}

// Locks returns the ones that have not expired, by path.
func (h *History) Locks() (held []*Record) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	for _, path := range slices.Sorted(maps.Keys(h.locks)) {
		if lock := h.locks[path]; time.Now().Before(lock.Until) {
			held = append(held, lock)
		}
	}
	return held
}
