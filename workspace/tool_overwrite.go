package workspace

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
)

// A hook cannot stop every write that replaces what its agent has not seen. A conflict then keeps what was there.

// flagLateSave opens a conflict if someone saved between the check and the write, as they can while the agent waits for permission.
func (l landing) flagLateSave(change *history.Record, previous string) error {
	name, base, left := l.t.name, l.found(), l.versionLeftBy(change)
	// A write can be reported twice, and by the second time it is the base.
	if l.write.Content == nil && !l.write.Removes || change.Kind == history.Move || l.claim == nil && (base == "" || base == left) {
		return nil
	}
	return l.flagOverwrite(l.actor, name, base, previous, left, func(lost *history.Record) bool {
		// The record does not tell a session's subagents apart.
		knew := l.reader == l.actor || l.history.Glimpse(l.reader.writer(), name) == previous
		return knew && lost.Writer == l.actor.writer() && lost.Attribution == string(Exact)
	})
}

// flagCommand judges a command that took a file from previous to change.
func (a attempt) flagCommand(actor, reader Actor, command *ToolCommand, previous string, change *history.Record) error {
	a.Workspace = a.unlimited
	name := change.Path
	base, replaces := a.history.Glimpse(reader.writer(), name), slices.Contains(command.Replaces, name)
	switch {
	case slices.ContainsFunc(a.history.ConflictsAt(name), func(open *history.Record) bool { return open.Sides.Incoming == previous }):
		return nil
	case base != "" && replaces:
		return a.flagReplaced(actor, base, previous, change)
	case !command.FlagsUnread, change.Version == "", a.ruleOf(name).policy == conflicts.PolicyLastWriteWins, matchesAny(command.Edits, name):
		return nil
	}
	known, _ := a.earlier(name, base)
	old, _ := a.earlier(name, previous)
	next, held := a.earlier(name, change.Version)
	switch {
	case !held || !replaces && !looksReplaced(known, old, next):
		return nil
	case base != "":
		return a.flagReplaced(actor, base, previous, change)
	}
	if loss := a.lossIn(actor, name, previous, next); loss != nil {
		return a.openForTool(actor, name, change.Version, *loss)
	}
	return nil
}

// wasEditedInPlace is true of a change by a command that has just read the file, and so has no stale copy.
func (w *Workspace) wasEditedInPlace(change *history.Record) bool {
	return isInferredAgent(change) && slices.ContainsFunc(w.claims.open, func(c *claim) bool {
		return c.Writer == change.Writer && c.Booked[change.Path] && matchesAny(c.Edits, change.Path)
	})
}

func matchesAny(globs []string, name string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return glob == name || mayMatch(glob, name) })
}

// mayMatch is for a word of a command, which nobody has checked as a glob.
func mayMatch(glob, name string) bool {
	return !pathrule.TooManyAlternatives(glob) && doublestar.MatchUnvalidated(glob, name)
}

// looksReplaced reports whether next lacks most of the text that old has and known had not.
// Only deleting some of a file is editing it, and so is changing a line a little.
func looksReplaced(known, old, next []byte) bool {
	unseen, _ := droppedLines(old, known)
	dropped, kept := droppedLines(old, next)
	added, _ := droppedLines(next, old)
	if kept > 0 && len(added) == 0 {
		return false
	}
	candidates := slices.Sorted(maps.Keys(added))
	candidates = candidates[:min(len(candidates), maxLineSearches)]
	lost, total, words := 0, 0, 0
	for line := range unseen {
		if total += len(line); dropped[line] && !slices.ContainsFunc(candidates, func(other string) bool { return resembles(line, other) }) {
			lost, words = lost+len(line), words+len(strings.Fields(line))
		}
	}
	return 2*lost > total && (words > 1 || lost == total)
}

// resembles reports whether two thirds of line are still at the ends of other.
func resembles(line, other string) bool {
	head, tail, shortest := 0, 0, min(len(line), len(other))
	for head < shortest && line[head] == other[head] {
		head++
	}
	for head+tail < shortest && line[len(line)-1-tail] == other[len(other)-1-tail] {
		tail++
	}
	return 3*(head+tail) >= 2*len(line)
}

// flagReplaced opens a conflict if a command wrote a file anew, without lines that others had added since the agent read base.
func (a attempt) flagReplaced(actor Actor, base, previous string, change *history.Record) error {
	name := change.Path
	lines := func(version string) []string {
		s, _ := a.storedSide(version)
		text, _ := document.ReadText(s.content)
		return strings.Split(text.Plain, "\n")
	}
	accounted := map[string]bool{}
	for _, line := range append(lines(base), lines(change.Version)...) {
		accounted[line] = true
	}
	if !slices.ContainsFunc(lines(previous), func(line string) bool { return !accounted[line] }) {
		return nil
	}
	return a.flagOverwrite(actor, name, base, previous, change.Version, func(lost *history.Record) bool { return lost.Writer == actor.writer() })
}

// flagOverwrite opens a conflict that keeps previous, which the actor's tool replaced with left although it knew only base.
func (a attempt) flagOverwrite(actor Actor, name, base, previous, left string, isOwn func(lost *history.Record) bool) error {
	if previous == "" || !a.history.Holds(previous) || a.sameText(name, base, previous) || a.sameText(name, previous, left) ||
		a.ruleOf(name).policy == conflicts.PolicyLastWriteWins {
		return nil
	}
	_, lost := a.originOf(name, previous)
	if lost == nil || isOwn(lost) {
		return nil
	}
	sides := history.Sides{
		Kind: string(ConflictOverwrite), Base: base, Incoming: previous, CurrentBy: actor.String(), IncomingBy: lost.Actor,
		Reason: fmt.Sprintf("%s saved the file before a tool of %s replaced it", lost.Actor, actor),
	}
	if left == "" {
		sides.Kind = string(ConflictDelete)
	}
	return a.openForTool(actor, name, left, sides)
}

func (a attempt) openForTool(actor Actor, name, left string, sides history.Sides) error {
	b := a.newBatch(exactly(actor, false))
	if r := b.opened(name, left, sides); len(b.records) > 0 {
		r.Tool = true
	}
	return a.commit(b)
}
