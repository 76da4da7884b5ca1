package telemetry

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/tracking"
	"github.com/tandem/tandem/workspace"
)

const (
	// markFile says how far forwarding has come, so that a start catches up. It is there only while forwarding is on.
	markFile       = "forwarded.json"
	upkeepInterval = 10 * time.Second
)

type mark struct {
	Cursor string `json:"cursor"`
}

// forwarder follows the workspace's events at its own pace, so no write waits for it.
type forwarder struct {
	ws *workspace.Workspace
	*sender
	// cursor follows the last event that was looked at, and marked is the one on the disk.
	cursor, marked string
	// pending is a cursor to mark, once each provider has finished with as many events as it had then.
	pending string
	owed    map[string]int
	// said is each provider's last error that was logged.
	said map[string]string
}

func newForwarder(ws *workspace.Workspace, s *sender) *forwarder {
	f := &forwarder{ws: ws, sender: s, said: map[string]string{}}
	var last mark
	state.ReadJSON(ws.StateDir(), markFile, &last)
	if f.marked = last.Cursor; s.refresh().forward != nil {
		if f.cursor = last.Cursor; f.cursor == "" {
			if status, err := ws.Status(context.Background(), false); err == nil {
				f.cursor = status.Cursor
			}
		}
	}
	f.mark()
	return f
}

// run returns when ctx is done and no event is waiting.
func (f *forwarder) run(ctx context.Context) {
	events, err := f.ws.Subscribe(ctx, workspace.SubscribeRequest{Since: f.cursor})
	if err != nil {
		return
	}
	for stopping := false; !stopping; f.upkeep() {
		stopping = ctx.Err() != nil
		round, cancel := context.WithTimeout(ctx, upkeepInterval)
		// Next gives what is waiting even after its context has ended, so steady writes would never let a round end.
		for end := time.Now().Add(upkeepInterval); time.Now().Before(end); {
			e, err := events.Next(round)
			if err != nil {
				break
			}
			f.forward(e)
		}
		<-round.Done()
		cancel()
	}
}

func (f *forwarder) forward(e workspace.Event) {
	f.cursor = e.Cursor
	rule := f.refresh().forward
	if rule == nil {
		return
	} else if e.Type == workspace.EventReset {
		f.log.Warn("some workspace events were not forwarded, since they can no longer be replayed")
	}
	facts, ok := selected(rule, e)
	if !ok {
		return
	}
	facts.Workspace = filepath.Base(f.ws.Root())
	properties, _ := ops.Marshal(facts) // strings and a number
	// The cursor makes an event that is forwarded again, after a crash, recognisable.
	event := tracking.Event{ID: e.Cursor, Name: "tandem." + string(e.Type), DistinctID: cmp.Or(e.Actor, "system"), Time: e.Time, Properties: properties}
	if _, err := f.client.Enqueue(event); err != nil {
		f.log.Warn("a workspace event was not forwarded", "seq", e.Seq, "reason", err.Error())
	}
}

// facts is all of a workspace event that may leave the machine. A payload may hold a file's
// content, and a version would confirm a guess of it, so neither is here.
type facts struct {
	Type        workspace.EventType    `json:"type"`
	Workspace   string                 `json:"workspace"`
	Path        string                 `json:"path,omitempty"`
	From        string                 `json:"from,omitempty"`
	Entity      string                 `json:"entity,omitempty"`
	Actor       string                 `json:"actor"`
	Session     string                 `json:"session,omitempty"`
	Attribution workspace.Attribution  `json:"attribution,omitempty"`
	Seq         uint64                 `json:"seq"`
	Conflict    string                 `json:"conflict,omitempty"`
	Kind        workspace.ConflictKind `json:"kind,omitempty"`
}

// selected names only the paths that rule is for, also in a move across its edge.
func selected(rule *ops.TrackingForward, e workspace.Event) (f facts, ok bool) {
	if e.Seq == 0 || !slices.ContainsFunc(rule.Types, func(kind string) bool { return isOfType(e, kind) }) {
		return f, false
	}
	f = facts{Type: e.Type, Actor: e.Actor, Session: e.Session, Attribution: e.Attribution, Seq: e.Seq, Conflict: e.ID, Kind: e.Kind}
	if isAmong(rule.Paths, e.Path) {
		f.Path, f.Entity = e.Path, e.Entity
	}
	if isAmong(rule.Paths, e.From) {
		f.From = e.From
	}
	return f, len(rule.Paths) == 0 || f.Path != "" || f.From != ""
}

func isOfType(e workspace.Event, kind string) bool {
	prefix, isFamily := strings.CutSuffix(kind, "*")
	return string(e.Type) == kind || isFamily && strings.HasPrefix(string(e.Type), prefix)
}

func isAmong(globs []string, path string) bool {
	return len(globs) == 0 || slices.ContainsFunc(globs, func(glob string) bool {
		if strings.HasSuffix(glob, "/") {
			glob += "**"
		}
		return doublestar.MatchUnvalidated(strings.TrimPrefix(strings.TrimPrefix(glob, "./"), "/"), path)
	})
}

// upkeep logs each new error once, and moves the mark past what has left the queues.
func (f *forwarder) upkeep() {
	isOn, isPaid, owed := f.refresh().forward != nil, true, map[string]int{}
	for _, s := range f.client.Stats() {
		if s.LastError != "" && s.LastError != f.said[s.Provider] {
			f.said[s.Provider] = s.LastError
			f.log.Warn("tracking has trouble with "+s.Provider, "reason", s.LastError)
		}
		done := s.Sent + s.Dropped
		isPaid, owed[s.Provider] = isPaid && (s.Queued == 0 || done >= f.owed[s.Provider]), done+s.Queued
	}
	if !isOn || f.marked == "" {
		f.mark()
	} else if isPaid && f.pending != "" {
		f.save(f.pending)
	}
	if !isOn || isPaid {
		f.pending, f.owed = f.cursor, owed
	}
}

// mark says that nothing up to here is to be forwarded again.
func (f *forwarder) mark() {
	if f.refresh().forward != nil {
		f.save(f.cursor)
	} else if f.marked != "" {
		f.marked, _ = "", os.Remove(filepath.Join(f.ws.StateDir(), markFile))
	}
}

func (f *forwarder) save(cursor string) {
	if cursor != f.marked && state.WriteJSON(f.ws.StateDir(), markFile, mark{cursor}) == nil { // else the next start repeats some
		f.marked = cursor
	}
}
