package tracking

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Provider is somewhere that events go.
type Provider interface {
	// Name tells it apart from a client's other providers.
	Name() string
	// Send delivers up to 50 events, oldest first, and must not change their Properties. It is called on the
	// provider's own goroutine, one call at a time, and should return when ctx ends.
	//
	// After an error the batch is sent again, with backoff, ten times in all. An error made by [Permanent],
	// or a panic, drops it at once. The error's text is shown in [Stats], so it should hold no secret.
	Send(ctx context.Context, batch []Event) error
}

// Permanent marks an error of Send that trying again would not cure.
func Permanent(err error) error {
	if err == nil {
		return nil
	}
	return &verdict{error: err, final: true}
}

// RetryAfter marks an error of Send after which nothing may be sent for a while, not even at Close.
func RetryAfter(err error, wait time.Duration) error {
	if err == nil {
		return nil
	}
	return &verdict{error: err, asked: wait}
}

// verdict is an error of Send that says what is to become of the batch.
type verdict struct {
	error
	final bool
	// asked is the pause that the receiver asked for, and firstPause, if set, is where its backoff starts.
	asked, firstPause time.Duration
	// sent and refused are the events, by ID, that are done with, whatever becomes of the rest.
	sent, refused map[string]bool
}

func (v *verdict) Unwrap() error { return v.error }

// attempt returns nil if all of batch was delivered.
func attempt(ctx context.Context, p Provider, batch []Event) (v *verdict) {
	defer func() {
		if cause := recover(); cause != nil {
			v = &verdict{error: fmt.Errorf("the provider panicked: %v", cause), final: true}
		}
	}()
	err := p.Send(ctx, batch)
	if err == nil {
		return nil
	}
	v = &verdict{}
	if marked, ok := errors.AsType[*verdict](err); ok {
		*v = *marked
	}
	v.error = errors.New(err.Error()) // here, since that is the provider's code too
	return v
}
