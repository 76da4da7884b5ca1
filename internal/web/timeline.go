package web

import (
	"cmp"
	"path"
	"slices"
	"strconv"
	"time"

	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxStint is the most saves that the timeline shows as one.
	maxStint      = 100
	stintsPerPage = 30
)

// stint is consecutive changes to one file, newest first.
type stint []workspace.LogEntry

func isRestamp(e workspace.LogEntry) bool {
	return e.Actor == "system" && e.Via == "" && e.Type == workspace.EventChange && !e.Snapshot
}

func timeOf(e workspace.LogEntry) time.Time { return cmp.Or(e.Saved, e.Time) }

// stintsOf joins the saves that one actor made in a row. A stamp is nobody's change, and is left out.
func stintsOf(changes []workspace.LogEntry) (stints []stint) {
	for _, e := range changes {
		switch n := len(stints); {
		case isRestamp(e):
		case n > 0 && len(stints[n-1]) < maxStint && carriesOn(stints[n-1].First(), e):
			stints[n-1] = append(stints[n-1], e)
		default:
			stints = append(stints, stint{e})
		}
	}
	return stints
}

// carriesOn leaves a move, a deletion, an undo or a review's outcome by itself.
func carriesOn(newer, older workspace.LogEntry) bool {
	isSave := func(e workspace.LogEntry) bool {
		return (e.Type == workspace.EventChange || e.Type == workspace.EventAdd) && (e.Via == "" || e.Via == workspace.ViaContext) && e.ID == "" && !e.Snapshot
	}
	return isSave(newer) && isSave(older) && newer.Type == workspace.EventChange && newer.Actor == older.Actor && timeOf(newer).Sub(timeOf(older)) < burstGap
}

// First is the oldest change.
func (s stint) First() workspace.LogEntry { return s[len(s)-1] }

// Last is the newest change.
func (s stint) Last() workspace.LogEntry { return s[0] }

// Time is when it ended.
func (s stint) Time() time.Time { return timeOf(s.Last()) }

// Each is its changes, one to a stint.
func (s stint) Each() []stint { return slices.Collect(slices.Chunk(s, 1)) }

// Verb says what was done to the file.
func (s stint) Verb() string {
	switch e := s.First(); {
	case e.Snapshot:
		return "There before Tandem"
	case e.Via == workspace.ViaExpiry:
		return "Expired"
	case s.Last().Type == workspace.EventUnlink:
		return "Deleted"
	case e.Type == workspace.EventMove && e.Number > 0:
		return "Replaced with " + e.From
	case e.Type == workspace.EventMove && path.Dir(e.From) == path.Dir(e.Path):
		return "Renamed from " + path.Base(e.From)
	case e.Type == workspace.EventMove:
		return "Moved from " + e.From
	case e.Via == workspace.ViaUndo:
		return "Undid a change"
	case e.Via == workspace.ViaRestore:
		return "Restored"
	case e.Via == workspace.ViaSync:
		return "Came with a sync"
	case e.Via == workspace.ViaContext:
		return "Updated the map"
	case e.ID != "":
		return "Changed in a review"
	case e.Type == workspace.EventAdd:
		return "Created"
	}
	return "Edited"
}

// Versions is as in "v3" and "v3–5", or "" if it made none.
func (s stint) Versions() string {
	switch first, last := s.First().Number, s.Last().Number; {
	case last == 0:
		return ""
	case first == 0 || first == last:
		return "v" + strconv.Itoa(last)
	default:
		return "v" + strconv.Itoa(first) + "–" + strconv.Itoa(last)
	}
}

func seqText(seq uint64) string { return strconv.FormatUint(seq, 10) }

// URL shows it in the timeline of the file name.
func (s stint) URL(name string) string { return changesURL(name, s.First().Seq, s.Last().Seq) }

func changesURL(name string, first, last uint64) string {
	return link(pageURL(name), "view", "history", "from", seqText(first), "to", seqText(last))
}

// UndoURL previews taking it back, as far as it concerns name. It is "" if it cannot be.
func (s stint) UndoURL(name string) string {
	if e := s.First(); e.Snapshot || e.Actor == "system" {
		return ""
	}
	return link("/undo", "path", name, "actor", s.Last().Actor, "from", seqText(s.First().Seq), "to", seqText(s.Last().Seq))
}

// IsAgents reports whether an agent made it.
func (s stint) IsAgents() bool { return spell.IsAgent(s.Last().Actor) }
