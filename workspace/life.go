package workspace

import (
	"io/fs"
	"slices"

	"github.com/tandem/tandem/internal/history"
)

// life is one file through all its names. A file that is made where one was deleted carries its life on.
type life struct {
	// path is its last name.
	path string
	// states are its contents, and moves the changes to its name, oldest first.
	states []lifeState
	moves  []*history.Record
}

// lifeState is a change of content. A version is "" for no file.
type lifeState struct {
	*history.Record
	before, after string
	// path and mode are the file's after the change, or if that ended it, before.
	path string
	mode fs.FileMode
}

func (l *life) last() lifeState { return l.states[len(l.states)-1] }

func (l *life) isAlive() bool { return l.last().after != "" }

// end names the file for whatever brings it back, if it is gone.
func (l *life) end() *history.End {
	if l.isAlive() {
		return nil
	}
	return &history.End{Seq: l.last().Seq, Path: l.path}
}

func (l *life) become(r *history.Record, version string) {
	next := lifeState{Record: r, after: version, path: l.path, mode: r.Mode}
	if len(l.states) > 0 {
		if next.before = l.last().after; version == "" && (r.Mode == 0 || r.Replaces) {
			next.mode = l.last().mode
		}
	}
	l.states = append(l.states, next)
}

// lives is allLives without the files that are protected, or have only ever been ephemeral.
func (w *Workspace) lives() []*life {
	return slices.DeleteFunc(w.allLives(), func(l *life) bool {
		return w.isProtected(l.path) || !l.had(func(name string) bool { return !w.isEphemeral(name) })
	})
}

// allLives replays the whole journal, so it is for operations on more than one file.
func (w *Workspace) allLives() (all []*life) {
	at, ended := map[string]*life{}, map[history.End]*life{}
	of := func(name string) *life {
		if at[name] == nil {
			at[name] = &life{path: name}
			all = append(all, at[name])
		}
		return at[name]
	}
	for _, r := range w.allShown(w.history.Numbered()) {
		if r.Revives != nil && ended[*r.Revives] != nil && !ended[*r.Revives].isAlive() {
			l := ended[*r.Revives]
			if at[l.path] == l {
				delete(at, l.path)
			}
			at[r.Path], l.path = l, r.Path
		}
		switch {
		case r.Replaces:
			ended[history.End{Seq: r.Seq, Path: r.From}] = of(r.From)
			of(r.From).become(r, "")
			of(r.Path).become(r, r.Version)
		case r.Kind == history.Move:
			l := of(r.From)
			delete(at, r.From)
			at[r.Path], l.path, l.moves = l, r.Path, append(l.moves, r)
		case r.IsChange():
			if of(r.Path).become(r, r.Version); r.Kind == history.Unlink {
				ended[history.End{Seq: r.Seq, Path: r.Path}] = at[r.Path]
			}
		}
	}
	return slices.DeleteFunc(all, func(l *life) bool { return len(l.states) == 0 })
}

// had reports whether any name that the file has had is such a one.
func (l *life) had(such func(name string) bool) bool {
	return slices.ContainsFunc(l.states, func(s lifeState) bool { return such(s.path) }) ||
		slices.ContainsFunc(l.moves, func(move *history.Record) bool { return such(move.Path) })
}

// wasWithin reports whether the file is, or ever was, at or below dir.
func (l *life) wasWithin(dir string) bool {
	return l.had(func(name string) bool { return within(name, dir) })
}

// mayPredate reports whether a file's first record need not be its creation, since it may be from before Tandem.
func (w *Workspace) mayPredate(first *history.Record) bool {
	return first.Snapshot || first.Attribution != string(Exact) && w.history.InSnapshot(first.Seq)
}
