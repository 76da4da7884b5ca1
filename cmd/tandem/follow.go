package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const (
	// restPerScan keeps the lock free for nine tenths of the time, however large the folder is.
	restPerScan = 9
	// restPerIdleScan is for events that can wait, so that an idle client costs a hundredth of a core.
	restPerIdleScan = 99
	// glance is how often a follower looks whether a daemon has started, or its scan is in the way.
	glance = 200 * time.Millisecond
)

// follower gives a workspace's events as one unbroken stream: from the daemon while
// there is one, and from scans of its own otherwise. The cursor joins the two.
type follower struct {
	root  string
	actor workspace.Actor
	since string
	globs []string
	log   *slog.Logger
	// emit is never called while the workspace is open here, so it may block.
	emit func(workspace.Event) error
	// isInTheWay, if set, cuts a scan short. The next one carries on from what it recorded.
	isInTheWay func() bool
	// canWait, if set, makes scans rarer while it is true.
	canWait func() bool

	greeted bool
	// unheard is emit's failure, which ends a stream that has begun.
	unheard error
}

// run returns nil once ctx is done.
func (f *follower) run(ctx context.Context) error {
	isInView := guard.IsView(f.root) // whose server has ridden out all trouble but its own end
	for lastTrouble := ""; ; {
		held, err := f.catchUp(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case f.unheard != nil:
			return f.unheard
		case err == nil, errors.Is(err, workspace.ErrInUse):
			lastTrouble = ""
		case !f.greeted, isInView, isShutOut(err):
			return err
		case err.Error() != lastTrouble:
			lastTrouble = err.Error()
			f.log.Warn("changes cannot be followed for now", "reason", lastTrouble)
		}
		f.rest(ctx, held)
	}
}

// catchUp scans once, or follows the daemon until it stops. It returns how long it held the lock.
func (f *follower) catchUp(ctx context.Context) (held time.Duration, err error) {
	if guard.IsView(f.root) {
		return 0, guard.Follow(ctx, f.root, f.actor, f.since, f.globs, f.pass)
	}
	opts := workspace.Options{Watch: watcher.OnDemand, Log: f.log, Witness: gitsync.Witness{}}
	ws, err := openOrAsk(ctx, f.root, opts, func(d daemon) error { return d.stream(ctx, f.actor, f.since, f.globs, f.pass) })
	if ws == nil {
		return 0, err
	}
	began := time.Now()
	events, reached, err := f.scan(ctx, ws)
	err, held = errors.Join(err, ws.Close()), time.Since(began)
	for _, event := range events {
		if err := f.pass(event); err != nil {
			return held, err
		}
	}
	if reached != "" {
		f.since = reached
	}
	return held, err
}

// scan returns the events since the last one, and if it can tell, the cursor after those that the globs left out too.
func (f *follower) scan(ctx context.Context, ws *workspace.Workspace) (events []workspace.Event, reached string, err error) {
	call, err := underToken(ctx, ws.StateDir(), ops.Call{Workspace: ws, Actor: f.actor})
	if err != nil {
		return nil, "", err
	}
	scanning, stop := f.untilInTheWay(ctx)
	defer stop()
	// A stream begins after the writes that have finished, and only a whole scan finds them all.
	if err := ws.Sync(scanning); err != nil && scanning.Err() == nil {
		return nil, "", err
	} else if err != nil && !f.greeted {
		return nil, "", nil
	}
	stop()
	if call, err = call.Needing(access.Viewer, "watch"); err != nil {
		return nil, "", err
	}
	subscription, err := call.Workspace.Subscribe(ctx, workspace.SubscribeRequest{Since: f.since, Globs: f.globs})
	if err != nil {
		return nil, "", err
	}
	reached = ws.Vitals().Cursor
	for event, none := subscription.Next(scanning); none == nil; event, none = subscription.Next(scanning) {
		events = append(events, event)
	}
	if reached != ws.Vitals().Cursor {
		reached = ""
	}
	return events, reached, nil
}

func (f *follower) untilInTheWay(ctx context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		defer cancel()
		for pause(ctx, glance) {
			if f.isInTheWay != nil && f.isInTheWay() {
				return
			}
		}
	}()
	return ctx, func() { cancel(); <-ended }
}

// pass hands an event on, but of the hellos only the first.
func (f *follower) pass(event workspace.Event) error {
	isHello := event.Type == workspace.EventHello
	if !isHello || f.since == "" { // a hello that resumes may stand before a reset
		f.since = event.Cursor
	}
	if !isHello || !f.greeted {
		f.greeted, f.unheard = true, f.emit(event)
	}
	return f.unheard
}

// rest follows a scan that took so long, and ends early for a daemon.
func (f *follower) rest(ctx context.Context, scan time.Duration) {
	for began := time.Now(); ; {
		length := restPerScan * scan
		if f.canWait != nil && f.canWait() {
			length = restPerIdleScan * scan
		}
		if left := max(length, watcher.DefaultPollInterval) - time.Since(began); left <= 0 || !pause(ctx, min(glance, left)) {
			return
		}
		if _, announced := findDaemon(f.root); announced && isLocked(f.root) {
			return
		}
	}
}

// pause reports whether ctx lasted that long.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}
