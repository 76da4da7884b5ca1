package workspace

import (
	"slices"
	"sort"
	"strconv"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/history"
)

// ReplayWindow is how many of the latest changes a subscriber can catch up on.
const ReplayWindow = 16384

// feed holds the latest changes. Subscribers pull from it at their own pace, so
// publishing never waits for one, and a slow one costs no memory.
type feed struct {
	epoch string

	mu      sync.Mutex
	records []*history.Record
	floor   uint64        // the last sequence number that can no longer be replayed
	seq     uint64        // the last one of all
	changed uint64        // the last one that was not of an emitted event
	wake    chan struct{} // closed and replaced when there is news
	closed  bool
}

func newFeed() *feed { return &feed{wake: make(chan struct{})} }

// keep takes one change. The first snapshot is not news, and is only counted.
func (f *feed) keep(r *history.Record) {
	if r.Seq == 0 {
		return
	}
	if f.seq = r.Seq; r.Kind != history.Event {
		f.changed = r.Seq
	} else if r.Pruned { // a replay from before it would have a silent gap
		f.floor, f.records = r.Seq, nil
		return
	}
	if r.Snapshot {
		return
	}
	if f.records = append(f.records, r); len(f.records) > ReplayWindow {
		f.floor, f.records = f.records[0].Seq, f.records[1:]
	}
}

func (f *feed) publish(records []*history.Record) {
	if len(records) == 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.publishLocked(records)
}

func (f *feed) publishLocked(records []*history.Record) {
	for _, r := range records {
		f.keep(r)
	}
	close(f.wake)
	f.wake = make(chan struct{})
}

// amend makes a replay give a change's present actor. Those who have had the event are not told again.
func (f *feed) amend(r *history.Record) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.records = history.Swapped(f.records, r)
}

// refill starts over from a journal that has been rewritten.
func (f *feed) refill(records []*history.Record) {
	f.mu.Lock()
	f.records, f.floor = nil, 0
	f.publishLocked(records)
	f.mu.Unlock()
}

func (f *feed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	close(f.wake)
}

// news is the feed as of one moment, for a reader at some position.
type news struct {
	records []*history.Record
	latest  uint64
	// gap is set if the position is out of the window.
	gap    bool
	closed bool
	wake   <-chan struct{}
}

func (f *feed) after(seq uint64) news {
	const batchSize = 64
	f.mu.Lock()
	defer f.mu.Unlock()
	n := news{latest: f.seq, gap: seq < f.floor || seq > f.seq, closed: f.closed, wake: f.wake}
	if !n.gap {
		rest := f.records[sort.Search(len(f.records), func(i int) bool { return f.records[i].Seq > seq }):]
		n.records = slices.Clip(rest[:min(len(rest), batchSize)])
	}
	return n
}

// allAfter is after, without batches.
func (f *feed) allAfter(seq uint64) (records []*history.Record, latest uint64, gap bool) {
	for {
		n := f.after(seq)
		if len(n.records) == 0 {
			return records, n.latest, n.gap
		}
		records, seq = append(records, n.records...), n.records[len(n.records)-1].Seq
	}
}

// lastChange stands still while the folder is quiet, however many events are emitted.
func (f *feed) lastChange() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.changed
}

func (f *feed) latest() uint64 { return f.after(0).latest }

func (f *feed) cursor() string { return f.cursorAt(f.latest()) }

func (f *feed) cursorAt(seq uint64) string { return f.epoch + "-" + strconv.FormatUint(seq, 10) }

// parseCursor fails for a cursor of another workspace, or of a journal that has been replaced.
func (f *feed) parseCursor(cursor string) (seq uint64, ok bool) {
	number, ours := strings.CutPrefix(cursor, f.epoch+"-")
	seq, err := strconv.ParseUint(number, 10, 64)
	return seq, ours && err == nil
}
