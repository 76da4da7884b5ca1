package workspace

import (
	"bytes"
	"context"
	"path"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/watcher"
)

// recheckPatience bounds a write's wait for the file that one of its links may mean. The watcher holds a new file back for less.
const recheckPatience = 400 * time.Millisecond

// maxRechecked is the most warnings that are worked out twice, for the sake of a file that was just made.
const maxRechecked = 10_000

// withFileWarnings is Check for the file that a write has left. It runs without mu, and does not wait for the first scan.
func (w *Workspace) withFileWarnings(ctx context.Context, result *WriteResult) *WriteResult {
	file, name := result.file, result.Path
	if result.file = nil; file == nil {
		return result
	}
	isNote, wasReady := document.IsMarkdown(name) && !thread.In(name), w.isReady()
	mayScan := wasReady || w.opts.Watch == watcher.OnDemand
	lint := func() Warnings {
		return w.lint(w.newFollower(quickHints), file.File, mayScan && isNote, func() []byte { return file.content })
	}
	// Without the whole index, any file can pass for its entity's main one, and other notes' headings are unknown.
	isDoubtful := func(warning Warning) bool {
		return warning.Type == "broken_link" || warning.Type == "missing_image" || !wasReady && warning.Type == "schema_violation" && !w.namesItsMain(name)
	}
	warnings := lint()
	if !mayScan {
		warnings = slices.DeleteFunc(warnings, isDoubtful)
	} else if slices.ContainsFunc(warnings, isDoubtful) && (!wasReady || len(warnings) <= maxRechecked) || !wasReady && isNote && linksToAHeading(file.content) {
		if w.isLive() {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, recheckPatience)
			defer cancel()
		}
		_ = w.Sync(ctx) // at worst, a file that was just made is called missing
		warnings = lint()
	}
	if result.Status == Created {
		warnings = append(warnings, collisionWarning(name, w.readable(w.neighboursOf(name)))...)
	}
	result.Warnings = slices.Concat(result.Warnings, warnings, w.schemaWarnings(name))
	return result
}

// arrivalWarnings are those that its new place gives a file. A directory's files are left to Check.
func (w *Workspace) arrivalWarnings(ctx context.Context, moved *MoveResult) Warnings {
	file, isListed := w.indexed(moved.Path)
	if !isListed || moved.Version == "" {
		return nil
	}
	arrival := &diskFile{File: file}
	if document.IsMarkdown(moved.Path) || document.IsJSON(moved.Path) || document.IsYAML(moved.Path) {
		arrival.content, _ = w.peek(moved.Path, new(bytes.Buffer))
	}
	return w.withFileWarnings(ctx, &WriteResult{Path: moved.Path, Status: Created, file: arrival}).Warnings
}

func (w *Workspace) namesItsMain(name string) bool {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	t, _ := w.typeBinding(name)
	return t.Main != ""
}

func linksToAHeading(content []byte) bool {
	text, _ := document.ReadText(content)
	return slices.ContainsFunc(markdown.Scan(text.Plain), func(l markdown.Link) bool { return l.Target != "" && l.Fragment != "" })
}

// neighboursOf returns paths among which are all that collide with name.
func (w *Workspace) neighboursOf(name string) (paths []string) {
	if w.isLive() {
		w.indexMu.RLock()
		defer w.indexMu.RUnlock()
		for _, other := range w.index.Namesakes(name) {
			if markdown.SameName(other, name) && path.Dir(other) == path.Dir(name) {
				paths = append(paths, other)
			}
		}
		return paths
	}
	entries, _ := w.namesIn(path.Dir(name))
	for _, base := range entries {
		if other := path.Join(path.Dir(name), base); markdown.SameName(other, name) && !w.hidden(other, false) {
			paths = append(paths, other)
		}
	}
	return paths
}
