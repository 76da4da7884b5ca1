package trigger

import (
	"maps"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/state"
)

// File is the lanes' name in the state directory.
const File = "triggers.json"

const (
	// saveDelay gathers the changes of a burst. A crash repeats the runs that ended within it.
	saveDelay = 100 * time.Millisecond
	// cursorDelay is for a cursor that has only passed over events, which are cheap to read again.
	cursorDelay = time.Minute
	// saveRest keeps a large file's saves to a small part of the time.
	saveRest = 20
)

type stored struct {
	Epoch string           `json:"epoch"`
	Lanes map[string]*lane `json:"triggers"`
}

type saving struct {
	// saveAt is zero if there is nothing to save.
	saveAt    time.Time
	saveTook  time.Duration
	isFailing bool
}

func (s *saving) saveWithin(delay time.Duration) {
	if at := time.Now().Add(delay); s.saveAt.IsZero() || at.Before(s.saveAt) {
		s.saveAt = at
	}
}

func (s *saving) changed()  { s.saveWithin(max(saveDelay, saveRest*s.saveTook)) }
func (s *saving) advanced() { s.saveWithin(cursorDelay) }

func (e *engine) load() {
	var file stored
	if e.lanes = map[string]*lane{}; !state.ReadJSON(e.ws.StateDir(), File, &file) {
		return
	}
	maps.Copy(e.lanes, file.Lanes)
	maps.DeleteFunc(e.lanes, func(_ string, l *lane) bool {
		return l == nil || slices.Contains(l.Pending, nil) || slices.Contains(l.Held, nil)
	})
	epoch, latest := e.ws.Position()
	for _, l := range e.lanes {
		saved := l.Pending
		l.Pending = nil
		for _, d := range saved { // a run that was cut off joins the one that waited for it
			l.add(d)
		}
		if file.Epoch != epoch || l.Cursor > latest {
			l.Cursor, l.Earlier = e.lastBefore(l.Time), nil
			e.changed()
		}
	}
}

// lastBefore finds a lane's place again in a journal that has been repaired.
func (e *engine) lastBefore(moment time.Time) (seq uint64) {
	for {
		events, reached := e.ws.Replay(seq, readBatch)
		for _, event := range events {
			if !event.Time.Before(moment) {
				return event.Seq - 1
			}
		}
		if reached == seq {
			return seq
		}
		seq = reached
	}
}

func (e *engine) save() error {
	began := time.Now()
	epoch, _ := e.ws.Position()
	err := state.WriteJSON(e.ws.StateDir(), File, stored{epoch, e.lanes})
	if e.saveAt, e.saveTook = (time.Time{}), min(time.Since(began), time.Second); err != nil {
		e.saveWithin(time.Second)
	}
	return err
}

func (e *engine) saveOrWarn() {
	err := e.save()
	if err != nil && !e.isFailing {
		e.log.Warn("the triggers' progress cannot be saved, so runs may be repeated", "reason", err.Error())
	}
	e.isFailing = err != nil
}

func (e *engine) saveIfDue() {
	if !e.saveAt.IsZero() && !time.Now().Before(e.saveAt) {
		e.saveOrWarn()
	}
	if !e.saveAt.IsZero() {
		e.wakeAt(e.saveAt)
	}
}
