package gitsync

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxBurst is how many quiet spells work that never pauses waits for its commit.
	maxBurst = 10
	// syncFile holds the outcome of the last sync.
	syncFile = "sync.json"
)

// Service does a process's work with git, one thing at a time. The zero value is ready.
type Service struct {
	mu      sync.Mutex
	serving atomic.Bool
	// stuck is why the last automatic commit failed, if it did.
	stuck atomic.Pointer[workspace.Error]
}

// CommitResult lists the commits that were made, oldest first.
type CommitResult struct {
	Status   workspace.Outcome  `json:"status"`
	Commits  []Commit           `json:"commits"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Commit makes one commit for each actor who has work that is not committed.
func (service *Service) Commit(ctx context.Context, ws *workspace.Workspace) (result *CommitResult, err error) {
	err = service.inSession(ctx, ws, func(s *session) error {
		if err := s.commitAll(); err != nil {
			return err
		}
		service.stuck.Store(nil)
		if result = (&CommitResult{Status: "committed", Commits: s.commits, Warnings: s.warnings}); len(s.commits) == 0 {
			result.Status = workspace.Unchanged
		}
		return nil
	})
	return result, err
}

// Sync commits, fetches, merges and pushes. A remote that cannot be reached is a status, not an error.
func (service *Service) Sync(ctx context.Context, ws *workspace.Workspace) (*SyncResult, error) {
	result := &SyncResult{Files: []workspace.FileOutcome{}, Conflicts: []string{}}
	err := service.inSession(ctx, ws, func(s *session) error {
		err := s.sync(result)
		result.Files, result.Conflicts = append(result.Files, s.arrived...), append(result.Conflicts, s.conflicts...)
		if len(result.Conflicts) > 0 {
			s.warn("conflicts", "", "some changes clash with another machine's, and are kept as conflicts", "`tandem conflicts` shows them. Resolve them, and sync again.")
		}
		result.Commits, result.Warnings = s.commits, s.warnings
		return err
	})
	var last ops.LastSync
	state.ReadJSON(ws.StateDir(), syncFile, &last)
	if last.Status, last.Time, last.Reason = result.Status, time.Now().UTC().Truncate(time.Second), result.Reason; err != nil {
		last.Status, last.Reason = "failed", err.Error()
	} else if result.Status == Synced {
		last.Succeeded = last.Time
	}
	if ctx.Err() == nil {
		_ = state.WriteJSON(ws.StateDir(), syncFile, last) // it is only for status
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// Run commits after each burst of work and syncs at the interval, as far as the
// settings ask and the owner has allowed. It returns when ctx is done.
func (service *Service) Run(ctx context.Context, ws *workspace.Workspace, log *slog.Logger) {
	service.serving.Store(true)
	ctx = context.WithValue(ctx, unaskedKey{}, true)
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{})
	if err != nil {
		return
	}
	select {
	case <-ws.Ready():
	case <-ctx.Done():
	}
	l := loop{Service: service, ws: ws, log: log, began: time.Now(), changed: time.Now()}
	for ctx.Err() == nil {
		settings := arrangementOf(ws)
		l.step(ctx, settings)
		pause := time.Second
		if settings.commits() {
			pause = min(pause, settings.Quiet/4)
		}
		if settings.syncs() {
			pause = min(pause, settings.Sync/4)
		}
		l.listen(ctx, events, max(pause, 20*time.Millisecond))
	}
}

// Finish ends the burst that a daemon stops in, and commits it if commits are automatic.
// It leaves that to a commit or a sync that somebody has asked for and that is under way.
func (service *Service) Finish(ctx context.Context, ws *workspace.Workspace) error {
	if !arrangementOf(ws).commits() || !service.mu.TryLock() {
		return nil
	}
	service.mu.Unlock()
	_, err := service.Commit(context.WithValue(ctx, unaskedKey{}, true), ws)
	return err
}

type loop struct {
	*Service
	ws  *workspace.Workspace
	log *slog.Logger
	// began and changed are the first and the last change of the burst; began is zero between bursts.
	began, changed          time.Time
	retryAt, looked, synced time.Time
	// said is the last trouble that was logged about each job.
	saidOfCommit, saidOfSync string
}

func (l *loop) listen(ctx context.Context, events *workspace.Subscription, pause time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, pause)
	defer cancel()
	for ctx.Err() == nil {
		if event, err := events.Next(ctx); err != nil {
			<-ctx.Done()
		} else if event.Type.IsEmitted() {
			continue
		} else if l.changed = time.Now(); l.began.IsZero() {
			l.began = l.changed
		}
	}
}

func (l *loop) step(ctx context.Context, settings arrangement) {
	if l.began.IsZero() && time.Since(l.looked) >= maxBurst*settings.Quiet {
		l.began = l.looked // a chmod or a symlink raises no event
	}
	burstIsOver := !l.began.IsZero() && (time.Since(l.changed) >= settings.Quiet || time.Since(l.began) >= maxBurst*settings.Quiet)
	if settings.commits() && burstIsOver && time.Now().After(l.retryAt) {
		_, err := l.Commit(ctx, l.ws)
		switch l.say(ctx, &l.saidOfCommit, "nothing is committed for now", err); {
		case err == nil:
			l.began, l.looked = time.Time{}, time.Now()
		case errors.Is(err, workspace.Locked):
			l.stuck.Store(ops.AsError(err))
			l.retryAt = time.Now().Add(min(settings.Quiet, 2*time.Second))
		default:
			l.stuck.Store(ops.AsError(err))
			l.retryAt = time.Now().Add(maxBurst * settings.Quiet)
		}
	}
	if settings.syncs() && time.Since(l.synced) >= settings.Sync {
		result, err := l.Sync(ctx, l.ws)
		if l.synced = time.Now(); err == nil && result.Status == Offline {
			err = errors.New(result.Remote + " cannot be reached")
		}
		l.say(ctx, &l.saidOfSync, "nothing is synced for now", err)
	}
}

// say logs a trouble once, however often it is met.
func (l *loop) say(ctx context.Context, said *string, what string, err error) {
	if err == nil {
		*said = ""
	} else if *said != err.Error() && ctx.Err() == nil {
		*said = err.Error()
		l.log.Warn(what, "reason", *said)
	}
}
