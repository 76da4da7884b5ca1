//go:build unix

package main

import (
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

func wantReceived(t *testing.T, receiver *Receiver, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(receiver.Got(), part) {
			t.Errorf("want %s in:\n%s", part, receiver.Got())
		}
	}
}

func TestACommandTracksWithoutHoldingTheWorkspace(t *testing.T) {
	t.Parallel()
	m, dir, receiver := newMachine(t, Dir(t)), Dir(t), NewReceiver(t)
	Write(t, dir, "tandem.yaml", "")
	m.want(0, "no tracking provider is on", "-C", dir, "track", "unheard")
	if status := m.want(0, "files", "-C", dir, "status"); strings.Contains(status, "\ntracking") {
		t.Errorf("with all off, status says:\n%s", status)
	}

	m.program = []string{"env", "TRACKING_WEBHOOK_URL=" + receiver.URL + "/hang", "tandem"}
	tracking := m.command("-C", dir, "--as", "scout", "track", "filed", "n=12345678901234567891", "by=pair", "--properties", `{"by":"flag","tags":["a"]}`)
	var output syncBuffer
	tracking.Stdout = &output
	Check(t, tracking.Start())
	Eventually(t, "the request", func() bool { return receiver.Got() != "" })
	m.want(0, "created", "-C", dir, "write", "a.md", "--content", "a")
	receiver.Resume()
	if err := tracking.Wait(); err != nil || output.String() != "sent to webhook\n" { // had the write waited, it would have given up
		t.Errorf("track ended with %v: %s", err, output.String())
	}
	m.want(0, `"distinct_id":"user"`, "-C", dir, "identify", "plan=pro", "--json")
	m.want(0, `"distinct_id":"customer-7"`, "-C", dir, "identify", "customer-7", "plan=free", "--json")
	m.want(0, `"distinct_id":"YQ=="`, "-C", dir, "identify", "--distinct-id", "YQ==", "--json")
	m.want(1, "--traits is not a JSON object", "-C", dir, "identify", "--traits", "[1]")
	wantReceived(t, receiver, `"event":"filed","distinct_id":"agent:scout"`, `{"by":"pair","n":12345678901234567891,"tags":["a"]}`, `{"plan":"pro"}`, `{"plan":"free"}`)
}

func TestTheLastEventsAreForwardedAtStop(t *testing.T) {
	t.Parallel()
	m, dir, receiver := newMachine(t, Dir(t)), Dir(t), NewReceiver(t)
	Write(t, dir, "tandem.yaml", "tracking:\n  webhook: {url: '"+receiver.URL+"/hook', auth: Bearer hush}\n  forward: {paths: [inbox/]}\n")
	m.program = []string{"env", "POSTHOG_API_KEY=hush", "POSTHOG_HOST=" + receiver.URL + "/refuse", "tandem"}
	d := m.serve(dir)
	m.program = []string{"tandem"}
	shown := m.want(0, "untrusted", "-C", dir, "status", "--json")
	shown += m.want(0, "+  url: "+receiver.URL+"/hook\n", "-C", dir, "trust")
	shown += m.want(0, "queued for posthog, webhook", "-C", dir, "track", "filed")
	shown += m.want(0, "webhook at "+receiver.URL+", from the settings: 0 sent, 1 queued, 0 dropped", "-C", dir, "status")
	Write(t, dir, "inbox/last.md", "hush")
	m.want(0, "Stopped", "stop", dir)
	wantReceived(t, receiver, `/hook Bearer hush {"events":[`, `"event":"filed"`, `"event":"tandem.add"`, `"path":"inbox/last.md"`)
	d.waitToSay("posthog: it answered 401")
	if shown += d.stderr.String(); strings.Contains(shown, "hush") {
		t.Errorf("a secret shows in:\n%s", shown)
	}
}
