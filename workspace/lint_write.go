package workspace

import (
	"context"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/watcher"
)

// recheckPatience bounds a write's wait for the file that one of its links may mean. The watcher holds a new file back for less.
const recheckPatience = 400 * time.Millisecond

// withFileWarnings is Check for the file that a write has left. It runs without mu, and does not wait for the first scan.
func (w *Workspace) withFileWarnings(ctx context.Context, result *WriteResult) *WriteResult {
	file, name := result.file, result.Path
	if result.file = nil; file == nil {
		return result
	}
	isIndexed := w.isReady() || w.opts.Watch == watcher.OnDemand
	lint := func() Warnings {
		return w.lint(w.newFollower(quickHints), file.File, isIndexed && document.IsMarkdown(name), func() []byte { return file.content })
	}
	warnings := lint()
	if slices.ContainsFunc(warnings, func(w Warning) bool { return w.Type == "broken_link" || w.Type == "missing_image" }) {
		if w.isLive() {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, recheckPatience)
			defer cancel()
		}
		if _, before := w.history.Position(); w.Sync(ctx) == nil {
			if _, after := w.history.Position(); after != before {
				warnings = lint()
			}
		}
	}
	if result.Status == Created && isIndexed {
		w.indexMu.RLock()
		warnings = append(warnings, collisionWarning(name, w.index.Namesakes(name))...)
		w.indexMu.RUnlock()
	}
	result.Warnings = slices.Concat(result.Warnings, warnings, w.schemaWarnings(name))
	return result
}
