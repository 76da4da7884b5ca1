package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/internal/doctor"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const doctorName = "doctor"

// These are shorter than other commands' waits, since the doctor can do without the daemon.
const (
	doctorHealthTimeout = 3 * time.Second
	doctorTimeout       = 30 * time.Second
)

// locate finds the folder for the doctor. If a daemon has it, the daemon's own
// report is the one that counts: its limits, user and PATH may not be this shell's.
func (a *app) locate(ctx context.Context, actor workspace.Actor, args doctor.Args) (site doctor.Site, fromDaemon *doctor.Result) {
	p, err := a.findPlace(false)
	if err != nil {
		site.Root, _, _ = a.start()
		site.NoWorkspace = err
		return site, nil
	}
	site = doctor.Site{Root: p.root, InUse: isLocked(p.root)}
	if guard.IsView(p.root) {
		site.InUse = true
		reply, err := guard.Call(ctx, p.root, actor, doctorName, encoded(args))
		if fromDaemon = new(doctor.Result); err != nil || json.Unmarshal(reply, fromDaemon) != nil {
			fromDaemon, site.NoAnswer = nil, err
		}
	} else if d, ok := findDaemon(p.root); ok && site.InUse {
		fromDaemon, site.NoAnswer = d.examine(ctx, actor, args)
	}
	return site, fromDaemon
}

func encoded(args doctor.Args) []byte {
	body, _ := json.Marshal(args) // it has nothing that could fail
	return body
}

func (d daemon) examine(ctx context.Context, actor workspace.Actor, args doctor.Args) (*doctor.Result, error) {
	if d.isSilent(ctx, doctorHealthTimeout) {
		return nil, ops.Errorf(workspace.Unavailable, fmt.Sprintf("Resume it with `fg` in its terminal or `kill -CONT %d`, or restart it.", d.PID),
			"the daemon (process %d) has not answered at %s for %v, and seems to be suspended", d.PID, d.URL, doctorHealthTimeout)
	}
	if !args.Verify { // which takes as long as history is large
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, doctorTimeout)
		defer cancel()
	}
	reply, err := d.call(ctx, actor, doctorName, encoded(args))
	if errors.Is(err, errUnreachable) {
		return nil, d.errNoAnswer()
	} else if err != nil {
		return nil, err
	}
	var result doctor.Result
	if json.Unmarshal(reply, &result) != nil || len(result.Checks) == 0 {
		return nil, ops.Errorf(workspace.Unavailable, "Restart the daemon.", "%s answered, but not as Tandem does", d.URL)
	}
	return &result, nil
}

func printChecks(out io.Writer, checks []doctor.Check) error {
	oneLine := func(text string) string { return inert(strings.NewReplacer("\n", " ", "\t", " ").Replace(text)) }
	table, counts := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0), map[doctor.Status]int{}
	for _, check := range checks {
		counts[check.Status]++
		fmt.Fprintf(table, "%s\t%s\t%s\n", check.Status, check.Name, oneLine(check.Message))
		if check.SuggestedFix != "" {
			fmt.Fprintf(table, "\t\t  %s\n", oneLine(check.SuggestedFix))
		}
	}
	if counts[doctor.Error]+counts[doctor.Warning] == 0 {
		fmt.Fprintln(table, "\nNo problems found.")
	} else {
		fmt.Fprintf(table, "\nErrors: %d. Warnings: %d.\n", counts[doctor.Error], counts[doctor.Warning])
	}
	return table.Flush()
}
