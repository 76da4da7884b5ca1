package tracking

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

var isUUID = regexp.MustCompile(`^[0-9a-f]{8}-[0-9a-f]{4}-[1-8][0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`).MatchString

func postHogContract() contract {
	return contract{
		name: "posthog", maxBody: 20_000_000, retried: []int{408, 429, 500, 502, 503, 504},
		start:      func(address string) (Provider, error) { return NewPostHog(testKey, address) },
		success:    func(*request) string { return `{"status":"Ok"}` },
		leastPause: func(int) time.Duration { return time.Second },
		parse: func(r *request) (records []record, err error) {
			var body struct {
				APIKey string `json:"api_key"`
				Batch  []struct {
					Event, UUID string
					DistinctID  string `json:"distinct_id"`
					Timestamp   time.Time
					Properties  map[string]any
				}
			}
			if err := r.decode(&body); err != nil || r.RequestURI != "/batch/" || body.APIKey != testKey {
				return nil, fmt.Errorf("it went to %s with the key %q: %w", r.RequestURI, body.APIKey, err)
			}
			for _, e := range body.Batch {
				if text, _ := marshal(e); len(text) >= 1_000_000 || e.Event == "" || !isUUID(e.UUID) || e.DistinctID == "" || utf8.RuneCountInString(e.DistinctID) > 200 {
					return nil, fmt.Errorf("it would drop %.500s", text)
				}
				if e.Event == "$identify" {
					if e.Properties, _ = e.Properties["$set"].(map[string]any); e.Properties == nil {
						return nil, fmt.Errorf("%s has no $set", e.Event)
					}
				}
				records = append(records, record{e.UUID, e.Event, e.DistinctID, e.Timestamp.UnixMilli(), e.Properties})
			}
			return records, nil
		},
	}
}

func TestPostHogsQuotaIsAFailure(t *testing.T) {
	withMock(t, postHogContract(), func(t *testing.T, m *mock, client *Client) {
		m.answer(reply{status: 200, body: `{"status":"Ok","quota_limited":["events"]}`})
		track(t, client, "a")
		wantError(t, client.Flush(t.Context()), "over its quota of events")
		wantCounts(t, client.Stats()[0], 0, 0, 1)
	})
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error is %v, want %q", err, text)
	}
}
