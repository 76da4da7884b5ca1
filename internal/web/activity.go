package web

import (
	"slices"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

const (
	// feedChanges is how many changes one page of activity covers.
	feedChanges = 500
	// burstGap is the pause that ends a burst.
	burstGap = 10 * time.Minute
	// burstFiles is how many of its files a burst names.
	burstFiles = 5
)

// burst is what one actor did in a row, newest first.
type burst struct {
	Actor string
	Time  time.Time
	// Changes has the latest one to each of the first few files, and Rest to the others.
	Changes, Rest []feedItem
	// Key names it by its first change, so that it stays the same as it grows.
	Key   string
	since time.Time
	// CanUndo is set for an agent's burst that changed a file.
	CanUndo bool
}

type feedItem struct {
	workspace.LogEntry
	Verb string
	// Note is set if the file is a thread, to the one that it is about.
	Note string
	// Told is set for an event that was emitted, such as a run of an action.
	Told ops.Telling
	// Key is the same for the entries that a burst shows as one.
	Key string
	// first is the earliest change to the file in the burst.
	first uint64
}

func feedItemOf(change workspace.LogEntry) feedItem {
	if !change.Type.IsEmitted() {
		return feedItem{LogEntry: change, Verb: verbOf(change), Key: change.Path, first: change.Seq}
	}
	told := ops.Tell(change.Event)
	return feedItem{LogEntry: change, Verb: told.Verb, Told: told, Key: "/" + told.Verb + "/" + told.Subject + "/" + change.Path}
}

// URL leads to what the change did.
func (item feedItem) URL() string {
	if item.Note != "" && item.Type != workspace.EventUnlink {
		return threadURL(item.Note, thread.ID(item.Path))
	}
	return changesURL(item.Path, item.first, item.Seq)
}

// IsAgent reports whether the burst is an agent's, whose work a person may want to undo.
func (b burst) IsAgent() bool { return spell.IsAgent(b.Actor) }

// UndoURL leads to a preview of taking back the burst, and what its actor has done since.
func (b burst) UndoURL() string {
	return link("/undo", "actor", b.Actor, "since", b.since.UTC().Format(time.RFC3339Nano))
}

func (v *visit) latest(actor, cursor string) (*workspace.Log, error) {
	return run[workspace.Log](v, "log", ops.LogArgs{FilterArgs: ops.FilterArgs{Actor: actor}, PageArgs: ops.PageArgs{Limit: feedChanges, Cursor: cursor}})
}

func burstsOf(changes []workspace.LogEntry) (bursts []burst) {
	var items []feedItem
	for _, change := range changes {
		if change.Snapshot || change.Actor == "system" || change.Path == "" && !change.Type.IsEmitted() {
			continue
		}
		if n := len(bursts); n == 0 || bursts[n-1].Actor != change.Actor || bursts[n-1].since.Sub(change.Time) > burstGap {
			bursts, items = append(bursts, burst{Actor: change.Actor, Time: change.Time}), nil
		}
		next := feedItemOf(change)
		if i := slices.IndexFunc(items, func(item feedItem) bool { return item.Key == next.Key }); i < 0 {
			items = append(items, next)
		} else if items[i].first = change.Seq; items[i].Verb == "edited" && change.Type != workspace.EventChange && change.Type != workspace.EventUnlink {
			items[i].Verb = verbOf(change)
		}
		b, shown := &bursts[len(bursts)-1], min(len(items), burstFiles)
		b.Key, b.since, b.Changes, b.Rest = seqText(change.Seq), change.Time, items[:shown], items[shown:]
		b.CanUndo = b.CanUndo || b.IsAgent() && !change.Type.IsEmitted()
		if !change.Saved.IsZero() && change.Saved.Before(b.since) && b.IsAgent() {
			b.since = change.Saved
		}
	}
	return bursts
}

func verbOf(change workspace.LogEntry) string {
	switch {
	case change.Type == workspace.EventUnlink:
		return "deleted"
	case change.Type == workspace.EventMove:
		return "moved"
	case change.Via == workspace.ViaRestore:
		return "restored"
	case change.Via == workspace.ViaUndo:
		return "reverted"
	case change.Type == workspace.EventAdd:
		return "added"
	case change.Type == workspace.EventPurge:
		return "purged"
	}
	return "edited"
}

type activity struct {
	Actor           string
	IsAgent         bool
	Chart           *chart
	Feed            []burst
	NextURL, Newest string
}

func (v *visit) activity() (screen, error) {
	if !v.status.Ready {
		return v.indexing("Activity", "activity"), nil
	}
	a := &activity{Actor: v.query.Get("actor")}
	log, err := v.latest(a.Actor, v.query.Get("cursor"))
	if err != nil {
		return screen{}, err
	}
	if a.Chart, err = v.chart(a.Actor); err != nil {
		return screen{}, err
	}
	if a.Feed = burstsOf(log.Changes); len(a.Feed) > 0 && a.Actor != "" {
		a.Actor, a.IsAgent = a.Feed[0].Actor, a.Feed[0].IsAgent()
	}
	v.tellComments(a.Feed)
	// Before the first snapshot there is nothing to tell.
	if log.Next != "" && !log.Changes[len(log.Changes)-1].Snapshot {
		a.NextURL = link("/activity", "actor", a.Actor, "cursor", log.Next)
	}
	if v.query.Has("cursor") {
		a.Newest = link("/activity", "actor", a.Actor)
	}
	return screen{Title: "Activity", Section: "activity", Template: "activity", Data: a}, nil
}
