//go:build unix

package main

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

var (
	killRounds = flag.Int("kills", 20, "rounds of TestKilledAtRandom")
	killSeed   = flag.Uint64("kills.seed", 1, "seed of its load and its moments")
)

// roundsPerFolder bounds the history that each round checks whole.
const roundsPerFolder = 25

// tally says what the kills hit.
type tally struct{ kills, acknowledged, finished, temps, events, overtaken int }

// killing is a folder under mixed load, and all that its clients have been told.
type killing struct {
	folder
	*tally
	random      *rand.Rand
	daemon      *runningDaemon // nil in a round in which each command opens the folder itself
	tenants     []*tenant
	historyRepo string

	cursor string
	heard  []workspace.Event

	saved      string
	plainLines []string

	mu     sync.Mutex
	lines  []string
	writes []workspace.Event
}

// Each round kills the daemon, or with none all commands, in the middle of a load. One in four also kills the start that follows.
func TestKilledAtRandom(t *testing.T) {
	t.Parallel()
	random, total := rand.New(rand.NewPCG(*killSeed, 0)), &tally{}
	for first := 0; first < *killRounds && !t.Failed(); first += roundsPerFolder {
		t.Run(fmt.Sprint("from round ", first), func(t *testing.T) {
			k := newKilling(t, random, total)
			for round := first; round < min(first+roundsPerFolder, *killRounds) && !t.Failed(); round++ {
				k.loadAndKill()
				k.wantNoFileTorn()
				if round%4 == 1 {
					k.killAStart()
				}
				temps := k.temporaryFiles()
				k.restart(round%5 != 3)
				k.wantGone(temps)
				k.wantEachDirectoryWhole()
				k.wantEveryLine()
				k.wantAllInHistory()
			}
			k.wantSoundRepositories()
		})
	}
	if t.Logf("%+v", *total); total.acknowledged == 0 || total.events == 0 {
		t.Error("there was no load")
	}
}

func newKilling(t *testing.T, random *rand.Rand, total *tally) *killing {
	Need(t, "git")
	k := &killing{folder: newFolder(t, sharedNote, "# Shared\n"), tally: total, random: random, tenants: newTenants()}
	for _, n := range k.tenants {
		Check(t, os.Mkdir(filepath.Join(k.dir, n.name), 0o755))
		for name, text := range n.acked {
			Write(t, k.dir, name, text)
		}
	}
	k.want(0, "", "init", k.dir)
	Write(t, k.dir, "tandem.yaml", "git: {commit: auto, quiet: 20ms}\n")
	k.restart(true)
	var status workspace.Status
	k.ask(&status, "status")
	k.historyRepo = status.HistoryRepo
	return k
}

func (k *killing) fork() *rand.Rand { return rand.New(rand.NewPCG(k.random.Uint64(), 0)) }

func (k *killing) progress() int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.acknowledged
}

func (k *killing) loadAndKill() {
	alive, kill := context.WithCancel(k.t.Context())
	defer kill()
	var clients sync.WaitGroup
	send := k.commandDoor(alive)
	if k.daemon != nil {
		client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 10}}
		defer client.CloseIdleConnections()
		send = k.daemon.door(client)
		clients.Go(k.subscribe())
	}
	for _, n := range k.tenants {
		random := k.fork()
		clients.Go(func() { n.work(k, send, random) })
	}
	for _, actor := range []string{"appender", "first", "second"} {
		random := k.fork()
		clients.Go(func() { k.share(actor, send, random) })
	}
	// The moment goes by the work done, so that a slow machine tests as much. One round in ten is long enough for the daemon's upkeep.
	most := 40
	if k.daemon == nil {
		most = 8
	} else if k.random.IntN(10) == 0 {
		most = 300
	}
	goal, pauses, savedAt := k.progress()+k.random.IntN(most), k.fork(), -1
	for deadline := time.Now().Add(3 * Patience); k.progress() < goal && !k.t.Failed(); time.Sleep(time.Duration(pauses.IntN(20_000)) * time.Microsecond) {
		if time.Now().After(deadline) {
			k.t.Error("the load has stopped")
		} else if now := k.progress() / 5; now != savedAt {
			savedAt = now
			Check(k.t, k.writePlainly(pauses))
		}
	}
	if k.kills++; k.daemon != nil {
		k.daemon.kill()
	}
	kill()
	clients.Wait()
}

// subscribe returns a function that listens until the kill, from where the last one stopped.
func (k *killing) subscribe() func() {
	conn, response, err := (&websocket.Dialer{}).Dial("ws"+strings.TrimPrefix(k.daemon.URL, "http")+"/ws?token="+k.daemon.Token+"&since="+k.cursor, nil)
	Check(k.t, err)
	Check(k.t, response.Body.Close())
	var hello workspace.Event
	Check(k.t, conn.ReadJSON(&hello))
	k.cursor = hello.Cursor
	return func() {
		defer conn.Close()
		for {
			var e workspace.Event
			if conn.ReadJSON(&e) != nil {
				return
			}
			k.heard, k.cursor = append(k.heard, e), e.Cursor
			k.events++
		}
	}
}

func (k *killing) acknowledge(actor string, r request, a answer) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !a.OK {
		k.t.Errorf("%s by %s: %+v", r.op, actor, a.Error)
		return false
	}
	if k.acknowledged++; r.op == "write" || r.op == "append" {
		k.writes = append(k.writes, workspace.Event{Actor: "agent:" + actor, Path: a.Path, Version: a.Version})
	}
	return true
}

func (k *killing) killAStart() {
	start := k.command("serve", k.dir, "--addr", "127.0.0.1:0")
	Check(k.t, start.Start())
	time.Sleep(time.Duration(k.random.IntN(100)) * time.Millisecond)
	Check(k.t, start.Process.Kill())
	_ = start.Wait()
	k.kills++
}

func (k *killing) restart(withDaemon bool) {
	var said string
	if k.daemon = nil; withDaemon {
		k.daemon = k.serve(k.dir)
		said = k.daemon.stderr.String()
	} else {
		said = k.run(0, "", "status", "--wait")
	}
	if k.finished += strings.Count(said, "Finishing"); strings.Contains(said, "damaged") || strings.Contains(said, "could not") {
		k.t.Errorf("the start said: %s", said)
	}
}

func isTemporary(name string) bool { return strings.HasPrefix(filepath.Base(name), ".tandem-") }

func (k *killing) textsOf(n *tenant) texts {
	found := texts{}
	for name, version := range Tree(k.t, filepath.Join(k.dir, n.name)) {
		if name = n.name + "/" + name; version != "dir" && !isTemporary(name) {
			found[name] = Unstamped(Read(k.t, k.dir, name))
		}
	}
	return found
}

// wantNoFileTorn looks before Tandem has had a chance to mend anything.
func (k *killing) wantNoFileTorn() {
	for _, n := range k.tenants {
		for name, text := range k.textsOf(n) {
			if text != n.acked[name] && text != n.sent[name] {
				k.t.Errorf("%s has %d bytes that nobody sent: %.200q", name, len(text), text)
			}
		}
	}
}

// temporaryFiles lists those in the folder and in the state directory.
func (k *killing) temporaryFiles() (names []string) {
	for _, dir := range []string{k.dir, k.home} {
		// A git that outlived the daemon may be removing files.
		_ = filepath.WalkDir(dir, func(name string, _ fs.DirEntry, _ error) error {
			if isTemporary(name) {
				names = append(names, name)
			}
			return nil
		})
	}
	return names
}

func (k *killing) wantGone(temps []string) {
	for _, name := range temps {
		if _, err := os.Lstat(name); err == nil {
			k.t.Errorf("%s is left", name)
		}
	}
	k.temps += len(temps)
}

func (k *killing) wantEachDirectoryWhole() {
	for _, n := range k.tenants {
		got := k.textsOf(n)
		if !maps.Equal(got, n.acked) && !maps.Equal(got, n.sent) {
			k.t.Errorf("%s is half changed.\nAgainst the last answer: %.80q\nAgainst the request after: %.80q", n.name, Differences(got, n.acked), Differences(got, n.sent))
		}
		n.acked = got
	}
}

// wantEveryLine allows one conflict: over a shell's line that went to the file in the instant in which it was being replaced.
func (k *killing) wantEveryLine() {
	var open workspace.ConflictList
	k.ask(&open, "conflicts")
	for _, c := range open.Conflicts {
		if k.overtaken++; c.Path != sharedNote || !strings.Contains(c.Reason, "before a crash") {
			k.t.Fatalf("a conflict: %+v", c)
		}
		k.run(0, "resolved", "resolve", c.ID, "--take", "merged")
	}
	counts := map[string]int{}
	for line := range strings.Lines(Unstamped(Read(k.t, k.dir, sharedNote))) {
		if counts[line]++; counts[line] == 2 {
			k.t.Errorf("%q is there twice", line)
		}
	}
	for _, line := range slices.Concat(k.lines, k.plainLines) {
		if counts[line] == 0 {
			k.t.Errorf("%q is lost", line)
		}
	}
}

func (k *killing) wantAllInHistory() {
	var log struct{ Changes []workspace.Event }
	k.ask(&log, "log", "--limit", "0")
	logged, versions := map[workspace.Event]bool{}, ""
	for _, e := range log.Changes {
		logged[workspace.Event{Actor: e.Actor, Path: e.Path, Version: e.Version}] = true
		if dir, _, nested := strings.Cut(e.Path, "/"); nested && len(k.heard) > 0 && e.Seq >= k.heard[0].Seq && !strings.HasSuffix(e.Actor, ":"+dir) {
			k.t.Errorf("a change by %s is booked to another: %+v", dir, e)
		}
	}
	if k.saved != "" {
		k.writes = append(k.writes, workspace.Event{Actor: "user", Path: "plain.txt", Version: Version(k.saved)})
	}
	for _, write := range k.writes {
		if versions += write.Version + "\n"; !logged[write] {
			k.t.Errorf("history lacks %+v", write)
		}
	}
	git := exec.Command("git", "-C", k.historyRepo, "cat-file", "--batch-check")
	git.Env, git.Stdin = BareEnv(k.home), strings.NewReader(versions)
	if found, err := git.Output(); err != nil || strings.Count(string(found), " blob ") != len(k.writes) {
		k.t.Errorf("git does not find all of %d versions: %v", len(k.writes), err)
	}
	k.wantNoGap(log.Changes)
}

// wantNoGap compares what the subscriber has heard, over all its connections, with the log.
func (k *killing) wantNoGap(log []workspace.Event) {
	bySeq := map[uint64]workspace.Event{}
	for _, e := range log {
		bySeq[e.Seq] = e
	}
	for i, e := range k.heard {
		recorded := bySeq[e.Seq]
		isChange := e.Type != workspace.EventConflict && e.Type != workspace.EventResolved
		if i > 0 && e.Seq != k.heard[i-1].Seq+1 || isChange && (recorded.Cursor != e.Cursor || recorded.Path != e.Path || recorded.Version != e.Version) {
			k.t.Fatalf("after %+v came %+v, and the log has %+v", k.heard[max(i-1, 0)], e, recorded)
		}
	}
}

func (k *killing) wantSoundRepositories() {
	if k.daemon != nil {
		k.daemon.interrupt()
	}
	Run(k.t, k.historyRepo, "git", "fsck", "--strict", "--no-dangling")
	k.run(0, "", "commit")
	k.wantOutput("git fsck --strict --no-dangling; git diff --cached --name-only; git status --porcelain -- ':!context.md'", "") // it waits for other work
}
