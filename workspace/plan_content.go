package workspace

import (
	"cmp"

	"github.com/tandem/tandem/internal/history"
)

func (r revision) step(x *execution) func(attempt) error {
	return func(a attempt) error {
		if x.awaited[r.path] && x.via == ViaSync {
			return nil // its move was skipped, and writing it would make a second file
		}
		t, current, err := x.reach(a, r.path)
		if err != nil {
			return err
		}
		v, err := r.decide(a, current)
		if err != nil {
			return err
		}
		next := current
		if !v.keep {
			next = v.file(t.name)
		}
		if next.Version == current.Version && v.clash == nil {
			return v.shortfall()
		}
		if err := x.permit(a, t.name); err != nil {
			return err
		}
		// The losing side is stored first: no crash may leave it in neither the file nor history.
		if v.clash != nil && !x.dryRun {
			if err := a.keep(v.clash.base.file(t.name), v.clash.incoming.file(t.name)); err != nil {
				return errUnkept(t.name, err)
			}
		}
		if next.Version != current.Version {
			if next.Version, err = x.apply(a, t, current, next, v, r); err != nil {
				return err
			}
		}
		if v.clash != nil {
			err = x.open(a, next, v.clash)
		}
		return cmp.Or(err, v.shortfall())
	}
}

func (v verdict) shortfall() error {
	if v.short == nil {
		return nil
	}
	return v.short
}

// apply puts next, which may be no file, in the place of current. It returns the version that is then there.
func (x *execution) apply(a attempt, t target, current, next *diskFile, v verdict, planned revision) (version string, err error) {
	by := x.origin(v.undoes)
	by.part.revives = planned.revives
	r := rewrite{strict: true, force: x.force, part: by.part, mode: planned.mode}
	outcome := FileOutcome{Path: t.name, Version: next.Version}
	switch {
	case !next.exists() && x.via != ViaSync:
		err = cmp.Or(a.checkAppendOnly(current, next), checkRecoverable(t, current, x.force))
	case !next.exists():
		err = checkRecoverable(t, current, false)
	default:
		err = a.checkPut(x.actor, r, t, current, next)
	}
	if err != nil {
		return "", err
	}
	outcome.Status = outcomeOf(current, next, v.merged, a.needsReview(x.actor, current))
	result := &WriteResult{}
	switch {
	case x.dryRun:
		outcome.Diff = x.show("now", "after", current, next)
	case next.exists():
		result, err = a.put(x.actor, r, t, current, draft{content: next.content, exact: !v.stamp})
	case outcome.Status == Proposed:
		err = a.propose(a.newBatch(by), current, next, result)
	default:
		err = a.removeAll(a.newBatch(by), []target{t}, []*diskFile{current}, &RemoveResult{})
	}
	if err != nil {
		return "", err
	}
	if !x.dryRun {
		outcome.Version, outcome.ID = result.Version, result.ID
	}
	x.vacated[t.name], x.report.Files = outcome.Status == Removed, append(x.report.Files, outcome)
	return outcome.Version, nil
}

func outcomeOf(current, next *diskFile, merged, proposed bool) Outcome {
	switch {
	case proposed:
		return Proposed
	case !next.exists():
		return Removed
	case !current.exists():
		return Created
	case merged:
		return Merged
	}
	return Written
}

// show returns the diff of the outcome that is about to be reported, unless there is a preview to hand its sides to.
func (x *execution) show(fromLabel, toLabel string, from, to *diskFile) string {
	if x.preview == nil {
		return x.w.diffText(to.Path, fromLabel, toLabel, from.content, to.content)
	}
	x.preview.Show(len(x.report.Files), x.w.veil(to.Path, from.content), x.w.veil(to.Path, to.content))
	return ""
}

func (x *execution) open(a attempt, current *diskFile, c *clash) error {
	name, incoming := current.Path, c.incoming.file(current.Path)
	outcome := FileOutcome{Path: name, Status: Conflicted, Version: current.Version, Reason: c.reason}
	if x.dryRun {
		outcome.Diff = x.show("current", "incoming", current, incoming)
		x.report.Files = append(x.report.Files, outcome)
		return nil
	}
	kind, base := c.kind, c.base.file(name)
	if !current.exists() || !incoming.exists() {
		kind = ConflictDelete
	}
	b := a.newBatch(exactly(x.actor, false))
	b.keepsSide(base)
	opened := b.opened(name, current.Version, history.Sides{
		Kind: string(kind), Base: base.Version, Incoming: incoming.Version,
		CurrentBy: a.lastEditor(name), IncomingBy: cmp.Or(c.by, x.actor.String()), Reason: c.reason,
	})
	if outcome.ID = opened.ID; opened.Seq == 0 { // else it was open already
		opened.Undoes = c.undoes
	}
	if err := a.commit(b); err != nil {
		return errUnkept(name, err)
	}
	x.report.Files, x.report.Conflicts = append(x.report.Files, outcome), append(x.report.Conflicts, outcome.ID)
	return nil
}
