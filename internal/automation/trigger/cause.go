package trigger

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/workspace"
)

// doubt says how far a chain can be believed. It is that of its weakest link.
type doubt int

const (
	// certain links carry a run's session.
	certain doubt = iota
	// suspect links are plain writes that were made during a run.
	suspect
	// unlikely links were made during a run too, but through Tandem and in another's name.
	unlikely
)

// chain is the runs that have led to an event. Those that are derived from it share its slices, so those are never changed.
type chain struct {
	Triggers []string `json:"triggers,omitempty"`
	Doubt    doubt    `json:"doubt,omitempty"`
	// Probes has the trigger of each of its runs that a trial let through.
	Probes []string `json:"probes,omitempty"`

	family *family
}

// family is all that has followed from one event.
type family struct {
	// repeats counts its runs that were a trigger's third in their chain, or later.
	repeats int
	// guilty has the triggers that were found to be in a loop, and stoppedAt is the journal's end at that time.
	guilty    map[charge]bool
	stoppedAt uint64
}

// charge keeps the suspects apart, since a family that is a loop for certain may have a person's change among them.
type charge struct {
	trigger   string
	isCertain bool
}

// round says how often the trigger will have been in the chain, with its next run.
func (c chain) round(trigger string) int { return 1 + count(c.Triggers, trigger) }

func (c chain) probes(trigger string) int { return count(c.Probes, trigger) }

func count(triggers []string, trigger string) (n int) {
	for _, name := range triggers {
		if name == trigger {
			n++
		}
	}
	return n
}

// through returns the chain of a run that c leads to.
func (c *chain) through(trigger string) chain {
	if c.family == nil {
		c.family = &family{}
	}
	if c.round(trigger) >= repeatRound {
		c.family.repeats++
	}
	next := *c
	next.Triggers = append(slices.Clip(c.Triggers), trigger)
	return next
}

// run is an attempt, under way or recent.
type run struct {
	actor workspace.Actor
	chain chain
	// What it wrote was recorded after from, and once it is closed, up to to.
	from, to uint64
	isClosed bool
	began    time.Time
	// ended is when its program did, if that is known.
	ended atomic.Pointer[time.Time]
}

// runs are kept for the lanes that have yet to read what they wrote.
type runs struct {
	all       []*run // by from
	bySession map[string]*run
	trimAt    int
}

func (rs *runs) begin(actor workspace.Actor, c chain, from uint64) *run {
	r := &run{actor: actor, chain: c, from: from, began: time.Now()}
	rs.all, rs.bySession[actor.Session()] = append(rs.all, r), r
	return r
}

func (e *engine) close(r *run) {
	_, r.to = e.ws.Position()
	r.isClosed = true
	for _, name := range r.chain.Triggers {
		if l := e.lanes[name]; l != nil {
			l.trial.busyUntil, l.trial.took = time.Now(), time.Since(r.began)
		}
	}
}

// areGoingFor reports whether a run is under way that follows from the trigger.
func (rs *runs) areGoingFor(trigger string) bool {
	return slices.ContainsFunc(rs.all, func(r *run) bool { return !r.isClosed && slices.Contains(r.chain.Triggers, trigger) })
}

// causeOf returns the chain that may have led to an event. Of several, it takes the one that says most
// against the trigger. A stranger is an event that nothing which follows from the trigger can have caused.
func (rs *runs) causeOf(event workspace.Recorded, trigger string) (cause chain, isStranger bool) {
	if r := rs.bySession[event.Session]; r != nil && event.Attribution == workspace.Exact { // an inferred one may be a person's
		return r.chain, false
	}
	worst := 0
	for _, r := range rs.all {
		if r.from >= event.Seq {
			break
		} else if !r.spans(event) {
			continue
		}
		c := r.chainForSuspects()
		if round := c.round(trigger); round > worst || round == worst && len(c.Probes) > len(cause.Probes) {
			worst, cause = round, c
			if cause.Doubt = max(cause.Doubt, suspect); event.Attribution == workspace.Exact && event.Actor != r.actor.String() {
				cause.Doubt = unlikely
			}
		}
	}
	return cause, worst <= 1
}

// chainForSuspects starts anew once a loop has been stopped, so that a run which only outlives it does not pass the blame on.
func (r *run) chainForSuspects() chain {
	if f := r.chain.family; f != nil && f.guilty != nil && r.from >= f.stoppedAt {
		return chain{Triggers: r.chain.Triggers[len(r.chain.Triggers)-1:]}
	}
	return r.chain
}

// spans reports whether the run can have made a change that was recorded after it began.
func (r *run) spans(event workspace.Recorded) bool {
	made := event.Time
	if event.Attribution != workspace.Exact {
		if made = event.Modified; made.After(event.Time.Add(time.Millisecond)) { // the file's time is made up
			made = time.Time{}
		}
	}
	ended := r.ended.Load()
	return (!r.isClosed || event.Seq <= r.to) && (ended == nil || !made.After(*ended))
}

// trim keeps the latest runs whatever the lanes have read, since a program that one left behind still has its session.
func (rs *runs) trim(lanes []*lane) {
	const fewest, most = 1 << 10, 1 << 16
	if len(rs.all) < max(rs.trimAt, 2*fewest) {
		return
	}
	newer := len(rs.all)
	rs.all = slices.DeleteFunc(rs.all, func(r *run) bool {
		newer--
		isUnread := slices.ContainsFunc(lanes, func(l *lane) bool { return l.Cursor < r.to })
		if !r.isClosed || newer < fewest || isUnread && newer < most {
			return false
		}
		if rs.bySession[r.actor.Session()] == r {
			delete(rs.bySession, r.actor.Session())
		}
		return true
	})
	rs.trimAt = len(rs.all) + fewest
}
