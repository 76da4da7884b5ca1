package tracking

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"
)

type postHog struct {
	*endpoint
	key string
}

// NewPostHog returns the provider "posthog". An empty host is https://us.i.posthog.com.
func NewPostHog(apiKey, host string) (Provider, error) {
	apiKey = strings.TrimSpace(apiKey)
	e, err := newService("posthog", apiKey, cmp.Or(strings.TrimSpace(host), "us.i.posthog.com"), "/batch")
	if err != nil {
		return nil, err
	}
	return &postHog{e, apiKey}, nil
}

func (p *postHog) Send(ctx context.Context, batch []Event) error {
	return p.send(ctx, batch, route{path: "/batch/", maxBody: 20_000_000, encode: p.encode, judge: judgePostHog})
}

type postHogEvent struct {
	Event      string         `json:"event"`
	DistinctID string         `json:"distinct_id"`
	Timestamp  time.Time      `json:"timestamp"`
	UUID       string         `json:"uuid"`
	Properties map[string]any `json:"properties"`
}

func (p *postHog) encode(events []Event) any {
	request := struct {
		APIKey string         `json:"api_key"`
		Batch  []postHogEvent `json:"batch"`
	}{APIKey: p.key}
	for _, e := range events {
		properties, _ := membersOf(e.Properties) // none, if a caller of Send made them wrongly
		if e.Kind == KindIdentify {
			e.Name, properties = identifyName, map[string]any{"$set": properties}
		}
		if _, given := properties["$geoip_disable"]; !given { // the address is this machine's, whoever the event is about
			properties["$geoip_disable"] = true
		}
		request.Batch = append(request.Batch, postHogEvent{e.Name, e.DistinctID, e.Time, e.ID, properties})
	}
	return request
}

func judgePostHog(a *answer) ruling {
	var reply struct {
		Status       json.RawMessage `json:"status"`
		Detail       string          `json:"detail"`
		QuotaLimited []string        `json:"quota_limited"`
	}
	if json.Unmarshal(a.body, &reply) != nil && !a.isPage() {
		reply.Detail = string(a.body) // its errors are mostly plain text
	}
	switch {
	case !a.ok() || a.isPage() || string(reply.Status) == "0":
		return ruling{err: a.failure(reply.Detail), retry: a.isTemporary()}
	case len(reply.QuotaLimited) > 0:
		return ruling{err: a.failure("the project is over its quota of " + strings.Join(reply.QuotaLimited, ", "))}
	}
	return ruling{}
}
