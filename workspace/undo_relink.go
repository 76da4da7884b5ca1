package workspace

import (
	"context"
	"maps"
	"slices"

	"github.com/tandem/tandem/internal/history"
)

// spareRelinks takes out of chosen each move that updated links and cannot wholly be
// taken back, since either half alone would send the links astray. It returns why.
func (w *Workspace) spareRelinks(ctx context.Context, actor Actor, scope string, chosen map[uint64]bool) (reasons []*Error, _ error) {
	groups, moves := map[string][]*history.Record{}, map[uint64]*history.Record{}
	for _, r := range w.history.Numbered() {
		if chosen[r.Seq] && r.Group != "" && r.Via == "" && r.Attribution == string(Exact) {
			groups[r.Group] = append(groups[r.Group], r)
		}
	}
	for _, group := range groups {
		if slices.ContainsFunc(group, func(r *history.Record) bool { return r.Kind == history.Change }) {
			for _, r := range slices.DeleteFunc(slices.Clone(group), func(r *history.Record) bool { return r.Kind != history.Move }) {
				moves[r.Seq] = r
			}
		}
	}
	if len(moves) == 0 {
		return nil, nil
	}
	spare := func(seqs []uint64, why string) {
		for _, seq := range seqs {
			if move := moves[seq]; move != nil && chosen[seq] {
				for _, r := range groups[move.Group] {
					delete(chosen, r.Seq)
				}
				reasons = append(reasons, errorf(Invalid, "the move of %s stays, with the links that followed it: %s", move.From, why).at(move.Path).
					fix("Clear that up and try again, or move it with `tandem mv --update-links`."))
			}
		}
	}
	p, _ := w.planUndo(scope, maps.Clone(chosen))
	trial, err := (&execution{w: w, ctx: ctx, actor: actor, via: ViaUndo, dryRun: true}).run(p, Undone)
	if err != nil {
		return nil, err
	}
	skipped := map[string]string{}
	for _, file := range trial.Files {
		switch file.Status {
		case Skipped:
			skipped[file.Path] = file.Reason
		case Moved:
			delete(skipped, file.From) // it was only its text
		}
	}
	for _, m := range p.moves {
		if why, ok := skipped[m.from]; ok {
			spare(m.undoes, why)
		}
	}
	spare(p.overtaken, "it has been moved again since")
	return reasons, nil
}
