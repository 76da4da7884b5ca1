package main

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

var soakFor = flag.Duration("soak", 0, "how long BenchmarkSoak runs")

const (
	soakWriters     = 20
	soakSubscribers = 100
)

// soak is a daemon under writers that never pause, and subscribers that come and go.
type soak struct {
	*runningDaemon
	dir    string
	client *http.Client
	writes atomic.Int64
	// heard is the last number that each subscriber has had.
	heard [soakSubscribers]atomic.Uint64
}

func newSoak(t testing.TB) *soak {
	s := &soak{dir: Dir(t), client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: soakWriters + 1}}}
	t.Cleanup(s.client.CloseIdleConnections)
	for i := range soakWriters {
		Write(t, s.dir, fmt.Sprintf("teams/%d/board.md", i/4), "# Board\n\n- 0: 0\n- 1: 0\n- 2: 0\n- 3: 0\n")
	}
	m := newMachine(t, Dir(t))
	m.overtime = *soakFor
	s.runningDaemon = m.serve(s.dir)
	return s
}

// write keeps the folder at one size. It shares a board with three others, and has a line in it.
func (s *soak) write(n int, goOn func() bool) {
	send, actor, random := s.door(s.client), fmt.Sprint("writer", n), rand.New(rand.NewPCG(uint64(n), 0))
	board, line := fmt.Sprintf("teams/%d/board.md", n/4), fmt.Sprintf("- %d: 0\n", n%4)
	must := func(op string, args map[string]any) answer {
		a, answered := send(actor, request{op, args})
		if !a.OK {
			s.t.Errorf("%s %v by %s: answered %v, %+v", op, args["path"], actor, answered, a.Error)
		}
		return a
	}
	for goOn() && !s.t.Failed() {
		note, value := fmt.Sprintf("notes/%d/%d.md", n, random.IntN(5)), random.Uint32()
		text := strings.Repeat(fmt.Sprintf("Line %d of a note on [[board]].\n", value), 30)
		switch choice := random.IntN(10); {
		case choice < 4:
			must("write", map[string]any{"path": note, "content": text})
		case choice < 7:
			seen, next := must("read", map[string]any{"path": board}).Content, fmt.Sprintf("- %d: %d\n", n%4, value)
			if !strings.Contains(seen, line) {
				s.t.Errorf("%q is lost from:\n%s", line, seen)
			}
			must("write", map[string]any{"path": board, "content": strings.Replace(seen, line, next, 1)})
			line = next
		case choice == 7:
			must("set", map[string]any{"path": board, "values": map[string]any{actor: value}})
		case choice == 8:
			Write(s.t, s.dir, fmt.Sprintf("plain/%d.md", n), text)
			must("search", map[string]any{"query": fmt.Sprint(value)})
		default:
			must("write", map[string]any{"path": note + ".new", "content": text})
			must("rm", map[string]any{"path": note + ".new"})
		}
		s.writes.Add(1)
	}
}

// follow resumes from its cursor every so many events. Half of the subscribers use SSE.
func (s *soak) follow(ctx context.Context, n int, cursor string) {
	// Each connection waits for the barrier, so one who kept making short ones would fall behind for good.
	for events := 50 + 20*n; ctx.Err() == nil && !s.t.Failed(); events = min(2*events, 1000+20*n) {
		next, hangUp, err := s.connect(ctx, n%2 == 0, cursor)
		for i := 0; err == nil && i < events; i++ {
			var e workspace.Event
			if err = next(&e); err != nil || e.Type == workspace.EventHello {
				continue
			}
			if last := s.heard[n].Swap(e.Seq); e.Seq != last+1 && last != 0 || e.Type == workspace.EventReset {
				s.t.Errorf("subscriber %d had %d, and then %+v", n, last, e)
			}
			cursor = e.Cursor
		}
		if hangUp(); err != nil && ctx.Err() == nil {
			s.t.Errorf("subscriber %d: %v", n, err)
		}
	}
}

func (s *soak) connect(ctx context.Context, bySocket bool, cursor string) (next func(*workspace.Event) error, hangUp func(), err error) {
	ctx, hangUp = context.WithCancel(ctx)
	query := "?token=" + s.Token + "&since=" + cursor
	if bySocket {
		conn, response, err := (&websocket.Dialer{}).DialContext(ctx, "ws"+strings.TrimPrefix(s.URL, "http")+"/ws"+query, nil)
		if err != nil {
			return nil, hangUp, err
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		return func(e *workspace.Event) error { return conn.ReadJSON(e) }, hangUp, response.Body.Close()
	}
	get, _ := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+"/api/events"+query, nil)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(get)
	if err != nil {
		return nil, hangUp, err
	}
	lines := bufio.NewScanner(response.Body)
	return func(e *workspace.Event) error {
		for lines.Scan() {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				return json.Unmarshal([]byte(data), e)
			}
		}
		return io.ErrUnexpectedEOF
	}, hangUp, nil
}

// gauges returns the daemon's metrics that have no labels.
func (s *soak) gauges() map[string]float64 {
	get, _ := http.NewRequest(http.MethodGet, s.URL+"/metrics", nil)
	get.Header.Set("Authorization", "Bearer "+s.Token)
	response, err := s.client.Do(get)
	Check(s.t, err)
	defer response.Body.Close()
	values := map[string]float64{}
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		name, value, _ := strings.Cut(lines.Text(), " ")
		values[name], _ = strconv.ParseFloat(value, 64)
	}
	return values
}

// run loads the daemon for as long as during takes. Every subscriber must then
// have heard all, and the daemon must be back at the goroutines and descriptors that it began with.
func (s *soak) run(during func()) {
	idle := s.gauges()
	status := func() (status workspace.Status) {
		Check(s.t, json.Unmarshal([]byte(s.want(0, "", "-C", s.dir, "status", "--json")), &status))
		return status
	}
	var writers, subscribers sync.WaitGroup
	var stopped atomic.Bool
	listening, hangUp := context.WithCancel(s.t.Context())
	defer subscribers.Wait()
	defer hangUp()
	began := status().Cursor
	for n := range soakSubscribers {
		subscribers.Go(func() { s.follow(listening, n, began) })
	}
	for n := range soakWriters {
		writers.Go(func() { s.write(n, func() bool { return !stopped.Load() }) })
	}
	func() {
		defer writers.Wait()
		defer stopped.Store(true)
		during()
	}()
	_, number, _ := strings.Cut(status().Cursor, "-")
	last, err := strconv.ParseUint(number, 10, 64)
	Check(s.t, err)
	for n := range s.heard {
		Eventually(s.t, "the last event", func() bool { return s.heard[n].Load() >= last || s.t.Failed() })
	}
	hangUp()
	s.client.CloseIdleConnections()
	const spare = 8 // for the packs and files that it has opened for good
	for _, name := range []string{"go_goroutines", "process_open_fds"} {
		Eventually(s.t, fmt.Sprint(name, " to fall to ", idle[name]), func() bool { return idle[name] > 0 && s.gauges()[name] <= idle[name]+spare })
	}
	s.want(0, `"conflicts":[]`, "-C", s.dir, "conflicts", "--json")
	s.wantListingEqualsDisk(s.dir)
}

func TestManyWritersAndSubscribersLeaveNothingBehind(t *testing.T) {
	s := newSoak(t)
	s.run(func() { Eventually(t, "the writes", func() bool { return s.writes.Load() >= 200 || t.Failed() }) })
}

// BenchmarkSoak compares the last fifth of a long run with the third, by when the window of events is full.
func BenchmarkSoak(b *testing.B) {
	if *soakFor == 0 {
		b.Skip("it needs -soak, as in make soak")
	}
	const parts, samplesEach, flat = 5, 24, 1.25
	names := []string{"process_resident_memory_bytes", "go_memstats_heap_alloc_bytes", "process_open_fds", "go_goroutines", "writes"}
	medians := map[string][]float64{}
	s := newSoak(b)
	s.run(func() {
		ticks := time.Tick(*soakFor / parts / samplesEach)
		for range parts {
			samples := map[string][]float64{}
			for range samplesEach {
				before := s.writes.Load()
				<-ticks
				gauges := s.gauges()
				gauges["writes"] = float64(s.writes.Load()-before) * parts * samplesEach / soakFor.Seconds()
				for _, name := range names {
					samples[name] = append(samples[name], gauges[name])
				}
			}
			for _, name := range names {
				medians[name] = append(medians[name], slices.Sorted(slices.Values(samples[name]))[samplesEach/2])
			}
		}
	})
	b.Logf("%d changes, each heard by %d subscribers. The median of each fifth:", s.heard[0].Load(), soakSubscribers)
	for _, name := range names {
		ratio := medians[name][parts-1] / medians[name][2]
		b.Logf("%-30s %10.0f", name, medians[name])
		if b.ReportMetric(ratio, name+"-ratio"); name != "writes" && !(ratio <= flat) {
			b.Errorf("%s has grown %.2f times", name, ratio)
		}
	}
}
