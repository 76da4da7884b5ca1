package workspace

import (
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
)

// TouchKind says what an actor did to a file.
type TouchKind int

// The kinds of Touch.
const (
	TouchRead TouchKind = iota
	TouchWrite
	// TouchLock is the taking or the release of a lock.
	TouchLock
)

// Onlooker hears who is at work on which file.
type Onlooker interface {
	// Touched runs while changes are held up, and on any goroutine, so it must be quick and must not use the workspace.
	Touched(Touch)
}

// Touch is an agent's read or write, or anyone's lock.
type Touch struct {
	Kind                 TouchKind
	Actor, Session, Path string
}

func (w *Workspace) touch(kind TouchKind, by history.Writer, name string) {
	if w.opts.Onlooker != nil && (spell.IsAgent(by.Actor) || kind == TouchLock) {
		w.opts.Onlooker.Touched(Touch{kind, by.Actor, by.Session, name})
	}
}

// touchWritten passes over the first snapshot, whose files may be of any age.
func (w *Workspace) touchWritten(records ...*history.Record) {
	for _, r := range records {
		if !r.Snapshot && (r.Kind == history.Add || r.Kind == history.Change || r.Kind == history.Move) {
			w.touch(TouchWrite, r.Writer, r.Path)
		}
	}
}

// Locks returns those that are held now.
func (w *Workspace) Locks() []Lock { return w.locks() }

// Locate returns the path that name leads to, and what is there, which is "" for nothing. It fails
// for a protected file. Unlike Stat it waits for no write and records none, so it can be asked often.
func (w *Workspace) Locate(name string) (resolved string, kind EntryKind, err error) {
	t, err := w.locate(name)
	switch {
	case err != nil:
		return "", "", err
	case t.info == nil:
		return t.name, "", nil
	case t.info.Mode().IsRegular() && w.holdsPrivateKey(t.name):
		return "", "", errProtected(t.name)
	}
	return t.name, kindOf(t.info), nil
}
