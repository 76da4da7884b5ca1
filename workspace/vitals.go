package workspace

import "github.com/tandem/tandem/watcher"

// Vitals is what a workspace last knew of itself. The fields are those of Status.
type Vitals struct {
	Files, Conflicts int
	Ready            bool
	Cursor           string
	Watcher          watcher.Status
}

// Vitals is for monitoring. Unlike Status it passes no barrier, reads no disk and
// waits for no write, so it may be a moment behind, and answers when they are stuck.
func (w *Workspace) Vitals() Vitals {
	v := Vitals{Conflicts: len(w.openConflicts()), Ready: w.isReady(), Cursor: w.feed.cursor(), Watcher: w.watcher.Status()}
	if !w.readsAll() {
		v.Watcher = watcher.Status{Mode: v.Watcher.Mode}
	}
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	v.Files = w.countFiles()
	return v
}
