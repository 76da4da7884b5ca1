package web

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

// The most that home shows of each thing.
const (
	homeTypes     = 6
	homeTypeNames = 60
	homeEntities  = 6
	homeFiles     = 8
	homeConflicts = 5
	homeThreads   = 4
	homeBursts    = 8
)

type home struct {
	Folder string
	Status *ops.StatusResult
	needs
	// Types have cards, and OtherTypes only their names.
	Types, OtherTypes []typeSummary
	MoreTypes         int
	Files             []row
	Dirs              []string
	Chart             *chart
	Feed              []burst
}

type typeSummary struct {
	Name  string
	Count int
	// Latest are those whose main files changed last.
	Latest []row
}

// home shows what it can: a part that fails is left out, and the status says why.
func (v *visit) home() (screen, error) {
	h := &home{Folder: filepath.Base(v.status.Root), Status: v.status}
	top := ops.LsArgs{Path: ".", PageArgs: ops.PageArgs{Limit: homeFiles}}
	if v.status.Ready {
		top.Sort = "-last_modified_at"
		h.addTypes(v)
		h.Chart, _ = v.chart("")
		if log, err := v.latest("", ""); err == nil {
			h.Feed = burstsOf(log.Changes)
			h.Feed = h.Feed[:min(len(h.Feed), homeBursts)]
			v.tellComments(h.Feed)
		}
	}
	if listing, rows, err := v.files(top); err == nil {
		h.Files = rows
		if len(h.Types) == 0 {
			h.Dirs = slices.DeleteFunc(listing.Dirs, func(dir string) bool { return dir == thread.Dir })
			h.Dirs = h.Dirs[:min(len(h.Dirs), homeFiles)]
		}
	}
	h.needs = v.needs(h.Feed)
	return screen{Title: "Home", Section: "home", Template: "home", Data: h}, nil
}

func (h *home) addTypes(v *visit) {
	all, err := v.entities(ops.EntitiesArgs{SelectionArgs: ops.SelectionArgs{Sort: "-last_modified_at"}})
	if err != nil {
		return
	}
	types := map[string]typeSummary{}
	var latest []string
	for _, e := range all.Entities {
		t := types[e.Type]
		if t.Name, t.Count = e.Type, t.Count+1; t.Count == 1 {
			latest = append(latest, e.Type)
		}
		if t.Count <= homeEntities {
			t.Latest = append(t.Latest, row{Path: e.Path, Name: e.ID, Title: e.Title})
		}
		types[e.Type] = t
	}
	// What is shown goes by recency, but its order by name, so that nothing jumps about.
	for _, name := range slices.Sorted(maps.Keys(types)) {
		t := types[name]
		slices.SortFunc(t.Latest, func(a, b row) int { return cmp.Compare(a.Path, b.Path) })
		switch {
		case slices.Contains(latest[:min(len(latest), homeTypes)], name):
			h.Types = append(h.Types, t)
		case len(h.OtherTypes) < homeTypeNames:
			h.OtherTypes = append(h.OtherTypes, t)
		default:
			h.MoreTypes++
		}
	}
}

// needs is what needs a person's attention.
type needs struct {
	Conflicts     []workspace.OpenConflict
	MoreConflicts int
	Threads       openThreads
	// Faults are those of the files that changed lately. Checking all would take too long for a live page.
	Faults []workspace.Warning
	// Warnings are of the folder as a whole.
	Warnings []workspace.Warning
}

func (v *visit) needs(feed []burst) (n needs) {
	if v.status.Ready && v.status.Conflicts > 0 {
		if list, err := run[workspace.ConflictList](v, "conflicts", ops.ConflictsArgs{PageArgs: ops.PageArgs{Limit: homeConflicts}}); err == nil {
			n.Conflicts, n.MoreConflicts = list.Conflicts, max(v.status.Conflicts-len(list.Conflicts), 0)
		}
	}
	n.Threads = v.firstThreads(homeThreads)
	n.Warnings = slices.DeleteFunc(slices.Clone(v.status.Warnings), func(w workspace.Warning) bool { return w.Severity == "info" })
	checked := map[string]bool{}
	for _, b := range feed {
		for _, change := range b.Changes {
			if checked[change.Path] || len(checked) >= homeFiles {
				continue
			}
			checked[change.Path] = true
			n.Faults = append(n.Faults, v.worstFault(change.Path)...)
		}
	}
	n.Faults = slices.DeleteFunc(n.Faults, func(w workspace.Warning) bool { return slices.Contains(n.Warnings, w) })
	return n
}

func (v *visit) worstFault(name string) []workspace.Warning {
	result, err := run[workspace.CheckResult](v, "check", ops.CheckArgs{Path: name})
	if err != nil {
		return nil
	}
	i := slices.IndexFunc(result.Warnings, func(w workspace.Warning) bool { return w.Path == name && w.Severity == "error" })
	if i < 0 {
		return nil
	}
	return result.Warnings[i : i+1]
}
