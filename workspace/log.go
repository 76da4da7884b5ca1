package workspace

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/history"
)

// The types that only a LogEntry has.
const (
	// EventRead is an agent's look at a file.
	EventRead EventType = "read"
	// EventRefused is an operation that a check or a rule held back.
	EventRefused EventType = "refused"
	// EventPurge stands where a path was taken out of history.
	EventPurge EventType = "purge"
)

// Via names what brought a change's bytes, if they are not its actor's own.
type Via string

// The ways. Later versions may add more.
const (
	ViaUndo    Via = "undo"
	ViaRestore Via = "restore"
	ViaSync    Via = "sync"
	ViaExpiry  Via = "expiry"
	// ViaContext is the upkeep of the generated part of a context.md.
	ViaContext Via = "context"
)

// LogRequest asks for changes.
type LogRequest struct {
	Filter
	// Audit adds agents' reads, refused attempts, and the opening and closing of conflicts.
	Audit bool
	// Diff adds what each change did.
	Diff bool
	// FilesOnly leaves out the events that were emitted. The log of one file has them only with Audit.
	FilesOnly bool
	Page
}

// LogEntry is an event, with what else history knows of it.
type LogEntry struct {
	Event
	// Number is the N of PATH@vN. It is given in the log of one file.
	Number int `json:"number,omitempty"`
	// Saved is when a plain write was made, if it was only found at Time.
	Saved time.Time `json:"saved,omitzero"`
	Via   Via       `json:"via,omitempty"`
	// Undoes lists the changes that an undo took back, by Seq.
	Undoes []uint64 `json:"undoes,omitempty"`
	// Snapshot marks a file that was there before Tandem.
	Snapshot bool `json:"snapshot,omitempty"`
	// Unstored marks a version whose bytes history does not hold, and Pruned one whose bytes it did.
	Unstored bool   `json:"unstored,omitempty"`
	Pruned   bool   `json:"pruned,omitempty"`
	Diff     string `json:"diff,omitempty"`
	// Operation is what read, or was refused with Code and Message.
	Operation string `json:"operation,omitempty"`
	Code      Code   `json:"code,omitempty"`
	Message   string `json:"message,omitempty"`
}

// Log is changes, newest first.
type Log struct {
	Changes []LogEntry `json:"changes"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// logScope is what a path stands for in the log.
type logScope struct {
	// isWhole stands for all records.
	isWhole bool
	records []*history.Record // oldest first
	covers  func(name string) bool
	// before has the version that each change replaced, and number the N of its own.
	before map[uint64]string
	number map[uint64]int
}

// logItem is a record, or else the audit's nth access.
type logItem struct {
	record *history.Record
	access *history.Access
	seq    uint64
	nth    uint64
}

func (item logItem) key() string {
	return fmt.Sprintf("%020d.%020d", math.MaxUint64-item.seq, math.MaxUint64-item.nth)
}

// Log sees every write that finished before it began. The log of one file
// follows its moves, and its cost does not depend on other files.
func (w *Workspace) Log(ctx context.Context, actor Actor, req LogRequest) (*Log, error) {
	if err := req.normalise(); err != nil {
		return nil, err
	}
	scope, err := w.logScope(ctx, req)
	if w.auditRefusal(actor, "log", req.Path, err); err != nil {
		return nil, err
	}
	items, err := w.logItems(scope, req)
	if err != nil {
		return nil, err
	}
	log := &Log{Changes: []LogEntry{}, Warnings: append(w.listingWarnings(), w.oversizeWarnings(scope.covers)...)}
	if items, _, log.Cut, err = paginate(items, req.Page, logItem.key); err != nil {
		return nil, err
	}
	for _, item := range items {
		if item.record == nil {
			log.Changes = append(log.Changes, w.entryOfAccess(item.access))
			continue
		}
		entry := w.entryOf(item.record)
		if entry.Number = scope.number[item.seq]; req.Diff && !entry.Snapshot && (item.record.Rewrites() || item.record.Kind == history.Unlink) {
			entry.Diff = w.diffOfChange(entry.Path, scope.before[item.seq], entry.Version)
		}
		log.Changes = append(log.Changes, entry)
	}
	if req.Diff {
		w.auditRead(actor, "log", cmp.Or(req.Path, "."), "")
	}
	return log, ctx.Err()
}

func (w *Workspace) logScope(ctx context.Context, req LogRequest) (s logScope, err error) {
	if err := w.checkFolder(); err != nil {
		return s, err
	}
	t, err := w.locate(cmp.Or(req.Path, "."))
	if err != nil {
		return s, err
	}
	if !t.isDir() && (t.info != nil || w.lastChange(t.name) != nil) {
		p, _, err := w.lookBack(ctx, t.name, "")
		if err == nil && len(p.timeline) == 0 {
			err = errNoHistory(t.name)
		}
		return w.scopeOfFile(p, req.Audit), err
	}
	if err := w.Sync(ctx); err != nil {
		return s, err
	}
	s = logScope{covers: func(name string) bool { return t.name == "." || within(name, t.name) }}
	if s.isWhole = t.name == "." && !req.Diff; s.isWhole {
		return s, nil
	}
	s.before = map[uint64]string{}
	own := map[uint64]bool{}
	for _, l := range w.lives() {
		for _, state := range l.states {
			if own[state.Seq] = own[state.Seq] || within(l.path, t.name); state.Path == state.path {
				s.before[state.Seq] = state.before
			}
		}
		for _, move := range l.moves {
			own[move.Seq] = within(l.path, t.name)
		}
	}
	s.records = slices.DeleteFunc(slices.Clone(w.allShown(w.history.Numbered())), func(r *history.Record) bool {
		return !own[r.Seq] && !s.covers(r.Path) && (r.From == "" || !s.covers(r.From))
	})
	if len(s.records) == 0 && t.info == nil && !req.Audit {
		return s, errNoHistory(t.name)
	}
	return s, nil
}

func (w *Workspace) scopeOfFile(p past, withConflicts bool) logScope {
	names := map[string]bool{}
	s := logScope{records: p.timeline, covers: func(name string) bool { return names[name] }, before: map[uint64]string{}, number: map[uint64]int{}}
	count, version := 0, ""
	for _, r := range p.timeline {
		if r.Rewrites() {
			count++
			s.number[r.Seq] = count
		}
		names[r.Path], s.before[r.Seq], version = true, version, r.Version
	}
	if withConflicts {
		s.records = slices.Clone(s.records)
		for _, r := range w.history.Numbered() {
			if !r.IsChange() && names[r.Path] {
				s.records = append(s.records, r)
			}
		}
	}
	return s
}

func (w *Workspace) newestIn(scope logScope) iter.Seq[*history.Record] {
	if scope.isWhole {
		return func(yield func(*history.Record) bool) {
			for r := range w.history.Newest() {
				if r = w.shown(r); r != nil && !yield(r) {
					return
				}
			}
		}
	}
	records := slices.Clone(scope.records)
	slices.Reverse(records)
	return slices.Values(records)
}

func (req *LogRequest) wants(r *history.Record) bool {
	if r.Kind == history.Event {
		return !req.FilesOnly
	}
	return req.Audit || r.IsChange()
}

// logItems returns what the request admits, newest first.
func (w *Workspace) logItems(scope logScope, req LogRequest) (items []logItem, err error) {
	for r := range w.newestIn(scope) {
		if !req.Audit && req.Cursor == "" && req.isFull(len(items)) {
			break // the latest changes cost the same however long history is
		}
		if !req.wants(r) || !req.admits(r.Writer, r.When()) {
			continue
		}
		if _, visible := w.eventOf(r); visible {
			items = append(items, logItem{record: r, seq: r.Seq})
		}
	}
	if req.Audit {
		// A refusal names only what its caller did, so it may name a protected path.
		accesses, err := w.history.Accesses(func(a *history.Access) bool {
			return scope.covers(a.Path) && w.reads(a.Path) && req.admits(a.Writer, a.Time) && (a.Kind == history.Refused || !w.isProtected(a.Path))
		})
		if err != nil {
			return nil, stateError(err)
		}
		for i, access := range accesses {
			items = append(items, logItem{access: w.auditShown(access), seq: access.After, nth: uint64(i + 1)})
		}
	}
	slices.SortFunc(items, func(a, b logItem) int { return cmp.Or(cmp.Compare(b.seq, a.seq), cmp.Compare(b.nth, a.nth)) })
	return items, nil
}

func (w *Workspace) entryOf(r *history.Record) LogEntry {
	event, _ := w.eventOf(r)
	missing := r.IsChange() && event.Version != "" && !w.history.Holds(event.Version)
	return LogEntry{Event: event, Saved: r.Saved, Via: Via(r.Via), Undoes: r.Undoes, Snapshot: r.Snapshot, Unstored: missing, Pruned: missing && r.Pruned}
}

func (w *Workspace) entryOfAccess(a *history.Access) LogEntry {
	return LogEntry{
		Event: Event{
			Type: EventType(a.Kind), Path: a.Path, Version: a.Version, Actor: a.Actor, Session: a.Session,
			Attribution: Exact, Cursor: w.feed.cursorAt(a.After), Time: a.Time,
		},
		Operation: a.Operation, Code: Code(a.Code), Message: a.Message,
	}
}

// diffOfChange is empty if history lacks either version. Either may be "" for no file.
func (w *Workspace) diffOfChange(name, before, after string) string {
	var sides [2][]byte
	for i, version := range []string{before, after} {
		if version == "" {
			continue
		}
		var err error
		if sides[i], err = w.history.Content(version); err != nil || !w.history.Holds(version) {
			return ""
		}
	}
	return w.diffText(name, "before", "after", sides[0], sides[1])
}
