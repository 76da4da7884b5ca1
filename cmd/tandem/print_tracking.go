package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/tandem/tandem/internal/ops"
)

// printTrackingStatus leaves out the counts if there is no daemon, which is what keeps them.
func printTrackingStatus(table io.Writer, t *ops.TrackingStatus, isServed bool) {
	for _, p := range t.Providers {
		fmt.Fprintf(table, "tracking\t%s at %s, from the %s", p.Provider, inert(p.To), p.From)
		if isServed {
			fmt.Fprintf(table, ": %d sent, %d queued, %d dropped", p.Sent, p.Queued, p.Dropped)
		}
		if fmt.Fprintln(table); p.LastError != "" {
			fmt.Fprintf(table, "\tlast error, at %s: %s\n", localTime(p.LastErrorTime), inert(p.LastError))
		}
	}
	if f := t.Forward; f != nil {
		what := strings.Join(f.Types, ", ") + " events"
		if what == "* events" {
			what = "all events"
		}
		if len(f.Paths) > 0 {
			what += " in " + printable(strings.Join(f.Paths, ", "))
		}
		if what += ", from the " + f.From; !isServed {
			what += "; a daemon sends them"
		}
		fmt.Fprintf(table, "forwarding\t%s\n", what)
	}
}
