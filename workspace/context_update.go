package workspace

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"path"
	"slices"
	"sync"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
)

// maxRepairs is how often the very same bytes are put back. A machine that shares the file, but
// not all the others, writes other bytes, and the two would answer each other for ever.
const maxRepairs = 3

// contexts is how far the generated sections are known to be current.
type contexts struct {
	root rootSurvey

	mu sync.Mutex
	// They are as of seq and rules, except in the directories that are due.
	seq   uint64
	rules *pathrule.Rules
	due   map[string]bool
	last  map[string]contextUpdate
}

// contextUpdate is the version last written in a directory, and how many times in a row.
type contextUpdate struct {
	version string
	times   int
}

func (c *contexts) areDue() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.due) > 0
}

// UpdateContext brings the text between the markers of every context.md up to date, as the
// actor "system". A file that is in use is left for a later call.
func (w *Workspace) UpdateContext(ctx context.Context) error {
	w = w.unlimited
	c := &w.contexts
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := w.Sync(ctx); err != nil {
		return err
	}
	if w.noteDueContexts(); len(c.due) == 0 || w.gitIsBusy() {
		return nil
	}
	w.settleContextCopies(ctx)
	for _, dir := range slices.Sorted(maps.Keys(c.due)) {
		switch err := w.updateContextIn(ctx, dir); {
		case ctx.Err() != nil:
			return errStopped(ctx.Err())
		case errors.Is(err, errNotYet), errors.Is(err, Locked), errors.Is(err, Unavailable):
			continue
		case errors.Is(err, IOError):
			w.opts.Log.Warn("context.md could not be brought up to date", "path", path.Join(dir, contextmd.FileName), "reason", err.Error())
		}
		delete(c.due, dir)
	}
	return nil
}

// noteDueContexts adds the directories above what has changed since the last call.
func (w *Workspace) noteDueContexts() {
	c, rules := &w.contexts, w.policy.Load().rules
	if c.due == nil {
		c.due, c.last = map[string]bool{}, map[string]contextUpdate{}
	}
	records, latest, gap := w.feed.allAfter(c.seq)
	touched, all := map[string]bool{}, gap || rules != c.rules
	c.seq, c.rules = latest, rules
	for _, r := range records {
		for _, name := range []string{r.Path, r.From} {
			for dir := path.Dir(name); name != "" && r.Kind != history.Event && !isContextUpdate(r) && !touched[dir]; dir = path.Dir(dir) {
				touched[dir] = true
			}
		}
	}
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for _, name := range w.index.Namesakes(contextmd.FileName) {
		if generated.In(name) && (all || touched[path.Dir(name)]) {
			c.due[path.Dir(name)] = true
		}
	}
}

func isContextUpdate(r *history.Record) bool { return r.Via == string(ViaContext) }

// gitIsBusy is true during a rebase and the like, which stop at a file that has changed.
func (w *Workspace) gitIsBusy() bool {
	witness, ok := w.opts.Witness.(interface{ Busy(root string) bool })
	return ok && witness.Busy(w.root)
}

// keepsContextIn is true of the root and of entities, but not within a nested workspace, which keeps its own.
func (w *Workspace) keepsContextIn(dir string) bool {
	for above := dir; above != "."; above = path.Dir(above) {
		if _, err := w.fs.Lstat(path.Join(above, config.FileName)); err == nil {
			return false
		}
	}
	_, isEntity := w.policy.Load().types.At(dir)
	return dir == "." || isEntity
}

func (w *Workspace) updateContextIn(ctx context.Context, dir string) error {
	name := path.Join(dir, contextmd.FileName)
	if !w.keepsContextIn(dir) {
		return nil
	}
	content, _ := w.peek(name, new(bytes.Buffer)) // one that cannot be read has no markers
	seen := partsOf(content)
	if seen.Markers != generated.Whole {
		return nil
	}
	if w.isContextInUse(name) {
		return errNotYet
	}
	var sections string
	w.readSurvey(dir, func(s *contextmd.Survey) { sections = s.Sections() })
	if sections == seen.Inner {
		if w.contexts.last[dir].version != history.Version(content) {
			delete(w.contexts.last, dir)
		}
		return nil
	}
	return w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(name)
		if err != nil || t.name != name || t.info == nil || t.ignored {
			return err
		}
		current, err := a.current(t)
		if isBusy(err) || a.isContextInUse(name) {
			return errNotYet
		} else if err != nil {
			return err
		}
		form, isText := document.ReadText(current.content)
		if !isText || current.oversized {
			return nil
		}
		content, err := withSections(name, form, generated.Split(form.Plain), sections)
		last, version := a.contexts.last[dir], history.Version(content)
		if last.version != version {
			last = contextUpdate{version: version}
		}
		if err != nil || version == current.Version || last.times > maxRepairs {
			return err
		}
		if _, err = a.put(Actor{name: systemName}, rewrite{strict: true, part: &part{via: ViaContext}}, t, current, draft{content: content, exact: true}); err == nil {
			last.times++
			a.contexts.last[dir] = last
		}
		return err
	})
}

func (w *Workspace) isContextInUse(name string) bool {
	return w.hasEditorMark(name) || w.lockOn(name) != nil
}
