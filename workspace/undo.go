package workspace

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
)

// UndoRequest selects changes to take back. It needs more than a Path.
type UndoRequest struct {
	Filter
	// Seq names one change, and with it the others of the same operation, such as an undo or a directory's move.
	Seq    uint64
	DryRun bool
	// Inferred also takes back what is only inferred to be an agent's. Seq needs no such consent.
	Inferred bool
	// FromSeq and ToSeq, where not 0, are the first and the last change that may be taken back.
	FromSeq, ToSeq uint64
	Preview        Preview
}

func (req UndoRequest) spans(seq uint64) bool {
	return seq >= req.FromSeq && (req.ToSeq == 0 || seq <= req.ToSeq)
}

// Undo takes changes back, and keeps all others, by merging. What cannot be
// separated becomes a conflict. Its own changes are ordinary ones, which can be undone.
func (w *Workspace) Undo(ctx context.Context, actor Actor, req UndoRequest) (*Report, error) {
	if err := req.normalise(); err != nil {
		return nil, err
	}
	if req.Seq == 0 && req.FromSeq == 0 && req.Actor == "" && req.Session == "" && req.Since.IsZero() {
		return nil, errorf(Invalid, "undo needs to know which changes to take back").
			fix("Add --actor, --of-session, --since or --seq. `tandem log` shows the changes, and --dry-run what would happen.")
	}
	if req.ToSeq != 0 && req.ToSeq < req.FromSeq {
		return nil, errorf(Invalid, "the changes end before they begin").fix("Swap --from-seq and --to-seq.")
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	if _, latest := w.history.Position(); req.DryRun && (req.ToSeq == 0 || req.ToSeq > latest) {
		req.ToSeq = latest
	}
	scope, err := w.locate(cmp.Or(req.Path, "."))
	if w.auditRefusal(actor, "undo", req.Path, err); err != nil {
		return nil, err
	}
	chosen, err := w.choose(req)
	if err != nil {
		return nil, err
	}
	inferred := w.inferredAmong(scope.name, chosen)
	held := !req.Inferred && req.Seq == 0 && len(inferred) > 0
	if held {
		for _, e := range inferred {
			delete(chosen, e.Seq)
		}
	}
	spared, err := w.spareRelinks(ctx, actor, scope.name, chosen)
	if err != nil {
		return nil, err
	} else if len(spared) > 0 && len(chosen) == 0 && !req.DryRun {
		return nil, spared[0]
	}
	p, notes := w.planUndo(scope.name, chosen)
	in := w.newIntent(actor, scope.name)
	in.Undo = &undoIntent{Chosen: slices.Sorted(maps.Keys(chosen))}
	report, err := (&execution{w: w, ctx: ctx, actor: actor, via: ViaUndo, dryRun: req.DryRun, preview: req.Preview}).runWhole(p, Undone, in)
	if err != nil {
		return nil, err
	}
	if req.DryRun {
		report.ToSeq = req.ToSeq
	}
	for _, why := range spared {
		report.skip(why.Path, why)
		report.Status = Partial
	}
	if report.Inferred = inferred; held {
		report.Status, notes = Partial, append(notes, inferredWarning(inferred))
	}
	if report.Warnings = append(report.Warnings, notes...); len(report.Files)+len(notes) == 0 {
		report.Warnings = append(report.Warnings, Warning{
			Type: "nothing_to_undo", Severity: index.SeverityWarning, Message: "no change matches, or all have been taken back already",
			SuggestedFix: "`tandem log` shows the changes. Those made with an editor or a shell are booked to user.",
		})
	}
	return report, nil
}

func (w *Workspace) planUndo(scope string, chosen map[uint64]bool) (p plan, notes Warnings) {
	for _, l := range w.lives() {
		if !l.wasWithin(scope) {
			continue
		}
		if first := l.states[0]; chosen[first.Seq] && w.mayPredate(first.Record) {
			delete(chosen, first.Seq)
			notes = append(notes, Warning{
				Type: "before_snapshot", Severity: index.SeverityWarning, Path: l.path,
				Message:      "the file was saved before the first snapshot reached it, so history has nothing earlier to go back to",
				SuggestedFix: "If it is new and should go, use `tandem rm`.",
			})
		}
		if deletedSince := p.undo(l, chosen); deletedSince && !chosen[l.states[0].Seq] {
			notes = append(notes, Warning{
				Type: "deleted_since", Severity: index.SeverityWarning, Path: l.path,
				Message:      "the file has been deleted since, so its changes are not taken back",
				SuggestedFix: "If it was renamed and saved anew, Tandem took it for another file: `tandem log --diff` shows what to take out of that.",
			})
		}
	}
	slices.SortStableFunc(p.early, byPath)
	return p, notes
}

func byPath(a, b revision) int { return cmp.Compare(a.path, b.path) }

// choose returns the changes to take back. One that an undo has taken back is
// left out, unless that undo is taken back too: so the same request twice does nothing more.
func (w *Workspace) choose(req UndoRequest) (map[uint64]bool, error) {
	group := ""
	if req.Seq != 0 {
		switch r := w.history.Record(req.Seq); {
		case w.shown(r) == nil || !r.IsChange():
			return nil, errorf(NotFound, "there is no change to a file with the number %d", req.Seq).fix("`tandem log` shows the numbers.")
		case r.Snapshot:
			return nil, errorf(Invalid, "%d is no change: it is a file that was there before Tandem", req.Seq).fix("To delete a file, use `tandem rm`.")
		case !w.mayUndo(r):
			return nil, w.errNotEditable("take back that change to", w.shown(r).Path)
		case r.Attribution == string(Exact):
			group = r.Group
		}
	}
	chosen, undone, resolved := map[uint64]bool{}, map[uint64]bool{}, map[string]bool{}
	for r := range w.history.Newest() {
		named := req.Seq == 0 && r.Actor != systemName || r.Seq == req.Seq || group != "" && r.Group == group
		switch {
		case r.Kind == history.Resolved:
			resolved[r.ID] = true
		case undone[r.Seq], r.Kind == history.Conflict && !resolved[r.ID]:
		case named && req.spans(r.Seq) && r.IsChange() && !r.Snapshot && req.admits(r.Writer, r.When()) && w.mayUndo(r):
			chosen[r.Seq] = true
		default:
			for _, seq := range r.Undoes {
				undone[seq] = true
			}
		}
	}
	return chosen, nil
}

// undo adds what takes the chosen changes out of one file, unless someone else has deleted that since.
func (p *plan) undo(l *life, chosen map[uint64]bool) (deletedSince bool) {
	home := relocation{from: l.path, to: l.path}
	for _, move := range slices.Backward(l.moves) {
		// A later move by someone else stands.
		if move.Path == home.to && (chosen[move.Seq] || parks(move)) { // one that is parked was left by an undo that did not finish
			home.to, home.undoes = move.From, append(home.undoes, move.Seq)
		} else if chosen[move.Seq] && l.isAlive() {
			p.overtaken = append(p.overtaken, move.Seq)
		}
	}
	runs := runsOf(l, chosen)
	r := revision{path: l.path, mode: l.last().mode, decide: runs.takeBack}
	last := l.last()
	for i := len(l.states) - 1; i >= 0 && last.Actor == gitName && !chosen[last.Seq]; i-- {
		last = l.states[i] // a checkout away and back replays a deletion
	}
	switch {
	case l.isAlive():
		if len(runs) > 0 {
			p.early = append(p.early, r)
		}
		if home.to != home.from && slices.ContainsFunc(home.undoes, func(seq uint64) bool { return chosen[seq] }) {
			p.moves = append(p.moves, home)
		}
	case len(runs) == 0:
	case !chosen[last.Seq] && last.Via != string(ViaUndo):
		return true
	default:
		runs[0].seqs = append(runs[0].seqs, home.undoes...)
		r.path, r.revives, r.decide = home.to, l.end(), runs.bringBack
		p.late = append(p.late, r)
	}
	return false
}
