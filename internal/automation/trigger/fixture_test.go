package trigger

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	person   = workspace.Actor{}
	errFlaky = errors.New("it is flaky")
)

// input is what an action reads.
type input struct {
	Type, Path, From, Trigger, Delivery, Folder string
	Attempt                                     int
	Payload                                     json.RawMessage
}

// fixture is a real workspace whose actions are a Go function.
type fixture struct {
	Service
	t             *testing.T
	dir, stateDir string
	ws            *workspace.Workspace
	act           func(context.Context, Job) error
	isUntrusted   atomic.Bool
	stop          func()

	inputsMu sync.Mutex
	inputs   []input
}

// newFixture has trusted the triggers, and does not serve yet.
func newFixture(t *testing.T, triggers string, files ...string) *fixture {
	t.Parallel()
	f := &fixture{t: t, dir: Dir(t), stateDir: Dir(t), act: func(context.Context, Job) error { return nil }, stop: func() {}}
	f.Runner, f.pause = runner{f}, time.Millisecond
	f.plain(files...)
	f.set(triggers)
	f.open()
	t.Cleanup(func() { f.stop(); Check(t, f.ws.Close()) })
	f.trust()
	return f
}

func (f *fixture) open() {
	var err error
	f.ws, err = workspace.Open(f.dir, workspace.Options{StateDir: f.stateDir})
	Check(f.t, err)
}

func (f *fixture) set(triggers string) { f.plain("tandem.yaml", "triggers: ["+triggers+"]\n") }

func (f *fixture) plain(pairs ...string) { Write(f.t, f.dir, pairs...) }

func (f *fixture) rename(from, to string) {
	Check(f.t, os.Rename(filepath.Join(f.dir, from), filepath.Join(f.dir, to)))
	f.sync()
}

func (f *fixture) sync() { Check(f.t, f.ws.Sync(f.t.Context())) }

func (f *fixture) trust() {
	f.t.Helper()
	if problems := f.ws.SettingsProblems(); len(problems) > 0 {
		f.t.Fatal(problems)
	}
	after := trust.Of(Asked(f.ws))
	Check(f.t, f.Begin(f.t.Context(), f.ws, trust.Read(f.ws.StateDir()), after))
	Check(f.t, after.Save(f.ws.StateDir()))
}

func (f *fixture) serve() {
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { f.Run(ctx, f.ws, slog.New(slog.DiscardHandler)) })
	f.stop = func() { cancel(); serving.Wait() }
}

func (f *fixture) emit(by workspace.Actor, kind workspace.EventType, payload workspace.Payload) error {
	_, err := f.ws.Emit(context.Background(), by, workspace.EmitRequest{Type: kind, Payload: payload})
	return err
}

func (f *fixture) append(by workspace.Actor, name string) error {
	_, err := f.ws.Append(context.Background(), by, workspace.AppendRequest{Path: name, Text: "more\n"})
	return err
}

type runner struct{ f *fixture }

func (r runner) Check(*workspace.Workspace, config.Trigger) error {
	if r.f.isUntrusted.Load() {
		return workspace.Untrusted
	}
	return nil
}

func (r runner) Run(ctx context.Context, ws *workspace.Workspace, job Job) error {
	var in input
	if err := errors.Join(r.Check(ws, job.Trigger), json.Unmarshal(job.Input, &in)); err != nil {
		return err
	}
	r.f.inputsMu.Lock()
	r.f.inputs = append(r.f.inputs, in)
	r.f.inputsMu.Unlock()
	err := r.f.act(ctx, job)
	if job.Exited(); err != nil {
		return errors.Join(err, r.f.emit(job.Actor, ops.ActionFailed, ""))
	}
	return nil
}

func (f *fixture) runs() []input {
	f.inputsMu.Lock()
	defer f.inputsMu.Unlock()
	return slices.Clone(f.inputs)
}

func (f *fixture) waitForRuns(n int) {
	f.t.Helper()
	Eventually(f.t, "a run", func() bool { return len(f.runs()) >= n })
}

func (f *fixture) entries() []Entry {
	f.t.Helper()
	listing, err := f.list(f.t.Context(), ops.Call{Workspace: f.ws}, struct{}{})
	Check(f.t, err)
	return listing.Triggers
}

// settle waits until no trigger has anything left to do.
func (f *fixture) settle() {
	f.t.Helper()
	Eventually(f.t, "the triggers to rest", func() bool {
		return !slices.ContainsFunc(f.entries(), func(e Entry) bool { return e.Pending+e.Running > 0 || e.Unread > 0 })
	})
}

// want checks the runs since the last call, in any order.
func (f *fixture) want(want ...string) {
	f.t.Helper()
	f.settle()
	var got []string
	for _, in := range f.runs() {
		got = append(got, strings.Join(strings.Fields(strings.Join([]string{in.Trigger, in.Type, in.Path, string(in.Payload)}, " ")), " "))
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		f.t.Fatalf("got the runs %q, want %q", got, want)
	}
	f.inputsMu.Lock()
	defer f.inputsMu.Unlock()
	f.inputs = nil
}

func (f *fixture) warnings() (types []string) {
	var status ops.StatusResult
	f.Report(f.ws, &status)
	for _, warning := range status.Warnings {
		types = append(types, warning.Type)
	}
	return types
}
