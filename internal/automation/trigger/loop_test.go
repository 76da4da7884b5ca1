package trigger

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const (
	watchA = `{path: "a/**", action: a, debounce: 0s}`
	watchB = `{path: "b/**", action: b, debounce: 0s}`
)

func (f *fixture) scribble(name string) error {
	return os.WriteFile(filepath.Join(f.dir, name), []byte(rand.Text()), 0o644)
}

func (f *fixture) isPaused(trigger string) (isPaused bool) {
	Check(f.t, f.with(f.ws, func(e *engine) error {
		isPaused = e.lanes[trigger].trial.isOpen && !e.runs.areGoingFor(trigger)
		return nil
	}))
	return isPaused
}

func (f *fixture) loops() (payloads []string) {
	log, err := f.ws.Log(f.t.Context(), person, workspace.LogRequest{})
	Check(f.t, err)
	for _, entry := range log.Changes {
		if entry.Type == ops.TriggerLoop {
			payloads = append(payloads, string(entry.Payload))
		}
	}
	return payloads
}

func TestLoopsAreStoppedAndReported(t *testing.T) {
	t.Parallel()
	other := map[string]string{"a": "b/x", "b": "a/x"}
	for name, c := range map[string]struct {
		triggers, chain string
		mostRuns        int
		act             func(*fixture, Job) error
	}{
		"exact":      {watchA, `["a","a"]`, 8, func(f *fixture, j Job) error { return f.append(j.Actor, j.Path) }},
		"exact pair": {watchA + "," + watchB, `["a","b","a"]`, 16, func(f *fixture, j Job) error { return f.append(j.Actor, other[j.Trigger.Name]) }},
		"plain":      {watchA, `["a","a"]`, 8, func(f *fixture, j Job) error { return f.scribble(j.Path) }},
		"plain pair": {watchA + "," + watchB, `["a","b","a"]`, 16, func(f *fixture, j Job) error { return f.scribble(other[j.Trigger.Name]) }},
		"branching": {watchA, `["a","a"]`, 120, func(f *fixture, _ Job) error {
			return errors.Join(f.scribble("a/"+rand.Text()), f.scribble("a/"+rand.Text()), f.scribble("a/"+rand.Text()))
		}},
		"another's name": {watchA, `["a","a"]`, 35, func(f *fixture, j Job) error { return f.append(person, j.Path) }},
		"emit":           {watchA + `, {on: app.x, action: e}`, `["e","e"]`, 9, func(f *fixture, j Job) error { return f.emit(j.Actor, "app.x", "") }},
		"failures":       {watchA + `, {on: "system.*", action: e, backoff: 1ms}`, `["e","e"]`, 500, func(*fixture, Job) error { return errFlaky }},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, strings.ReplaceAll(c.triggers, "0s}", "0s, retries: 0}"), "a/x", "", "b/x", "")
			f.act = func(_ context.Context, job Job) error { return c.act(f, job) }
			f.serve()
			Check(t, f.scribble("a/x"))
			f.settle()
			if loops := f.loops(); len(loops) != 1 || !strings.Contains(loops[0], c.chain) || !slices.Contains(f.warnings(), "trigger_loop") {
				t.Errorf("reported %q, with the warnings %q", loops, f.warnings())
			}
			if n := len(f.runs()); n > c.mostRuns {
				t.Errorf("it took %d runs", n)
			}
		})
	}
}

func TestAPersonsChangeAfterALoopStartsAfresh(t *testing.T) {
	f := newFixture(t, watchA, "a/x", "")
	var isMended atomic.Bool
	f.act = func(_ context.Context, job Job) error {
		if isMended.Load() {
			return nil
		}
		return f.append(job.Actor, job.Path)
	}
	f.serve()
	Check(t, f.scribble("a/x"))
	f.want(slices.Repeat([]string{"a change a/x"}, maxRounds[certain])...)
	isMended.Store(true)
	Check(t, f.scribble("a/x"))
	if f.want("a change a/x"); len(f.warnings()) > 0 {
		t.Errorf("it still warns: %q", f.warnings())
	}
}

func TestABusyWriterIsNoLoop(t *testing.T) {
	t.Parallel()
	for name, nameOf := range map[string]func(int) string{
		"saving":   func(int) string { return "a/x" },
		"dropping": func(i int) string { return fmt.Sprint("a/", i) },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, `{path: "a/**", action: a, debounce: 0s, concurrency: 1}`, "a/x", "")
			f.pause = shortestPause
			// The worst case: the writer writes in every run, and besides only when the trigger pauses.
			var writes atomic.Int64
			write := func() error { return f.scribble(nameOf(int(writes.Add(1)))) }
			const enough = 15
			f.act = func(context.Context, Job) error {
				if len(f.runs()) > enough {
					return nil
				}
				return write()
			}
			f.serve()
			Check(t, write())
			pauses := 0
			Eventually(t, "many runs", func() bool {
				if f.isPaused("a") {
					pauses++
					Check(t, write())
					f.entries()
				}
				return len(f.runs()) > enough
			})
			if f.settle(); len(f.loops())+len(f.entries()[0].Held) > 0 || pauses == 0 {
				t.Errorf("after %d pauses, it reported %q, and held %+v", pauses, f.loops(), f.entries()[0].Held)
			}
		})
	}
}

func TestARunThatOutlivesALoopPassesNoBlameOn(t *testing.T) {
	f := newFixture(t, watchA+`, {on: system.trigger_loop, action: slow}`, "a/x", "")
	f.act = func(ctx context.Context, job Job) error {
		if job.Trigger.Name == "slow" {
			<-ctx.Done()
		} else if job.Path == "a/x" {
			return f.scribble(job.Path)
		}
		return nil
	}
	f.serve()
	Check(t, f.scribble("a/x"))
	Eventually(t, "the loop's end", func() bool { e := f.entries(); return e[0].Running == 0 && e[1].Running == 1 })
	Check(t, f.scribble("a/mine"))
	Eventually(t, "the person's file", func() bool {
		return slices.ContainsFunc(f.runs(), func(in input) bool { return in.Path == "a/mine" })
	})
}

func TestASuspectChainThatEndsIsNoLoop(t *testing.T) {
	f := newFixture(t, watchA, "a/x", "")
	rounds := maxRounds[suspect] + 1
	f.act = func(_ context.Context, job Job) error {
		if len(f.runs()) > rounds {
			return nil
		}
		return f.scribble(job.Path)
	}
	f.serve()
	Check(t, f.scribble("a/x"))
	if f.want(slices.Repeat([]string{"a change a/x"}, rounds+1)...); len(f.loops()) > 0 {
		t.Errorf("reported %q", f.loops())
	}
}
