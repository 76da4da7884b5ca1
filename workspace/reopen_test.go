package workspace_test

import (
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const meeting = "Meet on Monday.\n\nBring maps.\n"

// clashing leaves Sunday in the file, and the scout's Saturday in a conflict.
func clashing(t *testing.T) (_ *fixture, id string) {
	f := open(t, watcher.OnDemand, "n.txt", meeting)
	f.read(scout, "n.txt")
	f.change("n.txt", "Monday", "Sunday")
	return f, wantCode(t, f.write(scout, "n.txt", strings.Replace(meeting, "Monday", "Saturday", 1)), workspace.Conflict).ID
}

func (f *fixture) reopen(actor workspace.Actor, id string) error {
	_, err := f.Reopen(f.t.Context(), actor, workspace.ReopenRequest{ID: id})
	return err
}

func TestDryRunOfResolveShowsWhatItWouldWrite(t *testing.T) {
	f, id := clashing(t)
	f.change("n.txt", "maps", "charts")
	_, err := f.Resolve(t.Context(), person, workspace.ResolveRequest{ID: id, Take: workspace.TakeMerged, DryRun: true})
	wantCode(t, err, workspace.Conflict)
	preview, err := f.Resolve(t.Context(), person, workspace.ResolveRequest{ID: id, Take: workspace.TakeIncoming, DryRun: true})
	Check(t, err)
	f.wantOnDisk("n.txt", "Meet on Sunday.\n\nBring charts.\n")
	f.wantConflicts("edit n.txt")
	Check(t, f.resolve(person, id, workspace.TakeIncoming))
	f.wantOnDisk("n.txt", string(preview.Content))
	f.wantOnDisk("n.txt", "Meet on Saturday.\n\nBring charts.\n")
}

func TestResolveKeepsOnlyWhatChangedSinceItsBase(t *testing.T) {
	f, id := clashing(t)
	f.change("n.txt", "Sunday", "Friday")
	req := workspace.ResolveRequest{ID: id, Take: workspace.TakeContent, Content: []byte("Meet on Tuesday.\n\nBring maps.\n"), Base: f.read(rival, "n.txt").Version}
	f.change("n.txt", "Friday", "Thursday")
	f.read(person, "n.txt") // a read elsewhere does not stand in for the base
	_, err := f.Resolve(t.Context(), person, req)
	wantCode(t, err, workspace.Stale)
	req.Base = f.read(rival, "n.txt").Version
	f.change("n.txt", "maps", "charts")
	_, err = f.Resolve(t.Context(), person, req)
	Check(t, err)
	f.wantOnDisk("n.txt", "Meet on Tuesday.\n\nBring charts.\n")

	f, id = clashing(t)
	f.sh("rm n.txt")
	wantCode(t, f.resolve(person, id, workspace.TakeIncoming), workspace.Stale)
	_, err = f.Resolve(t.Context(), person, workspace.ResolveRequest{ID: id, Take: workspace.TakeIncoming, Base: workspace.NoFile})
	Check(t, err)
	f.wantOnDisk("n.txt", "Meet on Saturday.\n\nBring maps.\n")
}

func TestReopenTakesADecisionBack(t *testing.T) {
	f, id := clashing(t)
	Check(t, f.resolve(person, id, workspace.TakeIncoming))
	Check(t, f.mv("n.txt", "m.txt", false))
	f.change("m.txt", "maps", "charts")
	wantCode(t, f.reopen(scout, id), workspace.Forbidden)
	for range 2 {
		Check(t, f.reopen(person, id))
		f.wantOnDisk("m.txt", "Meet on Sunday.\n\nBring charts.\n")
	}
	again := f.wantConflicts("edit m.txt")[0].ID
	Check(t, f.resolve(person, again, workspace.TakeIncoming))

	f.change("m.txt", "Saturday", "Friday")
	wantCode(t, f.reopen(person, again), workspace.Stale)
	f.wantOnDisk("m.txt", "Meet on Friday.\n\nBring charts.\n")
	f.wantConflicts()

	f, id = clashing(t)
	f.change("n.txt", "Sunday", "Saturday") // which closes it
	wantCode(t, f.reopen(person, id), workspace.Invalid)
}

func TestAReopenedProposalIsStillItsAgents(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "rules: [{path: n.txt, policy: review}]", "n.txt", meeting)
	f.read(scout, "n.txt")
	id := f.wantStatus(scout, "n.txt", meeting+"More.\n", workspace.Proposed).ID
	Check(t, f.resolve(person, id, workspace.TakeCurrent))
	Check(t, f.reopen(person, id))
	Check(t, f.resolve(person, f.wantConflicts("proposal n.txt")[0].ID, workspace.TakeIncoming))
	if by := f.read(rival, "n.txt").LastModifiedBy; by != "agent:scout" {
		t.Errorf("the accepted text is credited to %s", by)
	}
}

func TestUndoGoesNoFurtherThanItsDryRun(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", meeting)
	Check(t, f.write(scout, "seen.txt", "One.\n"))
	byScout := workspace.Filter{Actor: "scout"}
	bound := f.undo(workspace.UndoRequest{Filter: byScout, DryRun: true}).ToSeq
	Check(t, f.write(scout, "later.txt", "Two.\n"))
	f.wantReport(f.undo(workspace.UndoRequest{FromSeq: bound + 1, DryRun: true}), workspace.Undone, "removed later.txt")
	f.wantReport(f.undo(workspace.UndoRequest{Filter: byScout, ToSeq: bound}), workspace.Undone, "removed seen.txt")
	f.wantOnDisk("later.txt", "Two.\n")
}
