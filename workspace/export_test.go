package workspace

import "github.com/tandem/tandem/internal/history"

func (w *Workspace) History() *history.History { return w.history }

// HoldHashing stands in for a file that takes long to hash.
func (w *Workspace) HoldHashing() (release func()) {
	w.measurements.hashing.Lock()
	return w.measurements.hashing.Unlock
}
