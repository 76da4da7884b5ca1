package tracking

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
)

// fake notes the size of each batch that it is given.
type fake struct {
	name string
	send func(ctx context.Context) error

	mu    sync.Mutex
	sizes []int
}

func (f *fake) Name() string { return f.name }

func (f *fake) Send(ctx context.Context, batch []Event) error {
	f.mu.Lock()
	f.sizes = append(f.sizes, len(batch))
	f.mu.Unlock()
	if f.send == nil {
		return nil
	}
	return f.send(ctx)
}

func (f *fake) want(t *testing.T, sizes ...int) {
	t.Helper()
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Equal(f.sizes, sizes) {
		t.Errorf("%s got batches of %v, want %v", f.name, f.sizes, sizes)
	}
}

func hanging() *fake {
	return &fake{name: "hanging", send: func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }}
}

func TestABatchGoesAt50EventsOr10SecondsOrClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &fake{}
		client := clientOf(t, p)
		track(t, client, numbered(49)...)
		p.want(t)
		track(t, client, "the 50th", "one more")
		p.want(t, 50)
		time.Sleep(10*time.Second - time.Nanosecond)
		track(t, client, "a late one")
		p.want(t, 50)
		time.Sleep(time.Nanosecond)
		p.want(t, 50, 2)
		time.Sleep(time.Hour)
		track(t, client, "the last")
		Check(t, client.Close(t.Context()))
		p.want(t, 50, 2, 1)
		if !errors.Is(client.Track("user", "a", nil), ErrClosed) || !errors.Is(client.Register(&fake{name: "b"}), ErrClosed) {
			t.Error("a closed client took more")
		}
		Check(t, errors.Join(client.Flush(t.Context()), client.Close(t.Context())))
	})
}

func TestABadProviderHoldsUpNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		client := clientOf(t, hanging(),
			&fake{name: "deaf", send: func(context.Context) error { <-release; return nil }},
			&fake{name: "dead", send: func(context.Context) error { return errors.New("refused") }},
			&fake{name: "panicking", send: func(context.Context) error { panic("oh") }},
			&fake{name: "sound"})
		const total = maxQueued + 500
		began := time.Now()
		for range total / 500 {
			track(t, client, numbered(500)...)
			synctest.Wait()
		}
		stats := client.Stats()
		for _, s := range stats[:3] {
			wantCounts(t, s, 0, maxQueued, 500)
		}
		wantCounts(t, stats[3], 0, 0, total)
		wantCounts(t, stats[4], total, 0, 0)
		if got := fmt.Sprint(time.Since(began), stats[0].LastError, ";", stats[2].LastError, ";", stats[3].LastError); got != "0sthe queue is full;refused;the provider panicked: oh" {
			t.Errorf("the time and the errors are %s", got)
		}

		err := client.Close(t.Context())
		for _, text := range []string{"hanging: there was no answer", "deaf: ", "dead: refused"} {
			wantError(t, err, text)
		}
		if took := time.Since(began); took > closePatience+stopPatience {
			t.Errorf("closing took %v", took)
		}
		for _, s := range client.Stats()[:4] {
			wantCounts(t, s, 0, 0, total)
		}
	})
}

func TestAQueueIsBoundedInBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := clientOf(t, hanging())
		large := Event{Properties: make([]byte, maxProperties)}
		for range 40 {
			client.queues[0].add(large)
		}
		wantCounts(t, client.Stats()[0], 0, 32, 8)
	})
}

func TestWhatAProvidersErrorMeans(t *testing.T) {
	cause := errors.New("no")
	for name, c := range map[string]struct {
		err         error
		sent        int
		least, most time.Duration
	}{
		"plain":     {cause, 1, time.Second, 2 * time.Second},
		"permanent": {fmt.Errorf("wrapped: %w", Permanent(cause)), 0, 0, 0},
		"later":     {RetryAfter(cause, 10*time.Minute), 1, 10 * time.Minute, 10 * time.Minute},
		"never":     {RetryAfter(cause, math.MaxInt64), 1, time.Hour, time.Hour},
		"none":      {errors.Join(Permanent(nil), RetryAfter(nil, time.Hour)), 1, 0, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			client := clientOf(t, &fake{send: func(context.Context) (err error) { err, c.err = c.err, nil; return err }})
			began := time.Now()
			track(t, client, "a")
			err := client.Flush(t.Context())
			if took := time.Since(began); took < c.least || took > c.most || (err == nil) != (c.sent == 1) {
				t.Errorf("%s: it took %v, and ended in %v", name, took, err)
			}
			wantCounts(t, client.Stats()[0], c.sent, 0, 1-c.sent)
		})
	}
}

func TestCloseGivesAProviderInBackoffALastChance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		back := time.Now().Add(60 * time.Second)
		client := clientOf(t, &fake{send: func(context.Context) error {
			if time.Now().Before(back) {
				return errors.New("down")
			}
			return nil
		}})
		track(t, client, "a")
		time.Sleep(time.Until(back)) // the sixth attempt is by 49 s, and the seventh after 73 s
		Check(t, client.Close(t.Context()))
		wantCounts(t, client.Stats()[0], 1, 0, 0)
	})
}

func TestAFlushThatTimesOutDropsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := clientOf(t, &fake{send: func(context.Context) error { time.Sleep(2 * time.Second); return nil }})
		track(t, client, "a")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := client.Flush(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("the error is %v", err)
		}
		Check(t, client.Flush(t.Context()))
		wantCounts(t, client.Stats()[0], 1, 0, 0)
	})
}

func TestUnregisterSendsNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gone, kept := &fake{name: "gone"}, &fake{name: "kept"}
		client := clientOf(t, gone, kept)
		wantError(t, client.Register(&fake{name: "kept"}), "already")
		track(t, client, "a")
		wantCounts(t, client.Unregister("gone"), 0, 0, 1)
		Check(t, client.Close(t.Context()))
		gone.want(t)
		kept.want(t, 1)
	})
}

func TestEachEventIsCountedOnceAmongManyCallers(t *testing.T) {
	client := clientOf(t, &fake{})
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for range 20 {
				track(t, client, numbered(7)...)
				Check(t, client.Flush(t.Context()))
			}
		})
	}
	callers.Wait()
	wantCounts(t, client.Stats()[0], 8*20*7, 0, 0)
}

func TestABadEventIsRefused(t *testing.T) {
	client := clientOf(t, &fake{})
	enqueue := func(e Event) error { _, err := client.Enqueue(e); return err }
	for want, err := range map[string]error{
		"name is empty":            client.Track("user", " ", nil),
		"id is empty":              client.Identify("", nil),
		"more than 200 characters": client.Track(strings.Repeat("a", 201), "a", nil),
		"not UTF-8":                client.Track("user", "\xff", nil),
		"keep for identify":        client.Track("user", "$identify", nil),
		"are not a JSON object":    client.Track("user", "a", []int{1}),
		"not a JSON object":        enqueue(Event{Name: "a", DistinctID: "user", Properties: json.RawMessage("{} {}")}),
		"cannot be made JSON":      client.Track("user", "a", map[string]any{"n": math.NaN()}),
		"the limit is 524288":      client.Track("user", "a", map[string]any{"n": strings.Repeat("a", maxProperties)}),
		"not a kind":               enqueue(Event{Kind: "page", DistinctID: "user"}),
		"the year 1970":            enqueue(Event{Name: "a", DistinctID: "user", Time: time.Unix(1, 0)}),
	} {
		wantError(t, err, want)
	}
	wantCounts(t, client.Stats()[0], 0, 0, 0)
}

func TestAnEventsIDIsAUUID(t *testing.T) {
	random := uuidFor("")
	if !isUUID(random) || random == uuidFor("") || uuidFor(strings.ToUpper(random)) != random {
		t.Errorf("%s is not random, or is not kept", random)
	}
	if keyed := uuidFor("order 7"); !isUUID(keyed) || keyed != uuidFor("order 7") || keyed == uuidFor("order 8") {
		t.Errorf("%s does not follow from its key", keyed)
	}
}
