package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
)

// plan is a change to many files, such as an undo. Each file takes the write
// path by itself, so one that cannot be changed holds up no other, and running
// an interrupted plan again finishes it.
type plan struct {
	// early revisions come before the moves, and late ones after, so that each finds its name free.
	early, late []revision
	moves       []relocation
}

// revision is a change to what is at path.
type revision struct {
	path string
	// mode, if not 0, is for a file that has to be made.
	mode fs.FileMode
	// revives is the deleted file that it brings back, if it does.
	revives *history.End
	// decide runs under mu, and again if another program writes first.
	decide func(a attempt, current *diskFile) (verdict, error)
}

type relocation struct {
	from, to string
	undoes   []uint64
	// spare is set on the two halves of a move that goes by way of a spare name, to the name that it leaves.
	spare string
}

// side is the content of a file, or with a zero value, no file.
type side struct {
	content []byte
	exists  bool
}

func sideOf(file *diskFile) side { return side{file.content, file.exists()} }

func (s side) file(name string) *diskFile {
	if !s.exists {
		return absent(name)
	}
	return describe(name, s.content)
}

func (s side) saysTheSame(name string, other side) bool {
	return s.exists == other.exists && conflicts.SameText(name, s.content, other.content)
}

// verdict is what becomes of a file.
type verdict struct {
	side
	// keep leaves the file as it is, whatever side says.
	keep   bool
	stamp  bool
	merged bool
	undoes []uint64
	clash  *clash
	// short is why the verdict does less than was asked.
	short *Error
}

// clash is a conflict to open, over the file as the verdict leaves it.
type clash struct {
	kind           ConflictKind
	base, incoming side
	by, reason     string
}

// execution is one run of a plan.
type execution struct {
	w      *Workspace
	ctx    context.Context
	actor  Actor
	via    Via
	dryRun bool
	force  bool

	group  string
	report Report
	// vacated is the names that files have left, or in a dry run would have.
	vacated map[string]bool
	// parked is the version of the file that was last given a spare name.
	parked  string
	failure error
}

// run returns an error only if the workspace has gone, or nothing at all could be done.
func (x *execution) run(p plan, done Outcome) (*Report, error) {
	x.group, x.vacated, x.report = newID(), map[string]bool{}, Report{DryRun: x.dryRun, Files: []FileOutcome{}, Conflicts: []string{}}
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
	if !x.dryRun && !slices.ContainsFunc(x.report.Files, func(f FileOutcome) bool { return f.Status != Skipped }) && x.failure != nil && x.via != ViaSync {
		if e, ok := errors.AsType[*Error](x.failure); ok && len(x.report.Files) > 1 {
			e.Message += fmt.Sprintf("; %d more could not be changed either, as --dry-run shows", len(x.report.Files)-1)
		}
		return nil, x.failure
	}
	for _, r := range slices.Backward(x.w.history.Numbered()) {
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
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Code == Unavailable {
		return err
	}
	if !x.dryRun {
		x.w.auditRefusal(x.actor, string(x.via), name, e)
	}
	x.failure = cmp.Or(x.failure, err)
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
	return a.checkLock(x.actor, name)
}

func (x *execution) origin(undoes []uint64) origin {
	by := exactly(x.actor, false)
	by.part = &part{via: x.via, group: x.group, undoes: undoes}
	return by
}

func (r revision) step(x *execution) func(attempt) error {
	return func(a attempt) error {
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
	outcome := FileOutcome{Path: t.name, Status: Written, Version: next.Version}
	switch {
	case !next.exists() && x.via != ViaSync:
		err = cmp.Or(a.checkAppendOnly(current, next), checkRecoverable(t, current, x.force))
	case !next.exists():
		err = checkRecoverable(t, current, false)
	default:
		err = a.checkPut(r, t, current, next)
	}
	if err != nil {
		return "", err
	}
	switch {
	case a.needsReview(x.actor, current):
		outcome.Status = Proposed
	case !next.exists():
		outcome.Status = Removed
	case !current.exists():
		outcome.Status = Created
	case v.merged:
		outcome.Status = Merged
	}
	result := &WriteResult{}
	switch {
	case x.dryRun:
		outcome.Diff = diffText(t.name, "now", "after", current.content, next.content)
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

func (x *execution) open(a attempt, current *diskFile, c *clash) error {
	name, incoming := current.Path, c.incoming.file(current.Path)
	outcome := FileOutcome{Path: name, Status: Conflicted, Version: current.Version, Reason: c.reason}
	if x.dryRun {
		outcome.Diff = diffText(name, "current", "incoming", current.content, incoming.content)
		x.report.Files = append(x.report.Files, outcome)
		return nil
	}
	kind, base := c.kind, c.base.file(name)
	if !current.exists() || !incoming.exists() {
		kind = ConflictDelete
	}
	b := a.newBatch(exactly(x.actor, false))
	if base.exists() && a.history.Find(name, base.Version) == "" {
		b.records = append(b.records, &history.Record{Kind: history.Draft, Path: name, Version: base.Version})
	}
	outcome.ID = b.opened(name, current.Version, history.Sides{
		Kind: string(kind), Base: base.Version, Incoming: incoming.Version,
		CurrentBy: a.lastEditor(name), IncomingBy: cmp.Or(c.by, x.actor.String()), Reason: c.reason,
	}).ID
	if err := a.commit(b); err != nil {
		return errUnkept(name, err)
	}
	x.report.Files, x.report.Conflicts = append(x.report.Files, outcome), append(x.report.Conflicts, outcome.ID)
	return nil
}

func (m relocation) step(x *execution) func(attempt) error {
	return func(a attempt) error {
		_, source, err := x.reach(a, m.from)
		if x.dryRun && m.spare != "" && m.spare != m.from {
			source = &diskFile{File: index.File{Version: x.parked}}
		}
		if err != nil || !source.exists() {
			return err
		}
		_, occupant, err := x.reach(a, m.to)
		if err != nil {
			return err
		}
		if occupant.exists() {
			return errorf(Exists, "%s stays where it is, because another file is at %s now", m.from, m.to).at(m.from).
				fix("Move that file away and try again, or choose another name with `tandem mv`.")
		}
		if err = cmp.Or(x.permit(a, m.from), x.permit(a, m.to)); err == nil && x.via != ViaSync {
			err = a.checkMove(x.actor, m.from, m.to)
		}
		if err != nil {
			return err
		}
		if !x.dryRun {
			if err := a.rename(m.from, m.to, occupant); err != nil {
				return explain("move", m.from, err)
			}
			b := a.newBatch(x.origin(m.undoes))
			b.moved(source.File, m.to)
			if err := a.commitOwn(b); err != nil {
				return errUnrecorded(m.from, err)
			}
		}
		if x.vacated[m.from], x.vacated[m.to] = true, false; m.spare == m.from {
			x.parked = source.Version
		} else {
			x.report.Files = append(x.report.Files, FileOutcome{Path: m.to, From: cmp.Or(m.spare, m.from), Status: Moved, Version: source.Version})
		}
		return nil
	}
}

// inMovingOrder lets each file leave before another arrives. Files that trade places go by way of a spare name.
func inMovingOrder(moves []relocation) (ordered []relocation) {
	leaving := map[string]relocation{}
	for _, m := range moves {
		leaving[m.from] = m
	}
	for _, first := range moves {
		var chain []relocation
		for m, ok := leaving[first.from]; ok; m, ok = leaving[m.to] {
			delete(leaving, m.from)
			chain = append(chain, m)
		}
		slices.Reverse(chain)
		if last := len(chain) - 1; last > 0 && chain[0].to == first.from {
			spare := path.Join(path.Dir(first.from), newID()+" "+path.Base(first.from))
			chain[last].from, chain[last].spare = spare, first.from
			ordered = append(ordered, relocation{from: first.from, to: spare, spare: first.from})
		}
		ordered = append(ordered, chain...)
	}
	return ordered
}

// tidy removes the directories that the plan has emptied, as git does.
func (x *execution) tidy(a attempt) error {
	if x.dryRun {
		return nil
	}
	b := a.newBatch(x.origin(nil))
	for _, name := range slices.Sorted(maps.Keys(x.vacated)) {
		for dir := path.Dir(name); x.vacated[name] && dir != "."; dir = path.Dir(dir) {
			if info, err := a.fs.Lstat(dir); err != nil || !info.IsDir() || a.fs.Remove(dir) != nil {
				break
			}
			b.dropDirs = append(b.dropDirs, dir)
		}
	}
	return a.commitOwn(b)
}
