package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxProblems bounds the summary, and the problems that are told in one burst.
	maxProblems = 10
	// burstLength lets a long session hear of later problems, whatever came before.
	burstLength = 30 * time.Second
)

// teller prints a guarded command's problems as they come.
type teller struct {
	*app
	burstEnds time.Time
	inBurst   int
}

// tell prints to standard error even under --json, since the command's output is under way.
func (t *teller) tell(p guard.Problem) {
	if time.Now().After(t.burstEnds) {
		t.burstEnds, t.inBurst = time.Now().Add(burstLength), 0
	}
	switch t.inBurst++; {
	case t.inBurst == maxProblems+1:
		fmt.Fprintln(t.stderr, "tandem: there are more problems, which the summary will count")
	case t.inBurst > maxProblems:
	case p.Error == nil:
		fmt.Fprintf(t.stderr, "tandem: %s: %s\n%s\n", t.show(p.Path), inert(p.Warning.Message), inert(t.localFix(p.Warning.SuggestedFix, p.Path)))
	default:
		e := *p.Error
		if e.SuggestedFix = t.shellFix(&e); p.KeptAt != "" {
			e.SuggestedFix = "What was written is kept at " + p.KeptAt + ". " + e.SuggestedFix
		}
		t.printErrorText(&e)
	}
}

// shellFix is for a program that has no --force, and reads with cat.
func (a *app) shellFix(e *workspace.Error) string {
	switch {
	case e.Code == workspace.Conflict && e.Current != "":
		return "Read the file again and repeat the change. " + e.SuggestedFix
	case e.Code == workspace.Stale && e.Current == "":
		return "If it should exist under this name, write it once more."
	case e.Code == workspace.Stale, e.Code == workspace.Unread:
		return "Read all of it under `tandem run`, as with `cat " + ops.ShellWord(a.place.fromWorkspace(e.Path)) + "`, then repeat the change on top of what is there."
	}
	return e.SuggestedFix
}

func (a *app) printSummary(s *guard.Summary) {
	if len(s.Merged) > 0 {
		shown := make([]string, min(len(s.Merged), maxPrintedWarnings))
		for i := range shown {
			shown[i] = a.show(s.Merged[i])
		}
		if more := len(s.Merged) - len(shown); more > 0 {
			shown = append(shown, fmt.Sprintf("and %d more", more))
		}
		fmt.Fprintf(a.stderr, "tandem: merged with others' changes: %s\n", strings.Join(shown, ", "))
	}
	if len(s.Problems) == 0 {
		return
	}
	problems := slices.Clone(s.Problems)
	slices.SortStableFunc(problems, func(p, q guard.Problem) int { return urgency(q) - urgency(p) })
	fmt.Fprintln(a.stderr, "tandem: summary of the changes that did not simply go through:")
	for _, p := range problems[:min(len(problems), maxProblems)] {
		outcome, fix := outcomeOf(p)
		if fmt.Fprintf(a.stderr, "  %s: %s\n", a.show(p.Path), inert(outcome)); fix != "" {
			fmt.Fprintf(a.stderr, "    %s\n", inert(a.localFix(fix, p.Path)))
		}
	}
	if more := len(problems) - maxProblems; more > 0 {
		fmt.Fprintf(a.stderr, "  and %d more. `tandem conflicts%[2]s` lists the conflicts, and `tandem doctor%[2]s` finds what could not be saved.\n", more, inert(a.identifyingFlags(a.dir)))
	}
}

// urgency puts first what only the summary would lead to.
func urgency(p guard.Problem) int {
	switch {
	case p.Resolved:
		return 0
	case p.KeptAt != "":
		return 3
	case p.Error == nil || p.Error.ID != "":
		return 2
	}
	return 1
}

func outcomeOf(p guard.Problem) (outcome, fix string) {
	switch {
	case p.Resolved:
		return "had a conflict, which has since been resolved", ""
	case p.Error == nil && p.Warning.Type == "proposed":
		return "proposed, and waits for review", p.Warning.SuggestedFix
	case p.Error == nil:
		return "written, and flagged as a conflict: " + p.Warning.Message, p.Warning.SuggestedFix
	case p.Error.ID != "":
		return "not changed; kept as conflict " + p.Error.ID, p.Error.SuggestedFix
	case p.KeptAt != "":
		return fmt.Sprintf("not saved (%s); kept at %s", p.Error.Code, p.KeptAt), ""
	}
	return fmt.Sprintf("not changed (%s)", p.Error.Code), ""
}
