package workspace

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// oddities are the skipped paths that still need something done or said.
type oddities struct {
	mu        sync.Mutex
	leftovers []string // temporary files from before a crash
	badNames  map[string]bool
}

func (w *Workspace) noteOddity(name string, isDir bool) {
	o := &w.oddities
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case !isDir && !w.isReady() && w.isLeftover(name):
		o.leftovers = append(o.leftovers, name)
	case !utf8.ValidString(name) && w.policy.Load().rules.Classify(name, isDir) != pathrule.Protected:
		if o.badNames == nil {
			o.badNames = map[string]bool{}
		}
		o.badNames[name] = true
	}
}

// isLeftover goes by age for the temporary file of a guarded view, whose process may be running.
func (w *Workspace) isLeftover(name string) bool {
	const abandonedAfter = 10 * time.Minute
	if !rootfs.IsTemp(path.Base(name), rootfs.ViewOwner+"-") {
		return rootfs.IsTemp(path.Base(name), w.state.Manifest.ID) || rootfs.IsTemp(path.Base(name), initOwner+"-")
	}
	info, err := w.fs.Lstat(name)
	return err == nil && ageOf(watcher.StatOf(info)) > abandonedAfter
}

// sweepLeftovers removes this workspace's temporary files; under mu none is in
// use. One may be a file that a write had just displaced, so its bytes are kept.
func (w *Workspace) sweepLeftovers() {
	w.oddities.mu.Lock()
	leftovers := w.oddities.leftovers
	w.oddities.leftovers = nil
	w.oddities.mu.Unlock()
	for _, name := range leftovers {
		if !w.sweep(name) {
			w.abandoned = append(w.abandoned, name)
		}
	}
}

// sweep reports false if it is worth trying again.
func (w *Workspace) sweep(name string) (done bool) {
	file, ok := w.loadIfFile(name)
	if !ok || file.oversized || file.secret {
		return ok || w.isMissing(name)
	}
	if !w.history.Holds(file.Version) && len(file.content) > 0 && !rootfs.IsTemp(path.Base(name), initOwner+"-") {
		if w.history.Store(history.Blob{Version: file.Version, Content: file.content}) != nil ||
			w.history.Append(&history.Record{Kind: history.Stored, Version: file.Version}) != nil {
			return false
		}
		w.opts.Log.Warn("an interrupted write left a file behind; its bytes are now a blob in the history repository", "path", name, "blob", file.Version)
	}
	rootfs.Discard(w.fs, name)
	return true
}

func (w *Workspace) badNameWarnings() (warnings []Warning) {
	o := &w.oddities
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(o.badNames)) {
		if _, err := w.fs.Lstat(name); err != nil {
			delete(o.badNames, name)
			continue
		}
		if !w.reads(name) {
			continue
		}
		warnings = append(warnings, Warning{
			Type: "invalid_name", Severity: index.SeverityWarning, Path: path.Dir(name),
			Message:      fmt.Sprintf("the name %q is not UTF-8, so it is neither listed nor versioned", path.Base(name)),
			SuggestedFix: "Rename it.",
		})
	}
	return warnings
}
