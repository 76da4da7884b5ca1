package tracking

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
)

func webhookContract() contract {
	return webhookWith("whsec_"+base64.StdEncoding.EncodeToString([]byte("signing key")), "Bearer "+testKey, "signing key")
}

func webhookWith(secret, authorization, key string) contract {
	return contract{
		name: "webhook", maxBody: 1_000_000, retried: []int{408, 429, 500, 502, 503, 504},
		start:      func(address string) (Provider, error) { return NewWebhook(address+"/in?team=7", secret, authorization) },
		success:    func(*request) string { return "<p>Thanks</p>" },
		leastPause: func(int) time.Duration { return time.Second },
		parse: func(r *request) (records []record, err error) {
			id, timestamp := r.Header.Get("webhook-id"), r.Header.Get("webhook-timestamp")
			mac := hmac.New(sha256.New, []byte(key))
			mac.Write([]byte(id + "." + timestamp + "." + string(r.body)))
			signature := "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
			if key == "" {
				signature = ""
			}
			switch {
			case r.RequestURI != "/in?team=7" || r.Header.Get("Authorization") != authorization:
				return nil, fmt.Errorf("it went to %s with %q", r.RequestURI, r.Header.Get("Authorization"))
			case id == "" || strings.Contains(id, ".") || timestamp != strconv.FormatInt(r.at.Unix(), 10):
				return nil, fmt.Errorf("its id is %q, and its time %q", id, timestamp)
			case r.Header.Get("webhook-signature") != signature:
				return nil, errors.New("the signature is wrong")
			}
			var body struct {
				Events []struct {
					ID, Type, Event string
					DistinctID      string `json:"distinct_id"`
					Timestamp       time.Time
					Properties      map[string]any
				}
			}
			err = r.decode(&body)
			for _, e := range body.Events {
				if e.Type == "identify" && e.Event == "" {
					e.Event = "$identify"
				} else if e.Type != "track" || e.Event == "" {
					return nil, fmt.Errorf("%q is of the type %q", e.Event, e.Type)
				}
				if !isUUID(e.ID) || e.DistinctID == "" || e.Properties == nil {
					return nil, fmt.Errorf("%+v lacks a field", e)
				}
				records = append(records, record{e.ID, e.Event, e.DistinctID, e.Timestamp.UnixMilli(), e.Properties})
			}
			return records, err
		},
	}
}

// The values are the example that the libraries of Standard Webhooks test themselves with.
func TestTheSignatureIsTheStandardOne(t *testing.T) {
	p, err := NewWebhook("http://127.0.0.1", "whsec_"+"MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "")
	Check(t, err)
	got := p.(*webhook).signature("msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", []byte(`{"test": 2432232314}`))
	if want := "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestWhatSignsAWebhook(t *testing.T) {
	for name, c := range map[string]contract{
		"a plain secret":   webhookWith("open sesame", "", "open sesame"),
		"the header alone": webhookWith("", "Bearer abc", "Bearer abc"),
		"nothing":          webhookWith("", "", ""),
	} {
		t.Run(name, func(t *testing.T) {
			withMock(t, c, func(t *testing.T, m *mock, client *Client) {
				m.answer(reply{status: 503, retryAfter: "600"})
				track(t, client, "a")
				Check(t, client.Flush(t.Context()))
				track(t, client, "a")
				Check(t, client.Flush(t.Context()))
				requests, _ := m.got()
				if id := func(i int) string { return requests[i].Header.Get("webhook-id") }; id(0) != id(1) || id(1) == id(2) {
					t.Errorf("a request, its retry and another have the ids %s, %s and %s", id(0), id(1), id(2))
				}
			})
		})
	}
}
