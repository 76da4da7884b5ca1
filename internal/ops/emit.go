package ops

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// The events that Tandem emits about runs of actions.
const (
	ActionSucceeded workspace.EventType = "system.action_succeeded"
	ActionFailed    workspace.EventType = "system.action_failed"
	TriggerLoop     workspace.EventType = "system.trigger_loop"
)

type emitArgs struct {
	Type    string            `json:"type" op:"positional,required" help:"app.NAME, as in app.order.paid"`
	Payload workspace.Payload `json:"payload" op:"json" help:"any JSON value, of at most 64 KiB"`
	Path    string            `json:"path" op:"path" help:"the file that it is about"`
}

// EmitResult is the event as subscribers get it.
type EmitResult struct {
	workspace.Event
	Warnings workspace.Warnings `json:"warnings"`
}

// Text names the event by its number in the log.
func (r *EmitResult) Text() string { return fmt.Sprintf("emitted %s, number %d\n", r.Type, r.Seq) }

func emitOp() *Op {
	return Define(Spec{
		Name: "emit", Role: access.Editor, Summary: "Record an app.* event, for triggers and subscribers",
		Details:  "It is in the log, and is pushed and replayed as a change is. Without a daemon, its triggers fire at the next start.",
		Examples: "tandem emit app.review.done\ntandem emit app.order.paid --payload '{\"id\":7}'",
	}, func(ctx context.Context, call Call, args emitArgs) (*EmitResult, error) {
		if !strings.HasPrefix(args.Type, "app.") {
			example := "app.order.paid"
			if name := "app." + strings.TrimPrefix(args.Type, "system."); spell.IsEventName(name) {
				example = name
			}
			return nil, Errorf(workspace.Invalid, "Start the type with app., as in "+example+". The others are Tandem's own.", "only app.* events can be emitted, and %.200q is not one", args.Type)
		}
		event, err := call.Workspace.Emit(ctx, call.Actor, workspace.EmitRequest{Type: workspace.EventType(args.Type), Path: args.Path, Payload: args.Payload})
		if err != nil {
			return nil, err
		}
		return &EmitResult{Event: *event}, nil
	})
}

// Telling is an emitted event in a few words for people, as in "ran", "file_it", "took 12ms".
type Telling struct{ Verb, Subject, Detail string }

// Tell puts an emitted event into words, each on one line. Its path is left to the caller.
func Tell(e workspace.Event) Telling {
	var run struct {
		Action, Trigger, Error string
		Attempt                int
		Millis                 float64 `json:"duration_ms"`
		Chain                  []string
	}
	if json.Unmarshal([]byte(e.Payload), &run) != nil || e.Type != ActionSucceeded && e.Type != ActionFailed && e.Type != TriggerLoop {
		return Telling{"emitted", string(e.Type), gist(string(e.Payload))}
	}
	if e.Type == TriggerLoop {
		return Telling{"stopped", "a loop of triggers", gist(strings.Join(run.Chain, " → "))}
	}
	var details []string
	if run.Trigger != "" {
		details = append(details, "trigger "+run.Trigger)
	}
	if run.Attempt > 1 {
		details = append(details, fmt.Sprintf("attempt %d", run.Attempt))
	}
	if e.Type == ActionFailed {
		return Telling{"failed", gist(run.Action), gist(strings.Join(append(details, cmp.Or(run.Error, "no reason given")), ", "))}
	}
	details = append(details, fmt.Sprint("succeeded in ", time.Duration(run.Millis)*time.Millisecond))
	return Telling{"ran", gist(run.Action), gist(strings.Join(details, ", "))}
}

// gist is the start of text, on one line.
func gist(text string) string {
	const most = 240
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) > most {
		runes = append(runes[:most], '…')
	}
	return string(runes)
}
