package main

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

func localTime(at time.Time) string { return at.Local().Format(time.DateTime) }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

func who(actor, session string) string {
	if session == "" {
		return actor
	}
	return actor + " (" + printable(session) + ")"
}

func (a *app) printLog(out io.Writer, changes []workspace.LogEntry) {
	if len(changes) == 0 {
		fmt.Fprintln(a.stderr, "No changes match.")
	}
	seqWidth, whoWidth := 0, 0
	for _, e := range changes {
		seqWidth, whoWidth = max(seqWidth, len(strconv.FormatUint(e.Seq, 10))), max(whoWidth, len(who(e.Actor, e.Session)))
	}
	for i := 0; i < len(changes); i++ {
		e, what := changes[i], a.describeEntry(changes[i])
		// The first snapshot would bury everything else.
		const fewFiles = 10
		n := 0
		for i+n < len(changes) && changes[i+n].Snapshot {
			n++
		}
		if n > fewFiles {
			e.Saved, what, i = time.Time{}, fmt.Sprintf("found    %d files that were there before Tandem; --json lists them", n), i+n-1
		}
		seq := ""
		if e.Seq != 0 {
			seq = strconv.FormatUint(e.Seq, 10)
		}
		fmt.Fprintf(out, "%*s  %s  %-*s  %s\n", seqWidth, seq, localTime(cmp.Or(e.Saved, e.Time)), whoWidth, who(e.Actor, e.Session), what)
		a.printIndentedDiff(out, e.Diff)
	}
}

func (a *app) describeEntry(e workspace.LogEntry) string {
	verb, name := string(e.Type), a.show(e.Path)
	var notes []string
	switch {
	case e.Snapshot:
		verb = "found"
	case e.Type.IsEmitted():
		told := ops.Tell(e.Event)
		if verb, name = told.Verb, inert(told.Subject); e.Path != "" {
			name += " on " + a.show(e.Path)
		}
		if told.Detail != "" {
			notes = append(notes, inert(told.Detail))
		}
	case e.From != "":
		name = a.show(e.From) + " to " + name
	case e.Type == workspace.EventPurge:
		name = "a path was taken out of history"
	case e.Type == workspace.EventRefused:
		name = e.Operation + ": " + printable(e.Message)
	case e.Type == workspace.EventRead && e.Operation != "read":
		notes = append(notes, "by "+e.Operation)
	}
	if e.Number > 0 {
		name += "@v" + strconv.Itoa(e.Number)
	}
	if e.Version != "" && e.From == "" {
		notes = append(notes, fmt.Sprintf("%.7s", e.Version))
	}
	if e.Via != "" {
		notes = append(notes, "by "+string(e.Via))
	}
	if e.ID != "" {
		notes = append(notes, strings.TrimSpace(string(e.Kind)+" conflict "+e.ID))
	}
	if e.Pruned {
		notes = append(notes, "pruned")
	} else if e.Unstored {
		notes = append(notes, "bytes not kept")
	}
	if len(notes) > 0 {
		name += " (" + strings.Join(notes, ", ") + ")"
	}
	return fmt.Sprintf("%-8s %s", verb, name)
}

func (a *app) printIndentedDiff(out io.Writer, diff string) {
	if diff != "" {
		fmt.Fprintf(out, "\n%s\n\n", indent(strings.TrimSuffix(a.paint(a.stdout, inert(diff)), "\n")))
	}
}

func (a *app) printBlame(out io.Writer, lines []workspace.BlameLine) {
	actorWidth, numberWidth := 0, 0
	for i, line := range lines {
		if line.Uncertain {
			lines[i].Actor += "?"
		}
		actorWidth, numberWidth = max(actorWidth, len(lines[i].Actor)), max(numberWidth, len(strconv.Itoa(line.Number)))
	}
	for _, line := range lines {
		fmt.Fprintf(out, "v%-*d  %-*s  %s  %*d  %s\n", numberWidth, line.Number, actorWidth, printable(line.Actor),
			line.Time.Local().Format("2006-01-02 15:04"), len(strconv.Itoa(len(lines))), line.Line, inert(line.Text))
	}
}

func (a *app) printOutcomes(out io.Writer, files []workspace.FileOutcome) {
	for _, file := range files {
		what := a.show(file.Path)
		if file.From != "" {
			what = a.show(file.From) + " to " + what
		}
		if file.ID != "" {
			what += " (" + file.ID + ")"
		}
		if file.Reason != "" {
			what += ": " + inert(file.Reason)
		}
		fmt.Fprintf(out, "%-8s %s\n", file.Status, what)
		a.printIndentedDiff(out, file.Diff)
	}
}

func (a *app) printInferred(out io.Writer, changes []workspace.LogEntry) {
	fmt.Fprintln(out, "These were written during an agent's shell command, so a person may have made them:")
	a.printLog(out, changes)
}

const dryRunNote = "That is what would happen. Nothing changed."

func (a *app) printReport(out io.Writer, r *workspace.Report) {
	if wasAsked := !r.DryRun && isTerminal(a.stdin) && isTerminal(a.stdout); len(r.Inferred) > 0 && !wasAsked {
		a.printInferred(out, r.Inferred)
	}
	switch a.printOutcomes(out, r.Files); {
	case len(r.Files) == 0:
		fmt.Fprintln(out, "Nothing changed.")
	case r.DryRun:
		fmt.Fprintln(out, dryRunNote)
	case r.Seq != 0:
		fmt.Fprintln(out, a.localFix(fmt.Sprintf("`tandem undo --seq %d` takes this back.", r.Seq), ""))
	}
}

func (a *app) printForgotten(out io.Writer, r *workspace.Forgotten) {
	verb, what := string(r.Status), count(r.Versions, "version")
	if r.DryRun {
		verb = "would " + strings.TrimSuffix(verb, "d")
	}
	if r.Path != "" {
		what = a.show(r.Path) + ": " + what + " and " + count(r.Changes, "change")
	} else if r.Changes > 0 {
		what += " and " + count(r.Changes, "event")
	}
	fmt.Fprintln(out, verb, what)
}
