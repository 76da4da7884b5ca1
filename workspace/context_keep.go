package workspace

import (
	"context"
	"math"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/history"
)

const (
	// An update waits for contextQuiet without a change, but no longer than contextLongest.
	contextQuiet, contextLongest = 2 * time.Second, 15 * time.Second
	// arrivalPatience multiplies both after changes that a sync service has brought. The other
	// machine's update is likely on its way, and one made here would cross it.
	arrivalPatience = 5
	// contextTick is how often the keeper looks while it waits, so that no write has to wake it.
	contextTick = 250 * time.Millisecond
)

// KeepContext calls UpdateContext after each burst of changes, until ctx is done.
func (w *Workspace) KeepContext(ctx context.Context) {
	w = w.unlimited
	select {
	case <-w.ready:
	case <-ctx.Done():
		return
	}
	for n := w.feed.after(math.MaxUint64); w.awaitQuiet(ctx, n.latest); {
		n = w.feed.after(math.MaxUint64)
		if err := w.UpdateContext(ctx); err != nil || w.contexts.areDue() {
			continue
		}
		select {
		case <-n.wake:
		case <-ctx.Done():
		}
	}
}

// awaitQuiet waits out the burst that follows seq. It reports false if the keeper is to stop.
func (w *Workspace) awaitQuiet(ctx context.Context, seq uint64) bool {
	began, patience, isOurs := time.Now(), time.Duration(1), false
	for changed := began; time.Since(changed) < patience*contextQuiet && time.Since(began) < patience*contextLongest; {
		select {
		case <-ctx.Done():
			return false
		case <-w.closing:
			return false
		case <-time.After(contextTick):
		}
		records, latest, _ := w.feed.allAfter(seq)
		for _, r := range records {
			if r.IsChange() && !isContextUpdate(r) {
				if isOurs, patience = isOurs || isOursToAnswer(r), arrivalPatience; isOurs {
					patience = 1
				}
			}
		}
		if w.feed.lastChange() > seq {
			changed = time.Now()
		}
		seq = latest
	}
	return true
}

// isOursToAnswer is true of a change made on this machine, and of a conflict copy of a context.md.
func isOursToAnswer(r *history.Record) bool {
	original, isCopy := conflicts.OriginalOf(r.Path)
	return r.Via != string(ViaSync) || r.Actor == gitName || isCopy && generated.In(original)
}
