package telemetry

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/tracking"
	"github.com/tandem/tandem/workspace"
)

var errWithdrawn = errors.New("its settings have changed")

// Tracker sends a process's tracking events. The zero value is ready.
type Tracker struct {
	// Getenv is nil for the process's environment.
	Getenv func(string) string

	last atomic.Pointer[reading]
	// daemon is nil unless it is serving.
	daemon atomic.Pointer[sender]
}

// reading is what follows from one text of the settings, which is consulted for every event.
type reading struct {
	text     []byte
	settings config.Tracking
	item     trust.Item
	trusted  bool
	plan     *plan
}

// plan is what is on at this moment.
func (t *Tracker) plan(ws *workspace.Workspace) *plan {
	now := reading{text: ws.Settings()}
	last := t.last.Load()
	isSameText := last != nil && bytes.Equal(last.text, now.text)
	if isSameText {
		now = *last
	} else {
		now.settings = trackingOf(now.text)
		now.item, _ = itemOf(now.settings)
	}
	now.trusted = now.item.Text != "" && trust.Read(ws.StateDir()).Allows(now.item)
	if !isSameText || now.trusted != last.trusted {
		getenv := t.Getenv
		if getenv == nil {
			getenv = os.Getenv
		}
		now.plan = makePlan(now.settings, now.trusted, getenv)
		t.last.Store(new(now))
	}
	return now.plan
}

// Report is an ops.Reporter.
func (t *Tracker) Report(ws *workspace.Workspace, status *ops.StatusResult) {
	var p *plan
	var stats []tracking.Stats
	if s := t.daemon.Load(); s != nil {
		p, stats = s.refresh(), s.client.Stats()
	} else {
		p = t.plan(ws)
	}
	status.Tracking, status.Warnings = p.status(stats), append(status.Warnings, p.warnings...)
}

// sender is a daemon's client, which it keeps in step with the plan.
type sender struct {
	client  tracking.Client
	current func() *plan
	log     *slog.Logger

	mu      sync.Mutex
	applied *plan
}

func (t *Tracker) newSender(ws *workspace.Workspace, log *slog.Logger) *sender {
	return &sender{current: func() *plan { return t.plan(ws) }, log: log, applied: &plan{}}
}

// refresh leaves alone the queue of a provider that has not changed.
func (s *sender) refresh() *plan {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.current()
	if p == s.applied {
		return p
	}
	for _, d := range s.applied.destinations {
		if !p.has(d) {
			last := s.client.Unregister(d.Name())
			s.log.Warn("tracking has stopped, since "+errWithdrawn.Error(), "provider", d.Name(), "sent", last.Sent, "dropped", last.Dropped)
		}
	}
	for _, d := range p.destinations {
		if !s.applied.has(d) {
			_ = s.client.Register(whileWanted{d, s.current}) // it fails only when the daemon has stopped sending
		}
	}
	s.applied = p
	return p
}

// whileWanted asks again before each attempt, so that nothing that was queued leaves after trust has ended.
type whileWanted struct {
	*destination
	current func() *plan
}

func (w whileWanted) Send(ctx context.Context, batch []tracking.Event) error {
	if !w.current().has(w.destination) {
		return tracking.Permanent(errWithdrawn)
	}
	return w.Provider.Send(ctx, batch)
}

// Start makes events queue, and forwards the workspace's if that is asked for.
// finish forwards the last of those, and sends what is queued, for at most five seconds.
func (t *Tracker) Start(ws *workspace.Workspace, log *slog.Logger) (finish func()) {
	s := t.newSender(ws, log)
	f := newForwarder(ws, s)
	t.daemon.Store(s)
	ctx, stop := context.WithCancel(context.Background())
	var forwarding sync.WaitGroup
	forwarding.Go(func() { f.run(ctx) })
	return sync.OnceFunc(func() {
		stop()
		forwarding.Wait()
		if err := s.client.Close(context.Background()); err != nil {
			log.Warn("some tracking events were not sent", "reason", err.Error())
		}
		f.mark()
		t.daemon.Store(nil)
	})
}
