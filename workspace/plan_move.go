package workspace

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
)

func (m relocation) step(x *execution) func(attempt) error {
	return func(a attempt) error {
		x.awaited[m.to] = true
		// A file is parked only if all that it trades places with can go.
		for _, name := range m.cycle {
			if _, _, err := x.reach(a, name); err != nil {
				return err
			} else if err := x.permit(a, name); err != nil {
				return err
			}
		}
		from, source, err := x.reach(a, m.from)
		if x.dryRun && m.spare != "" && m.spare != m.from {
			source = &diskFile{File: index.File{Version: x.parked}}
		}
		if x.awaited[m.to] = err != nil || source.exists(); err != nil || !source.exists() {
			return err
		}
		_, occupant, err := x.reach(a, m.to)
		if err != nil {
			return err
		}
		if occupant.exists() {
			return errorf(Exists, "%s stays where it is, because another file is at %s now", m.from, m.to).at(m.from).
				fix("Move that file away and try again, or choose another name with `tandem mv`.")
		}
		if err = cmp.Or(x.permit(a, m.from), x.permit(a, m.to)); err == nil && x.via != ViaSync {
			err = a.checkMove(x.actor, m.from, m.to)
		}
		if err != nil {
			return err
		}
		if !x.dryRun {
			b := a.newBatch(x.origin(m.undoes))
			change, err := a.rename(b, from, m.to, occupant)
			if err != nil {
				return explain("move", m.from, err)
			}
			b.moved(source.File, m.to)
			if err := a.conclude("move", m.from, change, func() error { return a.commitOwn(b) }); err != nil {
				return err
			}
		}
		delete(x.awaited, m.to)
		if x.vacated[m.from], x.vacated[m.to] = true, false; m.spare == m.from {
			x.parked = source.Version
		} else {
			x.report.Files = append(x.report.Files, FileOutcome{Path: m.to, From: cmp.Or(m.spare, m.from), Status: Moved, Version: source.Version})
		}
		return nil
	}
}

// inMovingOrder lets each file leave before another arrives. Files that trade places go by way of a spare name.
func inMovingOrder(moves []relocation) (ordered []relocation) {
	leaving := map[string]relocation{}
	for _, m := range moves {
		leaving[m.from] = m
	}
	for _, first := range moves {
		var chain []relocation
		for m, ok := leaving[first.from]; ok; m, ok = leaving[m.to] {
			delete(leaving, m.from)
			chain = append(chain, m)
		}
		slices.Reverse(chain)
		if last := len(chain) - 1; last > 0 && chain[0].to == first.from {
			spare := path.Join(path.Dir(first.from), newID()+" "+path.Base(first.from))
			chain[last].from, chain[last].spare = spare, first.from
			park := relocation{from: first.from, to: spare, spare: first.from}
			for _, m := range chain {
				park.cycle = append(park.cycle, m.to)
			}
			ordered = append(ordered, park)
		}
		ordered = append(ordered, chain...)
	}
	return ordered
}

// parks reports whether a move is to a spare name.
func parks(move *history.Record) bool {
	id, base, _ := strings.Cut(path.Base(move.Path), " ")
	return move.Via != "" && len(id) == len(newID()) && base == path.Base(move.From)
}

// tidy removes the directories that the plan has emptied, as git does.
func (x *execution) tidy(a attempt) error {
	if x.dryRun {
		return nil
	}
	b := a.newBatch(x.origin(nil))
	for _, name := range slices.Sorted(maps.Keys(x.vacated)) {
		for dir := path.Dir(name); x.vacated[name] && dir != "." && a.editsAllIn(dir); dir = path.Dir(dir) {
			if info, err := a.fs.Lstat(dir); err != nil || !info.IsDir() || a.fs.Remove(dir) != nil {
				break
			}
			b.dropDirs = append(b.dropDirs, dir)
		}
	}
	return a.commitOwn(b)
}

// noteLeftBehind names the directories that an undo has moved all listed files out of, and that still hold something.
func (x *execution) noteLeftBehind() {
	if x.dryRun || x.via != ViaUndo {
		return
	}
	x.w.indexMu.RLock()
	defer x.w.indexMu.RUnlock()
	seen := map[string]bool{}
	for _, file := range x.report.Files {
		from, to := file.From, file.Path
		for path.Base(from) == path.Base(to) && path.Dir(from) != "." {
			from, to = path.Dir(from), path.Dir(to)
		}
		if file.Status != Moved || from == file.From || seen[from] {
			continue
		}
		seen[from] = true
		if info, err := x.w.fs.Lstat(from); err == nil && info.IsDir() && !x.w.holdsFiles(from) && x.w.editsAllIn(from) {
			x.report.Warnings = append(x.report.Warnings, Warning{
				Type: "left_behind", Severity: index.SeverityWarning, Path: from,
				Message:      "it still holds ignored files or empty directories, which history does not follow",
				SuggestedFix: "Move them to " + quote(to) + " with ordinary tools.",
			})
		}
	}
}
