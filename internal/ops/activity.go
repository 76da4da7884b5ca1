package ops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// defaultSteps is how many steps activity divides its time into, unless it is given their length.
const defaultSteps = 24

// ActivityArgs are the arguments of activity.
type ActivityArgs struct {
	FilterArgs
	Step string `json:"step" help:"count in steps of this length, as in 5m or 24h (default: a 24th of the time)"`
}

// ActivityResult is how much each actor changed.
type ActivityResult workspace.Activity

// Text gives an actor a line, with a bar for each step.
func (r *ActivityResult) Text() string {
	if len(r.Actors) == 0 {
		return "No changes in that time.\n"
	}
	bars, most := []rune("·▁▂▃▄▅▆▇█"), 1
	for _, share := range r.Actors {
		most = max(most, slices.Max(share.Counts))
	}
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprintln(columns, "ACTOR\tCHANGES\tFILES\tOVER TIME")
	for _, share := range r.Actors {
		line := make([]rune, len(share.Counts))
		for i, count := range share.Counts {
			line[i] = bars[(count*(len(bars)-1)+most-1)/most]
		}
		_, _ = fmt.Fprintf(columns, "%s\t%d\t%d\t%s\n", share.Actor, share.Changes, share.Files, string(line))
	}
	_ = columns.Flush()
	return text.String()
}

func activityOp() *Op {
	return Define(Spec{
		Name: "activity", Role: access.Viewer, Summary: "Count each actor's changes over time",
		Details:  "It covers the last 24 hours, unless --since says otherwise. The first snapshot and Tandem's own upkeep are left out.",
		Examples: "tandem activity\ntandem activity research --since 7d --step 24h",
	}, func(ctx context.Context, call Call, args ActivityArgs) (*ActivityResult, error) {
		args.Since = cmp.Or(args.Since, "24h")
		filter, err := args.filter()
		if err != nil {
			return nil, err
		}
		filter.Since = filter.Since.Truncate(time.Second)
		// The extra second keeps the present moment from starting a step of its own.
		step := (cmp.Or(filter.Until, time.Now()).Sub(filter.Since)/defaultSteps + 2*time.Second).Truncate(time.Second)
		if args.Step != "" {
			if step, err = time.ParseDuration(args.Step); err != nil {
				return nil, errDuration(args.Step)
			}
		}
		result, err := call.Workspace.Activity(ctx, workspace.ActivityRequest{Filter: filter, Step: step})
		return (*ActivityResult)(result), err
	})
}
