package trigger

import (
	"bytes"
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

const (
	// recheck is how often a lane that waits for the owner looks again, since not every remedy raises an event: chmod does not.
	recheck = 250 * time.Millisecond
	// longestSleep bounds how late a schedule is after the machine has slept, or its clock was set.
	longestSleep = 30 * time.Second
)

// engine is the state of a workspace's triggers. Its methods need mu.
type engine struct {
	mu        *sync.Mutex
	ws        *workspace.Workspace
	runner    Runner
	pause     time.Duration
	log       *slog.Logger
	isRunning bool
	wake      chan struct{}
	workers   sync.WaitGroup

	settings []byte
	triggers []config.Trigger
	// items has what the owner must allow of each trigger.
	items []trust.Item
	// lanes outlast their triggers until the next trust, since an edit may be taken back.
	lanes map[string]*lane
	// active are the lanes whose triggers are there and trusted.
	active []*lane
	runs   runs

	// next is when the present step wants another.
	next time.Time
	saving
}

func (s *Service) newEngine(ws *workspace.Workspace, log *slog.Logger) *engine {
	e := &engine{mu: &s.mu, ws: ws, runner: s.Runner, pause: cmp.Or(s.pause, shortestPause), log: log, wake: make(chan struct{}, 1), runs: runs{bySession: map[string]*run{}}}
	if e.runner == nil {
		e.runner = actions{}
	}
	e.load()
	return e
}

func (e *engine) nudge() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

func (e *engine) wakeAt(at time.Time) {
	if e.next.IsZero() || at.Before(e.next) {
		e.next = at
	}
}

// step does all that is due. It returns when more will be, or the zero time if that takes an event.
func (e *engine) step(ctx context.Context) time.Time {
	e.next = time.Time{}
	if e.configure(); len(e.active) < len(e.triggers) {
		e.wakeAt(time.Now().Add(recheck))
	}
	for _, l := range e.active {
		e.read(l)
		e.tick(l)
		if e.dispatch(ctx, l); e.canRead(l) {
			e.nudge()
		}
	}
	e.runs.trim(e.active)
	e.saveIfDue()
	return e.next
}

// configure follows the settings and the owner's trust.
func (e *engine) configure() {
	if text := e.ws.Settings(); !bytes.Equal(text, e.settings) {
		e.settings, e.triggers = text, triggersIn(text)
		e.items = itemsOf(e.triggers)
	}
	if e.active = nil; len(e.triggers) == 0 {
		return
	}
	ledger := trust.Read(e.ws.StateDir())
	for i, t := range e.triggers {
		if !ledger.Allows(e.items[i]) {
			continue
		}
		if e.lanes[t.Name] == nil { // the state was lost
			e.lanes[t.Name] = e.newLane(t)
			e.changed()
		}
		l := e.lanes[t.Name]
		l.trigger, e.active = t, append(e.active, l)
	}
}

func triggersIn(text []byte) []config.Trigger {
	if !bytes.Contains(text, []byte("triggers")) { // status asks, in every workspace
		return nil
	}
	settings, err := config.Parse(text)
	if err != nil {
		return nil
	}
	return settings.ActiveTriggers()
}

// tick queues the time that has come. Several that were missed count as one.
func (e *engine) tick(l *lane) {
	if l.trigger.Schedule == nil {
		return
	}
	now := time.Now()
	next := l.trigger.Schedule.Next(now)
	if !l.Due.IsZero() && !now.Before(l.Due) {
		l.add(&delivery{Type: cronEvent, Key: string(cronEvent), At: l.Due})
		l.Due = time.Time{}
	}
	if l.Due.IsZero() || l.Due.After(next) { // the latter if the clock was set back
		l.Due = next.Round(0)
		e.changed()
	}
	e.wakeAt(now.Add(min(l.Due.Sub(now), longestSleep)))
}
