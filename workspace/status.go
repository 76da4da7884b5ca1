package workspace

import (
	"context"
	"errors"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/watcher"
)

// Status is how a workspace is doing.
type Status struct {
	Root  string `json:"root"`
	Files int    `json:"files"`
	// Ready says that the index and the first snapshot are complete.
	Ready bool `json:"ready"`
	// Indexing is the progress towards that, until then.
	Indexing *Progress `json:"indexing,omitempty"`
	// Paused says that the folder is gone.
	Paused  bool         `json:"paused"`
	Watcher watcher.Mode `json:"watcher"`
	// Cursor is where a subscription would start now.
	Cursor string `json:"cursor"`
	// Conflicts counts the open ones, proposals included.
	Conflicts   int      `json:"conflicts"`
	StateDir    string   `json:"state_dir"`
	HistoryRepo string   `json:"history_repo"`
	Locks       []Lock   `json:"locks"`
	Warnings    Warnings `json:"warnings"`
}

// Progress counts the files that the first scan has read. Total is 0 while they are being found.
type Progress struct {
	Done  int `json:"done"`
	Total int `json:"total"`
}

// Progress returns how far indexing has come.
func (w *Workspace) Progress() Progress {
	if !w.readsAll() {
		return Progress{}
	}
	return Progress{Done: int(w.progress.done.Load()), Total: int(w.progress.total.Load())}
}

// Status answers at once while the folder is being indexed, unless wait is set
// or nothing indexes it in the background.
func (w *Workspace) Status(ctx context.Context, wait bool) (*Status, error) {
	begin := w.syncIfLive
	if wait || w.opts.Watch == watcher.OnDemand {
		begin = w.syncWhole
	}
	status := &Status{Root: w.root, StateDir: w.state.Path, HistoryRepo: filepath.Join(w.state.Path, history.RepoDir)}
	if err := begin(ctx); err != nil {
		e, ok := errors.AsType[*Error](err)
		if status.Paused = ok && errors.Is(err, watcher.ErrPaused); !status.Paused {
			return nil, err
		}
		status.Warnings = Warnings{e.asWarning("paused")}
	}
	watching := w.watcher.Status()
	status.Watcher, status.Ready, status.Cursor = watching.Mode, w.isReady() && isClosed(w.whole), w.feed.cursor()
	if !status.Ready {
		status.Indexing = new(w.Progress())
	}
	status.Conflicts, status.Locks = len(w.openConflicts()), w.locks()
	w.indexMu.RLock()
	status.Files = w.countFiles()
	w.indexMu.RUnlock()
	status.Warnings = slices.Concat(status.Warnings, w.listingWarnings(), w.setupWarnings(watching), w.numberedCopyWarnings(), w.oversizeWarnings(func(string) bool { return true }))
	return status, nil
}
