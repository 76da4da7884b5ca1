package workspace

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/watcher"
)

// EventType says what an Event stands for.
type EventType string

// The types of event, besides those that are emitted. Later versions may add more.
const (
	// EventHello opens every subscription, with the cursor that it continues from.
	EventHello EventType = "hello"
	// EventReset says that changes were missed. List the files again, and carry on.
	EventReset  EventType = "reset"
	EventAdd    EventType = "add"
	EventChange EventType = "change"
	EventUnlink EventType = "unlink"
	// EventMove comes once for each file, also when a directory moves.
	EventMove EventType = "move"
	// EventConflict opens an OpenConflict, and EventResolved closes it.
	EventConflict EventType = "conflict"
	EventResolved EventType = "resolved"
)

// Attribution says how sure an event's actor is.
type Attribution string

const (
	// Exact is a change made through Tandem, or by a file tool that told it.
	Exact Attribution = "exact"
	// Inferred is a plain write whose actor follows from evidence, such as git's own records or an agent's running command.
	Inferred Attribution = "inferred"
	// Assumed is any other change. It is booked to "user".
	Assumed Attribution = "assumed"
)

// Event is one message to a subscriber.
type Event struct {
	Type        EventType   `json:"type"`
	Path        string      `json:"path,omitempty"`
	From        string      `json:"from,omitempty"`
	Entity      string      `json:"entity,omitempty"`
	Version     string      `json:"version,omitempty"`
	Actor       string      `json:"actor,omitempty"`
	Session     string      `json:"session,omitempty"`
	Attribution Attribution `json:"attribution,omitempty"`
	Seq         uint64      `json:"seq,omitempty"`
	// ID names the conflict that the event opens or resolves, and Kind says what sort it is.
	ID   string       `json:"id,omitempty"`
	Kind ConflictKind `json:"kind,omitempty"`
	// Payload comes with an event that was emitted.
	Payload Payload `json:"payload,omitempty"`
	// Cursor, given as Since, resumes after this event.
	Cursor string    `json:"cursor"`
	Time   time.Time `json:"time,omitzero"`
}

// SubscribeRequest says which events are wanted.
type SubscribeRequest struct {
	// Since replays what followed a cursor, across restarts too. If that is not
	// possible, a reset follows the hello.
	Since string
	// Globs keeps the events whose Path or From matches one, as in "books/**/*.md".
	Globs []string
}

// Subscription is a position in the stream of events. It holds no resources,
// and is for one goroutine at a time.
type Subscription struct {
	w       *Workspace
	globs   []string
	opening []Event
	seq     uint64
	records []*history.Record
}

// Subscribe starts after the writes that have already finished, or at req.Since.
func (w *Workspace) Subscribe(ctx context.Context, req SubscribeRequest) (*Subscription, error) {
	s := &Subscription{w: w}
	if _, err := s.followLimit(); err != nil {
		return nil, err
	}
	for _, glob := range req.Globs {
		if err := checkGlobCost(glob); err != nil {
			return nil, err
		} else if !doublestar.ValidatePattern(glob) {
			return nil, errorf(Invalid, "%q is not a valid glob", glob).fix("Check its brackets and braces. * stays within a directory, and ** crosses them.")
		}
		if strings.HasSuffix(glob, "/") {
			glob += "**"
		}
		if glob != "" {
			s.globs = append(s.globs, strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/"))
		}
	}
	_ = w.syncIfLive(ctx) // a paused workspace can be followed, too
	seq, ok := w.feed.parseCursor(req.Since)
	n := w.feed.after(seq)
	replayable := ok && !n.gap
	if s.seq = seq; !replayable {
		s.seq = n.latest
	}
	w.awaitFirstSnapshot(ctx)
	s.opening = []Event{s.marker(EventHello)}
	if req.Since != "" && !replayable {
		s.opening = append(s.opening, s.marker(EventReset))
	}
	return s, nil
}

// awaitFirstSnapshot holds the hello back a little, since until the snapshot has
// reached a file, a change to it cannot be told from its creation.
func (w *Workspace) awaitFirstSnapshot(ctx context.Context) {
	const patience = 2 * time.Second
	if w.opts.Watch == watcher.OnDemand || w.history.SnapshotDone() {
		return
	}
	select {
	case <-w.ready:
	case <-w.closing:
	case <-ctx.Done():
	case <-time.After(patience):
	}
}

func (s *Subscription) marker(kind EventType) Event {
	return Event{Type: kind, Cursor: s.w.feed.cursorAt(s.seq)}
}

// Next waits for the next event. A subscriber that falls more than ReplayWindow
// changes behind gets a reset, as does one whose Limit has changed.
// If none is waiting, it fails once ctx is done or the workspace is closed.
func (s *Subscription) Next(ctx context.Context) (Event, error) {
	if len(s.opening) > 0 {
		event := s.opening[0]
		s.opening = s.opening[1:]
		return event, nil
	}
	for {
		if changed, err := s.followLimit(); err != nil {
			return Event{}, err
		} else if changed {
			return s.marker(EventReset), nil
		}
		for len(s.records) > 0 {
			r := s.records[0]
			s.records, s.seq = s.records[1:], r.Seq
			if event, ok := s.event(r); ok {
				return event, nil
			}
		}
		n := s.w.feed.after(s.seq)
		if s.records = n.records; len(s.records) > 0 {
			continue
		}
		if s.seq = n.latest; n.gap {
			return s.marker(EventReset), nil
		}
		if n.closed {
			return Event{}, errStopped(nil)
		}
		select {
		case <-n.wake:
		case <-ctx.Done():
			return Event{}, errStopped(ctx.Err())
		}
	}
}

// followLimit asks for the limit again, and fails once that leaves nothing.
func (s *Subscription) followLimit() (changed bool, err error) {
	before := s.w.limit
	if s.w = s.w.Renewed(); !s.w.leadsThrough(".") {
		return false, s.w.errOutside("the workspace").at("")
	}
	return s.w.limit != before, nil
}

func (s *Subscription) event(r *history.Record) (Event, bool) {
	if r.Kind == history.Purge {
		return s.marker(EventReset), true // events before it are gone
	}
	e, visible := s.w.eventOf(r)
	wanted := len(s.globs) == 0 || slices.ContainsFunc(s.globs, func(glob string) bool {
		return doublestar.MatchUnvalidated(glob, e.Path) || e.From != "" && doublestar.MatchUnvalidated(glob, e.From)
	})
	return e, visible && wanted
}

// eventOf applies today's protections, so that the past does not name a path that has been protected since.
func (w *Workspace) eventOf(r *history.Record) (_ Event, visible bool) {
	if r = w.shown(r); r == nil {
		return Event{}, false
	}
	p := w.policy.Load()
	protected := func(name string) bool { return p.rules.Classify(name, false) == pathrule.Protected }
	e := Event{
		Type: EventType(r.Kind), Path: r.Path, From: r.From, Version: r.Version,
		Actor: r.Actor, Session: r.Session, Attribution: Attribution(r.Attribution),
		Seq: r.Seq, Cursor: w.feed.cursorAt(r.Seq), Time: r.Time, ID: r.ID,
	}
	if r.Sides != nil {
		e.Kind = ConflictKind(r.Sides.Kind)
	}
	switch {
	case r.Kind == history.Event:
		if e.Type, e.Payload = EventType(r.Name), Payload(r.Payload); e.Path == "" {
			return e, !r.Pruned
		}
	case e.From != "" && protected(e.From):
		e.Type, e.From = EventAdd, ""
	case e.From != "" && protected(e.Path):
		e.Type, e.Path, e.From, e.Version = EventUnlink, e.From, "", ""
	}
	e.Entity = p.types.Of(e.Path)
	return e, !protected(e.Path)
}
