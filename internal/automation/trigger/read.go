package trigger

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxPending is where a lane stops reading. The rest waits in the journal, at no cost.
	maxPending = 1024
	// maxOnTrial lets a lane that may be in a loop read on, since it must see what its runs do.
	maxOnTrial = 16 * maxPending
	// readBatch is how many events a lane reads before the others have their turn.
	readBatch = 256
)

func (e *engine) canRead(l *lane) bool {
	_, latest := e.ws.Position()
	return l.Cursor < latest && (len(l.Pending) < maxPending || l.trial.isOpen && len(l.Pending) < maxOnTrial)
}

// read turns the next few events into deliveries.
func (e *engine) read(l *lane) {
	if !e.canRead(l) {
		return
	}
	events, reached := e.ws.Replay(l.Cursor, readBatch)
	for _, event := range events {
		switch {
		case event.Type == workspace.EventPurge:
			e.discardForgotten(l)
		case isNews(event):
			l.followFile(event)
			e.admit(l, event)
		}
		l.Time = event.Time
	}
	l.Cursor = reached
	l.Earlier = slices.DeleteFunc(l.Earlier, func(p period) bool { return p.Until <= reached })
	e.advanced()
}

// isNews is false of the first snapshot, and of Tandem's upkeep of stamps, threads and context.md.
func isNews(event workspace.Recorded) bool {
	return !event.Snapshot && (event.Actor != "system" || event.Type != workspace.EventChange)
}

// followFile keeps the deliveries for a file true to what has become of it.
func (l *lane) followFile(event workspace.Recorded) {
	switch event.Type {
	case workspace.EventChange:
		if d := l.waiting(fileKey(event.Path)); d != nil && d.Attempts == 0 {
			l.debounce(d)
		}
	case workspace.EventUnlink:
		l.discard(func(d *delivery) bool { return d.needsFile() && d.Path == event.Path })
	case workspace.EventMove:
		isAffected := func(d *delivery) bool { return d.needsFile() && d.Path == event.From }
		if event.Replaces || !l.trigger.Covers(event.Path) {
			l.discard(isAffected)
			return
		}
		for _, list := range [][]*delivery{l.Pending, l.Held} {
			for _, d := range list {
				if isAffected(d) {
					d.Path, d.Key = event.Path, fileKey(event.Path)
				}
			}
		}
	}
}

func (e *engine) admit(l *lane, event workspace.Recorded) {
	mayBeMissed := event.Seq <= l.Missed && l.waiting(fileKey(event.Path)) == nil
	d := deliveryOf(l.trigger.Selection, event, mayBeMissed)
	if d == nil {
		return
	}
	if i := slices.IndexFunc(l.Earlier, func(p period) bool { return event.Seq <= p.Until }); i >= 0 && deliveryOf(l.Earlier[i].Selection, event, mayBeMissed) == nil {
		return
	}
	isEmitted := d.Type.IsEmitted()
	switch {
	case isEmitted && !e.holds(l, d, event.Event):
		return
	case !isEmitted:
		d.Key = fileKey(d.Path)
	case l.trigger.MergesEvents:
		d.Key = string(d.Type) + " " + d.Path
	default:
		d.Key = strconv.FormatUint(d.Seq, 10)
	}
	var isStranger bool
	if d.Chain, isStranger = e.runs.causeOf(event, l.trigger.Name); isStranger && l.trial.isOpen {
		l.acquit()
	}
	if l.add(d); !isEmitted || l.trigger.MergesEvents {
		l.debounce(l.waiting(d.Key))
	}
	e.changed()
}

// deliveryOf says what an event is to a trigger, or returns nil if it is nothing.
func deliveryOf(s config.Selection, event workspace.Recorded, mayBeMissed bool) *delivery {
	as := func(kind workspace.EventType, name string, applies bool) *delivery {
		if !applies || !s.Wants(string(kind)) {
			return nil
		}
		return &delivery{Seq: event.Seq, At: event.Time, Type: kind, Path: name}
	}
	switch isInside := s.Covers(event.Path); event.Type {
	case workspace.EventConflict, workspace.EventResolved:
		return as("system."+event.Type, event.Path, isInside)
	case workspace.EventMove:
		wasInside := s.Covers(event.From)
		return cmp.Or(
			as(workspace.EventChange, event.Path, isInside && event.Replaces),
			as(workspace.EventMove, event.Path, isInside || wasInside),
			as(workspace.EventAdd, event.Path, isInside && !event.Replaces && (!wasInside || mayBeMissed)),
			as(workspace.EventUnlink, event.From, wasInside && !isInside),
		)
	default:
		return as(event.Type, event.Path, isInside)
	}
}

// eventOf returns what is to be delivered, unless a purge, a prune or a protection has taken that away.
func (e *engine) eventOf(d *delivery) (_ workspace.Event, found bool) {
	if d.Type == cronEvent {
		return workspace.Event{Type: cronEvent, Time: d.At.UTC()}, true
	}
	events, _ := e.ws.Replay(d.Seq-1, 1)
	if len(events) == 0 || events[0].Seq != d.Seq || !events[0].Time.Equal(d.At) {
		return workspace.Event{}, false
	}
	event := events[0].Event
	if event.Type, event.Path = d.Type, d.Path; event.From == d.Path {
		event.From, event.Version = "", ""
	}
	return event, true
}

func (e *engine) discardForgotten(l *lane) {
	l.discard(func(d *delivery) bool {
		_, found := e.eventOf(d)
		return !found
	})
	if l.Last != nil {
		l.Last.Path, l.Last.Error = "", ""
	}
	e.changed()
}
