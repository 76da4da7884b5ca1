package trigger

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const onAdd = `{on: add, path: "inbox/**", action: a, debounce: 0s, backoff: 1ms}`

func TestWhatEachChangeIsToATrigger(t *testing.T) {
	f := newFixture(t, onAdd+`, {on: change, path: inbox, action: c, debounce: 0s}, {on: [unlink], path: "inbox/", action: u, debounce: 0s},
		{on: move, path: "inbox/*", action: m, debounce: 0s}`, "inbox/old.txt", "0", "out/1.txt", "1", "out/2.txt", "2")
	f.serve()
	f.plain("inbox/new.txt", "new", "out/3.txt", "3")
	f.want("a add inbox/new.txt")
	f.rename("out/1.txt", "inbox/1.txt")
	f.want("a add inbox/1.txt", "m move inbox/1.txt")
	f.rename("inbox/1.txt", "inbox/one.txt")
	f.want("m move inbox/one.txt")
	f.rename("inbox/one.txt", "out/1.txt")
	f.want("m move out/1.txt", "u unlink inbox/one.txt")
	f.plain("inbox/.old.txt.swp", "saved")
	f.rename("inbox/.old.txt.swp", "inbox/old.txt")
	f.want("c change inbox/old.txt")
	_, err := f.ws.Move(t.Context(), person, workspace.MoveRequest{From: "out/2.txt", To: "inbox/old.txt", Guard: workspace.Guard{Force: true}})
	Check(t, err)
	f.want("c change inbox/old.txt", "m move inbox/old.txt")
}

func TestWhereSeesFieldsAndPayloads(t *testing.T) {
	f := newFixture(t, `{on: [add, unlink], where: 'status == "done" && event.actor == "user"', action: a, debounce: 0s},
		{on: "app.order.*", where: "total > 10 && payload.total < 99", action: e}`)
	f.serve()
	f.plain("done.md", "---\nstatus: done\n---\n", "open.md", "---\nstatus: open\n---\n")
	for _, payload := range []workspace.Payload{`{"total":11}`, `{"total":3}`, `{"total":100}`, `[1]`, ``, `{"total":12}`} {
		Check(t, f.emit(person, "app.order.paid", payload))
	}
	Check(t, f.emit(person, "app.other", `{"total":11}`))
	f.want("a add done.md", `e app.order.paid {"total":11}`, `e app.order.paid {"total":12}`)
	for _, name := range []string{"done.md", "open.md"} {
		Check(t, os.Remove(filepath.Join(f.dir, name)))
	}
	f.want("a unlink done.md")
}

func TestANewConflictFires(t *testing.T) {
	f := newFixture(t, `{on: conflict, action: a}, {on: "system.*", path: "*.md", action: b}`, "n.txt", "one\n")
	f.serve()
	scout, _ := workspace.NewActor("scout", "")
	f.plain("n.txt", "two\n")
	_, err := f.ws.Write(t.Context(), scout, workspace.WriteRequest{Path: "n.txt", Content: []byte("three\n"), Guard: workspace.Guard{Base: Version("one\n")}})
	if err == nil {
		t.Fatal("the stale write went through")
	}
	f.want("a system.conflict n.txt")
}

func TestABacklogIsOneRunForEachFileThatIsStillThere(t *testing.T) {
	f := newFixture(t, `{on: [add, change], path: "inbox/**", action: a, debounce: 1ms}, {on: app.x, action: e, debounce: 1ms}`)
	for i := range 3 {
		Check(t, f.append(person, "inbox/busy.txt"))
		Check(t, f.emit(person, "app.x", workspace.Payload(fmt.Sprint(i))))
	}
	f.plain("inbox/gone.txt", "gone", "inbox/half.txt", "renamed")
	f.sync()
	Check(t, os.Remove(filepath.Join(f.dir, "inbox/gone.txt")))
	f.rename("inbox/half.txt", "inbox/whole.txt")
	f.serve()
	f.want("a add inbox/busy.txt", "a add inbox/whole.txt", "e app.x 2")
}

func TestOnlyWhatFollowsTrustIsNews(t *testing.T) {
	f := newFixture(t, "", "inbox/found.txt", "1")
	f.set(onAdd)
	f.plain("inbox/early.txt", "2")
	if state := f.entries()[0].State; state != "untrusted" {
		t.Errorf("the state is %s", state)
	}
	f.trust()
	Check(t, f.ws.Close())
	f.plain("inbox/down.txt", "3", "more/early.txt", "4")
	f.open()
	f.set(`{on: add, path: [inbox, more], action: a, debounce: 0s}`)
	f.serve()
	f.plain("inbox/edited.txt", "5")
	if e := f.entries()[0]; e.State != "untrusted" || e.Unread == 0 || len(f.runs()) > 0 {
		t.Errorf("after an edit: %+v, %v", e, f.runs())
	}
	f.trust()
	f.plain("more/late.txt", "6")
	f.want("a add inbox/down.txt", "a add inbox/edited.txt", "a add more/late.txt")
}

func TestEventsFollowATriggerWhoseNameChanges(t *testing.T) {
	const x, y, z = `{on: app.x, action: a}`, `{on: app.y, action: a}`, `{on: app.z, action: a}`
	f := newFixture(t, x+","+y)
	for _, step := range []struct {
		triggers string
		want     []string
	}{
		{y + "," + x, []string{"a app.y", "a-2 app.x"}},
		{z + "," + y + "," + x, []string{"a-2 app.y", "a-3 app.x"}},
		{y + `,{on: app.x, action: a, name: named}`, []string{"a app.y", "named app.x"}},
	} {
		Check(t, errors.Join(f.emit(person, "app.x", ""), f.emit(person, "app.y", "")))
		f.set(step.triggers)
		f.trust()
		f.serve()
		f.want(step.want...)
		f.stop()
	}
}

func TestEventsWaitForAnUntrustedAction(t *testing.T) {
	f := newFixture(t, onAdd)
	f.isUntrusted.Store(true)
	f.serve()
	f.plain("inbox/a.txt", "a")
	Eventually(t, "it to wait", func() bool { e := f.entries()[0]; return e.State == "waiting" && e.Pending == 1 })
	f.isUntrusted.Store(false)
	f.want("a add inbox/a.txt")
}

func TestRetriesEndInAHeldDeliveryThatCanBeRetried(t *testing.T) {
	f := newFixture(t, `{on: app.x, action: a, retries: 2, backoff: 1ms, args: {folder: archive, type: mine}}`)
	var isMended atomic.Bool
	f.act = func(context.Context, Job) error {
		if isMended.Load() {
			return nil
		}
		return errFlaky
	}
	f.serve()
	Check(t, f.emit(person, "app.x", ""))
	f.settle()
	f.stop()
	held := f.entries()[0].Held
	if len(held) != 1 || held[0].Attempts != 3 || held[0].Error != errFlaky.Error() || !slices.Equal(f.warnings(), []string{"trigger_failed"}) {
		t.Fatalf("held %+v, with the warnings %q", held, f.warnings())
	}
	for i, in := range f.runs() {
		if in.Attempt != i+1 || in.Delivery != held[0].Delivery || in.Folder != "archive" {
			t.Errorf("run %d got %+v", i+1, in)
		}
	}
	isMended.Store(true)
	_, err := f.release(ops.Call{Workspace: f.ws}, releaseArgs{Name: "a"}, retried)
	Check(t, err)
	f.serve()
	if f.want("a app.x", "a app.x", "a app.x", "a app.x"); len(f.warnings()) > 0 || !f.entries()[0].Last.OK {
		t.Errorf("after the retry: %+v", f.entries())
	}
}

func TestAFailureEndsWithItsFile(t *testing.T) {
	f := newFixture(t, onAdd)
	f.act = func(_ context.Context, job Job) error {
		_ = os.Remove(filepath.Join(f.dir, job.Path))
		return errFlaky
	}
	f.serve()
	f.plain("inbox/a.txt", "a")
	if f.want("a add inbox/a.txt"); len(f.entries()[0].Held) > 0 {
		t.Error("it is held")
	}
}

func TestRunsAreLimitedAndHoldUpNoOtherTrigger(t *testing.T) {
	f := newFixture(t, `{path: "d/*", action: slow, debounce: 0s, concurrency: 2}, {on: app.x, action: quick}`)
	release := make(chan struct{})
	f.act = func(ctx context.Context, job Job) error {
		if job.Trigger.Name == "slow" {
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return nil
	}
	wantSlow := func(running, pending int) {
		t.Helper()
		before := len(f.runs())
		Check(t, f.emit(person, "app.x", ""))
		Eventually(t, "the quick one", func() bool {
			return slices.ContainsFunc(f.runs()[before:], func(in input) bool { return in.Trigger == "quick" })
		})
		if e := f.entries()[0]; e.Running != running || e.Pending != pending {
			t.Fatalf("%d run and %d wait, want %d and %d", e.Running, e.Pending, running, pending)
		}
	}
	f.serve()
	Check(t, f.append(person, "d/1"))
	f.waitForRuns(1)
	Check(t, f.append(person, "d/1"))
	wantSlow(1, 1)
	Check(t, f.append(person, "d/2"))
	Check(t, f.append(person, "d/3"))
	wantSlow(2, 2)
	close(release)
	f.want("slow add d/1", "slow change d/1", "slow add d/2", "slow add d/3", "quick app.x", "quick app.x")
}

func TestARunThatIsCutOffIsRepeatedWithItsID(t *testing.T) {
	f := newFixture(t, onAdd)
	saved := Read(t, f.ws.StateDir(), File)
	f.act = func(ctx context.Context, _ Job) error { <-ctx.Done(); return ctx.Err() }
	f.plain("inbox/a.txt", "a")
	for n, loss := range []string{"nothing", "all progress", "the journal's epoch", "nothing"} {
		f.serve()
		f.waitForRuns(n + 1)
		f.stop()
		switch loss {
		case "all progress":
			Write(t, f.ws.StateDir(), File, saved)
		case "the journal's epoch":
			Check(t, f.ws.Close())
			Write(t, f.ws.StateDir(), File, saved, "journal", "damaged\n"+Read(t, f.ws.StateDir(), "journal"))
			f.open()
		}
		if runs := f.runs(); runs[n].Delivery != runs[0].Delivery || runs[n].Attempt != 1 {
			t.Fatalf("the runs are %+v", runs)
		}
	}
}

func TestAFloodWaitsInTheJournal(t *testing.T) {
	const flood = maxPending + 2*readBatch
	f := newFixture(t, `{on: add, where: 'name endsWith "99"', action: a, debounce: 0s}`)
	var want []string
	for i := range flood {
		if f.plain(fmt.Sprint("d/", i), ""); i%100 == 99 {
			want = append(want, fmt.Sprint("a add d/", i))
		}
	}
	if e := f.entries()[0]; e.Pending >= flood || e.Unread == 0 {
		t.Errorf("%d of %d are in memory", e.Pending, flood)
	}
	f.rename("d/0", "d/renamed99")
	f.serve()
	f.want(append(want, "a add d/renamed99")...)
}

func TestMissedTimesRunOnce(t *testing.T) {
	f := newFixture(t, `{cron: "CRON_TZ=UTC 0 7 1 1 *", action: yearly}, {cron: "@every 1s", action: often}`)
	next := f.entries()[0].Next
	if want := time.Date(next.Year(), 1, 1, 7, 0, 0, 0, time.UTC); !next.Equal(want) || next.Before(time.Now()) {
		t.Errorf("next is %s", next)
	}
	Check(t, f.with(f.ws, func(e *engine) error {
		e.lanes["yearly"].Due = next.AddDate(-3, 0, 0)
		cutOff := &delivery{Type: cronEvent, Key: string(cronEvent), At: next.AddDate(-5, 0, 0)}
		e.lanes["yearly"].Pending = []*delivery{cutOff, cutOff}
		return e.save()
	}))
	f.serve()
	count := func(name string) int {
		return len(slices.DeleteFunc(f.runs(), func(in input) bool { return in.Trigger != name || in.Type != "cron" }))
	}
	Eventually(t, "two ticks", func() bool { return count("often") >= 2 && count("yearly") > 0 })
	if count("yearly") != 1 || !f.entries()[0].Next.Equal(next) {
		t.Errorf("the runs are %+v", f.runs())
	}
}

func TestAPurgeTakesHeldDeliveriesAlong(t *testing.T) {
	f := newFixture(t, `{on: unlink, action: a, debounce: 0s, retries: 0}`, "secret.txt", "x")
	f.act = func(context.Context, Job) error { return errFlaky }
	f.serve()
	Check(t, os.Remove(filepath.Join(f.dir, "secret.txt")))
	f.want("a unlink secret.txt")
	_, err := f.ws.Purge(t.Context(), person, workspace.PurgeRequest{Path: "secret.txt"})
	Check(t, err)
	if e := f.entries()[0]; len(e.Held) > 0 || e.Last.Path != "" {
		t.Errorf("left: %+v", e)
	}
}

func TestDebounceWaitsForRestButNotForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, began := &lane{trigger: config.Trigger{Debounce: time.Second}}, time.Now()
		save := func() time.Duration {
			l.add(&delivery{Key: "/a", Type: workspace.EventChange})
			l.debounce(l.waiting("/a"))
			return l.Pending[0].Due.Sub(began)
		}
		for saves := 1; saves <= 30; saves++ {
			want := min(time.Since(began)+time.Second, 10500*time.Millisecond)
			if due := save(); due != want || len(l.Pending) != 1 {
				t.Fatalf("after %d saves, %d runs are due at %s, want one at %s", saves, len(l.Pending), due, want)
			}
			time.Sleep(time.Second / 2)
		}
	})
}
