package main

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/tandem/tandem/internal/ops"
)

// maxTrustedShown keeps the files of a large library from burying the changes above them.
const maxTrustedShown = 20

func (a *app) printTrust(out io.Writer, r *ops.TrustResult) {
	for _, change := range r.Changes {
		fmt.Fprintf(out, "%s: %s\n", change.Kind, printable(change.What))
		if change.Diff != "" {
			fmt.Fprintln(out, a.paint(a.stdout, asWritten(change.Diff)))
		}
	}
	switch {
	case len(r.Trusted) == 0 && r.DryRun:
		fmt.Fprintln(out, "Tandem would run nothing by itself here.")
	case len(r.Trusted) == 0:
		fmt.Fprintln(out, "Tandem runs nothing by itself here. For automatic commits, put `git: {commit: auto}` in tandem.yaml, and run `tandem trust`.")
	case r.DryRun:
		fmt.Fprintln(out, "On this machine, Tandem would:")
	default:
		fmt.Fprintln(out, "On this machine, Tandem will:")
	}
	for i, what := range r.Trusted {
		if i == maxTrustedShown {
			fmt.Fprintf(out, "  and %d more, which --json lists\n", len(r.Trusted)-i)
			break
		}
		fmt.Fprintf(out, "  %s\n", printable(what))
	}
}

// asWritten also shows the characters that turn text around, with which code can pass for a comment.
func asWritten(code string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Bidi_Control, r) {
			return unicode.ReplacementChar
		}
		return r
	}, inert(code))
}
