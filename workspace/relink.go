package workspace

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/markdown"
)

// relink keeps links true across a move. It sees the folder as it is both before and after, from either side.
type relink struct {
	w        *Workspace
	intent   *intent
	from, to string
	// The paths that are there only before, and only after, by markdown.Key.
	leaving, arriving map[string][]string
	before, after     map[string][]string
	plan              plan
}

func (w *Workspace) newRelink(in *intent) *relink {
	r := &relink{
		w: w, intent: in, from: in.Move.From, to: in.Path,
		leaving: map[string][]string{}, arriving: map[string][]string{}, before: map[string][]string{}, after: map[string][]string{},
	}
	for _, old := range in.Move.Files {
		now := r.renamed(old)
		r.leaving[markdown.Key(old)] = append(r.leaving[markdown.Key(old)], old)
		r.arriving[markdown.Key(now)] = append(r.arriving[markdown.Key(now)], now)
	}
	if in.Move.Replaces { // links to the file that is replaced stay as they are
		r.leaving[markdown.Key(r.to)] = append(r.leaving[markdown.Key(r.to)], r.to)
	}
	return r
}

// planRelink finds the notes to change, before the move is made. It fails if one of them would have to be left for later.
func (a attempt) planRelink(actor Actor, entries []target, to target) (*relink, error) {
	if !a.synced {
		return nil, errNeedsSync
	}
	in := a.newIntent(actor, to.name)
	in.Move = &moveIntent{From: entries[0].name, Replaces: to.info != nil, Notes: map[string]string{}}
	for _, entry := range entries {
		if !entry.isDir() {
			in.Move.Files = append(in.Move.Files, entry.name)
		}
	}
	r := a.newRelink(in)
	var names, notes []string
	for _, entry := range entries {
		old, now := entry.name, r.renamed(entry.name)
		names = append(names, old, now)
		if !entry.isDir() && document.IsMarkdown(old) && document.IsMarkdown(now) && !entry.ignored {
			notes = append(notes, old)
		}
	}
	notes = append(notes, slices.DeleteFunc(a.readable(a.index.Linking(names...)), func(name string) bool { return within(name, r.from) || name == r.to })...)
	for _, note := range notes {
		text := a.peekText(note)
		rewritten, changed, err := r.move(note).Rewrite(text)
		if err != nil {
			return nil, errUnlinkable(note, err)
		} else if changed == 0 {
			continue
		}
		if err := cmp.Or(a.checkLock(actor, note), a.checkSchema(r.renamed(note), identify(note, []byte(text)), []byte(rewritten))); err != nil {
			return nil, err
		}
		r.plan.late = append(r.plan.late, revision{path: r.renamed(note), decide: r.decide(note)})
		file, _ := a.known(note)
		in.Move.Notes[note] = file.Version
	}
	return r, nil
}

// begin comes before the move itself.
func (r *relink) begin(a attempt) error {
	if r.plan.size() == 0 {
		return nil
	}
	return a.begin(r.intent)
}

// restOfMove plans the notes that a crash left with their old links.
func (w *Workspace) restOfMove(in *intent) (p plan) {
	r, done := w.newRelink(in), map[string]bool{}
	for _, step := range w.steps(in) {
		done[step.Path] = done[step.Path] || step.Kind == history.Change
	}
	for _, note := range slices.Sorted(maps.Keys(in.Move.Notes)) {
		if !done[r.renamed(note)] {
			p.late = append(p.late, revision{path: r.renamed(note), decide: r.decideLate(note)})
		}
	}
	return p
}

func errUnlinkable(note string, cause error) *Error {
	return errorf(Invalid, "the links in %s cannot be updated: %v", note, cause).at(note).
		fix("Choose a name without # | [ ] : or quotes, or move without --update-links.")
}

func (r *relink) renamed(name string) string {
	if !within(name, r.from) {
		return name
	}
	return r.to + strings.TrimPrefix(name, r.from)
}

// names is called under mu.
func (r *relink) names(known, own map[string][]string) markdown.Names {
	return func(key string) []string {
		if _, ok := known[key]; !ok {
			others := slices.DeleteFunc(slices.Clone(r.w.namesakes(key)), func(name string) bool { return within(name, r.from) || within(name, r.to) })
			known[key] = append(others, own[key]...)
		}
		return known[key]
	}
}

func (r *relink) move(note string) markdown.Move {
	return markdown.Move{
		From: note, To: r.renamed(note), Before: r.names(r.before, r.leaving), After: r.names(r.after, r.arriving), Renamed: r.renamed,
		Unlisted: func(name string) bool { return r.w.isUnlisted(name, true) || r.w.isUnlisted(r.renamed(name), true) },
	}
}

// decide works on the note as it is by then, so an edit in between is kept.
func (r *relink) decide(note string) func(attempt, *diskFile) (verdict, error) {
	return func(_ attempt, current *diskFile) (verdict, error) {
		text, _ := document.ReadText(current.content)
		plain, changed, err := r.move(note).Rewrite(text.Plain)
		if err != nil {
			return verdict{}, errUnlinkable(current.Path, err)
		} else if changed == 0 {
			return verdict{keep: true}, nil
		}
		content, err := respell(current.Path, text, plain)
		return verdict{side: side{content, true}, stamp: true}, err
	}
}

// decideLate is decide after a crash. A link that was added or corrected since
// was written for the folder as it is now, so only those of the planned version change.
func (r *relink) decideLate(note string) func(attempt, *diskFile) (verdict, error) {
	return func(a attempt, current *diskFile) (verdict, error) {
		then, err := a.sideAt(current, r.intent.Move.Notes[note])
		if err != nil || !then.exists || !current.exists() || then.saysTheSame(current.Path, sideOf(current)) {
			return r.decide(note)(a, current)
		}
		v, err := r.decide(note)(a, then.file(current.Path))
		if err != nil || v.keep {
			return v, err
		}
		merged, err := conflicts.Merge(current.Path, then.content, current.content, v.content)
		if err != nil {
			return verdict{keep: true, clash: &clash{kind: ConflictEdit, base: then, incoming: v.side, reason: "it changed before its links were updated, and " + err.Error()}}, nil
		}
		return verdict{side: side{merged, true}, keep: bytes.Equal(merged, current.content), stamp: true, merged: true}, nil
	}
}

// finish changes the notes, as part of the move. The move stands whatever becomes of them, and is not given up for a caller who has left.
func (r *relink) finish(ctx context.Context, result *MoveResult) error {
	x := &execution{w: r.w, ctx: context.WithoutCancel(ctx), actor: r.intent.actor()}
	if _, err := x.runWhole(r.plan, Moved, r.intent); r.w.wasCutOff(err) {
		return err
	} else if errors.Is(err, Unavailable) {
		return errorf(Unavailable, "%s was moved, but not all links to it were updated", r.from).at(r.to).because(err).
			fix("Run `tandem undo --seq %d`, and move it again.", result.Seq)
	}
	if result.Updated = x.report.Files; !r.w.readsAll() {
		result.Warnings = append(result.Warnings, Warning{
			Type: "links_not_updated", Severity: index.SeverityInfo, Path: r.to,
			Message: "only the notes that you can read were looked at for links", SuggestedFix: "The folder's owner finds any others with `tandem check`.",
		})
	}
	for _, file := range x.report.Files {
		switch file.Status {
		case Proposed:
			result.Warnings = append(result.Warnings, proposedWarning(file.Path, file.ID))
		case Skipped:
			result.Warnings = append(result.Warnings, Warning{
				Type: "links_not_updated", Severity: index.SeverityWarning, Path: file.Path,
				Message: "its links were not updated: " + file.Reason, SuggestedFix: "Have them corrected; `tandem check " + quote(file.Path) + "` lists them.",
			})
		}
	}
	return nil
}
