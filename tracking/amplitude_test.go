package tracking

import (
	"cmp"
	"fmt"
	"testing"
	"time"
	"unicode/utf8"
)

func amplitudeContract() contract {
	return contract{
		name: "amplitude", maxBody: 1_000_000, retried: []int{408, 429, 500, 502, 503, 504},
		start:   func(address string) (Provider, error) { return NewAmplitude(testKey, address) },
		success: func(r *request) string { return fmt.Sprintf(`{"code":200,"events_ingested":%d}`, len(r.records)) },
		leastPause: func(status int) time.Duration {
			return cmp.Or(map[int]time.Duration{429: 15 * time.Second}[status], time.Second)
		},
		parse: func(r *request) (records []record, err error) {
			var body struct {
				APIKey string `json:"api_key"`
				Events []struct {
					Type       string `json:"event_type"`
					UserID     string `json:"user_id"`
					InsertID   string `json:"insert_id"`
					Time       int64
					Properties map[string]any `json:"event_properties"`
					User       struct {
						Set map[string]any `json:"$set"`
					} `json:"user_properties"`
				}
				Options struct {
					MinIDLength int `json:"min_id_length"`
				}
			}
			if err := r.decode(&body); err != nil || r.RequestURI != "/2/httpapi" || body.APIKey != testKey {
				return nil, fmt.Errorf("it went to %s with the key %q: %w", r.RequestURI, body.APIKey, err)
			}
			for _, e := range body.Events {
				if e.Type == "$identify" {
					e.Properties = e.User.Set
				}
				if utf8.RuneCountInString(e.UserID) < cmp.Or(body.Options.MinIDLength, 5) || isPlaceholder(e.UserID) {
					return nil, fmt.Errorf("it would discard the id %q", e.UserID)
				} else if e.Type == "" || e.InsertID == "" || e.Time < 1e11 || e.Properties == nil {
					return nil, fmt.Errorf("%+v lacks a field", e)
				} else if err := walk(e.Properties, 0, withinAmplitudeLimits); err != nil {
					return nil, err
				}
				records = append(records, record{e.InsertID, e.Type, e.UserID, e.Time, e.Properties})
			}
			return records, nil
		},
	}
}

func withinAmplitudeLimits(value any, depth int) error {
	if text, _ := value.(string); utf8.RuneCountInString(text) > 1024 || depth > 40 {
		return fmt.Errorf("a %T at depth %d is over the limits", value, depth)
	}
	return nil
}

func TestAmplitudeGetsTheRestOfA400Again(t *testing.T) {
	withMock(t, amplitudeContract(), func(t *testing.T, m *mock, client *Client) {
		m.answer(
			reply{status: 400, resend: []int{0, 3, 5, 6}, body: `{"code":400,"error":"Invalid field values on some events",
				"events_with_invalid_fields":{"time":[1],"ip":[1]},"events_with_missing_fields":{"event_type":[2]},"silenced_events":[4,99]}`},
			reply{status: 400, resend: []int{0, 2, 3}, body: `{"code":400,"error":"Invalid id length","events_with_invalid_id_lengths":{"user_id":[1]}}`},
		)
		track(t, client, numbered(7)...)
		wantError(t, client.Flush(t.Context()), "Invalid id length")
		m.wantStored(t, "e0", "e5", "e6")
		wantCounts(t, client.Stats()[0], 3, 0, 4)
	})
}

func TestAmplitudesOther400sAreFinal(t *testing.T) {
	withMock(t, amplitudeContract(), func(t *testing.T, m *mock, client *Client) {
		for i, body := range []string{
			`{"code":400,"error":"Invalid API key"}`,
			`{"code":400,"error":"Request missing required field","missing_field":"api_key","events_with_missing_fields":{"event_type":[0]}}`,
			`{"code":400,"silenced_events":[99]}`,
		} {
			m.answer(reply{status: 400, body: body})
			track(t, client, "a", "b")
			wantError(t, client.Flush(t.Context()), "400 Bad Request")
			wantCounts(t, client.Stats()[0], 0, 0, 2*(i+1))
		}
	})
}
