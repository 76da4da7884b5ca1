package main

import (
	"context"
	"sync"
	"time"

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
}

func (k *keeper) call(ctx context.Context, actor workspace.Actor, name string, body []byte) (reply []byte, err error) {
	if guard.IsView(k.root) {
		return guard.Call(ctx, k.root, actor, name, body)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.ws != nil && time.Now().After(k.turnEnds) {
		k.close()
		time.Sleep(min(k.cost, 2*lockPoll))
	}
	if k.ws == nil {
		began := time.Now()
		if k.ws, reply, err = k.app.openOrCall(ctx, k.root, actor, name, body); k.ws == nil {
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
	return k.app.served().Invoke(ctx, ops.Call{Workspace: k.ws, Actor: actor}, name, body)
}

// release lets go of the workspace. A later call takes it again.
func (k *keeper) release() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.close()
}

func (k *keeper) close() {
	if k.ws != nil {
		k.idle.Stop()
		_ = k.ws.Close() // every change has been flushed
		k.ws = nil
	}
}
