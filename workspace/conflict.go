package workspace

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

// ConflictKind says how a conflict came about. Later versions may add more.
type ConflictKind string

const (
	// ConflictEdit is a stale write that could not be merged.
	ConflictEdit ConflictKind = "edit"
	// ConflictDelete has a deletion on one side.
	ConflictDelete ConflictKind = "delete"
	// ConflictOverwrite is a plain write that undid another's change or broke a
	// rule. Current is that write, and Incoming what it replaced.
	ConflictOverwrite ConflictKind = "overwrite"
	// ConflictSync is a change that clashed with one from another machine.
	ConflictSync ConflictKind = "sync"
	// ConflictProposal is an agent's change to a file under review.
	ConflictProposal ConflictKind = "proposal"
)

// OpenConflict is a change that is not in its file, and waits for a decision.
type OpenConflict struct {
	ID   string       `json:"id"`
	Kind ConflictKind `json:"kind"`
	Path string       `json:"path"`
	// These are versions that Read can fetch, or "" for no file. Current is what
	// was on the disk when the conflict was opened, and Incoming what is not.
	Base     string `json:"base"`
	Current  string `json:"current"`
	Incoming string `json:"incoming"`
	// Actors made Current and Incoming, in that order.
	Actors []string  `json:"actors"`
	Reason string    `json:"reason"`
	Time   time.Time `json:"time"`
	// Copy is the file in which a sync service left Incoming. Resolving removes it.
	Copy string `json:"copy,omitempty"`
	// Rule is the rule that a plain write broke, if that is the cause. Undoes is the changes that an undo could not take back, if that is.
	Rule   string   `json:"rule,omitempty" compact:"-"`
	Undoes []uint64 `json:"undoes,omitempty" compact:"-"`
	// Settled is set if it is no longer open, which only one that is asked for by its ID can be.
	Settled *Settlement `json:"settled,omitempty"`
	// Diff leads from Current to Incoming.
	Diff         string `json:"diff"`
	SuggestedFix string `json:"suggested_fix"`
}

// ConflictsRequest asks for the open conflicts at or below Path, which may be empty.
type ConflictsRequest struct {
	Path string
	// ID asks for that one alone, open or not.
	ID string
	// Brief leaves out the diffs.
	Brief bool
	Page
}

// ConflictList is open conflicts, oldest first.
type ConflictList struct {
	Conflicts []OpenConflict `json:"conflicts"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Conflicts lists the open ones, those raised by writes that have only just finished included.
func (w *Workspace) Conflicts(ctx context.Context, req ConflictsRequest) (*ConflictList, error) {
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	t, err := w.locate(cmp.Or(req.Path, "."))
	if err != nil {
		return nil, err
	}
	list := &ConflictList{Conflicts: []OpenConflict{}, Warnings: w.listingWarnings()}
	if req.ID != "" {
		r, settled, err := w.anyConflict(req.ID)
		if err != nil {
			return nil, err
		}
		list.Conflicts = append(list.Conflicts, w.describeConflict(r, settled, req.Brief))
		return list, nil
	}
	open := slices.DeleteFunc(w.openConflicts(), func(r *history.Record) bool { return !within(r.Path, t.name) })
	if open, _, list.Cut, err = paginate(open, req.Page, func(r *history.Record) string { return fmt.Sprintf("%020d", r.Seq) }); err != nil {
		return nil, err
	}
	for _, r := range open {
		list.Conflicts = append(list.Conflicts, w.describeConflict(r, nil, req.Brief))
	}
	return list, nil
}

func (w *Workspace) describeConflict(r *history.Record, settled *Settlement, brief bool) OpenConflict {
	c := OpenConflict{
		ID: r.ID, Kind: ConflictKind(r.Sides.Kind), Path: r.Path,
		Base: r.Sides.Base, Current: r.Version, Incoming: r.Sides.Incoming,
		Actors: []string{r.Sides.CurrentBy, r.Sides.IncomingBy}, Reason: r.Sides.Reason, Time: r.Time, Copy: r.Sides.Copy,
		Undoes: r.Undoes, Settled: settled, SuggestedFix: adviceOn(r),
	}
	if _, c.Rule, _ = strings.Cut(c.Reason, brokeRule); settled != nil {
		c.SuggestedFix = "`tandem reopen " + r.ID + "` takes the decision back."
	}
	if !brief {
		current, _ := w.earlier(r.Path, r.Version)
		incoming, _ := w.earlier(r.Path, r.Sides.Incoming)
		c.Diff = w.diffText(r.Path, "current", "incoming", current, incoming)
	}
	return c
}

func (w *Workspace) openConflicts() []*history.Record {
	return slices.DeleteFunc(w.history.Conflicts(), func(r *history.Record) bool { return !w.showsConflict(r) })
}

func adviceOn(r *history.Record) string {
	take := func(side Take) string { return fmt.Sprintf("`tandem resolve %s --take %s`", r.ID, side) }
	switch kind := ConflictKind(r.Sides.Kind); {
	case kind == ConflictProposal:
		return "A person accepts it with " + take(TakeIncoming) + ", or declines it with " + take(TakeCurrent) + "."
	case r.Version == "":
		return take(TakeIncoming) + " brings the file back, and " + take(TakeCurrent) + " leaves it deleted."
	case r.Sides.Incoming == "":
		return take(TakeIncoming) + " deletes the file, and " + take(TakeCurrent) + " keeps it."
	case r.Sides.Copy != "":
		return take(TakeMerged) + " folds the copy into the file, and " + take(TakeCurrent) + " discards it. Either way the copy goes, and stays in history."
	case kind == ConflictOverwrite && r.Sides.Base == r.Sides.Incoming:
		return take(TakeIncoming) + " undoes the write, and " + take(TakeCurrent) + " lets it stand."
	case kind == ConflictOverwrite:
		return take(TakeMerged) + " brings the lost text back and keeps the new edit. If the loss was meant, use " + take(TakeCurrent) + "."
	}
	return "Choose a side with " + take(TakeCurrent) + " or " + take(TakeIncoming) + ", or send the right text to `tandem resolve " + r.ID + "` on standard input."
}

// opened adds a conflict over the version current of name, unless the same change is waiting there already.
func (b *batch) opened(name, current string, sides history.Sides) *history.Record {
	for _, r := range b.w.history.ConflictsAt(name) {
		if r.Version == current && r.Sides.Kind == sides.Kind && r.Sides.IncomingBy == sides.IncomingBy && r.Sides.Copy == sides.Copy && b.w.sameText(name, r.Sides.Incoming, sides.Incoming) {
			return r
		}
	}
	r := &history.Record{
		Kind: history.Conflict, ID: newID(), Path: name, Version: current,
		Writer: b.by.Writer, Attribution: string(b.by.attribution), Sides: &sides,
	}
	b.records = append(b.records, r)
	return r
}

// sameText compares two stored versions, either of which may be "" for no file.
func (w *Workspace) sameText(name, a, b string) bool {
	if a == b || a == "" || b == "" {
		return a == b
	}
	first, firstErr := w.history.Content(a)
	second, secondErr := w.history.Content(b)
	return firstErr == nil && secondErr == nil && conflicts.SameText(name, first, second)
}

func (w *Workspace) lastEditor(name string) string {
	last := w.lastEdit(name)
	if last == nil {
		return plainWrite.Actor
	}
	_, modifier := w.authorsOf(name, last)
	return modifier
}

// proposed adds a proposal to put next, which may be no file, in the place of current. It returns the id.
func (b *batch) proposed(current, next *diskFile) string {
	reason := "the file is under review"
	if !next.exists() {
		reason += ", and this deletes it"
	}
	return b.opened(current.Path, current.Version, history.Sides{
		Kind: string(ConflictProposal), Base: current.Version, Incoming: next.Version,
		CurrentBy: b.w.lastEditor(current.Path), IncomingBy: b.by.Actor, Reason: reason,
	}).ID
}

// propose leaves the file and the writer's base as they are.
func (a attempt) propose(b *batch, current, next *diskFile, result *WriteResult) error {
	if next.exists() && !a.history.Holds(next.Version) || !a.history.Holds(current.Version) {
		return errUnreviewable(current.Path)
	}
	result.Status, result.Version, result.ID = Proposed, current.Version, b.proposed(current, next)
	result.Base, result.Warnings = a.history.Base(b.by.Writer, current.Path), append(result.Warnings, proposedWarning(current.Path, result.ID))
	if err := a.commit(b); err != nil {
		return errUnkept(current.Path, err)
	}
	return nil
}

func errUnreviewable(name string) *Error {
	return errorf(Forbidden, "%s is under review, but history does not hold it, so a change to it cannot be kept as a proposal", name).at(name).
		fix("Ask a person to make the change.")
}

// keepsSide makes a stored version that the file never had readable as one of its own.
func (b *batch) keepsSide(file *diskFile) {
	if file.exists() && b.w.history.Find(file.Path, file.Version) == "" {
		b.records = append(b.records, &history.Record{Kind: history.Draft, Path: file.Path, Version: file.Version})
	}
}
