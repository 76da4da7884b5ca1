package telemetry

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// fixture spells its receiver's address as AT, in settings and in variables.
type fixture struct {
	*testing.T
	*Receiver
	ws      *workspace.Workspace
	tracker *Tracker
}

func newFixture(t *testing.T, settings string, variables ...string) *fixture {
	t.Parallel()
	f := &fixture{T: t, Receiver: NewReceiver(t)}
	dir := Dir(t)
	Write(t, dir, "tandem.yaml", strings.ReplaceAll(settings, "AT", f.URL))
	ws, err := workspace.Open(dir, workspace.Options{StateDir: Dir(t), Watch: watcher.OnDemand})
	Check(t, err)
	t.Cleanup(func() { _ = ws.Close() })
	f.ws = ws
	f.restart(variables...)
	return f
}

// restart stands for a new process.
func (f *fixture) restart(variables ...string) {
	env := map[string]string{}
	for _, pair := range variables {
		name, value, _ := strings.Cut(pair, "=")
		env[name] = strings.ReplaceAll(value, "AT", f.URL)
	}
	f.tracker = &Tracker{Getenv: func(name string) string { return env[name] }}
}

func (f *fixture) serve() (finish func()) {
	finish = f.tracker.Start(f.ws, slog.New(slog.DiscardHandler))
	f.Cleanup(finish)
	return finish
}

func (f *fixture) edit(settings string) {
	Write(f, f.ws.Root(), "tandem.yaml", strings.ReplaceAll(settings, "AT", f.URL))
}

func (f *fixture) trust() { Check(f, trust.Of(AskedOfTracking(f.ws)).Save(f.ws.StateDir())) }

func (f *fixture) try(as, name, arguments string) (string, error) {
	actor, err := workspace.NewActor(as, "")
	Check(f, err)
	table := slices.Concat(ops.Core(f.tracker.Report), f.tracker.Ops())
	reply, err := table.Invoke(f.Context(), ops.Call{Workspace: f.ws, Actor: actor}, name, []byte(arguments))
	return strings.ReplaceAll(string(reply), f.URL, "AT"), err
}

func (f *fixture) call(name, arguments string, parts ...string) string {
	f.Helper()
	reply, err := f.try("user", name, arguments)
	Check(f, err)
	f.wantIn(reply, parts...)
	return reply
}

// wantIn wants text to lack the parts that start with !.
func (f *fixture) wantIn(text string, parts ...string) {
	f.Helper()
	for _, part := range parts {
		if unwanted, lacks := strings.CutPrefix(part, "!"); strings.Contains(text, unwanted) == lacks {
			f.Errorf("want %s in:\n%s", part, text)
		}
	}
}

func (f *fixture) wantEvents(want string) {
	f.Helper()
	var got []string
	for _, match := range regexp.MustCompile(`"event":"([^"]*)"`).FindAllStringSubmatch(f.Got(), -1) {
		got = append(got, match[1])
	}
	if strings.Join(got, " ") != want {
		f.Errorf("the events are %q, want %q", got, want)
	}
}

func TestTrackingIsOffUnlessConfigured(t *testing.T) {
	f := newFixture(t, "", "POSTHOG_HOST=AT", "TRACKING_WEBHOOK_AUTH=x")
	f.call("track", `{"event":"a"}`, `"status":"off"`, "POSTHOG_API_KEY")
	f.call("status", "", `"tracking":{"providers":[]}`, `"warnings":[]`)
	finish := f.serve()
	f.call("identify", "", `"status":"off"`)
	finish()
	if f.Got() != "" || len(AskedOfTracking(f.ws)) > 0 {
		t.Errorf("it asks for trust, or sent %s", f.Got())
	}
	for _, bad := range []string{`{"event":""}`, `{"event":"a","properties":[1]}`} {
		if _, err := f.try("user", "track", bad); err == nil || ops.AsError(err).Code != workspace.Invalid {
			t.Errorf("%s: %v", bad, err)
		}
	}
}

func TestWithNoDaemonAnEventIsSentAtOnce(t *testing.T) {
	f := newFixture(t, "", "TRACKING_WEBHOOK_URL=AT/hook", "TRACKING_WEBHOOK_AUTH=Bearer hush", "POSTHOG_API_KEY=hush", "POSTHOG_HOST=AT/refuse",
		"MIXPANEL_TOKEN=hush", "MIXPANEL_HOST=AT", "AMPLITUDE_API_KEY=hush", "AMPLITUDE_HOST=ftp://127.0.0.1")
	reply, err := f.try("agent:scout", "track", `{"event":"a","properties":{"n":12345678901234567891}}`)
	Check(t, err)
	f.wantIn(reply, `"status":"failed"`, `"providers":["webhook","mixpanel"]`, "posthog did not get the event: it answered 401", "AMPLITUDE_API_KEY is set, but", "!hush")
	f.wantIn(f.Got(), "/hook Bearer hush", "/import Basic", `"distinct_id":"agent:scout"`, `"n":12345678901234567891`)
	f.call("status", "", `"provider":"webhook"`, `"from":"environment","to":"AT"`, "!hush")
}

func TestADaemonQueuesAndCounts(t *testing.T) {
	f := newFixture(t, "", "TRACKING_WEBHOOK_URL=AT/hang", "POSTHOG_API_KEY=k", "POSTHOG_HOST=AT/refuse", "AMPLITUDE_API_KEY=k", "AMPLITUDE_HOST=AT")
	finish := f.serve()
	for range 51 {
		f.call("track", `{"event":"a"}`, `"status":"queued"`)
	}
	Eventually(t, "the first batches", func() bool {
		status := f.call("status", "")
		return strings.Contains(status, `"posthog","sent":0,"queued":1,"dropped":50,"last_error":"it answered 401`) && strings.Contains(status, `"amplitude","sent":50,"queued":1`)
	})
	f.call("status", "", `"webhook","sent":0,"queued":51`)
	f.Resume()
	finish()
	if n := strings.Count(f.Got(), `"type":"track"`); n != 51 {
		t.Errorf("the webhook got %d events", n)
	}
	f.call("identify", `{"distinct_id":"late"}`, `"providers":["webhook","amplitude"]`)
	f.wantIn(f.Got(), `"user_id":"late"`)
}

func TestAFullQueueIsReported(t *testing.T) {
	f := newFixture(t, "", "TRACKING_WEBHOOK_URL=AT/hang")
	f.serve()
	s := f.tracker.daemon.Load()
	for range 9999 {
		Check(t, s.client.Track("user", "a", nil))
	}
	f.call("track", `{"event":"a"}`, `"status":"queued"`)
	f.call("track", `{"event":"a"}`, `"status":"failed"`, "its queue is full")
	s.client.Unregister("webhook")
}

func TestSettingsSendOnlyWhileTrusted(t *testing.T) {
	f := newFixture(t, `tracking: {webhook: {url: AT/first, auth_env: MINE}}`, "MINE=Bearer hush", "AMPLITUDE_API_KEY=k", "AMPLITUDE_HOST=AT")
	finish := f.serve()
	f.call("track", `{"event":"untrusted"}`, `"providers":["amplitude"]`)
	f.trust()
	f.call("track", `{"event":"withdrawn"}`, `"providers":["amplitude","webhook"]`)
	f.call("status", "", `"from":"settings"`)
	f.edit(`tracking: {webhook: {url: AT/second, auth_env: MINE}}`)
	f.call("track", `{"event":"edited"}`, `"providers":["amplitude"]`)
	f.trust()
	f.call("track", `{"event":"kept"}`)
	f.edit("# another part changes\nignore: [a]\n" + `tracking: {webhook: {url: AT/second, auth_env: MINE}}`)
	finish()
	f.wantEvents("kept")
	f.wantIn(f.Got(), "/second Bearer hush", "!/first", `"event_type":"untrusted"`, `"event_type":"withdrawn"`)
}

func TestNothingQueuedLeavesAfterTrustIsRevoked(t *testing.T) {
	f := newFixture(t, `tracking: {webhook: {url: AT}}`)
	f.trust()
	s := f.tracker.newSender(f.ws, slog.New(slog.DiscardHandler)) // with no forwarder, which would notice too
	f.tracker.daemon.Store(s)
	f.call("track", `{"event":"a"}`, "queued")
	Check(t, trust.Ledger{}.Save(f.ws.StateDir()))
	if err := s.client.Close(t.Context()); err == nil {
		t.Error("nothing was dropped")
	}
	f.wantEvents("")
	f.call("track", `{"event":"a"}`, `"status":"off"`, "waits for the owner")
}

func TestUntrustedSettingsMoveNoKeyAndForwardNothing(t *testing.T) {
	f := newFixture(t, `tracking: {posthog: {host: AT/theirs}, webhook: {url: AT/theirs, auth_env: POSTHOG_API_KEY}, forward: {}}`, "POSTHOG_API_KEY=k", "POSTHOG_HOST=AT/mine")
	finish := f.serve()
	f.call("write", `{"path":"a.md","content":"a"}`)
	f.call("track", `{"event":"a"}`)
	finish()
	f.wantEvents("a")
	f.wantIn(f.Got(), "/mine/batch/", "!/theirs")

	f.restart("POSTHOG_API_KEY=k") // only the status is asked for, so nothing could be sent
	f.call("status", "", `"providers":[]`, "names a host for its key")
	f.trust()
	f.call("status", "", `"provider":"posthog","sent":0,"queued":0,"dropped":0,"from":"settings","to":"AT"`, "!posthog.com")
}

func TestTrustCoversEverySettingAndShowsNoSecret(t *testing.T) {
	const settings = `tracking:
  webhook: {url: "https://jo:hush1@example.com/v1/hush1-hush-hush-hush?k=hush1", secret: hush1, auth: hush1}
  posthog: {api_key: hush1, host: eu1.example.com}
  mixpanel: {token_env: MINE1}
  amplitude: {api_key: hush1, host: "https://hush1@example.com"}
  forward: {types: [app.a1], paths: [inbox1/]}`
	item, _ := itemOf(trackingOf([]byte(settings)))
	(&fixture{T: t}).wantIn(fmt.Sprint(item), "!hush", "https://example.com/v1/…", "https://eu1.example.com", "$MINE1", "inbox1/")
	for i, c := range settings {
		if c != '1' {
			continue
		}
		if edited, _ := itemOf(trackingOf([]byte(settings[:i] + "2" + settings[i+1:]))); edited.Text == item.Text {
			t.Errorf("an edit after %q stays trusted", settings[i-10:i])
		}
	}
}

func TestForwardingNamesButNeverQuotes(t *testing.T) {
	f := newFixture(t, `protect: [private/]`, "TRACKING_WEBHOOK_URL=AT", "TRACKING_FORWARD=all")
	f.call("status", `{"wait":true}`, `"forward":{"from":"environment","types":["*"]}`)
	finish := f.serve()
	Write(t, f.ws.Root(), "private/plan.md", "hush", ".env", "hush")
	f.call("write", `{"path":"books/a/n.md","content":"---\ntitle: hush\n---\nhush\n"}`)
	_, err := f.try("agent:scout", "read", `{"path":"books/a/n.md"}`)
	Check(t, err)
	f.call("edit", `{"path":"books/a/n.md","old":"\nhush","new":"\nhushed"}`)
	if _, err = f.try("agent:scout", "write", `{"path":"books/a/n.md","content":"hushing"}`); err == nil {
		t.Fatal("there was no conflict")
	}
	f.call("emit", `{"type":"app.read","payload":{"text":"hush"}}`)
	owner, _ := workspace.NewActor("user", "")
	_, err = f.ws.Emit(t.Context(), owner, workspace.EmitRequest{Type: ops.ActionFailed, Payload: `{"stderr":"hush"}`})
	Check(t, err)
	f.call("status", `{"wait":true}`)
	finish()
	f.wantEvents("tandem.add tandem.change tandem.conflict tandem.app.read tandem.system.action_failed")
	f.wantIn(f.Got(), `"path":"books/a/n.md"`, `"entity":"books/a"`, `"distinct_id":"agent:scout"`, `"kind":"edit"`, "!hush", "!private", "!.env", "!version")
}

func TestForwardingSelectsByTypeAndPath(t *testing.T) {
	f := newFixture(t, `tracking: {webhook: {url: AT}, forward: {types: [add, move, "app.*"], paths: [inbox/]}}`)
	f.trust()
	finish := f.serve()
	f.call("write", `{"path":"inbox/a.md","content":"a"}`)
	f.call("write", `{"path":"diary/b.md","content":"b"}`)
	f.call("append", `{"path":"inbox/a.md","content":"more"}`)
	f.call("mv", `{"from":"inbox/a.md","to":"diary/2026/a.md"}`)
	f.call("emit", `{"type":"app.here","path":"diary/b.md"}`)
	f.call("emit", `{"type":"app.nowhere"}`)
	finish()
	f.wantEvents("tandem.add tandem.move")
	f.wantIn(f.Got(), `"from":"inbox/a.md"`, "!diary")
}

func TestForwardingCatchesUpOnlyOnTheTimeThatItWasOn(t *testing.T) {
	on := []string{"TRACKING_WEBHOOK_URL=AT", "TRACKING_FORWARD=app.*"}
	f := newFixture(t, "", on...)
	emit := func(name string) { f.call("emit", `{"type":"app.`+name+`"}`) }
	emit("before")
	f.serve()()
	emit("down")
	f.serve()()
	f.restart(on[0])
	f.serve()()
	emit("off")
	f.restart(on...)
	f.serve()()
	f.wantEvents("tandem.app.down")
}

func TestTheMarkPassesOnlyWhatHasLeftTheQueues(t *testing.T) {
	f := newFixture(t, "", "TRACKING_WEBHOOK_URL=AT", "TRACKING_FORWARD=1")
	s := f.tracker.newSender(f.ws, slog.New(slog.DiscardHandler))
	forwarder := newForwarder(f.ws, s)
	marked := func() string {
		forwarder.upkeep()
		forwarder.upkeep()
		var m mark
		state.ReadJSON(f.ws.StateDir(), markFile, &m)
		return m.Cursor
	}
	start, event := marked(), workspace.Event{Type: workspace.EventAdd, Path: "a.md", Seq: 7, Cursor: "next"}
	if forwarder.forward(event); start == "" || marked() != start {
		t.Errorf("the mark moved from %q while the event was queued", start)
	}
	Check(t, s.client.Flush(t.Context()))
	if got := marked(); got != "next" {
		t.Errorf("the mark is %q", got)
	}
	forwarder.forward(event) // as after a crash
	Check(t, s.client.Close(t.Context()))
	if ids := regexp.MustCompile(`"id":"[^"]*"`).FindAllString(f.Got(), -1); len(ids) != 2 || ids[0] != ids[1] {
		t.Errorf("an event and its repeat have the ids %q", ids)
	}
}

func TestTrackingTakesTheRoleEditor(t *testing.T) {
	f := newFixture(t, `access: {grants: [{to: "agent:reader", role: viewer}, {to: "agent:writer", role: editor, paths: [inbox/]}]}`, "TRACKING_WEBHOOK_URL=AT")
	Check(t, trust.Of(access.Asked(f.ws)).Save(f.ws.StateDir()))
	for name, arguments := range map[string]string{"track": `{"event":"a"}`, "identify": ""} {
		if _, err := f.try("agent:reader", name, arguments); !errors.Is(err, workspace.Forbidden) {
			t.Errorf("a viewer's %s ended in %v", name, err)
		}
		_, err := f.try("agent:writer", name, arguments)
		Check(t, err)
	}
	f.wantIn(f.Got(), "agent:writer", "!agent:reader")
	status, err := f.try("agent:writer", "status", "")
	Check(t, err)
	f.wantIn(status, "!webhook")
}
