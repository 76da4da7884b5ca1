package tracking

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
)

var isInsertID = regexp.MustCompile(`^[A-Za-z0-9-]{1,36}$`).MatchString

func isPlaceholder(id string) bool {
	return slices.Contains(strings.Fields("anonymous unknown null none undefined 0 -1"), strings.ToLower(id))
}

func mixpanelContract() contract {
	return contract{
		name: "mixpanel", maxBody: 10_000_000, retried: []int{429, 502, 503},
		start:      func(address string) (Provider, error) { return NewMixpanel(testKey, address) },
		leastPause: func(int) time.Duration { return 2 * time.Second },
		success: func(r *request) string {
			if r.URL.Path == "/engage" {
				return `{"status":1,"error":null}`
			}
			return fmt.Sprintf(`{"code":200,"num_records_imported":%d,"status":"OK"}`, len(r.records))
		},
		parse: func(r *request) (records []record, err error) {
			switch r.RequestURI {
			case "/import?strict=1":
				records, err = parseImport(r)
			case "/engage?verbose=1&ip=0":
				records, err = parseEngage(r)
			default:
				err = fmt.Errorf("it went to %s", r.RequestURI)
			}
			for _, record := range records {
				if record.name == "" || record.who == "" || isPlaceholder(record.who) {
					return nil, fmt.Errorf("it would refuse %q by %q", record.name, record.who)
				} else if err := walk(record.properties, 0, withinMixpanelLimits); err != nil {
					return nil, err
				}
			}
			return records, err
		},
	}
}

func withinMixpanelLimits(value any, depth int) error {
	var size int
	switch value := value.(type) {
	case string:
		size = len(value) - 1
	case []any:
		size = len(value)
	case map[string]any:
		size = len(value)
	}
	if size >= 255 || depth > 3 {
		return fmt.Errorf("a %T at depth %d is over the limits", value, depth)
	}
	return nil
}

func parseImport(r *request) (records []record, err error) {
	if user, password, _ := r.BasicAuth(); user != testKey || password != "" {
		return nil, fmt.Errorf("it logged in as %q:%q", user, password)
	}
	var body []struct {
		Event      string
		Properties map[string]any
	}
	err = r.decode(&body)
	for _, e := range body {
		id, _ := e.Properties["$insert_id"].(string)
		who, _ := e.Properties["distinct_id"].(string)
		number, _ := e.Properties["time"].(json.Number)
		millis, _ := number.Int64()
		if !isInsertID(id) || millis < 1e11 || e.Properties["ip"] == nil {
			return nil, fmt.Errorf("%v has a bad id, time or ip", e)
		}
		records = append(records, record{id, e.Event, who, millis, e.Properties})
	}
	return records, err
}

func parseEngage(r *request) (records []record, err error) {
	var body []struct {
		Token      string         `json:"$token"`
		DistinctID string         `json:"$distinct_id"`
		Set        map[string]any `json:"$set"`
	}
	err = r.decode(&body)
	for _, update := range body {
		if update.Token != testKey || update.Set == nil || r.Header.Get("Content-Encoding") != "" {
			return nil, fmt.Errorf("%v is not an update", update)
		}
		records = append(records, record{name: "$identify", who: update.DistinctID, properties: update.Set})
	}
	return records, err
}

func TestMixpanelKeepsTheValidRecordsOfA400(t *testing.T) {
	withMock(t, mixpanelContract(), func(t *testing.T, m *mock, client *Client) {
		m.answer(reply{status: 400, takes: []int{0, 2}, body: `{"code":400,"error":"some failed","num_records_imported":2,"failed_records":[{"index":1,"message":"b is bad"}]}`})
		track(t, client, "a", "b", "c")
		Check(t, client.Identify("user", nil))
		wantError(t, client.Flush(t.Context()), "b is bad")
		m.wantStored(t, "a", "c", "$identify")
		wantCounts(t, client.Stats()[0], 3, 0, 1)
	})
}

func TestMixpanelHidesAProfilesFailureInA200(t *testing.T) {
	withMock(t, mixpanelContract(), func(t *testing.T, m *mock, client *Client) {
		for i, body := range []string{`{"status":0,"error":"no such project"}`, "0", "{}"} {
			m.answer(reply{status: 200, body: body})
			Check(t, client.Identify("user", nil))
			wantError(t, client.Flush(t.Context()), "200 OK: ")
			wantCounts(t, client.Stats()[0], 0, 0, i+1)
		}
	})
}

func TestMixpanelRepeatsOnlyTheRequestThatFailed(t *testing.T) {
	withMock(t, mixpanelContract(), func(t *testing.T, m *mock, client *Client) {
		m.answer(reply{status: 200, takes: []int{0}}, reply{status: 503})
		Check(t, client.Identify("user", nil))
		track(t, client, "a")
		Check(t, client.Flush(t.Context()))
		m.wantStored(t, "a", "$identify")
		wantCounts(t, client.Stats()[0], 2, 0, 0)
	})
}

func TestMixpanelsOwnPropertiesDisplaceNone(t *testing.T) {
	withMock(t, mixpanelContract(), func(t *testing.T, m *mock, client *Client) {
		Check(t, client.Track("user", "build", map[string]any{"time": "12s", "distinct_id": "other"}))
		Check(t, client.Flush(t.Context()))
		if got := m.wantStored(t, "build")[0]; got.who != "user" || got.properties["time_"] != "12s" || got.properties["distinct_id_"] != "other" {
			t.Errorf("it stored %v", got)
		}
	})
}
