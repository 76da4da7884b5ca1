package trigger

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// A chain that branches is bounded by its size, long before its length: by maxRepeats runs from repeatRound on.
	repeatRound = 3
	maxRepeats  = 100
	// probesToConvict is how often a suspect chain must go on during a run, and not during the pause before.
	probesToConvict = 3
	// maxFirstProbes is how many suspects are tried, before the rest are taken to be as harmless.
	maxFirstProbes = 8
	shortestPause  = 250 * time.Millisecond
	// maxReports is how many loops a lane reports in a minute. The others are held all the same.
	maxReports = 10
)

// maxRounds is how often a trigger may be in a chain, by the doubt about that.
var maxRounds = map[doubt]int{certain: 8, suspect: 5, unlikely: 32}

// trial tells a loop of plain writes from a person who keeps saving. The lane pauses, and lets
// one suspect run. If the chain goes on, it pauses twice as long. A stranger's event ends it.
// The first pause is as long as a run, so a writer with a steady pace cannot miss all three.
type trial struct {
	isOpen      bool
	firstProbes int
	// busyUntil is when the last run ended that followed from the trigger, and took is how long that ran.
	busyUntil time.Time
	took      time.Duration
	// seenUntil is the moment up to which all writes are known to be recorded.
	seenUntil time.Time
	isLooking bool
}

func (l *lane) isOverLimit(d *delivery) bool {
	c := d.Chain
	if d.isRunning || len(c.Triggers) == 0 {
		return false
	}
	round := c.round(l.trigger.Name)
	return round > maxRounds[c.Doubt] || c.probes(l.trigger.Name) > 0 || round >= repeatRound && c.family != nil && c.family.repeats >= maxRepeats
}

// isGuilty reports whether d's family has been found to loop through the lane.
func (l *lane) isGuilty(d *delivery) bool {
	f := d.Chain.family
	return !d.isRunning && f != nil && f.guilty[charge{l.trigger.Name, d.Chain.Doubt == certain}] && d.Chain.round(l.trigger.Name) > 1
}

// stopLoops holds the deliveries that need no trial, or no further one.
func (e *engine) stopLoops(ctx context.Context, l *lane) {
	for _, d := range slices.Clone(l.Pending) {
		isCertain, isGuilty := d.Chain.Doubt == certain, l.isGuilty(d)
		isProven := l.isOverLimit(d) && (isCertain || d.Chain.probes(l.trigger.Name) >= probesToConvict)
		if isCovered := isGuilty && (isCertain || d.Seq <= d.Chain.family.stoppedAt); !isProven && !isCovered {
			continue
		} else if _, ok := e.prepare(l, d); !ok {
			continue
		}
		if !isGuilty {
			e.convict(ctx, l, d)
		}
		d.Loop, d.Error = true, strings.Join(cycleOf(l, d), " → ")
		l.hold(d)
		e.changed()
	}
}

// cycleOf is the last round of the chain, from the trigger to itself.
func cycleOf(l *lane, d *delivery) []string {
	start := len(d.Chain.Triggers) - 1
	for d.Chain.Triggers[start] != l.trigger.Name {
		start--
	}
	return append(slices.Clone(d.Chain.Triggers[start:]), l.trigger.Name)
}

func (e *engine) convict(ctx context.Context, l *lane, d *delivery) {
	if d.Chain.family == nil {
		d.Chain.family = &family{}
	}
	f, cycle := d.Chain.family, cycleOf(l, d)
	if _, f.stoppedAt = e.ws.Position(); f.guilty == nil {
		f.guilty = map[charge]bool{}
	}
	for _, trigger := range cycle {
		f.guilty[charge{trigger, d.Chain.Doubt == certain}] = true
	}
	e.report(ctx, l, d, cycle)
}

func (e *engine) report(ctx context.Context, l *lane, d *delivery, cycle []string) {
	l.reports = slices.DeleteFunc(l.reports, func(at time.Time) bool { return time.Since(at) > time.Minute })
	if len(l.reports) >= maxReports {
		return
	}
	l.reports = append(l.reports, time.Now())
	e.log.Warn("a loop of triggers was stopped; `tandem triggers` shows it", "chain", strings.Join(cycle, " → "))
	payload, _ := ops.Marshal(struct { // strings and a number
		Trigger string   `json:"trigger"`
		Chain   []string `json:"chain"`
		Runs    int      `json:"runs"`
	}{l.trigger.Name, cycle, len(d.Chain.Triggers)})
	actor, err := workspace.NewActor(l.trigger.As, d.idOf(l.trigger.Name))
	if err == nil {
		// The report is part of the loop, or a trigger on system.* would start it again.
		_, from := e.ws.Position()
		e.close(e.runs.begin(actor, d.Chain, from))
		_, err = e.ws.Emit(ctx, actor, workspace.EmitRequest{Type: ops.TriggerLoop, Path: d.Path, Payload: workspace.Payload(payload)})
	}
	if err != nil {
		e.log.Warn("the loop is not in the log", "reason", err.Error())
	}
}

// try takes the next step of the lane's trial, and reports whether there is one. Nothing else starts meanwhile.
func (e *engine) try(ctx context.Context, l *lane) (isOpen bool) {
	d, t := l.chiefSuspect(), &l.trial
	if d == nil {
		t.isOpen, t.firstProbes = false, 0
		return false
	}
	isFirst := len(d.Chain.Probes) == 0
	if isFirst && t.firstProbes >= maxFirstProbes || len(l.Pending) >= maxOnTrial {
		l.acquit()
		return false
	}
	if t.isOpen = true; e.runs.areGoingFor(l.trigger.Name) || e.canRead(l) || !e.hasPaused(ctx, l, d) || !e.canRun(l) {
		return true
	}
	if event, ok := e.prepare(l, d); ok {
		if isFirst {
			t.firstProbes++
		}
		probe := d.Chain.through(l.trigger.Name)
		probe.Probes = append(slices.Clip(probe.Probes), l.trigger.Name)
		e.start(ctx, l, d, event, probe)
	}
	e.nudge()
	return true
}

// chiefSuspect is the delivery whose chain has come furthest in a trial, or nil.
func (l *lane) chiefSuspect() (chief *delivery) {
	for _, d := range l.Pending {
		isBackingOff := d.Attempts > 0 && d.Due.After(time.Now())
		if !isBackingOff && l.isOverLimit(d) && (chief == nil || len(d.Chain.Probes) > len(chief.Chain.Probes)) {
			chief = d
		}
	}
	return chief
}

// hasPaused reports whether the pause before d is over, and all that was written during it is recorded.
func (e *engine) hasPaused(ctx context.Context, l *lane, d *delivery) bool {
	t := &l.trial
	end := t.busyUntil.Add(max(e.pause, t.took, l.trigger.Debounce) << d.Chain.probes(l.trigger.Name))
	switch now := time.Now(); {
	case !t.seenUntil.Before(end):
		return true
	case now.Before(end):
		e.wakeAt(end)
	case !t.isLooking:
		t.isLooking = true
		e.workers.Go(func() {
			_ = e.ws.Sync(ctx) // without the folder there is nothing to see
			e.mu.Lock()
			defer e.mu.Unlock()
			t.isLooking, t.seenUntil = false, now
			e.nudge()
		})
	}
	return false
}

// acquit lets every suspect start afresh.
func (l *lane) acquit() {
	for _, d := range l.Pending {
		if d.Chain.Doubt != certain {
			d.Chain = chain{}
		}
	}
	l.trial.isOpen, l.trial.firstProbes = false, 0
}
