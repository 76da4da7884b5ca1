package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tandem/tandem/internal/history"
)

// execution is one run of a plan.
type execution struct {
	w       *Workspace
	ctx     context.Context
	actor   Actor
	via     Via
	dryRun  bool
	force   bool
	preview Preview
	// whole is set if ctx counts only until the first file has changed.
	whole bool

	group  string
	report Report
	// vacated is the names that files have left, or in a dry run would have.
	vacated map[string]bool
	// awaited is the names to which files have yet to move.
	awaited map[string]bool
	// parked is the version of the file that was last given a spare name.
	parked string
	// failure is the first step's that failed, and fault the first that may succeed once a disk works again.
	failure, fault error
}

// runWhole is run for an operation that is finished once it has begun: also if its
// caller leaves, and after a crash by the next start.
func (x *execution) runWhole(p plan, done Outcome, in *intent) (report *Report, err error) {
	if x.group = in.Group; x.dryRun {
		return x.run(p, done)
	}
	if x.whole = true; p.size() > 1 {
		err = x.w.exclusively(x.ctx, func(a attempt) error { return a.begin(in) })
	}
	if err == nil {
		report, err = x.run(p, done)
	} else if in.Move == nil { // a move has begun already
		return nil, err
	}
	if !x.w.wasCutOff(err) {
		x.w.endIntent(in)
	} else if p.size() > 1 || in.Move != nil && p.size() > 0 {
		return nil, errorf(Unavailable, "`%s` was cut off: %v", in.verb(), err).because(err).fix("The next start finishes it.")
	}
	return report, err
}

// run returns an error only if the workspace has gone, or nothing at all could be done.
func (x *execution) run(p plan, done Outcome) (*Report, error) {
	x.group, x.report = cmp.Or(x.group, newID()), Report{DryRun: x.dryRun, Files: []FileOutcome{}, Conflicts: []string{}}
	if x.awaited = map[string]bool{}; x.vacated == nil {
		x.vacated = map[string]bool{}
	}
	_, before := x.w.history.Position()
	var steps []func() error
	for _, r := range p.early {
		steps = append(steps, func() error { return x.attempt(r.path, r.step(x)) })
	}
	for _, m := range inMovingOrder(p.moves) {
		steps = append(steps, func() error { return x.attempt(m.from, m.step(x)) })
	}
	for _, r := range p.late {
		steps = append(steps, func() error { return x.attempt(r.path, r.step(x)) })
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := x.w.exclusively(x.ctx, x.tidy); err != nil {
		return nil, err
	}
	x.noteLeftBehind()
	if !x.dryRun && !slices.ContainsFunc(x.report.Files, func(f FileOutcome) bool { return f.Status != Skipped }) && x.failure != nil && x.via != ViaSync {
		if e, ok := errors.AsType[*Error](x.failure); ok && len(x.report.Files) > 1 {
			e.Message += fmt.Sprintf("; %d more could not be changed either, as --dry-run shows", len(x.report.Files)-1)
		}
		return nil, x.failure
	}
	for r := range x.w.history.Newest() {
		if r.Seq <= before {
			break
		} else if r.Group == x.group {
			x.report.Seq = r.Seq
		}
	}
	x.report.conclude(done)
	x.report.Warnings = append(x.report.Warnings, x.w.settingsWarnings()...)
	return &x.report, nil
}

// attempt notes a step's failure, and returns it only if no other step could succeed.
func (x *execution) attempt(name string, step func(attempt) error) error {
	if err := x.ctx.Err(); err != nil {
		return errStopped(err)
	}
	err := x.w.exclusively(x.ctx, step)
	if x.whole && len(x.vacated) > 0 {
		x.ctx, x.whole = context.WithoutCancel(x.ctx), false
	}
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Code == Unavailable {
		return err
	}
	if !x.dryRun {
		x.w.auditRefusal(x.actor, cmp.Or(string(x.via), "mv"), name, e)
	}
	if x.failure = cmp.Or(x.failure, err); e.Code == IOError && !errors.Is(err, history.ErrDamaged) {
		x.fault = cmp.Or(x.fault, err)
	}
	x.report.skip(name, e)
	return nil
}

// reach finds name, which must not have become a symlink or been hidden, and what is there.
func (x *execution) reach(a attempt, name string) (target, *diskFile, error) {
	t, err := a.locate(name)
	if err == nil && t.isDir() {
		if err = x.tidy(a); err == nil {
			t, err = a.locate(name)
		}
	}
	switch {
	case err != nil:
		return t, nil, err
	case t.name != name || t.ignored:
		return t, nil, errorf(Forbidden, "%s is ignored now, or leads through a symlink", name).at(name).
			fix("`tandem read %s --version V` still prints its versions.", quote(name))
	case x.dryRun && (x.vacated[name] || t.isDir() && x.wouldBeEmpty(a, name)):
		return t, absent(name), nil
	}
	current, err := a.current(t)
	return t, current, err
}

func (x *execution) wouldBeEmpty(a attempt, dir string) bool {
	for file := range a.index.Files(dir, true) {
		if !x.vacated[file.Path] {
			return false
		}
	}
	return a.holdsFiles(dir)
}

// permit lets a person choose among a file's versions whoever owns it, as in Resolve.
func (x *execution) permit(a attempt, name string) error {
	switch {
	case x.via == ViaSync:
		return nil
	case x.actor.IsAgent():
		return a.mayTouch(x.actor, name, false)
	}
	return cmp.Or(a.mayEdit(x.actor, name, false), a.checkLock(x.actor, name))
}

func (x *execution) origin(undoes []uint64) origin {
	by := exactly(x.actor, false)
	by.part = &part{via: x.via, group: x.group, undoes: undoes}
	return by
}
