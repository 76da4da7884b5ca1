package attention

import (
	"maps"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

const (
	// An agent is quiet on a file after quietAfter, and no longer listed after goneAfter. Both are guesses at how long a model thinks.
	quietAfter = 30 * time.Second
	goneAfter  = 2 * time.Minute

	// These bound the memory, however many files an agent goes through, and however many sessions there are.
	maxFilesEach = 16
	maxAgents    = 64
)

type agent struct{ actor, session string }

// mark is an agent's latest dealings with one file.
type mark struct {
	path             string
	touched, written time.Time
}

// marks has each agent's latest files, the newest last.
type marks map[agent][]mark

// Touched implements workspace.Onlooker.
func (s *Service) Touched(touch workspace.Touch) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The workspace keeps the locks, and a comment is no work on a file.
	if touch.Kind != workspace.TouchLock && !thread.In(touch.Path) {
		if s.marks == nil {
			s.marks = marks{}
		}
		s.marks.add(touch, time.Now())
	}
	s.stirTabs()
}

func (m marks) add(touch workspace.Touch, now time.Time) {
	who, latest := agent{touch.Actor, touch.Session}, mark{path: touch.Path}
	own := m[who]
	if i := slices.IndexFunc(own, func(old mark) bool { return old.path == touch.Path }); i >= 0 {
		latest = own[i]
		own = slices.Delete(own, i, i+1)
	} else if len(own) == maxFilesEach {
		own = slices.Delete(own, 0, 1)
	}
	if latest.touched = now; touch.Kind == workspace.TouchWrite {
		latest.written = now
	}
	if m[who] = append(own, latest); len(m) > maxAgents {
		delete(m, slices.MinFunc(slices.Collect(maps.Keys(m)), func(a, b agent) int { return m.lastSeen(a).Compare(m.lastSeen(b)) }))
	}
}

func (m marks) lastSeen(who agent) time.Time { return m[who][len(m[who])-1].touched }

// at lists those that have not lapsed. A look at what it has just written leaves an agent editing.
func (m marks) at(now time.Time) (active []Presence) {
	for who, own := range m {
		for _, mark := range own {
			p := Presence{Actor: who.actor, Session: who.session, Path: mark.path, Doing: Reading, Quiet: now.Sub(mark.touched) >= quietAfter, Time: jsonTime(mark.touched)}
			if mark.touched.Sub(mark.written) < quietAfter {
				p.Doing = Editing
			}
			if now.Sub(mark.touched) < goneAfter {
				active = append(active, p)
			}
		}
	}
	return active
}

func jsonTime(t time.Time) time.Time { return t.UTC().Truncate(time.Millisecond) }
