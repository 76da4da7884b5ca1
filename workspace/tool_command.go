package workspace

import (
	"context"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/watcher"
)

// No system call says which process made a plain write. So a change during an agent's
// command is booked by what the command names, and by the traces that editors leave.

const (
	// typingSpell is how long after a save its person is taken to be at work on the file still.
	typingSpell = time.Minute
	// hookDelay allows for the time between a command's end and its report.
	hookDelay = 2 * time.Second
	// firstScanPatience is how long a command is kept waiting for a daemon that is still indexing.
	firstScanPatience = 2 * time.Second
)

// catchUp is Sync, but it gives up on a daemon's first scan. Change times then have to tell before from after.
func (w *Workspace) catchUp(ctx context.Context) (caughtUp bool) {
	if w.opts.Watch != watcher.OnDemand && !w.isReady() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, firstScanPatience)
		defer cancel()
	}
	return w.Sync(ctx) == nil
}

func (w *Workspace) beginCommand(ctx context.Context, actor Actor, command *ToolCommand) error {
	w.catchUp(ctx) // what was saved before the command is not the command's
	return w.exclusively(ctx, func(a attempt) error {
		if declined := a.claims.find(actor.writer(), claimCommand, command.ID); declined != nil && declined.Ended.IsZero() {
			if err := a.abandon(declined); err != nil {
				return err
			}
		}
		c := a.newClaim(actor, claimCommand, command.ID)
		c.Expires = c.Expires.Add(command.Timeout)
		c.Writes, c.Edits, c.Unbounded, c.Mentions, c.Open = command.Writes, command.Edits, command.Unbounded, command.Mentions, a.openInEditors()
		a.claims.add(c)
		return nil
	})
}

func (w *Workspace) endCommand(ctx context.Context, actor Actor, call *ToolCall, result *ToolResult) error {
	command, reader := call.Command, call.reader(actor)
	var c *claim
	err := w.exclusively(ctx, func(a attempt) error {
		if c = a.claims.find(actor.writer(), claimCommand, command.ID); c != nil && c.Ended.IsZero() {
			a.claims.end(c)
		}
		return nil
	})
	if err != nil || c == nil || !w.catchUp(ctx) {
		return err
	}
	return w.exclusively(ctx, func(a attempt) error {
		a.claims.drop(c)
		// Until the command really began, the agent was waiting for a person's permission.
		early := func(r *history.Record) bool {
			return command.Took > 0 && c.timeOf(r).Before(c.Ended.Add(-command.Took-hookDelay))
		}
		if err := a.disown(c, early); err != nil {
			return err
		}
		for _, changes := range groupedByPath(a.bookedTo(c)) {
			first, last := changes[0], changes[len(changes)-1]
			previous := a.versionBefore(first)
			if err := a.flagCommand(actor, reader, command, previous, last); err != nil {
				return errUnrecorded(last.Path, err)
			}
			if a.shown(first) != first || c.writes(first) && c.writes(last) && !a.isInEditor(c, last.Path) && (len(changes) == 1 || previous == "") {
				continue
			}
			entry := a.entryOf(last)
			if len(result.Guessed) < maxInferredDiffs && a.history.Glimpse(reader.writer(), last.Path) != "" {
				entry.Diff = a.diffOfChange(last.Path, previous, last.Version)
			}
			result.Guessed = append(result.Guessed, entry)
		}
		result.Conflicts = a.conflictsOpenedBy(c.Writer, c.After)
		return nil
	})
}

// groupedByPath groups records, in the order of each path's first.
func groupedByPath(records []*history.Record) (groups [][]*history.Record) {
	place := map[string]int{}
	for _, r := range records {
		if _, seen := place[r.Path]; !seen {
			place[r.Path], groups = len(groups), append(groups, nil)
		}
		groups[place[r.Path]] = append(groups[place[r.Path]], r)
	}
	return groups
}

func (w *Workspace) versionBefore(change *history.Record) string {
	for r := range w.history.Backward(change.Path) {
		if r.Seq < change.Seq {
			return r.Version
		}
	}
	return ""
}

// timeOf believes a file's modification time if that lies within the claim.
func (c *claim) timeOf(r *history.Record) time.Time {
	if modified := time.Unix(0, r.ModTime); c.spans(modified) {
		return modified
	}
	return r.When()
}

// end keeps the claim for the changes that have yet to be found.
func (cs *claims) end(c *claim) {
	c.Ended, cs.unsaved = time.Now(), true
}

// abandon closes the claim of a tool that may never have run. A command keeps nothing, not even
// the files that it names: a person who declines it often makes that change by hand.
func (a attempt) abandon(c *claim) error {
	if c.Kind == claimWrite { // it is the tool's if it is what was announced
		if t, err := a.locate(c.Key); err == nil && requireFile(t) == nil {
			_, _ = a.readLatest(t)
		}
	}
	a.claims.drop(c)
	return a.disown(c, func(*history.Record) bool { return true })
}

// disown gives some of a command's changes back to the person.
func (a attempt) disown(c *claim, chosen func(*history.Record) bool) error {
	for _, r := range a.bookedTo(c) {
		if chosen(r) {
			if err := a.credit(r, plainWrite.Writer, Assumed); err != nil {
				return err
			}
		}
	}
	return nil
}

// bookedTo returns the changes that were inferred from c.
func (w *Workspace) bookedTo(c *claim) (records []*history.Record) {
	for _, r := range w.history.After(c.After) {
		if r.IsChange() && isInferredAgent(r) && r.Writer == c.Writer && c.Booked[r.Path] {
			records = append(records, r)
		}
	}
	return records
}

func (c *claim) writes(r *history.Record) bool {
	return slices.ContainsFunc(c.Writes, func(target string) bool {
		covers := func(name string) bool {
			return within(name, target) || mayMatch(target, name) || mayMatch(target+"/**", name)
		}
		return covers(r.Path) || r.From != "" && covers(r.From)
	})
}

// isInEditor reports whether an editor has had the file open at any time during the command.
func (w *Workspace) isInEditor(c *claim, name string) bool {
	return slices.Contains(c.Open, name) || w.editors.sawSince(name, c.Began) || w.hasEditorMark(name)
}

// commandBehind returns the command that a plain write is most likely from, or nil if it is as likely a person's.
func (w *Workspace) commandBehind(r *history.Record, changed time.Time) *claim {
	var best *claim
	bestScore, tied := 0, false
	for _, c := range w.claims.open {
		if c.Kind != claimCommand || !c.spans(changed) {
			continue
		}
		switch score := w.evidenceFor(c, r); {
		case score > bestScore:
			best, bestScore, tied = c, score, false
		case score == bestScore && best != nil && best.Actor != c.Actor:
			tied = true
		case score == bestScore && best != nil: // the earlier of an agent's commands may have been declined
			best = c
		}
	}
	if best == nil || tied {
		return nil
	}
	if best.Booked == nil {
		best.Booked = map[string]bool{}
	}
	best.Booked[r.Path], w.claims.unsaved = true, true
	return best
}

// evidenceFor ranks how well a command explains a change, from 0 for not at all.
func (w *Workspace) evidenceFor(c *claim, r *history.Record) int {
	switch {
	case c.writes(r):
		return 3
	case !c.Unbounded, r.Via != "", w.isInEditor(c, r.Path):
		return 0
	case slices.Contains(c.Mentions, r.Path), slices.Contains(c.Mentions, r.From):
		return 2
	}
	// Editors that leave no mark tend to save often.
	if last := w.lastEdit(r.Path); last != nil && last.Kind != history.Add && last.Attribution == string(Assumed) && time.Since(last.When()) < typingSpell {
		return 0
	}
	return 1
}
