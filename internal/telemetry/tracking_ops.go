package telemetry

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/tracking"
	"github.com/tandem/tandem/workspace"
)

type trackArgs struct {
	Event      string          `json:"event" op:"positional,required" help:"what happened, as in note_filed"`
	Properties json.RawMessage `json:"properties" op:"positional,pairs,flag" help:"facts about it, as a JSON object"`
	DistinctID string          `json:"distinct_id" help:"who it is about (default: the actor)"`
}

type identifyArgs struct {
	DistinctID string          `json:"distinct_id" op:"positional,flag" help:"who it is about (default: the actor)"`
	Traits     json.RawMessage `json:"traits" op:"positional,pairs,flag" help:"what to set on their profile, as a JSON object"`
}

// TrackResult says what has become of an event so far.
type TrackResult struct {
	Status     string             `json:"status" help:"queued, in a daemon; sent; failed, for the providers that the warnings name; or off"`
	ID         string             `json:"id,omitempty" help:"the event's UUID, which each provider is given"`
	DistinctID string             `json:"distinct_id"`
	Providers  []string           `json:"providers" help:"those that it is queued for, or was sent to"`
	Warnings   workspace.Warnings `json:"warnings"`
}

// Text leaves the reasons to the warnings.
func (r *TrackResult) Text() string {
	switch names := strings.Join(r.Providers, ", "); {
	case names == "":
		return "not sent\n"
	case r.Status == "queued":
		return "queued for " + names + "\n"
	default:
		return "sent to " + names + "\n"
	}
}

// Ops returns track and identify.
func (t *Tracker) Ops() ops.Table {
	const details = "It goes to each provider that `tandem status` shows as on: a webhook, PostHog, Mixpanel or Amplitude.\n" +
		"A daemon queues it. With no daemon it is sent at once, and what fails within five seconds is a warning.\n" +
		"Values are read as those of set are."
	return ops.Table{
		ops.Define(ops.Spec{
			Name: "track", Role: access.Editor, Summary: "Send an event to the tracking providers", Details: details,
			Examples: "tandem track note_filed folder=inbox words=412\ntandem track order_paid --distinct-id customer-7 --properties '{\"items\":[1,2]}'",
		}, func(ctx context.Context, call ops.Call, args trackArgs) (*TrackResult, error) {
			return t.send(ctx, call, tracking.Event{Name: args.Event, DistinctID: args.DistinctID, Properties: args.Properties})
		}),
		ops.Define(ops.Spec{
			Name: "identify", Role: access.Editor, Summary: "Set traits of an actor at the tracking providers", Details: details,
			Examples: "tandem --as scout identify team=research\ntandem identify customer-7 plan=pro",
		}, func(ctx context.Context, call ops.Call, args identifyArgs) (*TrackResult, error) {
			return t.send(ctx, call, tracking.Event{Kind: tracking.KindIdentify, DistinctID: args.DistinctID, Properties: args.Traits})
		}),
	}
}

func (t *Tracker) send(ctx context.Context, call ops.Call, e tracking.Event) (result *TrackResult, err error) {
	e.DistinctID = cmp.Or(e.DistinctID, call.Actor.String())
	if s := t.daemon.Load(); s != nil {
		if result, err := s.queue(e); !errors.Is(err, tracking.ErrClosed) { // else the daemon is stopping
			return result, refusalOf(err)
		}
	}
	p := t.plan(call.Workspace)
	if len(p.destinations) == 0 {
		result, err = p.sendNow(ctx, e) // which only checks it
	} else {
		_, _ = call.Aside(ctx, func(ctx context.Context) { result, err = p.sendNow(ctx, e) }) // the workspace is not needed again
	}
	return result, refusalOf(err)
}

func refusalOf(err error) error {
	if err == nil {
		return nil
	}
	return ops.Errorf(workspace.Invalid, `Give a name and an id of 1 to 200 characters, and at most 512 KiB of properties, as in {"words":412}.`, "%v", err)
}

func (s *sender) queue(e tracking.Event) (*TrackResult, error) {
	p := s.refresh()
	before := s.client.Stats()
	e, err := s.client.Enqueue(e)
	if err != nil {
		return nil, err
	}
	// A queue that dropped something just now, and got no shorter, had no room.
	return p.result("queued", e, s.client.Stats(), func(after tracking.Stats) string {
		if slices.ContainsFunc(before, func(b tracking.Stats) bool {
			return b.Provider == after.Provider && b.Dropped < after.Dropped && b.Queued == after.Queued && b.Queued > 0
		}) {
			return "its queue is full"
		}
		return ""
	}), nil
}

func (p *plan) sendNow(ctx context.Context, e tracking.Event) (*TrackResult, error) {
	var client tracking.Client
	for _, d := range p.destinations {
		_ = client.Register(d.Provider) // their names differ
	}
	e, err := client.Enqueue(e)
	_ = client.Close(ctx) // the counts say the same, for each provider
	if err != nil {
		return nil, err
	}
	return p.result("sent", e, client.Stats(), func(s tracking.Stats) string {
		if s.Sent == 0 {
			return s.LastError
		}
		return ""
	}), nil
}

// result is never an error, so that a script goes on as it would with a daemon.
func (p *plan) result(status string, e tracking.Event, stats []tracking.Stats, whyNot func(tracking.Stats) string) *TrackResult {
	r := &TrackResult{Status: status, ID: e.ID, DistinctID: e.DistinctID, Providers: []string{}, Warnings: slices.Clone(p.warnings)}
	if len(stats) == 0 {
		r.Status, r.ID, r.Warnings = "off", "", append(r.Warnings, p.whyOff())
	}
	for _, s := range stats {
		if reason := whyNot(s); reason == "" {
			r.Providers = append(r.Providers, s.Provider)
		} else {
			r.Status, r.Warnings = "failed", append(r.Warnings, trackingWarning("not_sent", fmt.Sprintf("%s did not get the event: %s", s.Provider, reason),
				"Check its key, and the address that `tandem status` shows. A daemon keeps trying for some minutes."))
		}
	}
	return r
}
