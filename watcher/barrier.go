package watcher

import (
	"context"
	"slices"
	"time"
)

const (
	// cookieTimeout is how long a cookie's event may take before a scan stands in for it.
	cookieTimeout = time.Second
	// maxSettleWait bounds the wait for a file that keeps changing.
	maxSettleWait = time.Second
	// maxBarrierRetries keeps a stream of short-lived files from holding a query for ever.
	maxBarrierRetries = 3
)

// barrier is one call of Sync.
type barrier struct {
	done     chan error
	cookie   uint64
	dropped  time.Time // when the cookie was
	caughtUp time.Time // when every earlier write had become pending
	retries  int
	overtime int // rounds of settling past the limit
}

// Sync is the freshness barrier: it returns once every write that finished
// before the call is in the Tree. It does not wait for a file that a writer has
// open, nor more than a second for one that keeps changing.
func (w *Watcher) Sync(ctx context.Context) error {
	b := &barrier{done: make(chan error, 1)}
	w.inbox.update(func(m *mail) { m.barriers = append(m.barriers, b) })
	select {
	case err := <-b.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case <-w.done:
		return ErrClosed
	}
}

// advanceBarriers drops one cookie for the new barriers, and catches up those
// whose cookie has arrived. Any that cannot have one needs a scan.
func (w *Watcher) advanceBarriers(arrived uint64) (needsScan bool) {
	var cookie uint64
	for _, b := range w.barriers {
		switch {
		case !b.caughtUp.IsZero():
		case w.notifier == nil:
			needsScan = true
		case b.cookie == 0:
			if cookie == 0 {
				cookie = w.notifier.dropCookie()
			}
			b.cookie, b.dropped = cookie, time.Now()
			needsScan = needsScan || cookie == 0
		case b.cookie <= arrived:
			w.catchUp(b)
		case time.Since(b.dropped) >= cookieTimeout:
			needsScan = true
		}
	}
	return needsScan
}

// restartBarriers is for when a scan is about to find writes that a cookie did
// not vouch for: the events were lost, or the files were being skipped.
func (w *Watcher) restartBarriers() {
	for _, b := range w.barriers {
		b.caughtUp, b.overtime = time.Time{}, 0
	}
}

// lostTrack is for a new file, pending since then, that went before it was
// reported. It may only have been renamed, so those waiting for it look again.
func (w *Watcher) lostTrack(since time.Time) {
	for _, b := range w.barriers {
		if !b.caughtUp.IsZero() && !since.After(b.caughtUp) && b.retries < maxBarrierRetries {
			b.cookie, b.caughtUp, b.overtime = 0, time.Time{}, 0
			b.retries++
			w.inbox.update(func(*mail) {}) // only to wake the loop
		}
	}
}

// catchUp has held files asked again, since their writers may have closed them unheard.
func (w *Watcher) catchUp(b *barrier) {
	if !b.caughtUp.IsZero() {
		return
	}
	b.caughtUp = time.Now()
	for _, p := range w.pending {
		if p.stuck {
			p.stale, p.stuck, p.notBefore = true, false, time.Time{}
		}
	}
}

// releaseBarriers ends those with nothing left to wait for, as of the settling that began at settled.
func (w *Watcher) releaseBarriers(settled time.Time) {
	if len(w.barriers) == 0 || w.inbox.wantsRescan() {
		return
	}
	var oldest time.Time
	limit := maxSettleWait
	for _, p := range w.pending {
		if !p.stuck {
			oldest = earliest(oldest, p.since)
		}
		if !p.exists {
			limit = maxSettleWait + hurriedRemovalHold
		}
	}
	w.barriers = slices.DeleteFunc(w.barriers, func(b *barrier) bool {
		waiting := !oldest.IsZero() && !oldest.After(b.caughtUp) && !b.overdue(settled, limit)
		if b.caughtUp.IsZero() || waiting {
			return false
		}
		b.done <- nil
		return true
	})
}

// overdue grants a few rounds past the limit, because on a busy machine one
// round can use it all up, and a move with an edit takes two.
func (b *barrier) overdue(settled time.Time, limit time.Duration) bool {
	if !b.caughtUp.IsZero() && settled.Sub(b.caughtUp) >= limit {
		b.overtime++
	}
	return b.overtime > 4
}
