// Package trigger runs actions on events and on schedules.
//
// The journal is the queue. Each trigger has a lane: a cursor into the journal, and the
// deliveries that it has read and not finished. The two are saved together, now and
// then, so a crash only makes a lane read some events again: delivery is at least once.
package trigger

import (
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/workspace"
)

// Runner starts what a trigger names.
type Runner interface {
	// Check says why the trigger cannot run now. Its events then wait.
	Check(ws *workspace.Workspace, t config.Trigger) error
	// Run puts its result in the log, and gives up when ctx is done.
	// An error with the code Invalid is not retried, and after Untrusted or NotFound the delivery waits.
	Run(ctx context.Context, ws *workspace.Workspace, job Job) error
}

// Job is one attempt at a delivery.
type Job struct {
	Trigger config.Trigger
	Actor   workspace.Actor
	// Input is a JSON object.
	Input   json.RawMessage
	Path    string
	Attempt int
	// Exited should be called as soon as the program can write no more. What is written later is not taken for its work.
	Exited func()
}

// Service is the triggers of a process. The zero value runs actions.
type Service struct {
	Runner Runner
	// pause, if set, stands in for shortestPause.
	pause time.Duration

	// mu guards the engine. It is never held during a run, or while waiting for the watcher.
	mu     sync.Mutex
	engine *engine
}

// with gives use the running engine, or else one that holds what was last saved.
func (s *Service) with(ws *workspace.Workspace, use func(*engine) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.engine
	if e == nil || e.ws.StateDir() != ws.StateDir() {
		e = s.newEngine(ws, slog.New(slog.DiscardHandler))
	}
	e.configure()
	return use(e)
}

// Run delivers until ctx is done. It then ends the runs under way, which the next Run repeats.
func (s *Service) Run(ctx context.Context, ws *workspace.Workspace, log *slog.Logger) {
	select {
	case <-ws.Ready():
	case <-ctx.Done():
		return
	}
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{})
	if err != nil {
		return
	}
	s.mu.Lock()
	e := s.newEngine(ws, log)
	s.engine, e.isRunning = e, true
	s.mu.Unlock()
	e.workers.Go(func() {
		for _, err := events.Next(ctx); err == nil; _, err = events.Next(ctx) {
			e.nudge()
		}
	})
	for ctx.Err() == nil {
		s.mu.Lock()
		next := e.step(ctx)
		s.mu.Unlock()
		var due <-chan time.Time
		if !next.IsZero() {
			due = time.After(time.Until(next))
		}
		select {
		case <-e.wake:
		case <-due:
		case <-ctx.Done():
		}
	}
	e.workers.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.engine = nil; !e.saveAt.IsZero() {
		e.saveOrWarn()
	}
}
