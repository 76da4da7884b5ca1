package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/tandem/tandem/internal/history"
)

// finishIntents takes the remaining steps of each operation that a crash cut off.
// What anyone has written since is kept.
func (w *Workspace) finishIntents(ctx context.Context) {
	for _, in := range slices.Clone(w.intents) { // no operation can run yet
		if in.Move != nil && len(w.steps(in)) == 0 && !w.looksMoved(in) { // the move itself never happened
			w.endIntent(in)
			continue
		}
		if why := w.whyLapsed(in); why != "" {
			w.logLapsed(in, why)
			w.endIntent(in)
			continue
		}
		w.opts.Log.Info(fmt.Sprintf("Finishing `%s` by %s, which was cut off.", in.verb(), in.Actor))
		err := w.finish(ctx, in)
		if steps := w.steps(in); len(steps) > 0 {
			w.opts.Log.Info(fmt.Sprintf("`tandem undo --seq %d` takes all of it back.", steps[0].Seq))
		}
		if errors.Is(err, IOError) || w.wasCutOff(err) {
			w.opts.Log.Warn("`"+in.verb()+"` is still unfinished, and the next start tries again", "reason", err.Error())
			continue
		} else if err != nil {
			w.opts.Log.Warn("`"+in.verb()+"` could not be finished", "reason", err.Error())
		}
		w.endIntent(in)
	}
}

func (w *Workspace) endIntent(in *intent) {
	_ = attempt{Workspace: w}.locked(func(a attempt) error { a.end(in); return nil }) // if it is closed, the next start does it
}

func (w *Workspace) finish(ctx context.Context, in *intent) (err error) {
	if err := w.Sync(ctx); err != nil {
		return err
	}
	x := &execution{w: w, ctx: ctx, actor: in.actor(), group: in.Group, force: in.Force, vacated: map[string]bool{}}
	var p plan
	switch {
	case in.Undo != nil:
		x.via, p = ViaUndo, w.restOfUndo(in)
	case in.Restore != nil:
		x.via = ViaRestore
		p, err = w.restOfRestore(in)
	case in.Move != nil:
		p = w.restOfMove(in)
	case in.Remove != nil:
		return w.exclusively(ctx, func(a attempt) error { return a.finishRemoval(in) })
	}
	if err != nil {
		return err
	}
	for _, r := range w.steps(in) { // so that the directories which it has emptied go too
		if r.Via != "" && (r.Kind == history.Move || r.Kind == history.Unlink) {
			x.vacated[cmp.Or(r.From, r.Path)] = true
		}
	}
	if _, err = x.run(p, Undone); w.wasCutOff(err) {
		return err
	}
	for _, file := range x.report.Files {
		if file.Status == Skipped {
			w.opts.Log.Warn(file.Path+" was left as it is", "reason", file.Reason)
		}
	}
	return x.fault
}

func (w *Workspace) restOfUndo(in *intent) plan {
	chosen := map[uint64]bool{}
	for _, seq := range in.Undo.Chosen {
		chosen[seq] = true
	}
	for _, r := range w.history.After(in.After) {
		for _, seq := range r.Undoes {
			delete(chosen, seq)
		}
	}
	p, _ := w.planUndo(in.Path, chosen)
	return p
}

// restOfRestore leaves alone what others have changed since it began, as if that had come after it.
func (w *Workspace) restOfRestore(in *intent) (plan, error) {
	p, _, err := w.planTree(in)
	changed, moved := map[string]bool{}, map[string]bool{}
	for _, r := range w.history.After(in.After) {
		switch {
		case !r.IsChange(), r.Actor == systemName, isStarter(lifeState{path: r.Path, after: r.Version}):
		case r.Group == in.Group:
			changed[r.Path] = changed[r.Path] || changed[r.From]
		default:
			changed[r.Path], changed[r.From] = true, r.From != ""
			moved[r.Path] = moved[r.Path] || r.From != ""
		}
	}
	overtaken := func(r revision) bool { return changed[r.path] }
	p.early, p.late = slices.DeleteFunc(p.early, overtaken), slices.DeleteFunc(p.late, overtaken)
	p.moves = slices.DeleteFunc(p.moves, func(m relocation) bool { return moved[m.from] })
	return p, err
}

// finishRemoval removes only what history holds and nobody has changed, since nobody is there to ask.
func (a attempt) finishRemoval(in *intent) error {
	t, err := a.locateEntry(in.Path)
	if err != nil || !t.isDir() {
		return err
	}
	entries, err := a.survey(in.actor(), t)
	if err != nil {
		return err
	}
	files, stays := make([]*diskFile, len(entries)), map[string]bool{}
	var spared []string
	for i, entry := range entries {
		if entry.isDir() || slices.Contains(fileManagerCaches, path.Base(entry.name)) {
			continue
		}
		if !entry.ignored && entry.info.Mode().IsRegular() {
			if files[i], err = a.current(entry); isBusy(err) {
				return err
			}
		}
		head := a.history.Head(entry.name)
		if files[i] == nil || head == nil || head.Seq > in.After || !a.history.Holds(head.Version) || a.needsReview(in.actor(), files[i]) {
			spared = append(spared, entry.name)
			keepWithParents(stays, entry.name)
		} else {
			files[i].content = nil
		}
	}
	if len(spared) > 0 {
		a.opts.Log.Warn(fmt.Sprintf("files that were not removed, because they have changed since, are under review, or are not in history: %d, such as %s", len(spared), spared[0]))
	}
	if entries, files = without(stays, entries, files); len(entries) == 0 {
		return nil
	}
	by := exactly(in.actor(), true)
	by.part = &part{group: in.Group}
	return a.removeAll(a.newBatch(by), entries, files, &RemoveResult{})
}
