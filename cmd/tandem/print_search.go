package main

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/workspace"
)

// printGrep prints as ripgrep does into a pipe. Context that matches share is printed once.
func (a *app) printGrep(out io.Writer, r *workspace.GrepResult) {
	for _, name := range r.Files {
		_, _ = io.WriteString(out, a.show(name)+"\n")
	}
	clean := func(text string) string { return text }
	if isTerminal(a.stdout) {
		clean = inert
	}
	var last workspace.Match
	hasContext := false
	line := func(name string, number int, mark, text string) {
		if name == last.Path && number <= last.Line {
			return
		}
		if hasContext && last.Path != "" && (name != last.Path || number > last.Line+1) {
			fmt.Fprintln(out, "--")
		}
		fmt.Fprintf(out, "%s%s%d%s%s\n", a.show(name), mark, number, mark, clean(text))
		last.Path, last.Line = name, number
	}
	for _, m := range r.Matches {
		hasContext = hasContext || len(m.Before)+len(m.After) > 0
	}
	for i, m := range r.Matches {
		for n, text := range m.Before {
			line(m.Path, m.Line-len(m.Before)+n, "-", text)
		}
		line(m.Path, m.Line, ":", m.Text)
		for n, text := range m.After {
			if next := r.Matches[min(i+1, len(r.Matches)-1)]; next.Path == m.Path && next.Line == m.Line+1+n {
				break
			}
			line(m.Path, m.Line+1+n, "-", text)
		}
	}
}

func (a *app) printHits(out io.Writer, hits []workspace.Hit) {
	if len(hits) == 0 {
		fmt.Fprintln(a.stderr, "Nothing was found.")
	}
	for _, hit := range hits {
		heading := fmt.Sprintf("%s:%d", a.show(hit.Path), hit.Line)
		if hit.Title != "" {
			heading += "  " + printable(hit.Title)
		}
		if fmt.Fprintln(out, heading); hit.Snippet != "" {
			fmt.Fprintf(out, "    %s\n", inert(hit.Snippet))
		}
	}
}

func (a *app) printLinks(out io.Writer, r *workspace.LinkList) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	written := func(l workspace.Link) string {
		if l.Heading != "" {
			l.Target += "#" + l.Heading
		}
		return printable(l.Target)
	}
	fmt.Fprintf(table, "links (%d)\n", len(r.Links))
	for _, l := range r.Links {
		end := cmp.Or(a.show(l.Path), "(not a listed file)")
		if l.Broken && l.Path == "" {
			end = "(broken)"
		} else if l.Broken {
			end += " (no such heading)"
		}
		fmt.Fprintf(table, "  line %d\t%s\t%s\n", l.Line, written(l), end)
	}
	fmt.Fprintf(table, "backlinks (%d)\n", len(r.Backlinks))
	for _, l := range r.Backlinks {
		fmt.Fprintf(table, "  %s:%d\t%s\n", a.show(l.Path), l.Line, written(l))
	}
	return table.Flush()
}

// printCheck prints as compilers do, so that editors can jump to each.
func (a *app) printCheck(out io.Writer, r *workspace.CheckResult) {
	for i, w := range r.Warnings {
		fmt.Fprintf(out, "%s:%d: %s: %s [%s]\n", a.show(cmp.Or(w.Path, ".")), w.Line, w.Severity, inert(w.Message), w.Type)
		if i+1 == len(r.Warnings) || w.SuggestedFix != r.Warnings[i+1].SuggestedFix {
			fmt.Fprintf(out, "  %s\n", inert(a.localFix(w.SuggestedFix, w.Path)))
		}
	}
	if !r.Truncated {
		fmt.Fprintf(out, "Files checked: %d. Errors: %d. Other warnings: %d.\n", r.Files, r.Errors, max(len(r.Warnings)-r.Errors, 0))
	}
}

func printCounts(out io.Writer, counts []workspace.Count) {
	for _, c := range counts {
		value := cmp.Or(document.Scalar(c.Value), string(c.Value))
		if string(c.Value) == "null" {
			value = "(none)"
		}
		fmt.Fprintf(out, "%7d  %s\n", c.Count, printable(value))
	}
}
