package web

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strconv"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// historyScreen is a file's timeline, and the part of it that is chosen.
type historyScreen struct {
	*place
	Stints []stint
	Pager  pager
	Chosen stint
	// Comparison is nil if the chosen changes left the text alone.
	Comparison *comparison
	// Version is the one that the chosen changes left, or deleted, if history holds it.
	Version   string
	IsCurrent bool
	// Latest is the file's last change, which may have deleted it or taken it elsewhere.
	Latest workspace.LogEntry
}

// Has reports whether all that is chosen is in s.
func (h *historyScreen) Has(s stint) bool {
	return s.First().Seq <= h.Chosen.First().Seq && h.Chosen.Last().Seq <= s.Last().Seq
}

// Is reports whether s is what is chosen.
func (h *historyScreen) Is(s stint) bool { return h.Has(s) && len(s) == len(h.Chosen) }

// folderHistoryScreen is a directory's timeline.
type folderHistoryScreen struct {
	*place
	Feed []burst
	// Next is the cursor of the next page.
	Next    string
	IsLater bool
}

func (v *visit) log(name string, page ops.PageArgs) (*workspace.Log, error) {
	return run[workspace.Log](v, "log", ops.LogArgs{FilterArgs: ops.FilterArgs{Path: name}, FilesOnly: true, PageArgs: page})
}

// isOfOneFile tells a file's log, which alone numbers versions, from a directory's.
func isOfOneFile(changes []workspace.LogEntry) bool {
	return slices.ContainsFunc(changes, func(e workspace.LogEntry) bool { return e.Number > 0 })
}

func (v *visit) history(p *place) (screen, error) {
	shown := v.indexing("History of "+path.Base(p.Path), "")
	if p.Document == nil && !v.status.Ready {
		return shown, nil
	}
	var page ops.PageArgs // all of a file's, to find what each change replaced
	if p.IsDir {
		page = ops.PageArgs{Limit: feedChanges, Cursor: v.query.Get("cursor")}
	}
	log, err := v.log(p.Path, page)
	switch {
	case errors.Is(err, workspace.NotFound) && p.Failure == nil:
		shown.Template = "history-none"
		return shown, nil
	case err != nil:
		return screen{}, err
	case isOfOneFile(log.Changes):
		shown.Template = "history"
		shown.Data, err = v.fileHistory(p, log.Changes)
		if err != nil {
			return screen{}, err
		}
		return shown, nil
	case !p.IsDir: // it was one
		gone := *p
		gone.IsDir = true
		return v.history(&gone)
	}
	if log.Next != "" && log.Changes[len(log.Changes)-1].Snapshot {
		log.Next = "" // before the first snapshot there is nothing to tell
	}
	shown.Template, shown.Data = "folder-history", folderHistoryScreen{place: p, Feed: burstsOf(log.Changes), Next: log.Next, IsLater: page.Cursor != ""}
	return shown, nil
}

func (v *visit) fileHistory(p *place, changes []workspace.LogEntry) (*historyScreen, error) {
	stints := stintsOf(changes)
	if len(stints) == 0 { // a purge has left only a stamp
		stints = []stint{changes}
	}
	h := &historyScreen{place: p, Chosen: stints[0], Latest: changes[0]}
	from, fromErr := v.seqIn("from")
	to, toErr := v.seqIn("to")
	if err := cmp.Or(fromErr, toErr); err != nil {
		return nil, err
	} else if to != nil {
		first, last := uint64(*cmp.Or(from, to)), uint64(*to)
		h.Chosen = slices.DeleteFunc(slices.Concat(stints...), func(e workspace.LogEntry) bool { return e.Seq < first || e.Seq > last })
		if len(h.Chosen) == 0 {
			return nil, ops.Errorf(workspace.NotFound, "Open its history again.", "%s has no change with the number %d", p.Path, *to)
		}
	}
	h.Pager = v.pagerFor(len(stints), stintsPerPage, slices.IndexFunc(stints, func(b stint) bool { return b.First().Seq <= h.Chosen.Last().Seq }))
	h.Stints = stints[(h.Pager.Page-1)*stintsPerPage : min(h.Pager.Page*stintsPerPage, len(stints))]

	before, after := versionBefore(changes, h.Chosen.First()), h.Chosen.Last()
	if before.Version != after.Version {
		h.Comparison = v.compareVersions(p.Path, before, after, mainRows)
	}
	if after.Version == "" {
		after = before
	}
	if after.Number > 0 && (!after.Unstored || p.Document != nil && p.Document.Version == after.Version) {
		h.Version = "v" + strconv.Itoa(after.Number)
	}
	h.IsCurrent = p.Document != nil && (p.Document.Version == after.Version || after.Seq == stints[0].Last().Seq)
	return h, nil
}

// versionBefore finds, in a file's log, the change that gave it the bytes that e met. It is zero for no file.
func versionBefore(changes []workspace.LogEntry, e workspace.LogEntry) workspace.LogEntry {
	at := slices.IndexFunc(changes, func(other workspace.LogEntry) bool {
		return other.Number > 0 && (other.Number == e.Number-1 || e.Number == 0 && other.Seq < e.Seq)
	})
	if at < 0 || e.Type == workspace.EventAdd {
		return workspace.LogEntry{}
	}
	return changes[at]
}

func (v *visit) compareVersions(name string, before, after workspace.LogEntry, rows int) *comparison {
	sideOf := func(label string, e workspace.LogEntry) side {
		if e.Number > 0 {
			label += ": v" + strconv.Itoa(e.Number)
		}
		return v.sideAt(name, e.Version).called(label, "")
	}
	return compare(name, sideOf("Before", before), sideOf("After", after), rows)
}
