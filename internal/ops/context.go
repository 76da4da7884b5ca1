package ops

import (
	"context"
	"fmt"
	"time"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// EntityArgs are shared by the operations on a context.md.
type EntityArgs struct {
	Entity string `json:"entity" help:"TYPE/ID, for that entity rather than the whole workspace"`
}

// ContextArgs are the arguments of context.
type ContextArgs struct {
	Budget *int `json:"budget" help:"at most this many tokens (default 1500; 0 for no bound)"`
	EntityArgs
}

// ContextResult is the opening brief.
type ContextResult struct{ workspace.Brief }

// Text is the brief.
func (r *ContextResult) Text() string { return r.Brief.Text }

type rememberArgs struct {
	Text    string `json:"text" op:"positional,required,words" help:"the fact, in a sentence or two"`
	Section string `json:"section" help:"a heading of context.md, or one of user (the default), identity and guidelines"`
	EntityArgs
}

func contextOps(reporters []Reporter) Table {
	return Table{
		Define(Spec{
			Name: "context", Role: access.Viewer, Summary: "Print the brief with which an agent starts", Query: true,
			Details: "It has what needs attention, what context.md says, the rules for writing here, and a map.\n" +
				"It names what the budget left out, and the command that fetches it.",
			Examples: "tandem context\ntandem context --budget 500 --json\ntandem context --entity books/moby_dick",
		}, func(ctx context.Context, call Call, args ContextArgs) (*ContextResult, error) {
			var status StatusResult
			status.report(call, reporters)
			brief, err := call.Workspace.Brief(ctx, call.Actor, workspace.BriefRequest{
				Entity: args.Entity, Budget: or(args.Budget, contextmd.DefaultBudget), Remarks: remarksOf(&status), Screen: status.Screen,
			})
			if err != nil {
				return nil, err
			}
			return &ContextResult{*brief}, nil
		}),
		Define(Spec{
			Name: "remember", Role: access.Editor, Summary: "Add a dated fact to context.md, for later sessions",
			Details:  "It needs no earlier read. A fact that the file has already is not added again.",
			Examples: "tandem remember 'Prefers British spelling.'\ntandem remember 'Cite page numbers.' --section guidelines\ntandem remember 'Reading the 1851 text.' --entity books/moby_dick",
		}, func(ctx context.Context, call Call, args rememberArgs) (*workspace.RememberResult, error) {
			return call.Workspace.Remember(ctx, call.Actor, workspace.RememberRequest{Text: args.Text, Section: args.Section, Entity: args.Entity})
		}),
		Define(Spec{
			Name: "refresh", Role: access.Editor, Summary: "Write the generated sections of context.md now",
			Details:  "It adds the file or its markers if they are missing, and keeps all other text.\nThe daemon keeps the text between the markers current from then on.",
			Examples: "tandem refresh\ntandem refresh --entity books/moby_dick",
		}, func(ctx context.Context, call Call, args EntityArgs) (*workspace.WriteResult, error) {
			return call.Workspace.RefreshContext(ctx, call.Actor, args.Entity)
		}),
	}
}

// remarksOf says what the optional features would add to the status, as far as an agent needs it.
func remarksOf(status *StatusResult) (remarks []string) {
	if status.Git != nil && !status.Git.LastSync.Time.IsZero() {
		last := status.Git.LastSync
		remark := fmt.Sprintf("Last sync: %s, at %s.", last.Status, last.Time.UTC().Format(time.RFC3339))
		if !last.Succeeded.IsZero() && !last.Succeeded.Equal(last.Time) {
			remark += fmt.Sprintf(" The last good one was at %s.", last.Succeeded.UTC().Format(time.RFC3339))
		}
		remarks = append(remarks, remark)
	}
	for _, warning := range status.Warnings {
		if warning.Type != "untrusted" { // that is the owner's to decide, and would be in every brief
			remarks = append(remarks, warning.Message+".")
		}
	}
	return remarks
}
