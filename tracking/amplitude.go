package tracking

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"net/http"
	"strings"
	"time"
)

// amplitudeThrottle is the pause that Amplitude's manual asks for after a 429.
const amplitudeThrottle = 15 * time.Second

type amplitude struct {
	*endpoint
	key string
}

// NewAmplitude returns the provider "amplitude". An empty host is https://api2.amplitude.com.
func NewAmplitude(apiKey, host string) (Provider, error) {
	apiKey = strings.TrimSpace(apiKey)
	e, err := newService("amplitude", apiKey, cmp.Or(strings.TrimSpace(host), "api2.amplitude.com"), "/2/httpapi")
	if err != nil {
		return nil, err
	}
	return &amplitude{e, apiKey}, nil
}

func (p *amplitude) Send(ctx context.Context, batch []Event) error {
	return p.send(ctx, batch, route{path: "/2/httpapi", maxBody: 1_000_000, encode: p.encode, judge: judgeAmplitude})
}

type amplitudeEvent struct {
	EventType       string         `json:"event_type"`
	UserID          string         `json:"user_id"`
	Time            int64          `json:"time"`
	InsertID        string         `json:"insert_id"`
	EventProperties map[string]any `json:"event_properties,omitzero"`
	UserProperties  map[string]any `json:"user_properties,omitzero"`
}

func (p *amplitude) encode(events []Event) any {
	var request struct {
		APIKey  string           `json:"api_key"`
		Events  []amplitudeEvent `json:"events"`
		Options struct {
			MinIDLength int `json:"min_id_length"`
		} `json:"options"`
	}
	// By default it discards an id of under five characters, such as "user".
	request.APIKey, request.Options.MinIDLength = p.key, 1
	fit := limits{members: math.MaxInt, depth: 39, cut: func(text string) string { return cutRunes(text, 1024) }}
	for _, e := range events {
		event := amplitudeEvent{EventType: e.Name, UserID: unlikePlaceholder(e.DistinctID), Time: e.Time.UnixMilli(), InsertID: e.ID}
		if e.Kind == KindIdentify {
			event.EventType, event.UserProperties = identifyName, map[string]any{"$set": fit.properties(e)}
		} else {
			event.EventProperties = fit.properties(e)
		}
		request.Events = append(request.Events, event)
	}
	return request
}

func judgeAmplitude(a *answer) ruling {
	var reply struct {
		Error        string           `json:"error"`
		MissingField string           `json:"missing_field"`
		Invalid      map[string][]int `json:"events_with_invalid_fields"`
		Missing      map[string][]int `json:"events_with_missing_fields"`
		ShortIDs     map[string][]int `json:"events_with_invalid_id_lengths"`
		Silenced     []int            `json:"silenced_events"`
	}
	_ = json.Unmarshal(a.body, &reply) // the status decides, if it is not JSON
	if a.ok() && !a.isPage() && reply.Error == "" {
		return ruling{}
	}
	failed := ruling{err: a.failure(strings.TrimSpace(reply.Error + " " + reply.MissingField)), retry: a.isTemporary()}
	switch {
	case a.status == http.StatusTooManyRequests:
		failed.wait = amplitudeThrottle
	case a.status == http.StatusBadRequest && reply.MissingField == "":
		failed.refused, failed.resend = reply.Silenced, true
		for _, byField := range []map[string][]int{reply.Invalid, reply.Missing, reply.ShortIDs} {
			for _, indexes := range byField {
				failed.refused = append(failed.refused, indexes...)
			}
		}
	}
	return failed
}
