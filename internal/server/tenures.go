package server

import (
	"context"
	"maps"
	"sync"
	"time"
)

// reviewInterval bounds how long a stream outlasts its actor's last grant. No event gets through meanwhile.
const reviewInterval = 200 * time.Millisecond

// holder is someone whose right to be here can end: a named token's, or an actor that the access rules name.
type holder struct{ tokenID, actor string }

// tenures ends what a holder has under way, once check refuses it.
type tenures struct {
	check func(holder) error

	mu   sync.Mutex
	open map[holder]*tenure
}

// tenure is shared by all of one holder's requests, so that many streams cost one check.
type tenure struct {
	// lasts has the refusal as its cause.
	lasts context.Context
	end   context.CancelCauseFunc
	users int
}

// enter returns a context that ends with the holder's right, which it may have done already.
func (t *tenures) enter(h holder, expires time.Time) (lasts context.Context, leave func()) {
	t.mu.Lock()
	own := t.open[h]
	if own == nil || own.lasts.Err() != nil { // a grant can come back
		own = &tenure{}
		own.lasts, own.end = context.WithCancelCause(context.Background())
		t.open[h] = own
	}
	own.users++
	t.mu.Unlock()
	review := func() { t.reviewOne(h, own) }
	review() // only now, so that no revocation falls between the check and the entry
	stop := func() bool { return false }
	if !expires.IsZero() {
		stop = time.AfterFunc(time.Until(expires), review).Stop
	}
	return own.lasts, func() {
		stop()
		t.mu.Lock()
		defer t.mu.Unlock()
		if own.users--; own.users == 0 && t.open[h] == own {
			delete(t.open, h)
		}
	}
}

func (t *tenures) reviewOne(h holder, own *tenure) {
	if err := t.check(h); err != nil {
		own.end(err)
	}
}

func (t *tenures) review() {
	t.mu.Lock()
	open := maps.Clone(t.open)
	t.mu.Unlock()
	for h, own := range open {
		t.reviewOne(h, own)
	}
}

// keepReviewing is for what no operation announces: an edit of the settings, or of the state directory.
func (t *tenures) keepReviewing(ctx context.Context) {
	for ticks := time.Tick(reviewInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			t.review()
		}
	}
}

// until returns a context that also ends with other, and for the same cause.
func until(ctx, other context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	unlink := context.AfterFunc(other, func() { cancel(context.Cause(other)) })
	return ctx, func() { unlink(); cancel(nil) }
}
