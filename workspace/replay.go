package workspace

import (
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
)

// Recorded is an entry of the log, with what a program that reacts to it needs to know.
type Recorded struct {
	LogEntry
	// Replaces marks a move onto a file, which is how many programs save.
	Replaces bool
	// Modified is the file's time, as the change left it.
	Modified time.Time
}

// Position returns the Seq of the last event. A journal that is repaired gets another epoch, and may use numbers again.
func (w *Workspace) Position() (epoch string, seq uint64) { return w.feed.epoch, w.feed.latest() }

// Replay looks at up to limit of the events that follow seq, and returns the visible ones and the Seq that
// it reached. Unlike a Subscription it goes back as far as history does, and it never waits.
// Like Fields, it gives nothing to a handle that may not read everything.
func (w *Workspace) Replay(seq uint64, limit int) (events []Recorded, reached uint64) {
	latest := w.feed.latest() // a later one is not in the index yet
	for r := range w.history.Following(seq) {
		if limit--; limit < 0 || r.Seq > latest {
			return events, seq
		}
		if seq = r.Seq; w.isVisible(r) {
			events = append(events, Recorded{LogEntry: w.entryOf(r), Replaces: r.Replaces, Modified: time.Unix(0, r.ModTime)})
		}
	}
	return events, max(seq, latest)
}

func (w *Workspace) isVisible(r *history.Record) bool {
	_, visible := w.eventOf(r)
	return visible && w.readsAll()
}

// Fields gives a file's fields by name, as Selection.Where sees them. For one that
// does not exist, they are those of the last version that history has at that path.
func (w *Workspace) Fields(name string) (field func(string) any, exists bool) {
	if w.isProtected(name) || !w.readsAll() {
		return func(string) any { return nil }, false
	}
	w.indexMu.RLock()
	file, exists := w.index.File(name)
	w.indexMu.RUnlock()
	var fields *fieldSet
	return func(key string) any {
		if fields == nil && !exists {
			file = w.lastKnownAt(name)
		}
		if fields == nil {
			fields = &fieldSet{w: w, file: file}
		}
		return fields.get(key)
	}, exists
}

func (w *Workspace) lastKnownAt(name string) index.File {
	for r := range w.history.Backward(name) {
		if content, held := w.earlier(name, r.Version); held {
			file := index.Describe(name, content)
			file.Version, file.Stat = r.Version, asRecorded(r).Stat
			return file
		} else if r.Version != "" {
			break
		}
	}
	return index.File{Path: name}
}
