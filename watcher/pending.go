package watcher

import (
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
)

const (
	// HeldQuiet is how long a file that a writer keeps open, such as a log, must
	// stay unchanged to count as settled.
	HeldQuiet = 5 * time.Second
	// BlindQuiet is the same for any file, where the OS does not say who has it open.
	BlindQuiet = 200 * time.Millisecond

	// grace is how long a state that is usually one step of a save (a missing
	// file, an empty one, a temporary one) waits for the next step. Like brief,
	// it is a guess: many times what starting a process takes. Sync waits it out,
	// or a query at the wrong moment would split a save in two.
	grace = 250 * time.Millisecond
	// brief is the wait of any other new file.
	brief = 40 * time.Millisecond
	// instant is that of a new document that nothing suggests is a step of more; see standsAlone.
	instant = time.Millisecond

	// Removals wait for each other, so that `rm -rf` of the root is seen as one
	// event, the loss of the root. These bound that, without and with a Sync waiting.
	maxRemovalHold     = 10 * time.Second
	hurriedRemovalHold = 2 * time.Second
)

// pending is a file that may differ from the tree.
type pending struct {
	since       time.Time
	stale       bool // the fields below need another look
	justScanned bool // they need none in this step
	renamedAway bool

	exists  bool
	stat    Stat
	changed time.Time // when it took that state

	recorded Stat
	known    bool

	heldSince time.Time // zero unless every look since then found a writer
	stuck     bool      // Sync does not wait for it
	notBefore time.Time
}

func (w *Watcher) notice(name string, why hint) *pending {
	p := w.pending[name]
	if p == nil {
		p = &pending{since: time.Now()}
		w.pending[name] = p
	}
	p.stale = true
	p.renamedAway = p.renamedAway || why&renamedAway != 0
	return p
}

func (p *pending) observe(stat Stat, exists bool, now time.Time) {
	if p.changed.IsZero() || exists != p.exists || !stat.Same(p.stat) {
		p.changed = now
	}
	p.stat, p.exists, p.stale = stat, exists, false
}

// graceEnds returns when the file has outlasted the save that it may be a step of.
func (w *Watcher) graceEnds(name string, p *pending, hurry bool) time.Time {
	long, hold := grace, maxRemovalHold
	if hurry {
		hold = hurriedRemovalHold
	}
	if w.opts.Mode == OnDemand {
		long, hold = brief, 0 // it sees few of the states between two calls in any case
	}
	if !p.exists {
		return latest(p.changed.Add(long), earliest(w.lastRemoval.Add(grace/2), p.changed.Add(hold)))
	}
	arrived := earliest(p.changed, time.Unix(0, p.stat.ChangeTime))
	switch {
	case p.known && p.recorded.Same(p.stat):
		return arrived
	case p.stat.Size == 0, !p.known && looksTemporary(name):
		// A file exists an instant before its creator counts as a writer.
		return arrived.Add(long)
	case !p.known && w.standsAlone(name, p):
		return p.changed.Add(instant)
	case !p.known:
		return arrived.Add(brief)
	}
	return arrived
}

// standsAlone is false for a new file that may soon be renamed, as the output of a command
// often is, and for one that comes with others, of which one may be the rule that hides it.
func (w *Watcher) standsAlone(name string, p *pending) bool {
	return w.notifier != nil && isDocument(name) && p.changed.Sub(p.since) < instant && p.since.Sub(w.lastCompany) > brief
}

func isDocument(name string) bool {
	base := strings.ToLower(path.Base(name))
	ext := path.Ext(base)
	return slices.Contains(documentExtensions, ext) && !slices.Contains(scratchNames, strings.TrimSuffix(base, ext))
}

var (
	documentExtensions = []string{".md", ".markdown", ".txt", ".json", ".jsonl", ".yaml", ".yml", ".csv"}
	scratchNames       = []string{"out", "output", "new", "next", "result", "sorted", "fixed", "merged", "updated", "scratch", "work", "t", "x"}
)

var temporaryExtensions = []string{"", ".tmp", ".temp", ".new", ".old", ".bak", ".orig", ".partial", ".download", ".lock", ".out"}

// looksTemporary only lengthens a wait, so it can afford to guess.
func looksTemporary(name string) bool {
	base := strings.ToLower(path.Base(name))
	ext := path.Ext(base)
	return base != ".gitignore" && (base[0] == '.' || strings.Contains(base, "tmp") || strings.Contains(base, "temp") ||
		slices.Contains(temporaryExtensions, ext) || len(ext) > 5 || strings.Count(base, ".") > 1)
}

// writerDone reports whether whoever wrote the file has finished. If not, it
// sets when to ask again: closing a file raises no event that fsnotify passes on.
func (w *Watcher) writerDone(name string, p *pending, now time.Time) bool {
	quiet := now.Sub(p.changed)
	if quiet >= HeldQuiet {
		return true
	}
	writers := w.fs.Writers(name)
	if writers == rootfs.WritersUnknown && !w.status.Blind {
		w.updateStatus(func(s *Status) { s.Blind = true })
	}
	if writers != rootfs.HasWriter {
		p.heldSince, p.stuck = time.Time{}, false
		p.notBefore = p.changed.Add(BlindQuiet)
		return writers == rootfs.NoWriter || quiet >= BlindQuiet || p.known && p.recorded.Same(p.stat)
	}
	if p.heldSince.IsZero() {
		p.heldSince = now
	}
	held := now.Sub(p.heldSince)
	p.stuck = held >= brief
	p.notBefore = now.Add(min(max(held/2, 500*time.Microsecond), brief))
	return false
}

func (w *Watcher) reportHeld() {
	var held []string
	for name, p := range w.pending {
		if p.stuck && p.exists && !p.heldSince.IsZero() {
			held = append(held, name)
		}
	}
	slices.Sort(held)
	w.updateStatus(func(s *Status) { s.Held = held })
}
