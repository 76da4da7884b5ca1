package action

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// OpName is the operation that lists actions, and runs any of them.
const OpName = "action"

// Args are the arguments of that operation.
type Args struct {
	Name string            `json:"name" op:"positional" help:"the action to run (default: list them)"`
	Args workspace.Payload `json:"args" op:"json" help:"its arguments, as a JSON object"`
}

// Reply is a run, or else the list.
type Reply struct {
	Result
	Actions []*Action `json:"actions,omitzero" help:"without a name: those that the caller may run"`
}

// Op returns the operation. locate finds the workspace for a call that has not opened it.
func Op(locate func() (Place, bool)) *ops.Op {
	op := ops.Define(ops.Spec{
		Name: OpName, Summary: "Run an executable in actions/, or list them", Role: access.Viewer,
		Details: "It gets its arguments as JSON on standard input, runs in the workspace's root as its caller, and answers on\n" +
			"standard output. It must have been allowed with `tandem trust`. Each is also an operation under its own name.",
		Examples: "tandem action\ntandem action file_it --args '{\"path\":\"inbox/scan.pdf\"}'",
	}, func(ctx context.Context, call ops.Call, args Args) (*Reply, error) {
		if args.Name == "" && args.Args != "" {
			return nil, ops.Errorf(workspace.Invalid, "Name it too. `tandem action` lists them.", "there are arguments, but no action to give them to")
		} else if args.Name == "" {
			c := Read(PlaceOf(call.Workspace))
			return &Reply{Actions: c.OpenTo(call), Result: Result{Warnings: problemsFor(call.Workspace, c)}}, nil
		}
		result, err := run(ctx, call, Request{Name: args.Name, Actor: call.Actor, Input: json.RawMessage(args.Args)})
		if err != nil {
			return nil, err
		}
		return &Reply{Result: *result}, nil
	})
	op.Offers = func(call ops.Call) (offered ops.Table) {
		var at Place
		if call.Workspace != nil {
			at = PlaceOf(call.Workspace)
		} else if located, found := locate(); found {
			at = located
		} else {
			return nil
		}
		for _, a := range Read(at).Actions {
			offered = append(offered, a.op())
		}
		return offered
	}
	return op
}

// OpenTo returns the actions that the caller's role allows.
func (c *Catalog) OpenTo(call ops.Call) []*Action {
	return slices.DeleteFunc(append([]*Action{}, c.Actions...), func(a *Action) bool {
		_, err := call.Needing(a.role(), a.Name)
		return err != nil
	})
}

func (a *Action) op() *ops.Op {
	summary, details, _ := strings.Cut(a.Description, "\n")
	if !a.Trusted {
		details = strings.TrimSpace(details + "\nIt is untrusted, and does not run until the folder's owner has run `tandem trust`.")
	}
	spec := ops.Spec{Name: a.Name, Summary: strings.TrimSuffix(cmp.Or(summary, "Run "+a.Path), "."), Details: strings.TrimSpace(details), Role: a.role()}
	offer := ops.Offer{Takes: a.Args, Usage: "tandem " + OpName + " " + a.Name + " [--args JSON]", Mount: a.Route, MountParams: a.RouteParams()}
	return ops.DefineOffered(spec, offer, func(ctx context.Context, call ops.Call, args json.RawMessage) (*Result, error) {
		return run(ctx, call, Request{Name: a.Name, Actor: call.Actor, Input: args})
	})
}

// Text is what the action printed, or the list.
func (r *Reply) Text() string {
	if r.Actions == nil {
		return r.Result.Text()
	} else if len(r.Actions) == 0 {
		return "There are no actions. Save an executable in actions/, and run `tandem trust`.\n"
	}
	var list strings.Builder
	width := len(slices.MaxFunc(r.Actions, func(a, b *Action) int { return len(a.Name) - len(b.Name) }).Name)
	for _, a := range r.Actions {
		summary, _, _ := strings.Cut(a.Description, "\n")
		notes := []string{cmp.Or(summary, a.Path)}
		if a.Route != "" {
			notes = append(notes, "("+a.Route+")")
		}
		if a.Problem != nil {
			notes = append(notes, "[broken]")
		} else if !a.Trusted {
			notes = append(notes, "[untrusted]")
		}
		fmt.Fprintf(&list, "%-*s  %s\n", width, a.Name, strings.Join(notes, " "))
	}
	return list.String()
}

// Text is what the action printed, in base64 if that was not text.
func (r *Result) Text() (text string) {
	if r.Format == "json" {
		return string(r.Output) + "\n"
	}
	_ = json.Unmarshal(r.Output, &text) // conclude has made it a string
	return text
}

// Report is an ops.Reporter.
func Report(ws *workspace.Workspace, status *ops.StatusResult) {
	status.Warnings = append(status.Warnings, Problems(ws)...)
}

// Problems are all that keeps an action or a validator from running, but for trust.
func Problems(ws *workspace.Workspace) workspace.Warnings { return problemsFor(ws, Read(PlaceOf(ws))) }

// problemsFor tells only the owner, who alone can mend them.
func problemsFor(ws *workspace.Workspace, c *Catalog) workspace.Warnings {
	if access.In(ws).Held() {
		return nil
	}
	return append(c.problems(), missingValidators(ws, c)...)
}
