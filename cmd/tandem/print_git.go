package main

import (
	"fmt"
	"io"

	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/ops"
)

func printCommits(out io.Writer, commits []gitsync.Commit) {
	for _, c := range commits {
		fmt.Fprintf(out, "committed %.7s by %s: %s\n", c.ID, c.Actor, inert(c.Subject))
	}
}

func (a *app) printSync(out io.Writer, r *gitsync.SyncResult) {
	printCommits(out, r.Commits)
	a.printOutcomes(out, r.Files)
	switch upstream := printable(r.Remote + "/" + r.Branch); {
	case r.Status == gitsync.Offline:
		fmt.Fprintf(out, "offline: %s\nYour work is committed here, and goes out with the next sync.\n", inert(r.Reason))
	case r.Pushed:
		fmt.Fprintf(out, "pushed, and in step with %s\n", upstream)
	default:
		fmt.Fprintf(out, "in step with %s\n", upstream)
	}
}

func printGitStatus(table io.Writer, g *ops.GitStatus) {
	commits := "commits on request"
	if g.Commit == "auto" {
		commits = "the daemon commits automatically"
	}
	if g.SyncEvery != "" {
		commits += "; syncs every " + g.SyncEvery
	}
	fmt.Fprintf(table, "git\t%s\n", commits)
	if last := g.LastSync; last.Status != "" && last.Reason != "" {
		fmt.Fprintf(table, "sync\t%s at %s: %s\n", last.Status, localTime(last.Time), printable(last.Reason))
	} else if last.Status != "" {
		fmt.Fprintf(table, "sync\t%s at %s\n", last.Status, localTime(last.Time))
	}
}
