package workspace_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) log(req workspace.LogRequest) []workspace.LogEntry {
	f.t.Helper()
	log, err := f.Log(f.t.Context(), person, req)
	Check(f.t, err)
	return log.Changes
}

func of(name string) workspace.LogRequest {
	return workspace.LogRequest{Filter: workspace.Filter{Path: name}}
}

// wantLog takes each entry as "ACTOR TYPE PATH", newest first.
func (f *fixture) wantLog(req workspace.LogRequest, want ...string) []workspace.LogEntry {
	f.t.Helper()
	var got []string
	entries := f.log(req)
	for _, e := range entries {
		got = append(got, strings.TrimSpace(fmt.Sprint(e.Actor, " ", e.Type, " ", e.Path)))
	}
	if !slices.Equal(got, want) {
		f.t.Fatalf("the log is %q, want %q", got, want)
	}
	return entries
}

func (f *fixture) wantBlame(name string, want ...string) []workspace.BlameLine {
	f.t.Helper()
	blame, err := f.Blame(f.t.Context(), person, workspace.BlameRequest{Path: name})
	Check(f.t, err)
	var got []string
	for _, line := range blame.Lines {
		got = append(got, line.Actor+" "+line.Text)
	}
	if !slices.Equal(got, want) {
		f.t.Fatalf("the blame is %q, want %q", got, want)
	}
	return blame.Lines
}

// settle records the plain writes so far, so that the next is another version.
func (f *fixture) settle() { f.t.Helper(); Check(f.t, f.Sync(f.t.Context())) }

// instant returns a time after all that has been recorded, and before all that will be.
func (f *fixture) instant() time.Time {
	f.settle()
	began := time.Now()
	Eventually(f.t, "the clock", func() bool { return time.Since(began) > 2*time.Millisecond })
	at := time.Now()
	Eventually(f.t, "the clock", func() bool { return time.Since(at) > 12*time.Millisecond })
	return at
}

func TestLogDiffAndBlameFollowMoves(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "a.txt", "one\r\ntwo\r\n", "other.txt", "x\n")
		Check(t, f.edit("a.txt", "two", "2"))
		f.sh("mkdir d && mv a.txt d/b.txt")
		f.settle()
		middle := f.instant()
		f.sh("printf 'three' >> d/b.txt")

		entries := f.wantLog(of("d/b.txt"), "user change d/b.txt", "user move d/b.txt", "agent:scout change a.txt", "user add a.txt")
		if entries[0].Number != 3 || entries[1].Number != 0 || entries[0].Attribution != workspace.Assumed || !entries[3].Snapshot {
			t.Errorf("entries: %+v", entries)
		}
		f.wantLog(of("d"), "user change d/b.txt", "user move d/b.txt", "agent:scout change a.txt", "user add a.txt")
		f.wantLog(workspace.LogRequest{Filter: workspace.Filter{Actor: "scout"}}, "agent:scout change a.txt")
		f.wantLog(workspace.LogRequest{Filter: workspace.Filter{Since: middle}}, "user change d/b.txt")
		if lines := f.wantBlame("d/b.txt", "user one", "agent:scout 2", "user three"); lines[1].Version != Version("one\r\n2\r\n") {
			t.Errorf("lines: %+v", lines)
		}
		f.wantBlame("d/b.txt@v1", "user one", "user two")

		for req, want := range map[workspace.DiffRequest]string{
			{Path: "d/b.txt"}: " 2\n+three\n", {Path: "d/b.txt@v2"}: "-two\n+2\n", {Path: "d/b.txt", To: "v1"}: "--- /dev/null",
			{Path: "d/b.txt", From: "v1"}: "-two\n+2\n+three", {Path: "d/b.txt", From: middle.Format(time.RFC3339Nano)}: " 2\n+three\n",
		} {
			if diff, err := f.Diff(t.Context(), person, req); err != nil || !strings.Contains(diff.Diff, want) {
				t.Errorf("%+v: got %+v, %v", req, diff, err)
			}
		}
		_, err := f.Log(t.Context(), person, of("never.txt"))
		wantCode(t, err, workspace.NotFound)
	})
}

func TestLogPagesWithoutGapsWhileChangesCome(t *testing.T) {
	f := open(t, watcher.OnDemand)
	for i := range 5 {
		Check(t, f.append("n.txt", fmt.Sprintln(i)))
		f.read(rival, "n.txt")
	}
	req := of("n.txt")
	req.Audit = true
	whole := f.log(req)
	var paged []workspace.LogEntry
	for req.Limit = 3; ; {
		log, err := f.Log(t.Context(), person, req)
		Check(t, err)
		Check(t, f.append("n.txt", "more\n"))
		if paged, req.Cursor = append(paged, log.Changes...), log.Next; !log.Truncated {
			break
		}
	}
	if len(whole) != 10 || fmt.Sprint(paged) != fmt.Sprint(whole) {
		t.Errorf("paged %v\nwhole %v", paged, whole)
	}
}

func TestTheAuditHasReadsAndRefusals(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "one\n", ".env", "KEY=1\n")
	wantCode(t, f.write(scout, "n.txt", "two\n"), workspace.Unread)
	f.read(scout, "n.txt")
	f.read(person, "n.txt")
	wantCode(t, f.tryRead(".env"), workspace.Forbidden)
	wantCode(t, f.tryRead("missing.txt"), workspace.NotFound)
	Check(t, f.write(scout, "n.txt", "two\n"))
	Check(t, f.Close())
	audit, err := os.OpenFile(f.StateDir()+"/audit", os.O_APPEND|os.O_WRONLY, 0)
	Check(t, err)
	_, err = audit.WriteString(`0badf00d {"type":"re`)
	Check(t, err)
	Check(t, audit.Close())
	wantCode(t, f.open().rm("tandem.yaml", false), workspace.Forbidden)

	req := workspace.LogRequest{Filter: workspace.Filter{Actor: "scout"}}
	f.wantLog(req, "agent:scout change n.txt")
	req.Audit = true
	entries := f.wantLog(req, "agent:scout refused tandem.yaml", "agent:scout change n.txt", "agent:scout refused .env", "agent:scout read n.txt", "agent:scout refused n.txt")
	if last := entries[4]; last.Operation != "write" || last.Code != workspace.Unread || entries[3].Version != Version("one\n") {
		t.Errorf("entries: %+v", entries)
	}
}

func TestHistoryDoesNotShowWhatIsProtectedNow(t *testing.T) {
	f := open(t, watcher.OnDemand, "diary/n.txt", "dear diary\n")
	Check(t, f.append("diary/n.txt", "more\n"))
	f.read(scout, "diary/n.txt")
	f.plain("tandem.yaml", "protect: [diary/]")
	f.wantLog(workspace.LogRequest{Audit: true, Diff: true}, "user change tandem.yaml", "user add tandem.yaml")
	_, logErr := f.Log(t.Context(), scout, of("diary/n.txt"))
	_, diffErr := f.Diff(t.Context(), scout, workspace.DiffRequest{Path: "diary/n.txt"})
	_, blameErr := f.Blame(t.Context(), scout, workspace.BlameRequest{Path: "diary/n.txt@v1"})
	_, restoreErr := f.Restore(t.Context(), scout, workspace.RestoreRequest{Path: "diary/n.txt@v1"})
	for _, err := range []error{logErr, diffErr, blameErr, restoreErr} {
		wantCode(t, err, workspace.Forbidden)
	}
	f.wantReport(f.undo(byScout), workspace.Unchanged)
}

func TestBlameKeepsTheFirstWriterOfWhatComesBack(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "mine\n")
	Check(t, f.append("n.txt", "the agent's\n"))
	f.sh("rm n.txt")
	_, err := f.Restore(t.Context(), rival, workspace.RestoreRequest{Path: "n.txt"})
	Check(t, err)
	f.wantBlame("n.txt", "user mine", "agent:scout the agent's")
}

func TestBlameOfAFreshCloneGoesByTheStamp(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.md", "---\nlast_modified_by: agent:far\n---\ntext\n")
	f.sh("echo mine >> n.md")
	f.wantBlame("n.md", "agent:far ---", "agent:far last_modified_by: agent:far", "agent:far ---", "agent:far text", "user mine")
}

func TestBlameCreditsTheSideThatAResolutionTook(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.txt", "red\n")
	f.read(scout, "n.txt")
	f.plain("n.txt", "blue\n")
	held := wantCode(t, f.write(scout, "n.txt", "green\n"), workspace.Conflict)
	Check(t, f.resolveWith(held.ID, "green\nand mine\n"))
	f.wantBlame("n.txt", "agent:scout green", "user and mine")
}

func TestAnOversizedFileIsLoggedWithoutItsBytes(t *testing.T) {
	f := open(t, watcher.Events, "film.bin", "")
	Check(t, os.Truncate(f.path("film.bin"), workspace.MaxFileSize+1))
	log, err := f.Log(t.Context(), person, of("film.bin"))
	if err != nil || !log.Changes[0].Unstored || !hasWarning(log.Warnings, "too_large", "film.bin") || !hasWarning(f.status().Warnings, "too_large", "film.bin") {
		t.Fatalf("got %+v, %v", log, err)
	}
	_, err = f.Restore(t.Context(), person, workspace.RestoreRequest{Path: "film.bin@v1"})
	wantCode(t, err, workspace.Forbidden)
	f.restore(workspace.RestoreRequest{Path: "film.bin@v1", Force: true})
	if warnings := f.status().Warnings; len(warnings) > 0 {
		t.Errorf("warnings: %v", warnings)
	}
}
