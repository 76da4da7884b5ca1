package workspace

import (
	"io/fs"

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

func (l *life) become(r *history.Record, version string) {
	next := lifeState{Record: r, after: version, path: l.path, mode: r.Mode}
	if len(l.states) > 0 {
		if next.before = l.last().after; version == "" {
			next.mode = l.last().mode
		}
	}
	l.states = append(l.states, next)
}

// lives replays the whole journal, so it is for operations on more than one file.
// Protected and ephemeral files are left out.
func (w *Workspace) lives() (all []*life) {
	at := map[string]*life{}
	of := func(name string) *life {
		if at[name] == nil {
			at[name] = &life{path: name}
			all = append(all, at[name])
		}
		return at[name]
	}
	for _, r := range w.history.Numbered() {
		switch {
		case r.Replaces:
			of(r.From).become(r, "")
			of(r.Path).become(r, r.Version)
		case r.Kind == history.Move:
			l := of(r.From)
			delete(at, r.From)
			at[r.Path], l.path, l.moves = l, r.Path, append(l.moves, r)
		case r.IsChange():
			of(r.Path).become(r, r.Version)
		}
	}
	kept := all[:0]
	for _, l := range all {
		if len(l.states) > 0 && !w.isProtected(l.path) && !w.isEphemeral(l.path) {
			kept = append(kept, l)
		}
	}
	return kept
}

// wasWithin reports whether the file is, or ever was, at or below dir.
func (l *life) wasWithin(dir string) bool {
	for _, move := range l.moves {
		if within(move.From, dir) {
			return true
		}
	}
	return within(l.path, dir)
}
