package tracking

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"
)

// route is one kind of request to an endpoint, with the rules of its contract.
type route struct {
	// path is empty for the endpoint's own URL.
	path, query string
	// maxBody is the size that a request stays under.
	maxBody    int
	firstPause time.Duration
	// carries is nil if the route is for every event.
	carries   func(Event) bool
	encode    func([]Event) any
	authorise func(header http.Header, body []byte)
	// judge is given any answer but 413.
	judge func(*answer) ruling
}

// ruling is what an answer means. The zero value is a success.
type ruling struct {
	err error
	// retry has the events sent again after a pause, of at least wait if the answer names none.
	retry bool
	wait  time.Duration
	// refused, if there are any, are the indexes of the only events that failed. The rest were taken, unless resend is set.
	refused []int
	resend  bool
}

// send is Provider.Send for a built-in provider.
func (e *endpoint) send(ctx context.Context, batch []Event, routes ...route) error {
	v := &verdict{sent: map[string]bool{}, refused: map[string]bool{}}
	for _, r := range routes {
		events := slices.DeleteFunc(slices.Clone(batch), func(e Event) bool { return r.carries != nil && !r.carries(e) })
		if v.firstPause = r.firstPause; !e.exchange(ctx, r, events, v) {
			break
		}
	}
	if v.error == nil {
		return nil
	}
	v.error = e.presentable(v.error)
	return v
}

// exchange sends events in as few requests as the receiver allows, and notes their fate in v.
// It returns false if the receiver needs a pause, which leaves the rest of the batch for the next attempt.
func (e *endpoint) exchange(ctx context.Context, r route, events []Event, v *verdict) bool {
	if len(events) == 0 {
		return true
	}
	body, err := marshal(r.encode(events))
	if err != nil {
		v.refuse(events, err)
		return true
	}
	var a *answer
	if len(body) < r.maxBody {
		if a, err = e.post(ctx, r, body); err != nil {
			v.error = err
			return false
		}
	}
	if a == nil || a.status == http.StatusRequestEntityTooLarge {
		if half := len(events) / 2; half > 0 {
			return e.exchange(ctx, r, events[:half], v) && e.exchange(ctx, r, events[half:], v)
		}
		v.refuse(events, errors.New("an event is larger than it takes"))
		return true
	}
	ruling := r.judge(a)
	if ruling.retry {
		if v.error, v.asked = ruling.err, a.retryAfter; v.asked == 0 {
			v.asked = ruling.wait
		}
		return false
	}
	var refused, rest []Event
	for i, event := range events {
		if slices.Contains(ruling.refused, i) {
			refused = append(refused, event)
		} else {
			rest = append(rest, event)
		}
	}
	if ruling.err != nil && len(refused) == 0 {
		refused, rest = rest, nil
	}
	if v.refuse(refused, ruling.err); ruling.resend {
		return e.exchange(ctx, r, rest, v)
	}
	for _, event := range rest {
		v.sent[event.ID] = true
	}
	return true
}

func (v *verdict) refuse(events []Event, why error) {
	for _, event := range events {
		v.refused[event.ID], v.error = true, why
	}
}
