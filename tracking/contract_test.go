package tracking

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestEachServiceGetsItsShape(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		made := time.Now()
		Check(t, client.Track("user", "note filed", json.RawMessage(`{"big":9007199254740993,"title":"<é>"}`)))
		Check(t, client.Identify("agent:scout", map[string]any{"big": uint64(9007199254740993), "title": "<é>"}))
		time.Sleep(3 * time.Second)
		Check(t, client.Flush(t.Context()))
		stored := m.wantStored(t, "note filed", "$identify")
		for i, who := range []string{"user", "agent:scout"} {
			if got := stored[i]; got.who != who || got.properties["big"] != json.Number("9007199254740993") || got.properties["title"] != "<é>" {
				t.Errorf("it stored %v", got)
			}
		}
		if stored[0].time != made.UnixMilli() {
			t.Errorf("the time is %d, and the event was made at %d", stored[0].time, made.UnixMilli())
		}
		wantCounts(t, client.Stats()[0], 2, 0, 0)
	})
}

func TestEventsAreKeptWithinEachServicesLimits(t *testing.T) {
	wide := map[string]any{"a list": numbered(300), "a text": strings.Repeat("é", 3000), "a" + strings.Repeat("k", 300): 1}
	for _, key := range numbered(300) {
		wide[key] = 1
	}
	deep := json.RawMessage(strings.Repeat(`{"a":`, 50) + "1" + strings.Repeat("}", 50))
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		for _, who := range []string{"a", "Anonymous", "unknown", "0", strings.Repeat("é", 200)} {
			Check(t, client.Track(who, strings.Repeat("é", 200), wide))
			Check(t, client.Identify(who, deep))
		}
		Check(t, client.Flush(t.Context()))
		if _, stored := m.got(); len(stored) != 10 {
			t.Errorf("it stored %d events", len(stored))
		}
	})
}

func TestALargeBatchIsSplitBeforeItIsSent(t *testing.T) {
	large := map[string]string{}
	for _, key := range numbered(240) {
		large[key] = strings.Repeat("<", 1000)
	}
	for _, c := range []contract{webhookContract(), amplitudeContract()} { // the others would take megabytes to reach
		withMock(t, c, func(t *testing.T, m *mock, client *Client) {
			for _, name := range numbered(5) {
				Check(t, client.Track("user", name, large))
			}
			Check(t, client.Flush(t.Context()))
			m.wantStored(t, numbered(5)...)
		})
	}
}

func TestOnlyTheDocumentedStatusesAreRetried(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		var want []string
		statuses := []int{0, 301, 307, 400, 401, 403, 404, 408, 410, 413, 422, 429, 500, 502, 503, 504}
		for _, status := range statuses {
			m.answer(reply{status: status})
			track(t, client, fmt.Sprint(status))
			if err := client.Flush(t.Context()); status == 0 || slices.Contains(m.retried, status) {
				want = append(want, fmt.Sprint(status))
				Check(t, err)
			} else {
				wantError(t, err, m.name+": ")
			}
		}
		m.wantStored(t, want...)
		wantCounts(t, client.Stats()[0], len(want), 0, len(statuses)-len(want))
	})
}

func TestRetryAfterIsHonoured(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		began := time.Now()
		m.answer(reply{status: 429, retryAfter: "90"}, reply{status: 503, retryAfter: began.Add(5 * time.Minute).UTC().Format(http.TimeFormat)})
		track(t, client, "a")
		Check(t, client.Flush(t.Context()))
		if m.wantStored(t, "a"); time.Since(began) != 5*time.Minute {
			t.Errorf("it took %v", time.Since(began))
		}

		m.answer(reply{status: 429, retryAfter: "90"})
		track(t, client, "b")
		time.Sleep(20 * time.Second)
		wantError(t, client.Close(t.Context()), "429")
		wantCounts(t, client.Stats()[0], 1, 0, 1)
	})
}

func TestTheBackoffDoublesToAMinuteAndEnds(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		m.answer(slices.Repeat([]reply{{status: 503}}, 10)...)
		track(t, client, "lost")
		wantError(t, client.Flush(t.Context()), "503 Service Unavailable")
		requests, _ := m.got()
		for i, least := 1, m.leastPause(503); i < 10; i, least = i+1, min(2*least, 48*time.Second) {
			if pause := requests[i].at.Sub(requests[i-1].at); pause < least || pause > least*5/4 {
				t.Errorf("pause %d is %v, want %v and up to a quarter more", i, pause, least)
			}
		}
		time.Sleep(time.Minute)
		track(t, client, "next")
		Check(t, client.Flush(t.Context()))
		m.wantStored(t, "next")
	})
}

func TestA413HalvesTheBatch(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		m.mu.Lock()
		m.maxEvents = 7
		m.mu.Unlock()
		m.answer(reply{status: 200, takes: []int{0, 1, 2, 3, 4, 5}}, reply{status: 503})
		track(t, client, numbered(50)...)
		Check(t, client.Flush(t.Context()))
		m.wantStored(t, numbered(50)...)
		wantCounts(t, client.Stats()[0], 50, 0, 0)
	})
}

func TestAWebPageIsNoReceipt(t *testing.T) {
	for _, c := range contracts()[1:] {
		withMock(t, c, func(t *testing.T, m *mock, client *Client) {
			m.answer(reply{status: 200, body: "\n<!doctype html><title>Log in</title>"})
			track(t, client, "a")
			wantError(t, client.Flush(t.Context()), "check the host")
		})
	}
}

func TestAnErrorRepeatsNoSecret(t *testing.T) {
	eachContract(t, func(t *testing.T, m *mock, client *Client) {
		said := strings.Repeat(`bad key\u001b `+testKey+" ", 100)
		m.answer(reply{status: 401, body: `{"error":"` + said + `","detail":"` + said + `"}`})
		track(t, client, "a")
		err := client.Flush(t.Context())
		if shown := fmt.Sprint(err, client.Stats()); !strings.Contains(shown, "401") || strings.Contains(shown, testKey[:5]) || strings.Contains(shown, "\x1b") || len(shown) > 1000 {
			t.Errorf("it shows %q", shown)
		}
	})
}

func TestAnAddressShowsNoCredential(t *testing.T) {
	p, err := NewWebhook("http://jo:hush1@127.0.0.1:9/hooks/hush2?key=hush3", "hush4", "Bearer hush5")
	Check(t, err)
	endpointOf(p).transport = roundTripper(func(r *http.Request) (*http.Response, error) {
		return nil, fmt.Errorf("no way to %s with %s", r.URL, r.Header.Get("Authorization"))
	})
	failure := p.Send(t.Context(), []Event{{}})
	_, unparsed := NewWebhook("http://jo:hush@127.0.0.1:port/", "", "")
	if shown := fmt.Sprint(p, failure, unparsed); failure == nil || unparsed == nil || strings.Contains(shown, "hush") {
		t.Errorf("it shows %q", shown)
	}
}

func TestWhereTheEnvironmentSends(t *testing.T) {
	const hook = "TRACKING_WEBHOOK_URL=http://127.0.0.1:9/in "
	for variables, want := range map[string]string{
		"":                         "",
		"POSTHOG_HOST=example.com": "",
		"POSTHOG_API_KEY=k MIXPANEL_TOKEN=k AMPLITUDE_API_KEY=k":                    "https://us.i.posthog.com/batch/ https://api.mixpanel.com/import?strict=1 https://api2.amplitude.com/2/httpapi",
		"POSTHOG_API_KEY=k POSTHOG_HOST=https://example.com/ingest/":                "https://example.com/ingest/batch/",
		"MIXPANEL_TOKEN=k MIXPANEL_HOST=api-eu.mixpanel.com":                        "https://api-eu.mixpanel.com/import?strict=1",
		"AMPLITUDE_API_KEY=k AMPLITUDE_HOST=https://api.eu.amplitude.com/2/httpapi": "https://api.eu.amplitude.com/2/httpapi",
		hook + "POSTHOG_API_KEY=k POSTHOG_HOST=ftp://example.com":                   "http://127.0.0.1:9/in POSTHOG_API_KEY is set, but the address for posthog is not a URL that starts with https:// or http://",
		hook + "TRACKING_WEBHOOK_SECRET=whsec_!":                                    "TRACKING_WEBHOOK_URL is set, but the webhook's secret starts with whsec_, and the rest is not base64",
	} {
		env := map[string]string{}
		for pair := range strings.FieldsSeq(variables) {
			name, value, _ := strings.Cut(pair, "=")
			env[name] = value + "\n"
		}
		providers, err := ProvidersFromEnv(func(name string) string { return env[name] })
		var got []string
		for _, p := range providers {
			endpointOf(p).transport = roundTripper(func(r *http.Request) (*http.Response, error) {
				got = append(got, r.URL.String())
				return nil, errors.New("nothing is dialled")
			})
			_ = p.Send(t.Context(), []Event{{}})
		}
		if err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s:\n got %q\nwant %q", variables, got, want)
		}
	}
}
