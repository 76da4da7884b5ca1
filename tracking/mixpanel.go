package tracking

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"time"
)

type mixpanel struct {
	*endpoint
	token string
}

// NewMixpanel returns the provider "mixpanel", for a project's token. An empty host is https://api.mixpanel.com.
func NewMixpanel(token, host string) (Provider, error) {
	token = strings.TrimSpace(token)
	e, err := newService("mixpanel", token, cmp.Or(strings.TrimSpace(host), "api.mixpanel.com"), "/import")
	if err != nil {
		return nil, err
	}
	return &mixpanel{e, token}, nil
}

func (m *mixpanel) Send(ctx context.Context, batch []Event) error {
	const maxBody, firstPause = 10_000_000, 2 * time.Second
	return m.send(ctx, batch, route{
		path: "/import", query: "strict=1", maxBody: maxBody, firstPause: firstPause,
		carries: func(e Event) bool { return e.Kind != KindIdentify }, encode: encodeImport, judge: judgeImport,
		authorise: func(header http.Header, _ []byte) { header.Set("Authorization", "Basic "+basic(m.token, "")) },
	}, route{
		path: "/engage", query: "verbose=1&ip=0", maxBody: maxBody, firstPause: firstPause,
		carries: func(e Event) bool { return e.Kind == KindIdentify }, encode: m.encodeEngage, judge: judgeEngage,
	})
}

// mixpanelLimits leave room, under 255 properties, for the four that every event gets.
func mixpanelLimits() limits {
	return limits{members: 250, depth: 3, cut: func(text string) string { return cutBytes(text, 255) }}
}

func encodeImport(events []Event) any {
	type record struct {
		Event      string         `json:"event"`
		Properties map[string]any `json:"properties"`
	}
	var records []record
	fit := mixpanelLimits()
	for _, e := range events {
		properties := fit.properties(e)
		for _, reserved := range []string{"time", "distinct_id", "$insert_id", "token"} {
			if value, given := properties[reserved]; given {
				properties[reserved+"_"] = value
				delete(properties, reserved)
			}
		}
		if _, given := properties["ip"]; !given { // no place is looked up for this machine's address
			properties["ip"] = 0
		}
		properties["time"], properties["distinct_id"], properties["$insert_id"] = e.Time.UnixMilli(), fit.cut(unlikePlaceholder(e.DistinctID)), e.ID
		records = append(records, record{fit.cut(e.Name), properties})
	}
	return records
}

func (m *mixpanel) encodeEngage(events []Event) any {
	type update struct {
		Token      string         `json:"$token"`
		DistinctID string         `json:"$distinct_id"`
		Set        map[string]any `json:"$set"`
	}
	var updates []update
	fit := mixpanelLimits()
	for _, e := range events {
		updates = append(updates, update{m.token, fit.cut(unlikePlaceholder(e.DistinctID)), fit.properties(e)})
	}
	return updates
}

type mixpanelReply struct {
	Status        json.RawMessage `json:"status"`
	Error         string          `json:"error"`
	FailedRecords []struct {
		Index   int    `json:"index"`
		Message string `json:"message"`
	} `json:"failed_records"`
}

func (r *mixpanelReply) failure(a *answer) ruling {
	retry := a.status == http.StatusTooManyRequests || a.status == http.StatusBadGateway || a.status == http.StatusServiceUnavailable
	return ruling{err: a.failure(r.Error), retry: retry}
}

// judgeImport never has a 400 repeated, since its valid records have been taken.
func judgeImport(a *answer) ruling {
	var reply mixpanelReply
	_ = json.Unmarshal(a.body, &reply) // the status decides, if it is not JSON
	if len(reply.FailedRecords) > 0 && (a.ok() || a.status == http.StatusBadRequest) {
		partial := ruling{err: a.failure(cmp.Or(reply.FailedRecords[0].Message, reply.Error))}
		for _, record := range reply.FailedRecords {
			partial.refused = append(partial.refused, record.Index)
		}
		return partial
	}
	if !a.ok() || a.isPage() || reply.Error != "" || string(reply.Status) == "0" {
		return reply.failure(a)
	}
	return ruling{}
}

func judgeEngage(a *answer) ruling {
	var reply mixpanelReply
	if json.Unmarshal(a.body, &reply) != nil {
		reply.Status = a.body // a proxy may have dropped verbose=1
	}
	if !a.ok() {
		return reply.failure(a)
	} else if strings.TrimSpace(string(reply.Status)) != "1" {
		return ruling{err: a.failure(cmp.Or(reply.Error, "the profiles were not updated"))}
	}
	return ruling{}
}
