package workspace

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
)

// intentsFile lists the operations on several files that have begun and not ended.
const intentsFile = "unfinished.json"

// intent is on the disk before an operation's first step, so that the next start can take the
// rest. The journal tells which steps were taken, by Group. Exactly one of its pointers is set.
type intent struct {
	history.Writer
	Group string `json:"group"`
	// After is the last number in the journal when it Began.
	After uint64    `json:"after"`
	Began time.Time `json:"began"`
	Path  string    `json:"path"`
	Force bool      `json:"force,omitempty"`
	// Limited says that it was begun under a Limit.
	Limited bool `json:"limited,omitempty"`

	Undo    *undoIntent    `json:"undo,omitempty"`
	Restore *restoreIntent `json:"restore,omitempty"`
	Move    *moveIntent    `json:"mv,omitempty"`
	Remove  *struct{}      `json:"rm,omitempty"`
}

type undoIntent struct {
	Chosen []uint64 `json:"chosen"`
}

type restoreIntent struct {
	Version string    `json:"version,omitempty"`
	At      time.Time `json:"at,omitzero"`
	Seq     uint64    `json:"seq,omitempty"`
	Delete  bool      `json:"delete,omitempty"`
}

// moveIntent is a move to the intent's Path that updates links. Its paths are those before the move.
type moveIntent struct {
	From     string   `json:"from"`
	Files    []string `json:"files"`
	Replaces bool     `json:"replaces,omitempty"`
	// Notes has the version of each note whose links must change.
	Notes map[string]string `json:"notes"`
}

func (w *Workspace) newIntent(actor Actor, name string) *intent {
	_, seq := w.history.Position()
	return &intent{Writer: actor.writer(), Group: newID(), After: seq, Began: time.Now(), Path: name, Limited: w.limit != nil}
}

func (in *intent) actor() Actor { return Actor{in.Actor, in.Session} }

func (in *intent) verb() string {
	switch {
	case in.Undo != nil:
		return "undo"
	case in.Restore != nil:
		return "restore"
	case in.Move != nil:
		return "mv"
	}
	return "rm"
}

// intents is the content of intentsFile; under mu.
type intents []*intent

func (all intents) has(group string) bool {
	return slices.ContainsFunc(all, func(in *intent) bool { return in.Group == group })
}

// steps returns the records that the operation has left.
func (w *Workspace) steps(in *intent) []*history.Record {
	return slices.DeleteFunc(slices.Clone(w.history.After(in.After)), func(r *history.Record) bool { return r.Group != in.Group })
}

func (a attempt) begin(in *intent) error {
	if a.intents.has(in.Group) {
		return nil
	}
	if err := a.saveIntents(append(slices.Clone(a.intents), in)); err != nil {
		return errUnkept(in.Path, err)
	}
	a.intents = append(a.intents, in)
	return nil
}

// end may fail to save: finishing an operation that is finished does nothing.
func (a attempt) end(in *intent) {
	if a.intents.has(in.Group) {
		a.intents = slices.DeleteFunc(a.intents, func(other *intent) bool { return other.Group == in.Group })
		_ = a.saveIntents(a.intents)
	}
}

func (w *Workspace) saveIntents(all intents) error {
	if len(all) == 0 {
		if err := w.state.FS.Remove(intentsFile); err != nil {
			return err
		}
		return rootfs.SyncDir(w.state.FS, ".")
	}
	text, err := json.Marshal(all)
	if err != nil {
		return err
	}
	return rootfs.WriteAtomic(w.state.FS, intentsFile, text, 0o600)
}

func (w *Workspace) loadIntents() {
	text, err := afero.ReadFile(w.state.FS, intentsFile)
	if err != nil || json.Unmarshal(text, &w.intents) != nil || slices.Contains(w.intents, nil) {
		w.intents = nil
	}
	w.dropUnfounded()
}
