package trigger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Ops returns the operations on triggers.
func (s *Service) Ops() ops.Table {
	return ops.Table{
		ops.Define(ops.Spec{
			Name: "triggers", Role: access.Admin, Summary: "List the triggers, with what waits and what has failed",
			Details:  "Triggers are set in tandem.yaml, and run while a daemon does. `tandem log` has the result of each run.",
			Examples: "tandem triggers",
		}, s.list),
		ops.Define(ops.Spec{
			Name: "trigger retry", Role: access.Admin, Summary: "Run again what a trigger has given up on",
			Family:   "Retry or dismiss what triggers have given up on",
			Details:  "That is what ran out of retries, or was stopped as a loop. Without a daemon, it runs at the next start.",
			Examples: "tandem trigger retry\ntandem trigger retry file_it --path inbox/report.pdf",
		}, func(_ context.Context, call ops.Call, args releaseArgs) (*Released, error) {
			return s.release(call, args, retried)
		}),
		ops.Define(ops.Spec{
			Name: "trigger dismiss", Role: access.Admin, Summary: "Forget what a trigger has given up on",
			Details:  "That ends its warning in status. The log keeps the runs.",
			Examples: "tandem trigger dismiss file_it",
		}, func(_ context.Context, call ops.Call, args releaseArgs) (*Released, error) {
			return s.release(call, args, dismissed)
		}),
	}
}

// requireAdmin is stricter than the operations' role, since a trigger may name any path.
func requireAdmin(call ops.Call) error {
	if rights := access.In(call.Workspace); rights.Held() && rights.Throughout(".") < access.Admin {
		return ops.Errorf(workspace.Forbidden, "Ask the folder's owner.", "triggers take the role admin on the whole workspace, which %s does not have", call.Actor)
	}
	return nil
}

func (s *Service) list(ctx context.Context, call ops.Call, _ struct{}) (*Listing, error) {
	if err := requireAdmin(call); err != nil {
		return nil, err
	} else if err := call.Workspace.Sync(ctx); err != nil {
		return nil, err
	}
	listing := &Listing{Triggers: []Entry{}, Warnings: call.Workspace.SettingsProblems()}
	return listing, s.with(call.Workspace, func(e *engine) error {
		for _, l := range e.active {
			for e.canRead(l) {
				e.read(l)
			}
		}
		e.nudge()
		for _, t := range e.triggers {
			listing.Triggers = append(listing.Triggers, e.entryOf(t))
		}
		return nil
	})
}

const (
	retried   workspace.Outcome = "retried"
	dismissed workspace.Outcome = "dismissed"
)

type releaseArgs struct {
	Name string `json:"name" op:"positional" help:"the trigger (default: all)"`
	Path string `json:"path" op:"path" help:"only for this file or directory"`
}

// Released counts the deliveries that are no longer held.
type Released struct {
	Status   workspace.Outcome  `json:"status"`
	Count    int                `json:"count"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Text implements the text output.
func (r *Released) Text() string {
	if r.Count == 0 {
		return "Nothing is held.\n"
	}
	return fmt.Sprintf("%s %s\n", r.Status, events(r.Count))
}

func (s *Service) release(call ops.Call, args releaseArgs, how workspace.Outcome) (*Released, error) {
	if err := requireAdmin(call); err != nil {
		return nil, err
	}
	result := &Released{Status: workspace.Unchanged}
	isChosen := func(d *delivery) bool {
		return args.Path == "" || args.Path == "." || strings.HasPrefix(d.Path+"/", strings.TrimSuffix(args.Path, "/")+"/")
	}
	return result, s.with(call.Workspace, func(e *engine) error {
		if err := e.checkName(args.Name); err != nil {
			return err
		}
		for name, l := range e.lanes {
			if args.Name == "" || args.Name == name {
				result.Count += l.release(isChosen, how == retried)
			}
		}
		if result.Count == 0 {
			return nil
		}
		result.Status = how
		return e.commit()
	})
}

func (e *engine) checkName(name string) error {
	var names []string
	for _, t := range e.triggers {
		names = append(names, t.Name)
	}
	switch {
	case name == "" || slices.Contains(names, name):
		return nil
	case len(names) == 0:
		return ops.Errorf(workspace.NotFound, "Set one under `triggers` in tandem.yaml.", "there are no triggers")
	}
	return ops.Errorf(workspace.NotFound, ops.ChooseFrom(name, names), "there is no trigger %q", name)
}

func (l *lane) release(isChosen func(*delivery) bool, again bool) (count int) {
	l.Held = slices.DeleteFunc(l.Held, func(d *delivery) bool {
		if !isChosen(d) {
			return false
		}
		if count++; again && l.waiting(d.Key) == nil {
			l.Pending = append(l.Pending, &delivery{Key: d.Key, Seq: d.Seq, At: d.At, Type: d.Type, Path: d.Path, Due: time.Now()})
		}
		return true
	})
	if len(l.Held) == 0 {
		l.Dropped = 0
	}
	return count
}

// Report adds to the status the triggers that need a person.
func (s *Service) Report(ws *workspace.Workspace, status *ops.StatusResult) {
	_ = s.with(ws, func(e *engine) error { // it cannot fail
		for _, l := range e.active {
			status.Warnings = append(status.Warnings, e.warningsOf(l)...)
		}
		return nil
	})
}

func (e *engine) warningsOf(l *lane) (warnings workspace.Warnings) {
	name := l.trigger.Name
	warn := func(kind, fix, format string, args ...any) {
		warnings = append(warnings, workspace.Warning{Type: kind, Severity: index.SeverityWarning, Path: config.FileName, Message: fmt.Sprintf(format, args...), SuggestedFix: fix})
	}
	next := fmt.Sprintf("`tandem triggers` shows more. Remove the cause, then run `tandem trigger retry %s` or `tandem trigger dismiss %s`.", name, name)
	if i := slices.IndexFunc(l.Held, func(d *delivery) bool { return d.Loop }); i >= 0 {
		warn("trigger_loop", next, "a loop of triggers was stopped: %s", l.Held[i].Error)
	}
	if failed := slices.DeleteFunc(slices.Clone(l.Held), func(d *delivery) bool { return d.Loop }); len(failed) > 0 {
		warn("trigger_failed", next, "the trigger %s has given up on %s: %s", name, events(len(failed)), failed[len(failed)-1].Error)
	}
	if err := e.runner.Check(e.ws, l.trigger); err != nil && !errors.Is(err, workspace.Untrusted) { // that has its own warning
		warn("trigger_waiting", ops.AsError(err).SuggestedFix, "the events of the trigger %s wait: %v", name, err)
	}
	return warnings
}
