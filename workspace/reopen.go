package workspace

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/history"
)

// Settlement is how a conflict was closed.
type Settlement struct {
	Actor string    `json:"actor"`
	Took  Take      `json:"took"`
	Time  time.Time `json:"time"`
	// Seq is the change that resolving it made to the file, if it made one.
	Seq uint64 `json:"seq,omitempty"`
}

// ReopenRequest names a conflict that has been settled, by its whole ID.
type ReopenRequest struct{ ID string }

// ReopenResult names the conflict that takes the place of the settled one.
type ReopenResult struct {
	ID       string   `json:"id"`
	Path     string   `json:"path"`
	Warnings Warnings `json:"warnings"`
}

// anyConflict returns a conflict with the Path at which its file is now, and how it was closed, if it was.
func (w *Workspace) anyConflict(id string) (*history.Record, *Settlement, error) {
	id = strings.ToLower(id)
	open, notOpen := w.findConflict(id)
	opened := w.history.Conflict(id)
	if notOpen == nil || opened == nil {
		return open, nil, notOpen
	}
	closed, settled := *opened, &Settlement{}
	for _, r := range w.history.After(opened.Seq) {
		switch {
		case r.Kind == history.Move && r.From == closed.Path:
			closed.Path = r.Path
		case r.ID != id:
		case r.Kind == history.Resolved:
			settled.Actor, settled.Took, settled.Time = r.Actor, Take(r.Took), r.Time
		case r.IsChange():
			settled.Seq = r.Seq
		}
	}
	if settled.Took == "" || !w.showsConflict(&closed) {
		return nil, nil, notOpen
	}
	return &closed, settled, nil
}

// Reopen takes a decision back: it undoes what resolving did to the file, and opens a conflict
// with the same sides. If later changes stand in the way of that, it does nothing.
func (w *Workspace) Reopen(ctx context.Context, actor Actor, req ReopenRequest) (*ReopenResult, error) {
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	closed, settled, err := w.anyConflict(req.ID)
	if err != nil {
		return nil, err
	}
	if settled == nil {
		return &ReopenResult{ID: closed.ID, Path: closed.Path}, nil
	}
	if err := w.exclusively(ctx, func(a attempt) error { return a.mayEdit(actor, closed.Path, false) }); err != nil {
		return nil, err
	}
	if err := w.mayReopen(actor, closed, settled); err != nil {
		return nil, err
	}
	if err := w.takeBack(ctx, actor, closed, settled.Seq); err != nil {
		return nil, err
	}
	result := &ReopenResult{Path: closed.Path}
	err = w.exclusively(ctx, func(a attempt) error {
		sides, now := *closed.Sides, ""
		if head := a.history.Head(closed.Path); head != nil {
			now = head.Version
		}
		if a.sameText(closed.Path, now, sides.Incoming) {
			return errorf(Invalid, "%s already says what the incoming side of %s does, so there is nothing to decide", closed.Path, closed.ID).at(closed.Path).
				fix("`tandem log %s` shows the change that made it so.", quote(closed.Path))
		}
		sides.Copy = "" // it went with the decision
		// It is its first writer's again, whom an accepted proposal is credited to.
		b := a.newBatch(origin{Writer: closed.Writer, attribution: Attribution(closed.Attribution)})
		opened := b.opened(closed.Path, closed.Version, sides)
		if result.ID = opened.ID; opened.Seq == 0 {
			opened.Undoes, opened.Tool = closed.Undoes, closed.Tool
		}
		if err := a.commit(b); err != nil {
			return errUnkept(closed.Path, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return result, nil
}

func (w *Workspace) mayReopen(actor Actor, closed *history.Record, settled *Settlement) error {
	name := closed.Path
	isGone := func(version string) bool {
		return version != "" && (!w.history.Holds(version) || w.history.Find(name, version) == "")
	}
	switch {
	case actor.IsAgent() && settled.Actor != actor.String():
		return errorf(Forbidden, "%s was settled by %s, and an agent can take back only its own decision", closed.ID, settled.Actor).at(name).fix("Ask the user to reopen it.")
	case slices.ContainsFunc([]string{closed.Version, closed.Sides.Base, closed.Sides.Incoming}, isGone):
		return errorf(NotFound, "history no longer holds the sides of %s", closed.ID).at(name).fix("`tandem log %s` shows the versions that are left.", quote(name))
	}
	return nil
}

// takeBack undoes the change seq, if there is one, provided that all of it can be.
func (w *Workspace) takeBack(ctx context.Context, actor Actor, closed *history.Record, seq uint64) error {
	if seq == 0 {
		return nil
	}
	for _, dryRun := range []bool{true, false} {
		report, err := w.Undo(ctx, actor, UndoRequest{Seq: seq, DryRun: dryRun})
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(report.Files, FileOutcome.fallsShort); i >= 0 {
			return errorf(Stale, "what resolving %s did to %s cannot be taken back: %s", closed.ID, closed.Path, cmp.Or(report.Files[i].Reason, "the file is under review")).at(closed.Path).
				fix("`tandem undo --seq %d --dry-run` shows what is in the way.", seq)
		}
	}
	return nil
}
