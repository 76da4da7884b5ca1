package workspace

import (
	"fmt"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/history"
)

// isOwn takes an actor with no session for any of its runs, since not every agent's shell says which it is.
func (q *inquiry) isOwn(r *history.Record) bool {
	me := q.actor.writer()
	return r.Actor == me.Actor && (r.Session == me.Session || r.Session == "" || me.Session == "")
}

func (q *inquiry) isNews(r *history.Record) bool {
	return r.Seq > q.from && !r.Snapshot && r.Actor != systemName && !q.isOwn(r)
}

// item is a Change whose diff has yet to be made.
type item struct {
	Change
	// runs has the versions before and after each stretch of others' changes.
	runs [][2]string
	// place is the number of its last change up to inquiry.upTo, or 0.
	place uint64
	// thread and said, its new messages, are set for a comment.
	thread *threadFile
	said   []Message
}

// key orders the list; only the two ends of a move can share a number.
// A file that is read between two pages changes its place, but then it is no news either.
func (it *item) key() string {
	const maxSeq = 1<<40 - 1
	rank := 2
	if it.Read {
		rank = 0
	} else if it.ID != "" {
		rank = 1
	}
	return fmt.Sprintf("%d%010x%t", rank, maxSeq-it.place, it.Version == "")
}

func (q *inquiry) items() (items []*item) {
	names := map[string]bool{}
	for _, r := range q.w.allShown(q.w.history.After(q.from)) {
		if r.IsChange() && q.isNews(r) {
			names[r.Path], names[r.From] = true, true
		} else if r.Kind == history.Move && names[r.From] {
			names[r.Path] = true
		} else if it := q.conflictItem(r); it != nil {
			items = append(items, it)
		}
	}
	for name := range names {
		if it := q.asComment(q.fileItem(name)); it != nil {
			items = append(items, it)
		}
	}
	return slices.DeleteFunc(items, func(it *item) bool {
		if it.thread != nil && within(it.thread.name, q.scope) {
			return q.w.isProtected(it.Path)
		}
		return q.w.isProtected(it.Path) || !within(it.Path, q.scope) && (it.From == "" || !within(it.From, q.scope))
	})
}

func (q *inquiry) conflictItem(r *history.Record) *item {
	it := &item{Change: Change{Type: EventType(r.Kind), Path: r.Path, ID: r.ID, Took: Take(r.Took)}}
	switch it.by(r, q.upTo); {
	case r.Kind == history.Conflict && q.w.isStillOpen(r) && (!q.isOwn(r) || r.Attribution != string(Exact)):
		it.Kind = ConflictKind(r.Sides.Kind)
	case r.Kind != history.Resolved || !q.isNews(r) || r.Took == string(tookSuperseded):
		return nil
	}
	return it
}

func (it *item) by(r *history.Record, upTo uint64) {
	if r.Seq <= upTo {
		it.place = r.Seq
	}
	it.Actor, it.Session, it.Attribution, it.Time, it.Seq = r.Actor, r.Session, Attribution(r.Attribution), r.When().Truncate(time.Second), r.Seq
}

// fileItem sums up the news of the file at name, or returns nil if that comes to nothing.
func (q *inquiry) fileItem(name string) *item {
	timeline := q.w.timeline(name)
	if len(timeline) == 0 {
		return nil
	}
	if last := timeline[len(timeline)-1]; last.Path != name && !last.Replaces {
		return nil // it is told under its new name
	}
	it := &item{Change: Change{Path: name}}
	known := q.w.history.Glimpse(q.actor.writer(), name)
	version, inRun, hasNews := "", false, false
	for _, r := range timeline[history.OwnStart(timeline):] {
		before := version
		if version = r.Version; r.Replaces && r.Path != name {
			version = ""
		}
		if !q.isNews(r) {
			if inRun = inRun && r.Actor == systemName; version == "" { // the actor has deleted it since
				it.runs, it.From, it.Actors, hasNews = nil, "", nil, false
			}
			continue
		}
		if r.Kind == history.Move && !r.Replaces && it.From == "" && (before != "" && !hasNews || len(it.runs) > 0 && it.runs[0][0] != "") {
			it.From = r.From
		}
		if known != "" && before == known && version != known { // it has read all that came before
			it.runs, inRun = nil, false
		}
		if !inRun {
			it.runs = append(it.runs, [2]string{before})
		}
		it.runs[len(it.runs)-1][1], inRun, hasNews = version, true, true
		if it.by(r, q.upTo); !slices.Contains(it.Actors, r.Actor) {
			it.Actors = append(it.Actors, r.Actor)
		}
	}
	return q.summed(it, version, known != "")
}

func (q *inquiry) summed(it *item, version string, read bool) *item {
	if len(it.runs) == 0 {
		return nil
	}
	if it.From == it.Path || it.From != "" && q.w.isProtected(it.From) {
		it.From = ""
	}
	if len(it.Actors) == 1 {
		it.Actors = nil
	}
	it.Before, it.Version, it.Read = it.runs[0][0], version, read
	it.runs = slices.DeleteFunc(it.runs, func(run [2]string) bool { return run[0] == run[1] })
	switch {
	case it.Version == "" && it.Before != "":
		it.Type = EventUnlink
	case it.Version == "":
		return nil
	case it.From != "":
		it.Type = EventMove
	case it.Before == "":
		it.Type = EventAdd
	case len(it.runs) == 0:
		return nil
	default:
		it.Type = EventChange
	}
	return it
}
