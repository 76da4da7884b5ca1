package trigger

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/workspace"
)

const (
	cronEvent workspace.EventType = "cron"
	// maxHeld bounds the failures that a lane keeps. Older ones are only counted, and are in the log.
	maxHeld = 10_000
)

// lane is one trigger's place in the journal, and its deliveries. The exported fields are saved.
type lane struct {
	// Cursor is the last event that was read, and Time is when that was recorded.
	Cursor uint64    `json:"cursor"`
	Time   time.Time `json:"time"`
	// Trusted is what the trigger was last trusted for. Unread events must also fit the Earlier that they came under.
	Trusted config.Selection `json:"trusted"`
	Earlier []period         `json:"earlier,omitempty"`
	// Cron is the schedule by which Due comes next.
	Cron string    `json:"cron,omitempty"`
	Due  time.Time `json:"due,omitzero"`
	// Missed is the journal's end when a file was last found gone. A move up to there may have taken it.
	Missed uint64 `json:"missed,omitempty"`

	// Pending includes those that are running. Held have been given up, and wait for a person.
	Pending []*delivery `json:"pending,omitempty"`
	Held    []*delivery `json:"held,omitempty"`
	Dropped int         `json:"dropped,omitempty"`
	Last    *Outcome    `json:"last,omitempty"`

	trigger config.Trigger
	// running has the keys of the runs under way.
	running map[string]bool
	// blocked is why the action could not run, when it was last asked at checked.
	blocked error
	checked time.Time
	trial   trial
	reports []time.Time
}

type period struct {
	config.Selection
	Until uint64 `json:"until"`
}

// delivery is an event that is to be run. It has no payload, which the journal holds.
type delivery struct {
	// Key is shared by the events that make one run, and by runs that must not overlap.
	Key string `json:"key"`
	// Seq and At are the event's. A time of a schedule has only At.
	Seq uint64    `json:"seq,omitempty"`
	At  time.Time `json:"at"`
	// Type and Path are as the trigger sees them, which after a move is not as they were recorded.
	Type     workspace.EventType `json:"type"`
	Path     string              `json:"path,omitempty"`
	Attempts int                 `json:"attempts,omitempty"`
	Due      time.Time           `json:"due,omitzero"`
	Chain    chain               `json:"chain,omitzero"`
	// Loop and Error say why it is held.
	Loop  bool   `json:"loop,omitempty"`
	Error string `json:"error,omitempty"`

	// since is when its debounce began.
	since     time.Time
	isRunning bool
}

// idOf follows from the event alone, so it is the same after a crash.
func (d *delivery) idOf(trigger string) string {
	return fmt.Sprintf("run-%.6x", sha256.Sum256(fmt.Appendf(nil, "%s %d %d", trigger, d.Seq, d.At.UnixMilli())))
}

// needsFile reports whether it is pointless without its file.
func (d *delivery) needsFile() bool {
	return d.Type == workspace.EventAdd || d.Type == workspace.EventChange
}

func fileKey(name string) string { return "/" + name }

func (e *engine) newLane(t config.Trigger) *lane {
	l := &lane{Time: time.Now().Truncate(time.Millisecond), Trusted: t.Selection}
	_, l.Cursor = e.ws.Position()
	l.follow(t)
	return l
}

// follow makes the lane that of t as it is now.
func (l *lane) follow(t config.Trigger) {
	if l.trigger = t; t.Cron == l.Cron {
		return
	}
	if l.Cron, l.Due = t.Cron, (time.Time{}); t.Schedule != nil {
		l.Due = t.Schedule.Next(time.Now()).Round(0)
	}
}

// waiting returns the delivery with that key which is not running, or nil.
func (l *lane) waiting(key string) *delivery {
	for _, d := range l.Pending {
		if d.Key == key && !d.isRunning {
			return d
		}
	}
	return nil
}

// add queues d in place of whatever waits or is held under its key.
func (l *lane) add(d *delivery) {
	l.Held = slices.DeleteFunc(l.Held, func(held *delivery) bool { return held.Key == d.Key })
	earlier := l.waiting(d.Key)
	if earlier == nil {
		l.Pending = append(l.Pending, d)
		return
	}
	if earlier.Type == workspace.EventAdd && d.Type != workspace.EventUnlink {
		d.Type = workspace.EventAdd // the action has yet to hear of the file
	}
	if earlier.Attempts == 0 {
		d.since, d.Due = earlier.since, earlier.Due
	}
	*earlier = *d
}

// debounce puts d off, but not for ever if its file never rests.
func (l *lane) debounce(d *delivery) {
	const mostPostponements = 10
	now := time.Now()
	if d.since.IsZero() {
		d.since = now
	}
	if now.Sub(d.since)/mostPostponements < l.trigger.Debounce {
		d.Due = now.Add(l.trigger.Debounce)
	}
}

func (l *lane) remove(d *delivery) {
	l.Pending = slices.DeleteFunc(l.Pending, func(other *delivery) bool { return other == d })
}

// hold gives d up.
func (l *lane) hold(d *delivery) {
	l.remove(d)
	if l.Held = append(l.Held, d); len(l.Held) > maxHeld {
		l.Held, l.Dropped = l.Held[1:], l.Dropped+1
	}
}

// discard takes out the waiting and the held deliveries that are moot.
func (l *lane) discard(isMoot func(*delivery) bool) {
	l.Pending = slices.DeleteFunc(l.Pending, func(d *delivery) bool { return !d.isRunning && isMoot(d) })
	l.Held = slices.DeleteFunc(l.Held, isMoot)
}
