package main

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxLinger bounds how long an idle keeper makes others wait, and maxTurn a busy one.
	maxLinger = 250 * time.Millisecond
	maxTurn   = 2 * time.Second
	// openingsPerTurn keeps the opening to a tenth of a burst's time.
	openingsPerTurn = 10
	// suspectTimeout is how long a daemon that was suspended gets to show that it no longer is.
	suspectTimeout = 250 * time.Millisecond
)

// keeper is callOnce for bursts of short operations, as when a guarded command copies a tree. With no daemon, opening
// the workspace means reading its journal. So it stays open for as long as that took, in case another call follows.
type keeper struct {
	app  *app
	root string

	mu sync.Mutex
	ws *workspace.Workspace
	// cost is what the opening took, and turnEnds when others must get their chance.
	cost     time.Duration
	turnEnds time.Time
	idle     *time.Timer
	// suspicious is set after a daemon has failed to answer.
	suspicious bool
}

func (k *keeper) call(ctx context.Context, actor workspace.Actor, name string, body []byte) (reply []byte, err error) {
	if guard.IsView(k.root) {
		return guard.Call(ctx, k.root, actor, name, body)
	}
	if name == action.OpName { // it takes long, and may need the workspace itself
		k.release()
		return k.app.callOnce(ctx, k.root, actor, name, body)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.ws != nil && time.Now().After(k.turnEnds) {
		k.close()
		time.Sleep(min(k.cost, 2*lockPoll))
	}
	if k.ws == nil {
		began := time.Now()
		if k.ws, reply, err = k.openOrCall(ctx, actor, name, body); k.ws == nil {
			return reply, err
		}
		if took := time.Since(began); k.cost == 0 || took < k.cost { // a longer one includes a wait for the lock
			k.cost = took
		}
		k.turnEnds = time.Now().Add(min(openingsPerTurn*k.cost, maxTurn))
	}
	if k.idle != nil {
		k.idle.Stop()
	}
	defer func() { k.idle = time.AfterFunc(min(k.cost, maxLinger), k.release) }()
	return k.app.invokeHere(ctx, ops.Call{Workspace: k.ws, Actor: actor}, name, body)
}

// openOrCall waits out a suspended daemon only once, since the command cannot even be interrupted meanwhile.
func (k *keeper) openOrCall(ctx context.Context, actor workspace.Actor, name string, body []byte) (*workspace.Workspace, []byte, error) {
	if k.suspicious {
		if d, ok := findDaemon(k.root); ok && isLocked(k.root) && d.isSilent(ctx, suspectTimeout) {
			return nil, nil, errors.Join(d.errSuspended(), guard.ErrSuspended)
		}
	}
	began := time.Now()
	ws, reply, err := k.app.openOrCall(ctx, k.root, actor, name, body)
	k.suspicious = errors.Is(err, workspace.Unavailable) && time.Since(began) > healthTimeout
	return ws, reply, err
}

// hold implements guard.Holder.
func (k *keeper) hold() (resume func()) {
	k.mu.Lock()
	k.close()
	return k.mu.Unlock
}

// release lets go of the workspace. A later call takes it again.
func (k *keeper) release() { k.hold()() }

func (k *keeper) close() {
	if k.ws != nil {
		k.idle.Stop()
		_ = k.ws.Close() // every change has been flushed
		k.ws = nil
	}
}
