// Package tracking sends events to a signed webhook, PostHog, Mixpanel, Amplitude, and any [Provider] of your own.
//
// Each provider has a queue of its own, of at most 10,000 events or 16 MiB, and a goroutine that sends a batch
// at 50 events or after 10 seconds. So one that is dead or slow holds up neither a caller nor another provider.
// The queues are in memory: call [Client.Close] before the program ends.
package tracking

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	closePatience = 5 * time.Second
	// stopPatience is how long Close waits for a Send whose context has ended.
	stopPatience = 250 * time.Millisecond
)

// ErrClosed is returned for an event or a provider that comes after Close.
var ErrClosed = errors.New("the tracking client is closed")

// Client hands each event to all its providers. With none, it checks events and sends nothing.
// The zero value is ready, and is safe for concurrent use.
type Client struct {
	mu     sync.RWMutex
	queues []*queue
	closed bool
}

// Stats is how one provider is doing. Each event since it was registered is in one of the three counts.
type Stats struct {
	Provider string `json:"provider"`
	Sent     int    `json:"sent"`
	Queued   int    `json:"queued"`
	// Dropped counts the events that found the queue full, were refused, or ran out of attempts or time.
	Dropped int `json:"dropped"`
	// LastError stays after the provider has recovered.
	LastError     string    `json:"last_error,omitempty"`
	LastErrorTime time.Time `json:"last_error_time,omitzero"`
}

// Register sends p the events from now on.
func (c *Client) Register(p Provider) error {
	if p == nil {
		return errors.New("the provider is nil")
	}
	name := p.Name()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return ErrClosed
	} else if c.find(name) >= 0 {
		return fmt.Errorf("there is already a provider called %q", name)
	}
	c.queues = append(c.queues, startQueue(name, p))
	return nil
}

func (c *Client) find(name string) int {
	return slices.IndexFunc(c.queues, func(q *queue) bool { return q.snapshot().Provider == name })
}

// Unregister stops the provider of that name, if there is one, and drops what is queued for it. It returns its last counts.
func (c *Client) Unregister(name string) Stats {
	c.mu.Lock()
	i := c.find(name)
	if i < 0 {
		c.mu.Unlock()
		return Stats{}
	}
	q := c.queues[i]
	c.queues = slices.Delete(c.queues, i, i+1)
	c.mu.Unlock()
	halt(q)
	return q.snapshot()
}

// halt leaves behind only a goroutine whose Send ignores its context.
func halt(queues ...*queue) {
	for _, q := range queues {
		q.stop()
	}
	patience, cancel := context.WithTimeout(context.Background(), stopPatience)
	defer cancel()
	for _, q := range queues {
		select {
		case <-q.done:
		case <-patience.Done():
			q.abandon()
		}
	}
}

// Track queues an event. properties is nil, or anything whose JSON is an object.
// It never waits for a provider, and fails only for a bad event or a closed client.
func (c *Client) Track(distinctID, event string, properties any) error {
	return c.enqueueWith(Event{Kind: KindTrack, Name: event, DistinctID: distinctID}, properties)
}

// Identify queues traits to be set on whoever has distinctID. Otherwise it is like Track.
func (c *Client) Identify(distinctID string, traits any) error {
	return c.enqueueWith(Event{Kind: KindIdentify, DistinctID: distinctID}, traits)
}

func (c *Client) enqueueWith(e Event, properties any) (err error) {
	if e.Properties, err = marshal(properties); err != nil {
		return fmt.Errorf("the properties cannot be made JSON: %w", err)
	}
	_, err = c.Enqueue(e)
	return err
}

// Enqueue is Track or Identify for an event that may have its own ID or Time, and returns it as it will be sent.
// An ID that is not a UUID is hashed into one, so that any key of yours makes a repeat recognisable.
func (c *Client) Enqueue(e Event) (Event, error) {
	e, err := e.completed()
	if err != nil {
		return Event{}, err
	}
	c.mu.RLock()
	defer c.mu.RUnlock()
	if c.closed {
		return Event{}, ErrClosed
	}
	for _, q := range c.queues {
		q.add(e)
	}
	return e, nil
}

// Flush sends what is queued now, and waits for that, through any retries, or for ctx.
// Its error names each provider that has not finished, or that dropped an event meanwhile.
func (c *Client) Flush(ctx context.Context) error { return flush(ctx, c.registered(), time.Time{}) }

func flush(ctx context.Context, queues []*queue, deadline time.Time) error {
	var awaits []func(context.Context) error
	for _, q := range queues {
		awaits = append(awaits, q.hurry(deadline))
	}
	var errs []error
	for _, await := range awaits {
		errs = append(errs, await(ctx))
	}
	return errors.Join(errs...)
}

// Close flushes, drops what has not gone by ctx's deadline, and stops the goroutines. With no deadline it allows 5 seconds.
func (c *Client) Close(ctx context.Context) error {
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	deadline, ok := ctx.Deadline()
	if !ok {
		deadline = time.Now().Add(closePatience)
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	queues := c.registered()
	defer halt(queues...)
	return flush(ctx, queues, deadline)
}

// Stats returns each provider's counts, in the order in which they were registered. It works after Close too.
func (c *Client) Stats() (stats []Stats) {
	for _, q := range c.registered() {
		stats = append(stats, q.snapshot())
	}
	return stats
}

func (c *Client) registered() []*queue {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.Clone(c.queues)
}
