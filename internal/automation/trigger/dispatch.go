package trigger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxBackoff is where the doubling ends, unless the trigger's own backoff is longer.
	maxBackoff = 10 * time.Minute
	// maxErrorLength is in characters. The log has all of it.
	maxErrorLength = 300
)

// dispatch starts what is due, as far as the lane has room.
func (e *engine) dispatch(ctx context.Context, l *lane) {
	if e.stopLoops(ctx, l); e.try(ctx, l) {
		return
	}
	now := time.Now()
	for _, d := range slices.Clone(l.Pending) {
		switch {
		case len(l.running) >= l.trigger.Concurrency:
			return
		case d.isRunning || l.running[d.turn()]:
		case d.Due.After(now):
			e.wakeAt(d.Due)
		case !e.canRun(l):
			return
		default:
			if event, ok := e.prepare(l, d); ok {
				e.start(ctx, l, d, event, d.Chain.through(l.trigger.Name))
			}
		}
	}
}

// turn is the same for the runs that must not overlap.
func (d *delivery) turn() string {
	if d.Path != "" {
		return fileKey(d.Path)
	}
	return d.Key
}

// canRun asks the runner now and then. Between two asks, a run finds out for itself.
func (e *engine) canRun(l *lane) bool {
	if time.Since(l.checked) >= recheck {
		l.blocked, l.checked = e.runner.Check(e.ws, l.trigger), time.Now()
	}
	if l.blocked != nil {
		e.wakeAt(l.checked.Add(recheck))
	}
	return l.blocked == nil
}

// prepare returns the event for d. If there is no call for a run any more, it takes d out.
func (e *engine) prepare(l *lane, d *delivery) (_ workspace.Event, ok bool) {
	event, ok := e.eventOf(d)
	if !ok || e.isGone(l, d) || !d.Type.IsEmitted() && !e.holds(l, d, event) {
		l.remove(d)
		e.changed()
		return event, false
	}
	return event, true
}

func (e *engine) start(ctx context.Context, l *lane, d *delivery, event workspace.Event, c chain) {
	job := Job{Trigger: l.trigger, Path: d.Path, Attempt: d.Attempts + 1}
	var errActor, errInput error
	job.Actor, errActor = workspace.NewActor(l.trigger.As, d.idOf(l.trigger.Name))
	job.Input, errInput = inputOf(l, d, event)
	if err := errors.Join(errActor, errInput); err != nil {
		e.giveUp(l, d, err)
		return
	}
	_, from := e.ws.Position()
	r, turn := e.runs.begin(job.Actor, c, from), d.turn()
	if l.running == nil {
		l.running = map[string]bool{}
	}
	d.isRunning, l.running[turn] = true, true
	job.Exited = func() { r.ended.Store(new(time.Now())) }
	e.workers.Go(func() {
		err := e.runner.Run(ctx, e.ws, job)
		isCutOff := err != nil && ctx.Err() != nil
		_ = e.ws.Sync(ctx) // so that its plain writes are recorded within its span

		e.mu.Lock()
		defer e.mu.Unlock()
		e.close(r)
		d.isRunning = false
		if delete(l.running, turn); !isCutOff {
			e.conclude(l, d, err)
		}
		e.nudge()
	})
}

func (e *engine) conclude(l *lane, d *delivery, err error) {
	isBroken := errors.Is(err, workspace.Invalid) && e.runner.Check(e.ws, l.trigger) != nil
	if isBroken || errors.Is(err, workspace.Untrusted) || errors.Is(err, workspace.NotFound) || errors.Is(err, workspace.Unavailable) {
		l.blocked, l.checked = err, time.Now()
		return
	}
	e.changed()
	d.Attempts++
	l.Last = &Outcome{Time: time.Now().UTC().Truncate(time.Millisecond), OK: err == nil, Path: d.Path, Attempt: d.Attempts, Error: l.brief(err)}
	isSuperseded := slices.ContainsFunc(l.Pending, func(other *delivery) bool { return other != d && other.Key == d.Key })
	switch {
	case err == nil || isSuperseded || e.isGone(l, d):
		l.remove(d)
	case d.Attempts > l.trigger.Retries || errors.Is(err, workspace.Invalid):
		e.giveUp(l, d, err)
	default:
		pause := l.trigger.Backoff
		for n := 1; n < d.Attempts && pause < maxBackoff; n++ {
			pause = min(2*pause, maxBackoff)
		}
		d.Due = time.Now().Add(pause)
	}
}

// isGone reports whether d needs a file that has left. That may be by a rename which the lane has yet to read.
func (e *engine) isGone(l *lane, d *delivery) bool {
	if _, exists := e.ws.Fields(d.Path); exists || !d.needsFile() {
		return false
	}
	_, l.Missed = e.ws.Position()
	return true
}

func (e *engine) giveUp(l *lane, d *delivery, err error) {
	d.Error = l.brief(err)
	l.hold(d)
	e.changed()
	e.log.Warn(fmt.Sprintf("the trigger %s gives up on %s; `tandem triggers` shows it", l.trigger.Name, subject(d.Type, d.Path)), "reason", d.Error)
}

func subject(kind workspace.EventType, name string) string {
	return strings.TrimSpace(string(kind) + " " + spell.Printable(name))
}

func (l *lane) brief(err error) string {
	if err == nil {
		return ""
	}
	return fmt.Sprintf("%.*s", maxErrorLength, oneLine(strings.TrimPrefix(err.Error(), "the action "+l.trigger.Action+" failed: ")))
}
