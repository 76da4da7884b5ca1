package ops

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// Asker lists what a feature would do, as the folder is now, if the owner allowed it.
type Asker func(*workspace.Workspace) []trust.Item

// Beginner is told of a change of the ledger just before it is saved, for a feature that starts from that moment.
type Beginner func(ctx context.Context, ws *workspace.Workspace, before, after trust.Ledger) error

// Consent is a feature that keeps its own record of what is allowed.
type Consent interface {
	// Asked lists what it would be allowed, or with revoke what it would be left, and what changes by that.
	Asked(ws *workspace.Workspace, revoke bool) (*TrustResult, error)
	// Give allows what Asked has listed.
	Give(ws *workspace.Workspace, revoke bool) error
}

// Trust is all that waits for the owner.
type Trust struct {
	Askers    []Asker
	Beginners []Beginner
	Consent   Consent
	// Problems, if not nil, says what will not work even when it is allowed.
	Problems func(*workspace.Workspace) workspace.Warnings
}

// ExpectArg is the argument of trust that takes a dry run's Digest.
const ExpectArg = "expect"

type trustArgs struct {
	Revoke bool   `json:"revoke" help:"take it all back"`
	Expect string `json:"expect" help:"fail unless the changes are those of the dry run that gave this digest"`
	DryRunArgs
}

// TrustResult says what is allowed now, or in a dry run would be.
type TrustResult struct {
	Status   workspace.Outcome  `json:"status"`
	DryRun   bool               `json:"dry_run"`
	Trusted  []string           `json:"trusted"`
	Changes  []TrustChange      `json:"changes" help:"how that differs from what was allowed before"`
	Digest   string             `json:"digest" help:"stands for these changes, for expect"`
	Warnings workspace.Warnings `json:"warnings"`
}

// The kinds of TrustChange.
const (
	TrustAdded   = "added"
	TrustChanged = "changed"
	TrustRemoved = "removed"
)

// TrustChange is one thing that is allowed for the first time, anew, or no longer.
type TrustChange struct {
	Kind string `json:"kind" help:"added, changed or removed"`
	What string `json:"what"`
	Diff string `json:"diff,omitempty"`
}

// Op returns the operation trust.
func (t Trust) Op() *Op {
	return Define(Spec{
		Name: "trust", Summary: "Allow the actions, and what tandem.yaml asks for, on this machine", Local: true, Confirm: true,
		Details: "A pull can change any file. So actions, triggers, grants, tracking, automatic commits and syncs, and\n" +
			"the end of a protection wait for the owner of each machine, and again after an edit. It shows what has\n" +
			"changed, and on a terminal it asks first.",
		Examples: "tandem trust --dry-run\ntandem trust\ntandem trust --revoke",
	}, t.give)
}

func (t Trust) asked(ws *workspace.Workspace) (items []trust.Item) {
	for _, ask := range t.Askers {
		items = append(items, ask(ws)...)
	}
	return items
}

func (t Trust) give(ctx context.Context, call Call, args trustArgs) (*TrustResult, error) {
	if call.Actor.IsAgent() {
		return nil, Errorf(workspace.Forbidden, "Ask the folder's owner to run it.", "only a person can give or take trust")
	}
	ws := call.Workspace
	result, err := t.Consent.Asked(ws, args.Revoke)
	if err != nil {
		return nil, err
	}
	var asked []trust.Item
	var lifted []string
	if result.Status, result.DryRun = "revoked", args.DryRun; !args.Revoke {
		result.Status, asked, lifted = "trusted", t.asked(ws), ws.HeldProtections()
		result.Warnings = append(result.Warnings, ws.SettingsProblems()...)
		if t.Problems != nil {
			result.Warnings = append(result.Warnings, t.Problems(ws)...)
		}
	}
	before := trust.Read(ws.StateDir())
	result.describe(before, asked, lifted)
	switch {
	case args.Expect != "" && args.Expect != result.Digest:
		return nil, Errorf(workspace.Untrusted, "Run `tandem trust` again, to see it as it is now.", "something has changed since it was shown, so nothing was allowed")
	case len(result.Changes) == 0:
		result.Status = workspace.Unchanged
	}
	if args.DryRun {
		return result, nil
	}
	after := trust.Of(asked)
	isNew := after.Digest() != before.Digest()
	if isNew {
		for _, begin := range t.Beginners {
			if err := begin(ctx, ws, before, after); err != nil {
				return nil, err
			}
		}
		err = after.Save(ws.StateDir())
	}
	if err == nil {
		err = t.Consent.Give(ws, args.Revoke)
	}
	if err != nil {
		return nil, Errorf(workspace.IOError, "Check its permissions and free space.", "cannot write to %s: %v", ws.StateDir(), err)
	}
	if len(lifted) > 0 {
		err = ws.LiftProtections(ctx, call.Actor, lifted)
	}
	if err == nil && (len(lifted) > 0 || isNew) {
		announceTrust(ctx, call, len(result.Changes))
	}
	return result, err
}

// announceTrust puts the step in the log, and so also has open pages show it.
func announceTrust(ctx context.Context, call Call, changes int) {
	event := workspace.EmitRequest{Type: "system.trust_changed", Payload: workspace.Payload(fmt.Sprintf(`{"changes":%d}`, changes))}
	_, _ = call.Workspace.Emit(ctx, call.Actor, event) // the trust is given, whether or not the log says so
}

// describe adds the step from before to asked.
func (r *TrustResult) describe(before trust.Ledger, asked []trust.Item, lifted []string) {
	after := trust.Of(asked)
	for _, item := range asked {
		r.Trusted = append(r.Trusted, item.What)
		if old, wasKnown := before.Text(item.Key); !wasKnown {
			r.Changes = append(r.Changes, TrustChange{TrustAdded, item.What, trustDiff("", item.Text)})
		} else if old != item.Text {
			r.Changes = append(r.Changes, TrustChange{TrustChanged, item.What, trustDiff(old, item.Text)})
		}
	}
	for _, item := range before.Items() {
		if _, stays := after.Text(item.Key); !stays {
			r.Changes = append(r.Changes, TrustChange{Kind: TrustRemoved, What: item.What})
		}
	}
	for _, pattern := range lifted {
		r.Changes = append(r.Changes, TrustChange{Kind: TrustAdded, What: unprotecting(pattern)})
	}
	r.Trusted, r.Changes = append([]string{}, r.Trusted...), append([]TrustChange{}, r.Changes...)
	r.Digest = trust.Of(append(slices.Clone(asked), trust.Item{Text: fmt.Sprintf("%q", r.Changes)})).Digest()
}

func trustDiff(old, text string) string {
	return conflicts.Diff("trusted", "now", []byte(old), []byte(text))
}

func unprotecting(pattern string) string { return "stop protecting " + pattern }

// Report adds to the status what waits for the owner.
func (t Trust) Report(ws *workspace.Workspace, status *StatusResult) {
	const shown = 5
	var waiting []string
	ledger := trust.Read(ws.StateDir())
	for _, item := range t.asked(ws) {
		if !ledger.Allows(item) {
			waiting = append(waiting, item.What)
		}
	}
	for _, pattern := range ws.HeldProtections() {
		waiting = append(waiting, unprotecting(pattern))
	}
	if len(waiting) > shown {
		waiting = append(waiting[:shown-1], fmt.Sprintf("do %d other things", len(waiting)-shown+1))
	}
	if len(waiting) > 0 {
		status.Warnings = append(status.Warnings, workspace.Warning{
			Type: string(workspace.Untrusted), Severity: index.SeverityWarning, Path: config.FileName,
			Message:      "Tandem does not yet " + strings.Join(waiting, ", or "),
			SuggestedFix: "Run `tandem trust` to see what has changed, and allow it on this machine.",
		})
	}
}
