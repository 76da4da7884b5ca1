package workspace_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) emit(kind workspace.EventType, name string, payload workspace.Payload) workspace.Event {
	f.t.Helper()
	event, err := f.Emit(f.t.Context(), scout, workspace.EmitRequest{Type: kind, Path: name, Payload: payload})
	Check(f.t, err)
	return *event
}

func (f *fixture) wantLoggedTypes(req workspace.LogRequest, want string) {
	f.t.Helper()
	log, err := f.Log(f.t.Context(), person, req)
	Check(f.t, err)
	var types []workspace.EventType
	for _, entry := range log.Changes {
		if !entry.Snapshot {
			types = append(types, entry.Type)
		}
	}
	if got := fmt.Sprint(types); got != "["+want+"]" {
		f.t.Errorf("the log has %s, want [%s]", got, want)
	}
}

func TestAnEmittedEventIsPushedReplayedAndLogged(t *testing.T) {
	f := open(t, watcher.Events, "d/a.txt", "one\n")
	before, live := f.status().Cursor, f.follow("")
	Check(t, f.append("d/a.txt", "two\n"))
	sent := f.emit("app.order.paid", "d/a.txt", `{ "id": 12345678901234567890, "note": "<&>" }`)
	if sent.Payload != `{"id":12345678901234567890,"note":"<&>"}` || sent.Actor != "agent:scout" {
		t.Errorf("emitted %+v", sent)
	}
	if got := live.drain(); len(got) != 2 || got[1] != sent {
		t.Errorf("pushed %+v, want a change and %+v", got, sent)
	}
	f.emit("system.action_failed", "", "")
	Check(t, f.Close())
	if got := f.open().follow(before).drain(); len(got) != 3 || got[1] != sent {
		t.Errorf("replayed %+v, want %+v in the middle", got, sent)
	}
	f.follow(before, "d/").want("change d/a.txt", "app.order.paid d/a.txt")
	f.wantLoggedTypes(workspace.LogRequest{}, "system.action_failed app.order.paid change")
	f.wantLoggedTypes(workspace.LogRequest{FilesOnly: true}, "change")
	f.wantLoggedTypes(workspace.LogRequest{Filter: workspace.Filter{Path: "d"}, Diff: true}, "app.order.paid change")

	_, err := f.Undo(t.Context(), person, workspace.UndoRequest{Filter: workspace.Filter{Since: time.Now().Add(-time.Hour)}})
	Check(t, err)
	f.wantOnDisk("d/a.txt", "one\n")
}

func TestABadEventIsRefused(t *testing.T) {
	f := open(t, watcher.OnDemand)
	for req, code := range map[workspace.EmitRequest]workspace.Code{
		{Type: "add"}: workspace.Invalid, {Type: "app."}: workspace.Invalid, {Type: "app.a\nb"}: workspace.Invalid, {Type: "app.*"}: workspace.Invalid,
		{Type: "app.a", Payload: "{"}: workspace.Invalid, {Type: "app.a", Payload: "\"\xff\""}: workspace.Invalid,
		{Type: "app.a", Path: "../x"}: workspace.Forbidden, {Type: "app.a", Path: ".env"}: workspace.Forbidden,
		{Type: "app.a", Payload: workspace.Payload(`"` + strings.Repeat("x", workspace.MaxPayloadSize) + `"`)}: workspace.TooLarge,
		{Type: "app.a", Payload: workspace.Payload(strings.Repeat("[", 100) + strings.Repeat("]", 100))}:       workspace.TooLarge,
	} {
		_, err := f.Emit(t.Context(), scout, req)
		wantCode(t, err, code)
	}
	f.wantLoggedTypes(workspace.LogRequest{}, "")
}

func TestAPurgeRemovesTheEventsThatNameAPath(t *testing.T) {
	f := open(t, watcher.Events, "pay/old.txt", "secret\n")
	Check(t, f.mv("pay/old.txt", "pay/key.txt", false))
	f.emit("app.path", "pay/key.txt", "")
	f.emit("app.earlier", "", `{"output":"filed pay/old.txt."}`)
	f.emit("app.other", "", `{"output":"repay/key.txt and pay/key.txts"}`)
	f.emit("app.unwritten", "never.txt", "")
	for _, name := range []string{"pay/key.txt", "never.txt"} {
		_, err := f.Purge(t.Context(), person, workspace.PurgeRequest{Path: name})
		Check(t, err)
	}
	f.wantLoggedTypes(workspace.LogRequest{}, "app.other")
}

func TestAPruneDropsOldEventsAndSaysSoToAReplay(t *testing.T) {
	f := open(t, watcher.Events)
	first := f.emit("app.first", "", `"bulky"`)
	last := f.emit("app.second", "", `"bulky"`)
	pruned, err := f.Prune(t.Context(), person, workspace.PruneRequest{Before: time.Now()})
	Check(t, err)
	Check(t, f.Close())
	if pruned.Changes != 2 || strings.Contains(Read(t, f.StateDir(), "journal"), "bulky") {
		t.Errorf("pruned %+v, or the journal still has a payload", pruned)
	}
	if next := f.open().emit("app.third", "", ""); next.Seq != last.Seq+1 {
		t.Errorf("after %d comes %d", last.Seq, next.Seq)
	}
	f.wantLoggedTypes(workspace.LogRequest{Audit: true}, "app.third")
	f.follow(first.Cursor).want("reset")
	f.follow(last.Cursor).want("app.third")
}
