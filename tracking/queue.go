package tracking

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

const (
	batchSize     = 50
	batchInterval = 10 * time.Second

	maxQueued      = 10_000
	maxQueuedBytes = 16 << 20

	// maxAttempts spans about four minutes. Without a limit, one batch that always fails would hold up the rest for good.
	maxAttempts = 10
	firstPause  = time.Second
	maxPause    = time.Minute
	// maxAsked keeps a mistaken Retry-After from silencing a provider until the next start.
	maxAsked = time.Hour
)

var (
	errFull    = errors.New("the queue is full")
	errStopped = errors.New("there was no answer in time")
)

// queue holds one provider's events, and has the goroutine that sends them.
type queue struct {
	provider Provider
	// wake tells the goroutine to look again, and stop ends it.
	wake chan struct{}
	stop context.CancelFunc
	done chan struct{}

	mu      sync.Mutex
	waiting []entry
	// bytes and stats.Queued include the batch that is being sent.
	bytes int
	stats Stats
	// added and settled count the events that have entered and left. Those up to urgent wait for no batch to fill.
	added, settled, urgent int
	// progress is closed and replaced when settled grows.
	progress chan struct{}
	// deadline is set by Close, and is when the goroutine will be stopped.
	deadline time.Time
	// failing is why the batch that is being sent has not gone yet, and loss why events were last dropped.
	failing, loss error
}

type entry struct {
	Event
	due time.Time
}

func startQueue(name string, p Provider) *queue {
	ctx, stop := context.WithCancel(context.Background())
	q := &queue{
		provider: p, stats: Stats{Provider: name},
		wake: make(chan struct{}, 1), stop: stop, done: make(chan struct{}), progress: make(chan struct{}),
	}
	go func() {
		defer close(q.done)
		for q.awaitBatch(ctx) && q.deliver(ctx, q.take()) {
		}
		q.abandon()
	}()
	return q
}

func (q *queue) nudge() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// add drops e, rather than wait, if there is no room.
func (q *queue) add(e Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.stats.Queued >= maxQueued || q.bytes+e.size() > maxQueuedBytes {
		q.stats.Dropped++
		if q.loss = errFull; q.failing == nil { // else the reason why it is full says more
			q.note(errFull)
		}
		return
	}
	q.waiting = append(q.waiting, entry{e, time.Now().Add(batchInterval)})
	q.added, q.stats.Queued, q.bytes = q.added+1, q.stats.Queued+1, q.bytes+e.size()
	if len(q.waiting) == 1 || len(q.waiting) == batchSize {
		q.nudge()
	}
}

func (q *queue) note(err error) { q.stats.LastError, q.stats.LastErrorTime = err.Error(), time.Now() }

// awaitBatch reports whether a batch is due, or else the queue has been stopped.
func (q *queue) awaitBatch(ctx context.Context) bool {
	for ctx.Err() == nil {
		var due <-chan time.Time
		q.mu.Lock()
		ready := len(q.waiting) >= batchSize || len(q.waiting) > 0 && q.settled < q.urgent
		if len(q.waiting) > 0 {
			due = time.After(time.Until(q.waiting[0].due))
		}
		q.mu.Unlock()
		if ready {
			return true
		}
		select {
		case <-due:
			return true
		case <-q.wake:
		case <-ctx.Done():
		}
	}
	return false
}

func (q *queue) take() (batch []Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	n := min(len(q.waiting), batchSize)
	for _, entry := range q.waiting[:n] {
		batch = append(batch, entry.Event)
	}
	clear(q.waiting[:n])
	q.waiting = q.waiting[n:]
	return batch
}

// deliver returns when each event of batch is sent or dropped, or with false when time has run out.
func (q *queue) deliver(ctx context.Context, batch []Event) bool {
	for attempts, size := 1, len(batch); len(batch) > 0; attempts++ {
		v := attempt(ctx, q.provider, slices.Clone(batch))
		if v != nil && ctx.Err() != nil {
			return false
		}
		if v != nil && attempts == maxAttempts {
			v.final = true
		}
		if batch = q.book(batch, v); len(batch) == 0 {
			q.settle(size)
		}
		// What a receiver asks for holds for the next batch too.
		if v != nil && (len(batch) > 0 || v.asked > 0) && !q.pause(ctx, backoff(attempts, v), min(v.asked, maxAsked)) {
			return false
		}
	}
	return true
}

// book counts what an attempt has finished with, and returns the rest.
func (q *queue) book(batch []Event, v *verdict) (again []Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.stats.Queued == 0 { // it has been abandoned
		return nil
	}
	for _, e := range batch {
		switch {
		case v == nil || v.sent[e.ID]:
			q.stats.Sent++
		case v.final || v.refused[e.ID]:
			q.stats.Dropped, q.loss = q.stats.Dropped+1, v
		default:
			again = append(again, e)
			continue
		}
		q.stats.Queued, q.bytes = q.stats.Queued-1, q.bytes-e.size()
	}
	if q.failing = nil; v != nil {
		if q.note(v); len(again) > 0 {
			q.failing = v
		}
	}
	return again
}

func (q *queue) settle(n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.settled += n
	close(q.progress)
	q.progress = make(chan struct{})
}

// backoff doubles, and adds up to a quarter so that many senders do not return together.
func backoff(attempts int, v *verdict) time.Duration {
	pause := min(cmp.Or(v.firstPause, firstPause)<<(attempts-1), maxPause*4/5)
	return pause + rand.N(pause/4)
}

// pause waits for the longer of the two, or returns false if Close would not. Close cuts short a backoff that
// it finds under way and cannot wait for, since the receiver may be back.
func (q *queue) pause(ctx context.Context, backoff, asked time.Duration) bool {
	began := time.Now()
	until := began.Add(max(backoff, asked))
	for wasOpen := false; ; {
		q.mu.Lock()
		deadline := q.deadline
		q.mu.Unlock()
		if deadline.IsZero() {
			wasOpen = true
		} else if !until.Before(deadline) {
			if until = began.Add(asked); !wasOpen || !until.Before(deadline) {
				return false
			}
		}
		select {
		case <-time.After(time.Until(until)):
			return true
		case <-q.wake:
		case <-ctx.Done():
			return false
		}
	}
}

// abandon drops all that is left.
func (q *queue) abandon() {
	q.mu.Lock()
	if q.stats.Queued > 0 {
		q.loss = cmp.Or(q.failing, errStopped)
		q.note(q.loss)
	}
	q.stats.Dropped += q.stats.Queued
	q.waiting, q.bytes, q.stats.Queued = nil, 0, 0
	left := q.added - q.settled
	q.mu.Unlock()
	q.settle(left)
}

// hurry sends what is queued without waiting for a batch to fill. The function that it returns waits for that.
func (q *queue) hurry(deadline time.Time) (await func(context.Context) error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	target, droppedBefore := q.added, q.stats.Dropped
	if q.urgent = target; !deadline.IsZero() {
		q.deadline = deadline
	}
	q.nudge()
	return func(ctx context.Context) error {
		q.mu.Lock()
		defer q.mu.Unlock()
		for q.settled < target && ctx.Err() == nil {
			progress := q.progress
			q.mu.Unlock()
			select {
			case <-progress:
			case <-ctx.Done():
			}
			q.mu.Lock()
		}
		switch {
		case q.settled < target:
			return fmt.Errorf("%s: %w (%w)", q.stats.Provider, cmp.Or(q.failing, errStopped), ctx.Err())
		case q.stats.Dropped > droppedBefore:
			return fmt.Errorf("%s: %w", q.stats.Provider, q.loss)
		}
		return nil
	}
}

func (q *queue) snapshot() Stats {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.stats
}
