package workspace_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func ruled(t *testing.T, rule string, files ...string) *fixture {
	return open(t, watcher.OnDemand, append(files, "tandem.yaml", "rules: [{path: 'd/**', "+rule+"}]")...)
}

func (f *fixture) set(name, values string, unset ...string) error {
	_, err := f.Set(f.t.Context(), scout, workspace.SetRequest{Path: name, Values: json.RawMessage(values), Unset: unset})
	return err
}

// wantEveryChangeRefused tries each way for scout to change or get rid of d/n.md, which holds "a\n".
func (f *fixture) wantEveryChangeRefused(code workspace.Code) {
	f.t.Helper()
	f.plain("other.md", "other\n")
	before := Tree(f.t, f.dir)
	for _, err := range []error{
		f.writeWith(scout, "d/n.md", "b\n", workspace.Guard{Force: true}), f.edit("d/n.md", "a", "b"), f.set("d/n.md", `{"k":1}`),
		f.rm("d/n.md", true), f.rm("d", true), f.mv("d/n.md", "out.md", true), f.mv("d/n.md", "d/n.md~", true), f.mv("d", "e", true), f.mv("other.md", "d/n.md", true),
	} {
		wantCode(f.t, err, code)
	}
	if diff := Differences(Tree(f.t, f.dir), before); diff != nil {
		f.t.Fatal(diff)
	}
}

func TestLastWriteWins(t *testing.T) {
	f := ruled(t, "policy: last_write_wins", "d/n.md", "a\n")
	f.wantStatus(scout, "d/n.md", "a\nunread\n", workspace.Written)
	f.plain("d/n.md", "a\n")
	f.wantStatus(scout, "d/n.md", "stale\n", workspace.Written)
	f.wantText("d/n.md", "stale\n")
	f.wantConflicts()
}

func TestAppendOnly(t *testing.T) {
	f := ruled(t, "policy: append_only", "d/n.md", "a\n")
	f.wantEveryChangeRefused(workspace.Forbidden)
	f.read(rival, "d/n.md")
	Check(t, f.append("d/n.md", "b\n"))
	f.wantStatus(rival, "d/n.md", "a\nc\n", workspace.Merged)
	f.sh("echo d >> d/n.md")
	f.wantConflicts()

	f.plain("d/n.md", "e\n")
	Check(t, f.resolve(person, f.wantConflicts("overwrite d/n.md")[0].ID, workspace.TakeMerged))
	f.wantText("d/n.md", "a\nb\nc\nd\ne\n")
	Check(t, os.Remove(f.path("d/n.md")))
	Check(t, f.resolve(person, f.wantConflicts("delete d/n.md")[0].ID, workspace.TakeIncoming))
	f.wantText("d/n.md", "a\nb\nc\nd\ne\n")
}

func TestOwner(t *testing.T) {
	f := ruled(t, "owner: rival", "d/n.md", "a\n")
	f.wantEveryChangeRefused(workspace.Forbidden)
	wantCode(t, f.write(person, "d/new.md", "x"), workspace.Forbidden)
	f.read(rival, "d/n.md")
	f.wantStatus(rival, "d/n.md", "its own\n", workspace.Written)
	f.wantConflicts()
	f.change("d/n.md", "its own", "its own, and more")
	f.wantConflicts("overwrite d/n.md")
	f.change("d/n.md", "more", "yet more")
	id := f.wantConflicts("overwrite d/n.md")[0].ID
	wantCode(t, f.resolve(scout, id, workspace.TakeIncoming), workspace.Forbidden)
	Check(t, f.resolve(person, id, workspace.TakeIncoming))
	f.wantText("d/n.md", "its own\n")
}

func TestReview(t *testing.T) {
	f := ruled(t, "policy: review", "d/n.md", day, "d/bot.md", "---\nlast_modified_by: agent:old\n---\nx\n")
	f.wantStatus(scout, "d/own.md", "new\n", workspace.Created)
	f.wantStatus(scout, "d/own.md", "changed\n", workspace.Written)
	Check(t, f.edit("d/bot.md", "x", "y"))
	f.wantConflicts()

	f.read(scout, "d/n.md")
	id := f.wantStatus(scout, "d/n.md", day+"And rope.\n", workspace.Proposed).ID
	Check(t, f.writeWith(scout, "d/n.md", "forced\n", workspace.Guard{Force: true}))
	wantCode(t, f.mv("d/n.md", "d/own.md", true), workspace.Forbidden)
	wantCode(t, f.mv("d/own.md", "d/n.md", true), workspace.Forbidden)
	f.wantOnDisk("d/n.md", day)
	forced := f.wantConflicts("proposal d/n.md", "proposal d/n.md")[1].ID
	for _, agent := range []workspace.Actor{scout, rival} {
		wantCode(t, f.resolve(agent, id, workspace.TakeIncoming), workspace.Forbidden)
		wantCode(t, f.resolve(agent, id, workspace.TakeMerged), workspace.Forbidden)
	}
	wantCode(t, f.resolve(rival, forced, workspace.TakeCurrent), workspace.Forbidden)
	Check(t, f.resolve(scout, forced, workspace.TakeCurrent))
	f.change("d/n.md", "Monday", "Friday")
	Check(t, f.resolve(person, id, workspace.TakeIncoming))
	f.wantText("d/n.md", "Meet on Friday.\n\nBring maps.\nAnd rope.\n")
	if doc := f.read(person, "d/n.md"); doc.LastModifiedBy != "agent:scout" {
		t.Errorf("credited to %s", doc.LastModifiedBy)
	}
	// The agent has not read the file again, and corrects its own line.
	Check(t, f.resolve(person, f.wantStatus(scout, "d/n.md", day+"And string.\n", workspace.Proposed).ID, workspace.TakeIncoming))
	f.wantText("d/n.md", "Meet on Friday.\n\nBring maps.\nAnd string.\n")
	f.read(scout, "d/n.md")

	Check(t, f.rm("d", false))
	f.wantListed("d/n.md")
	Check(t, f.resolve(person, f.wantConflicts("proposal d/n.md")[0].ID, workspace.TakeIncoming))
	f.wantListed()
}

func TestAnAgentCannotResolveItsWayPastReview(t *testing.T) {
	f := ruled(t, "policy: review", "d/n.md", "Monday\n")
	f.read(scout, "d/n.md")
	f.plain("d/n.md", "Tuesday\n")
	Check(t, f.resolve(scout, wantCode(t, f.write(scout, "d/n.md", "Friday\n"), workspace.Conflict).ID, workspace.TakeIncoming))
	f.wantOnDisk("d/n.md", "Tuesday\n")
	f.wantConflicts("proposal d/n.md")
}

func TestLocks(t *testing.T) {
	f := open(t, watcher.OnDemand, "d/n.md", "a\n")
	lock := func(actor workspace.Actor, name string, duration time.Duration) error {
		_, err := f.Lock(t.Context(), actor, workspace.LockRequest{Path: name, For: duration})
		return err
	}
	unlock := func(actor workspace.Actor, name string, force bool) error {
		_, err := f.Unlock(t.Context(), actor, workspace.UnlockRequest{Path: name, Force: force})
		return err
	}
	Check(t, lock(rival, "d/n.md", 0))
	Check(t, f.Close())
	f.open().wantEveryChangeRefused(workspace.Locked)
	wantCode(t, lock(scout, "d", 0), workspace.Locked)
	wantCode(t, lock(rival, "d", 25*time.Hour), workspace.Invalid)
	wantCode(t, unlock(scout, "d/n.md", true), workspace.Locked)
	wantCode(t, unlock(person, "d/n.md", false), workspace.Locked)
	f.plain("d/n.md", "a\nplain\n")
	f.wantConflicts("overwrite d/n.md")
	f.read(rival, "d/n.md")
	f.wantStatus(rival, "d/n.md", "b\n", workspace.Written)
	Check(t, unlock(person, "d/n.md", true))
	Check(t, f.append("d/n.md", "free\n"))

	Check(t, f.mv("d", "old", false))
	Check(t, lock(rival, "old", time.Hour))
	_, err := f.Move(t.Context(), rival, workspace.MoveRequest{From: "old", To: "d"})
	Check(t, err)
	if e := wantCode(t, f.write(scout, "d/new.md", "x"), workspace.Locked); !strings.Contains(e.Message, "agent:rival") || e.Until.IsZero() {
		t.Errorf("got %+v", e)
	}
	Check(t, lock(rival, "d", 20*time.Millisecond))
	Eventually(t, "the lock to expire", func() bool { return len(f.status().Locks) == 0 })
	Check(t, f.write(scout, "d/new.md", "x"))
}

// A conflict promises that its incoming side is stored, so one over bytes that are not would keep them out of history for good.
func TestAPlainMoveOfAnUnversionedFileOpensNoConflict(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "ephemeral: [d/, e/]\nrules: [{path: d, owner: rival}]", "d/n.txt", "a\n", "e/other.txt", "")
	f.sh("mv d/n.txt e/n.txt")
	Check(t, f.Sync(t.Context()))
	Check(t, f.write(scout, "kept.txt", "a\n"))
	Check(t, f.write(scout, "kept.txt", "b\n"))
	if got := f.version("kept.txt", "v1"); got != "a\n" {
		t.Errorf("its first version is %q", got)
	}
	f.wantConflicts()
}
