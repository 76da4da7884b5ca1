package workspace

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

const (
	// staleWindow is how long a buffer is taken to stay open. Undoing an older change is taken to be meant.
	staleWindow = 24 * time.Hour
	// staleDepth and staleBytes bound how far back one save is compared.
	staleDepth = 200
	staleBytes = 32 << 20
)

// brokeRule leads to the rule, in the reason of a conflict that is about one.
const brokeRule = " broke a rule: "

// tookSuperseded closes a flag whose place a later one takes.
const tookSuperseded Take = "superseded"

// inspect adds to the batch the conflicts that its changes open and close, so that they are recorded in the same flush.
func (b *batch) inspect() {
	savedAt := make(map[string]int64, len(b.put))
	for _, file := range b.put {
		savedAt[file.Path] = file.Stat.ChangeTime
	}
	for _, r := range b.records { // as they are now; more are appended
		if r.Snapshot || !r.IsChange() {
			continue
		}
		if settles := b.closeSettled(r); isUnchecked(r) && !settles {
			b.flag(r, time.Unix(0, savedAt[r.Path]))
		}
	}
	if r := b.by.resolves; r != nil {
		b.records = append(b.records, r.record())
	}
}

// isUnchecked is true of a plain write that neither git nor a tool with hooks made.
func isUnchecked(r *history.Record) bool {
	return r.Attribution == string(Assumed) || isInferredAgent(r)
}

func isInferredAgent(r *history.Record) bool {
	return r.Attribution == string(Inferred) && spell.IsAgent(r.Actor)
}

// isFromPage is true of what a person writes in a session, which each tab of the page is.
func isFromPage(r *history.Record) bool {
	return r.Attribution == string(Exact) && r.Session != "" && !spell.IsAgent(r.Actor)
}

// closeSettled closes the conflicts whose incoming side a change has put in the file.
func (b *batch) closeSettled(change *history.Record) (closed bool) {
	for _, open := range b.w.history.ConflictsAt(change.Path) {
		if open.ID != change.ID && open.Sides.Copy == "" && (change.Rewrites() || change.Kind == history.Unlink) && b.w.sameText(change.Path, open.Sides.Incoming, change.Version) {
			b.closed(open, TakeIncoming)
			closed = true
		} else if b.w.putsBack(change, open) {
			b.closed(open, TakeMerged)
		}
	}
	return closed
}

// putsBack reports whether the page's editor has brought back all that a stale save took from it, as it does while it is open.
func (w *Workspace) putsBack(change, open *history.Record) bool {
	sides := open.Sides
	if !isFromPage(change) || !change.Rewrites() || change.ID != "" || change.Actor != sides.IncomingBy ||
		ConflictKind(sides.Kind) != ConflictOverwrite || strings.Contains(sides.Reason, brokeRule) {
		return false
	}
	base, hasBase := w.earlier(change.Path, sides.Base)
	lost, hasLost := w.earlier(change.Path, sides.Incoming)
	now, err := w.history.Content(change.Version)
	if !hasBase || !hasLost || err != nil {
		return false
	}
	merged, err := conflicts.Merge(change.Path, base, now, lost)
	return err == nil && conflicts.SameText(change.Path, merged, now)
}

// flag opens a conflict if a plain write undid another's work or broke a rule. The file is left alone.
func (b *batch) flag(change *history.Record, savedAt time.Time) {
	w := b.w
	if change.Unstored {
		return // a conflict needs the bytes of its sides
	}
	defer func(by origin) { b.by = by }(b.by)
	b.by = origin{Writer: change.Writer, attribution: Attribution(change.Attribution)}
	if change.Kind == history.Move {
		reason := w.forbidsPlainWrites(change.Writer, change.From)
		if w.escapesRule(change.From, change.Path) {
			reason = "the file is append-only"
		}
		if reason != "" {
			b.opened(change.From, "", b.breach(change.From, "", change.Version, "a plain move to "+change.Path+brokeRule+reason))
		}
		if reason != "" && !change.Replaces {
			return
		}
	}
	name, previous := change.Path, ""
	if head := w.history.Head(name); head != nil {
		previous = head.Version
	}
	if previous != "" && !w.history.Holds(previous) {
		return
	}
	// Moving a conflict copy over its file is a choice of that side, made here or on the other machine.
	choosesCopy := change.From != "" && w.conflictOfCopy(name, change.From) != nil
	if previous != "" && change.Version != "" && !choosesCopy && !b.livesOnInCopy(name, previous) && !w.cameChecked(change, previous) && !w.wasKnownTo(change, previous) && !w.wasEditedInPlace(change) {
		if sides, stale := w.undoneBy(change, savedAt); stale && !w.followsGit(name) {
			b.opened(name, change.Version, sides)
			return
		}
	}
	if reason := w.forbidsPlainWrites(change.Writer, name); reason != "" {
		sides := b.breach(name, change.Version, previous, "a plain write"+brokeRule+reason)
		if earlier := b.supersede(name, previous); earlier != nil {
			sides.Base, sides.Incoming, sides.IncomingBy = earlier.Sides.Base, earlier.Sides.Incoming, earlier.Sides.IncomingBy
		}
		b.opened(name, change.Version, sides)
	} else if previous != "" && w.isAppendOnly(name) && !w.onlyAppends(name, previous, change.Version) {
		sides := b.breach(name, change.Version, previous, "a plain write"+brokeRule+"the file is append-only")
		sides.Base = "" // merged from nothing, the two give the old text followed by whatever is new
		b.opened(name, change.Version, sides)
	}
}

// supersede closes the flag on the save that left version, if there is one, so
// that a run of saves is one conflict, against the last version within the rule.
func (b *batch) supersede(name, version string) *history.Record {
	for _, open := range b.w.history.ConflictsAt(name) {
		if open.Attribution == string(b.by.attribution) && open.Actor == b.by.Actor && open.Version == version && open.Sides.Base == open.Sides.Incoming {
			b.closed(open, tookSuperseded)
			return open
		}
	}
	return nil
}

func (b *batch) closed(open *history.Record, took Take) {
	b.records = append(b.records, &history.Record{
		Kind: history.Resolved, ID: open.ID, Path: open.Path, Writer: b.by.Writer, Attribution: string(b.by.attribution), Took: string(took),
	})
}

// breach describes a plain write against a rule, which put current in the place of previous.
func (b *batch) breach(name, current, previous, reason string) history.Sides {
	kind := ConflictOverwrite
	if current == "" {
		kind = ConflictDelete
	}
	return history.Sides{
		Kind: string(kind), Base: previous, Incoming: previous, CurrentBy: b.by.Actor, IncomingBy: b.w.lastEditor(name), Reason: reason,
	}
}

// wasKnownTo reports whether an agent's command replaced a version that the agent had read.
func (w *Workspace) wasKnownTo(change *history.Record, previous string) bool {
	return isInferredAgent(change) && w.sameText(change.Path, w.history.Base(change.Writer, change.Path), previous)
}

// forbidsPlainWrites says why the writer may not change name, or returns "". Which person made a plain write is unknown.
func (w *Workspace) forbidsPlainWrites(by history.Writer, name string) string {
	byAgent := spell.IsAgent(by.Actor)
	if r := w.ruleOf(name); !r.admits(by.Actor) && (byAgent || spell.IsAgent(r.owner)) {
		return "the file belongs to " + r.owner
	}
	if lock := w.lockOn(name); lock != nil && lock.Writer != by && (byAgent || spell.IsAgent(lock.Actor)) {
		return "the file was locked by " + lock.Actor
	}
	if w.history.Head(name) != nil && w.isReviewedFor(Actor{name: by.Actor}, name) {
		return "the file is under review"
	}
	return ""
}

func (w *Workspace) onlyAppends(name, previous, version string) bool {
	if version == "" {
		return false
	}
	before, beforeErr := w.history.Content(previous)
	after, afterErr := w.history.Content(version)
	return beforeErr != nil || afterErr != nil || conflicts.OnlyAppends(name, before, after)
}

// undoneBy describes what a plain write undid, if it looks like the save of a stale buffer.
func (w *Workspace) undoneBy(change *history.Record, savedAt time.Time) (sides history.Sides, stale bool) {
	name := change.Path
	// A resolution, an undo, a sync or an edit on the page counts as foreign whoever made it, since no editor here has typed it.
	isForeign := func(r *history.Record) bool {
		return r.Actor != systemName && (r.Actor != change.Actor || isFromPage(r) || r.ID != "" || r.Via != change.Via && r.Via != "") && savedAt.Sub(r.Time) < staleWindow
	}
	past := w.recentVersions(name)
	if !slices.ContainsFunc(past[:max(len(past)-1, 0)], isForeign) || w.ruleOf(name).policy == conflicts.PolicyLastWriteWins {
		return sides, false
	}
	saved, err := w.history.Content(change.Version)
	if err != nil {
		return sides, false
	}
	base, stale := conflicts.InferBase(name, saved, w.revisions(past, isForeign))
	if !stale {
		return sides, false
	}
	var losers []string
	for _, r := range past[:base] {
		if isForeign(r) && !slices.Contains(losers, r.Actor) {
			losers = append(losers, r.Actor)
		}
	}
	return history.Sides{
		Kind: string(ConflictOverwrite), Base: past[base].Version, Incoming: past[0].Version, CurrentBy: change.Actor, IncomingBy: losers[0],
		Reason: fmt.Sprintf("a plain write undid a change by %s, as saving a stale buffer would", strings.Join(losers, " and ")),
	}, true
}

// revisions reads versions as they are asked for, up to staleBytes or the first that history lacks.
func (w *Workspace) revisions(versions []*history.Record, isForeign func(*history.Record) bool) iter.Seq[conflicts.Revision] {
	return func(yield func(conflicts.Revision) bool) {
		for i, read := 0, 0; i < len(versions) && (i < 2 || read < staleBytes); i++ {
			content, err := w.history.Content(versions[i].Version)
			if read += len(content); err != nil || !yield(conflicts.Revision{Content: content, Foreign: isForeign(versions[i])}) {
				return
			}
		}
	}
}

// recentVersions lists the file's versions, newest first, back to its creation at most.
func (w *Workspace) recentVersions(name string) (past []*history.Record) {
	for r := range w.history.Backward(name) {
		// Many updates of a context.md must not push the edits before them out of reach.
		if r.Rewrites() && (!isContextUpdate(r) || len(past) < shownDepth) {
			past = append(past, r)
		}
		if r.Kind == history.Add || len(past) == staleDepth {
			break
		}
	}
	return past
}
