package web

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// maxHandSize is the size of the largest text that is offered for editing.
const maxHandSize = 1 << 20

// conflictSides are the texts of a conflict: then was in the file when it was opened.
type conflictSides struct{ base, then, incoming side }

func (v *visit) sidesOf(c workspace.OpenConflict) conflictSides {
	return conflictSides{v.sideAt(c.Path, c.Base), v.sideAt(c.Path, c.Current), v.sideAt(c.Path, c.Incoming)}
}

// choice is a button that settles a conflict.
type choice struct {
	wording
	Take workspace.Take
	// Base is for the operation, where the choice sets aside what has happened since.
	Base      string
	IsPrimary bool
	// Obstacle says why it cannot be chosen.
	Obstacle string

	result side
}

// HasPreview reports whether choosing it would change the file.
func (c *choice) HasPreview() bool { return c.Take != workspace.TakeCurrent && c.Obstacle == "" }

// handDraft is where settling by hand starts.
type handDraft struct{ Text, Origin string }

// weigh works out the choices by their dry runs, so that each shows just what it would do.
func (v *visit) weigh(r *reviewScreen, sides conflictSides) error {
	now, nowBy := side{}, ""
	doc, err := v.peek(r.Path, "")
	if r.Now = workspace.NoFile; err == nil {
		now, nowBy, r.Now = sideOf(doc), doc.LastModifiedBy, doc.Version
	} else if !errors.Is(err, workspace.NotFound) && !errors.Is(err, workspace.Invalid) { // a directory may have taken its name
		return err
	}
	if now.Exists != sides.then.Exists || !conflicts.SameText(r.Path, now.content, sides.then.content) {
		r.Since = compare(r.Path, sides.then.called("Then", ""), now.called("Now", nowBy), minorRows)
	}
	r.Choices = v.choicesFor(r, now, sides.incoming)

	after := sides.incoming.called(r.incomingLabel, r.Actors[1])
	for _, c := range r.Choices {
		if c.HasPreview() && (r.Shown == nil || string(c.Take) == v.query.Get("show")) {
			r.Shown = c
		}
	}
	if r.CanEdit = v.edits(r.Path) && isEditable(now) && isEditable(sides.incoming) && sides.incoming.Exists; r.CanEdit && v.query.Has("edit") {
		r.Draft, r.Shown = r.draftFrom(now, sides), nil
	} else if r.Shown != nil {
		after = r.Shown.result.called("After “"+r.Shown.Label+"”", "")
	}
	r.Comparison = compare(r.Path, now.called("In the file now", nowBy), after, mainRows)
	if sides.base.Exists && sides.then.Exists && sides.incoming.Exists && r.Base != r.Current && r.Base != r.Incoming {
		base := sides.base.called("What both began with", "")
		r.Origins = []*comparison{
			compare(r.Path, base, sides.then.called("Went into the file", r.Actors[0]), minorRows),
			compare(r.Path, base, sides.incoming.called(r.incomingLabel, r.Actors[1]), minorRows),
		}
	}
	return nil
}

func (v *visit) choicesFor(r *reviewScreen, now, incoming side) []*choice {
	keep := &choice{wording: r.keep, Take: workspace.TakeCurrent}
	take := &choice{wording: r.take, Take: workspace.TakeIncoming}
	if !now.Exists && r.Current != "" && r.Incoming != "" {
		keep.wording, take.wording, take.Base = leaveDeleted, bringBack(v.known(r.Actors[1])), workspace.NoFile
		r.Detail = "The file is gone now, and " + whose(v.known(r.Actors[1])) + " version still waits here."
	} else if now.Exists && r.Current == "" {
		keep.wording = wording{"Keep the new file", "The file stays as it is now.", "Kept the new file"}
	}
	v.try(r.ID, take)
	take.result.URL = incoming.URL // only a binary file needs one, and that is never merged
	if r.Since != nil && now.Exists && take.Obstacle == "" {
		take.Effect += " What has changed since is kept."
	}
	merge := &choice{wording: r.merge, Take: workspace.TakeMerged}
	v.try(r.ID, merge)
	gives := func(other side) bool { return conflicts.SameText(r.Path, merge.result.content, other.content) }
	choices := []*choice{merge, take, keep}
	switch isTake := take.Obstacle == "" && gives(take.result); {
	case merge.Obstacle != "" || gives(now), isTake && !r.prefersMerge:
		choices = choices[1:]
	case isTake:
		merge.result, choices = take.result, slices.Delete(choices, 1, 2)
	}
	// Between two sides that clash, the page has no opinion.
	if choices[0].IsPrimary = choices[0] == merge || r.Kind == workspace.ConflictProposal && take.Obstacle == ""; !choices[0].IsPrimary {
		slices.Reverse(choices) // each then stands above its side
	}
	return choices
}

func (v *visit) try(id string, c *choice) {
	result, err := run[workspace.ResolveResult](v, "resolve", ops.ResolveArgs{ID: id, Take: string(c.Take), Base: c.Base, DryRunArgs: ops.DryRunArgs{DryRun: true}})
	switch {
	case errors.Is(err, workspace.Stale):
		c.Obstacle = "Not possible: it would lose what has changed in the file since."
	case err != nil:
		c.Obstacle = sentence(ops.AsError(err).Message)
	default:
		c.result = sideWith(result.Content, result.Status != workspace.Removed && (result.Status != workspace.Unchanged || result.Content != nil))
	}
}

// isEditable reports whether a side would survive a textarea.
func isEditable(s side) bool {
	text, isText := document.ReadText(s.content)
	return isText && !s.Lost && s.Size <= maxHandSize && text.Charset != document.Damaged && !strings.Contains(text.Plain, "\r")
}

// draftFrom has as much of both sides as goes together, and always what has changed since.
func (r *reviewScreen) draftFrom(now side, sides conflictSides) *handDraft {
	content, origin := now.content, "It starts from the file as it is now."
	switch first := r.Choices[0]; {
	case first.IsPrimary:
		content, origin = first.result.content, "It starts from what “"+first.Label+"” would give."
	case !now.Exists:
		content, origin = sides.incoming.content, "It starts from the version that is not in the file."
	case sides.base.Exists && !sides.base.Lost:
		// Taking out the way from the incoming side back to the base puts in its changes, where they fit.
		partly, _, _ := conflicts.Revert(r.Path, sides.incoming.content, sides.base.content, now.content)
		if !conflicts.SameText(r.Path, partly, now.content) {
			content, origin = partly, "It starts with the changes of both sides. Where they clash, it has what is in the file now."
		}
	}
	text, _ := document.ReadText(content)
	return &handDraft{Text: text.Plain, Origin: origin}
}

func (s story) outcome(took workspace.Take) string {
	return cmp.Or(map[workspace.Take]string{
		workspace.TakeCurrent: s.keep.Done, workspace.TakeIncoming: s.take.Done, workspace.TakeMerged: s.merge.Done, workspace.TakeContent: "Settled by hand",
	}[took], "Replaced by a later one")
}
