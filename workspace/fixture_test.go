package workspace_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	person   = workspace.Actor{}
	scout, _ = workspace.NewActor("scout", "")
	rival, _ = workspace.NewActor("rival", "")

	liveModes = []watcher.Mode{watcher.Events, watcher.Polling}
	allModes  = []watcher.Mode{watcher.Events, watcher.Polling, watcher.OnDemand}
)

// rejecting is settings under which a stale write is refused rather than merged.
const rejecting = "rules: [{path: '**', policy: reject}]"

type fixture struct {
	*workspace.Workspace
	t    *testing.T
	dir  string
	opts workspace.Options
}

// unopened is a folder with files, from pairs of name and content.
func unopened(t *testing.T, mode watcher.Mode, files ...string) *fixture {
	f := &fixture{t: t, dir: filepath.Join(Dir(t), "notes")}
	f.opts = workspace.Options{StateDir: Dir(t), Watch: mode, PollInterval: 10 * time.Millisecond}
	Write(t, f.dir, append([]string{"tandem.yaml", ""}, files...)...)
	return f
}

func open(t *testing.T, mode watcher.Mode, files ...string) *fixture {
	return unopened(t, mode, files...).open()
}

func (f *fixture) open() *fixture {
	f.t.Helper()
	ws, err := workspace.Open(f.dir, f.opts)
	Check(f.t, err)
	f.t.Cleanup(func() { Check(f.t, ws.Close()) })
	f.Workspace = ws
	Check(f.t, ws.Sync(f.t.Context()))
	return f
}

func inModes(t *testing.T, modes []watcher.Mode, test func(*testing.T, watcher.Mode)) {
	for _, mode := range modes {
		t.Run(string(mode), func(t *testing.T) { test(t, mode) })
	}
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, name) }

func (f *fixture) plain(pairs ...string) { f.t.Helper(); Write(f.t, f.dir, pairs...) }

func (f *fixture) sh(script string) { f.t.Helper(); Run(f.t, f.dir, "sh", "-ec", script) }

func (f *fixture) read(actor workspace.Actor, name string) *workspace.Document {
	f.t.Helper()
	doc, err := f.Read(f.t.Context(), actor, workspace.ReadRequest{Path: name})
	Check(f.t, err)
	return doc
}

func (f *fixture) tryRead(name string) error {
	_, err := f.Read(f.t.Context(), scout, workspace.ReadRequest{Path: name})
	return err
}

func (f *fixture) write(actor workspace.Actor, name, content string) error {
	return f.writeWith(actor, name, content, workspace.Guard{})
}

func (f *fixture) writeWith(actor workspace.Actor, name, content string, guard workspace.Guard) error {
	_, err := f.Write(f.t.Context(), actor, workspace.WriteRequest{Path: name, Content: []byte(content), Guard: guard})
	return err
}

func (f *fixture) edit(name, old, replacement string) error {
	_, err := f.Edit(f.t.Context(), scout, workspace.EditRequest{Path: name, Old: old, New: replacement})
	return err
}

func (f *fixture) append(name, text string) error {
	_, err := f.Append(f.t.Context(), scout, workspace.AppendRequest{Path: name, Text: text})
	return err
}

func (f *fixture) rm(name string, force bool) error {
	_, err := f.Remove(f.t.Context(), scout, workspace.RemoveRequest{Path: name, Guard: workspace.Guard{Force: force}})
	return err
}

func (f *fixture) mv(from, to string, force bool) error {
	_, err := f.Move(f.t.Context(), scout, workspace.MoveRequest{From: from, To: to, Guard: workspace.Guard{Force: force}})
	return err
}

func (f *fixture) list() *workspace.Listing {
	f.t.Helper()
	listing, err := f.List(f.t.Context(), workspace.ListRequest{Recursive: true})
	Check(f.t, err)
	return listing
}

// listed is the recursive listing in the form of Tree.
func (f *fixture) listed() map[string]string {
	f.t.Helper()
	listing, tree := f.list(), map[string]string{}
	for _, dir := range listing.Dirs {
		tree[dir] = "dir"
	}
	for _, file := range listing.Files {
		tree[file.Path] = file.Version
	}
	return tree
}

func (f *fixture) wantListed(names ...string) {
	f.t.Helper()
	var got []string
	for _, file := range f.list().Files {
		if file.Path != "tandem.yaml" {
			got = append(got, file.Path)
		}
	}
	if !slices.Equal(got, names) {
		f.t.Fatalf("listed %q, want %q", got, names)
	}
}

func (f *fixture) wantListingEqualsDisk() {
	f.t.Helper()
	if diff := Differences(f.listed(), Tree(f.t, f.dir)); diff != nil {
		f.t.Fatalf("the listing differs from the disk:\n%s", strings.Join(diff, "\n"))
	}
}

func (f *fixture) wantOnDisk(name, want string) {
	f.t.Helper()
	if got := Read(f.t, f.dir, name); got != want {
		f.t.Fatalf("%s holds %q, want %q", name, got, want)
	}
}

func (f *fixture) wantText(name, want string) {
	f.t.Helper()
	if got := Read(f.t, f.dir, name); Unstamped(got) != want {
		f.t.Fatalf("%s holds %q, want %q and perhaps a stamp", name, got, want)
	}
}

func (f *fixture) status() *workspace.Status {
	f.t.Helper()
	status, err := f.Status(f.t.Context(), false)
	Check(f.t, err)
	return status
}

func wantCode(t *testing.T, err error, code workspace.Code) workspace.Error {
	t.Helper()
	e, ok := errors.AsType[*workspace.Error](err)
	if !ok || e.Code != code || e.SuggestedFix == "" {
		t.Fatalf("got %#v, want %s with a suggested fix", err, code)
	}
	return *e
}

func hasWarning(warnings workspace.Warnings, kind, name string) bool {
	return slices.ContainsFunc(warnings, func(w workspace.Warning) bool { return w.Type == kind && w.Path == name })
}

type follower struct {
	*workspace.Subscription
	f *fixture
}

func (f *fixture) follow(since string, globs ...string) follower {
	f.t.Helper()
	subscription, err := f.Subscribe(f.t.Context(), workspace.SubscribeRequest{Since: since, Globs: globs})
	Check(f.t, err)
	s := follower{subscription, f}
	if hello := s.next(); hello.Type != workspace.EventHello || hello.Cursor == "" {
		f.t.Fatalf("the first event is %+v", hello)
	}
	return s
}

func (s follower) next() workspace.Event {
	s.f.t.Helper()
	ctx, cancel := context.WithTimeout(s.f.t.Context(), Patience)
	defer cancel()
	event, err := s.Next(ctx)
	Check(s.f.t, err)
	return event
}

// drain returns all events up to now: it passes the barrier, and then does not wait.
func (s follower) drain() (events []workspace.Event) {
	s.f.t.Helper()
	Check(s.f.t, s.f.Sync(s.f.t.Context()))
	expired, cancel := context.WithCancel(s.f.t.Context())
	cancel()
	for {
		event, err := s.Next(expired)
		if err != nil {
			return events
		}
		events = append(events, event)
	}
}

// want waits for the events to be pushed, in any order, then checks that there are no more.
func (s follower) want(want ...string) {
	s.f.t.Helper()
	var events []workspace.Event
	for len(events) < len(want) && s.f.opts.Watch != watcher.OnDemand {
		events = append(events, s.next())
	}
	var got []string
	for _, e := range append(events, s.drain()...) {
		got = append(got, strings.Join(strings.Fields(fmt.Sprint(e.Type, " ", e.From, " ", e.Path)), " "))
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		s.f.t.Fatalf("got the events %q, want %q", got, want)
	}
}
