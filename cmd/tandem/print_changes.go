package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/tandem/tandem/workspace"
)

func (a *app) printWrite(out io.Writer, r *workspace.WriteResult) {
	switch name := a.show(r.Path); {
	case r.Status == workspace.Proposed:
		fmt.Fprintf(out, "proposed a change to %s, which is under review; it waits for a person as %s\n", name, r.ID)
	case r.Status == workspace.Merged:
		fmt.Fprintf(out, "merged %s (%.7s) with changes that you have not read\n", name, r.Version)
	case r.Version == "":
		fmt.Fprintf(out, "%s %s\n", r.Status, name)
	default:
		fmt.Fprintf(out, "%s %s (%.7s)\n", r.Status, name, r.Version)
	}
}

func (a *app) printResolved(out io.Writer, r *workspace.ResolveResult) {
	if !r.DryRun {
		fmt.Fprintf(out, "resolved %s: ", r.Resolved)
		a.printWrite(out, &r.WriteResult)
		return
	}
	fmt.Fprintf(out, "%s %s\n", r.Status, a.show(r.Path))
	a.printIndentedDiff(out, r.Diff)
	fmt.Fprintln(out, dryRunNote)
}

func (a *app) printRemembered(out io.Writer, r *workspace.RememberResult) {
	place := a.show(r.Path)
	if r.Section != "" {
		place += ", under " + printable(r.Section)
	}
	switch r.Status {
	case workspace.Proposed:
		a.printWrite(out, &r.WriteResult)
	case workspace.Unchanged:
		fmt.Fprintf(out, "already in %s\n", place)
	default:
		fmt.Fprintf(out, "remembered in %s\n", place)
	}
}

func (a *app) printRemoval(out io.Writer, r *workspace.RemoveResult) {
	if r.Status != workspace.Proposed {
		fmt.Fprintf(out, "removed %s%s\n", a.show(r.Path), fileCount(r.Files))
		return
	}
	fmt.Fprintf(out, "proposed to remove %s, which is under review; it waits for a person as %s\n", a.show(r.Path), strings.Join(r.Proposals, ", "))
	if r.Files > 0 {
		fmt.Fprintf(out, "files in it that needed no review, and were removed: %d\n", r.Files)
	}
}

func (a *app) printConflicts(out io.Writer, open []workspace.OpenConflict) {
	if len(open) == 0 {
		fmt.Fprintln(a.stderr, "No open conflicts.")
	}
	for i, c := range open {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprintf(out, "%s %s %s (%s)\n", c.ID, c.Kind, a.show(c.Path), localTime(c.Time))
		fmt.Fprintf(out, "  current by %s, incoming by %s: %s\n", c.Actors[0], c.Actors[1], inert(c.Reason))
		if s := c.Settled; s != nil {
			fmt.Fprintf(out, "  settled by %s (%s), who took %s\n", s.Actor, localTime(s.Time), s.Took)
		}
		a.printIndentedDiff(out, c.Diff)
		fmt.Fprintf(out, "  %s\n", a.localFix(c.SuggestedFix, c.Path))
	}
}

func (a *app) printLock(out io.Writer, r *workspace.LockResult) {
	switch r.Status {
	case workspace.Held:
		fmt.Fprintf(out, "locked %s\n", a.describeLock(r.Lock))
	case workspace.Released:
		fmt.Fprintf(out, "unlocked %s\n", a.show(r.Path))
	default:
		fmt.Fprintf(out, "%s is not locked\n", a.show(r.Path))
	}
}

func (a *app) describeLock(lock workspace.Lock) string {
	return fmt.Sprintf("%s for %s until %s", a.show(lock.Path), lock.Actor, localTime(lock.Until))
}
