package config

import (
	"strings"
	"testing"
)

func TestAWrongTrackingEntryCostsOnlyItself(t *testing.T) {
	for entry, want := range map[string]string{
		`webhook: {secret_env: S}`:                            "needs url or url_env",
		`webhook: {url: "example.com/?hush"}`:                 "starts with https://",
		`webhook: {url_env: U, auth: hush, auth_env: A}`:      "both auth and auth_env",
		`posthog: {api_key_env: phc_hush}`:                    "in capitals",
		`posthog: {api_key: "${hush}"}`:                       "put the variable's name in api_key_env",
		`mixpanel: {host: "ftp://jo:hush@example.com"}`:       "host must be",
		`forward: {types: [chnage]}`:                          `the nearest is "change"`,
		`forward: {types: [app.a.*, system.a], paths: ["["]}`: "not a valid glob",
	} {
		settings, err := Parse([]byte("tracking:\n  amplitude: {}\n  " + entry))
		if err != nil {
			t.Fatalf("%s: %v", entry, err)
		}
		if p := settings.Problems(); len(p) != 1 || p[0].Line != 3 || !strings.Contains(p[0].Reason, want) || strings.Contains(p[0].Reason, "hush") {
			t.Errorf("%s: the problems are %v, want %q", entry, p, want)
		}
		if got := settings.Tracking; got.Amplitude == nil || got != (Tracking{Amplitude: got.Amplitude}) {
			t.Errorf("%s: what is on is %+v", entry, got)
		}
	}
}
