package workspace

import (
	"context"
	"time"

	"github.com/tandem/tandem/internal/history"
)

const (
	upkeepInterval = time.Second
	// packRegardless is the number of changes after which packing no longer waits for a pause.
	packRegardless = 1024
)

// keepHouse packs history, saves the index, lets threads follow their notes and expires ephemeral files, until ctx is done.
func (w *Workspace) keepHouse(ctx context.Context) {
	select {
	case <-w.ready:
	case <-ctx.Done():
		return
	}
	w.hasMoves.Store(true) // a crash may have come between a move and its threads
	ticks := time.NewTicker(upkeepInterval)
	defer ticks.Stop()
	var seen, packed uint64
	var settings string
	var nextExpiry time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks.C:
		}
		w.updateThreads(context.WithoutCancel(ctx))
		w.mu.Lock()
		w.mend()
		w.mu.Unlock()
		w.healHistory(ctx)
		seq := w.feed.lastChange()
		if seq != packed && (seq == seen || seq-packed >= packRegardless) {
			w.pack(ctx)
			packed = seq
		}
		if seq == seen {
			w.saveIndex()
			w.history.Mark()
		}
		seen = seq
		if p := w.policy.Load(); p.goodVersion != settings || time.Now().After(nextExpiry) {
			settings, nextExpiry = p.goodVersion, w.expire(ctx, p.settings.Lifetime())
		}
	}
}

func (w *Workspace) pack(ctx context.Context) {
	if err := w.history.Pack(ctx); err != nil && ctx.Err() == nil {
		w.opts.Log.Warn("history could not be packed, and stays as it is", "reason", reason(err))
	}
}

// expire removes the ephemeral files that have outlived lifetime, and returns when the next may have.
func (w *Workspace) expire(ctx context.Context, lifetime time.Duration) (next time.Time) {
	next = time.Now().Add(time.Hour)
	if lifetime == 0 {
		return next
	}
	soonest := func(at time.Time) {
		if at.Before(next) {
			next = at
		}
	}
	soonest(time.Now().Add(lifetime))
	var p plan
	for _, head := range w.history.Heads() {
		if !w.mayExpire(head.Path) {
			continue
		}
		if due := head.Time.Add(lifetime); time.Now().Before(due) {
			soonest(due)
			continue
		}
		p.early = append(p.early, revision{path: head.Path, decide: func(a attempt, _ *diskFile) (verdict, error) {
			now := a.history.Head(head.Path)
			return verdict{keep: now == nil || now.Seq != head.Seq || !a.mayExpire(head.Path)}, nil
		}})
	}
	if len(p.early) > 0 {
		// One that is locked or in use is tried again next time.
		_, _ = (&execution{w: w, ctx: ctx, actor: Actor{name: systemName}, via: ViaExpiry}).run(p, Removed)
	}
	return next
}

// mayExpire holds for a file that was created in an ephemeral path through Tandem, and that nothing else has touched.
func (w *Workspace) mayExpire(name string) bool {
	if !w.isEphemeral(name) || w.hidden(name, false) || len(w.history.ConflictsAt(name)) > 0 {
		return false
	}
	for r := range w.history.Backward(name) {
		if r.Attribution != string(Exact) || r.Replaces || !w.isEphemeral(r.Path) {
			return false
		}
		if r.Kind == history.Add {
			return r.Expires
		}
	}
	return false
}
