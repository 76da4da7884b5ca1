package workspace

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/state"
)

// Pin stands for one file or entity, rather than for whatever has its name. It can be stored as JSON.
type Pin struct {
	// Path is where it was as of Cursor.
	Path   string `json:"path"`
	Cursor string `json:"cursor"`
	Entity bool   `json:"entity,omitempty"`
	// Inode and Born recognise an entity's directory, of which history keeps no record.
	Inode uint64 `json:"inode,omitempty"`
	Born  int64  `json:"born,omitempty"`
	// Lost is set for good once it has been deleted, replaced, ignored or protected.
	Lost bool `json:"lost,omitempty"`
}

// Pin pins the listed file or the entity that name leads to.
func (w *Workspace) Pin(ctx context.Context, name string) (Pin, error) {
	if _, err := cleanPath(name); err != nil {
		return Pin{}, err
	}
	t, err := w.locateListed(ctx, name)
	if err != nil {
		return Pin{}, err
	}
	pin := Pin{Path: t.name, Cursor: w.feed.cursor(), Entity: t.isDir()}
	if pin.Entity {
		if !w.isEntity(t.name) {
			return Pin{}, errorf(Invalid, "%s is a directory, and not an entity", t.name).at(t.name).fix("Name a file, or one of the directories that `tandem entities` lists.")
		}
		if w.limit != nil && !w.limit.ReadsAllIn(t.name) {
			return Pin{}, w.errNotEditable("pass on all that may be in", t.name)
		}
		pin.Inode, pin.Born = w.identify(t.name)
		return pin, nil
	}
	if err := requireFile(t); err != nil {
		return Pin{}, err
	}
	if w.history.Head(t.name) == nil {
		return Pin{}, errorf(Unavailable, "%s is still being written, or cannot be read", t.name).at(t.name).fix("Check its permissions, and try again.")
	}
	return pin, nil
}

// Trace returns the pins as they are now, after every write that finished before it began.
func (w *Workspace) Trace(ctx context.Context, pins ...Pin) ([]Pin, error) {
	traced, err := w.trace(ctx, pins)
	if err == nil && !slices.EqualFunc(pins, traced, func(before, after Pin) bool { return before.Lost == after.Lost }) {
		// It may only have been renamed since the barrier, and a loss is for good.
		return w.trace(ctx, pins)
	}
	return traced, err
}

func (w *Workspace) trace(ctx context.Context, pins []Pin) ([]Pin, error) {
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	traced := slices.Clone(pins)
	for i, pin := range pins {
		if pin.Lost {
			continue
		}
		// The cursor of a journal that has been replaced says nothing of what happened since.
		seq, found := w.feed.parseCursor(pin.Cursor)
		since := w.history.After(seq)
		if found && pin.Entity {
			traced[i].Path, found = w.traceEntity(pin, seq, since)
		} else if found {
			traced[i].Path, found = traceFile(pin.Path, since, w.history.Numbered)
		}
		if traced[i].Lost = !found || w.hidden(traced[i].Path, pin.Entity); len(since) > 0 {
			traced[i].Cursor = w.feed.cursorAt(since[len(since)-1].Seq)
		}
	}
	return traced, nil
}

// traceFile follows renames. Whatever else comes to the name, or takes the file from it, is its end.
func traceFile(name string, since []*history.Record, all func() []*history.Record) (_ string, found bool) {
	saves := map[int64]*history.Record{}
	for _, r := range since {
		switch {
		case r.Kind == history.Move && r.From == name:
			name = r.Path
		case r.Path != name || !r.IsChange():
		case r.Kind != history.Change:
			return name, false
		case r.Attribution != string(Exact):
			saves[r.ModTime] = r
		}
	}
	// Files that traded places unseen are recorded as saved, but each is the very file that had another name.
	return name, len(saves) == 0 || !slices.ContainsFunc(all(), func(r *history.Record) bool {
		save := saves[r.ModTime]
		return save != nil && r.Seq < save.Seq && r.Path != save.Path && r.Inode == save.Inode && r.Version == save.Version
	})
}

// traceEntity looks for the directory wherever its files have gone.
func (w *Workspace) traceEntity(pin Pin, seq uint64, records []*history.Record) (_ string, found bool) {
	places := []string{pin.Path}
	for _, r := range records {
		for _, dir := range places {
			if r.Kind != history.Move || !within(r.From, dir) {
				continue
			}
			if to, ok := strings.CutSuffix(r.Path, r.From[len(dir):]); ok && !slices.Contains(places, to) {
				places = append(places, to)
			}
		}
	}
	for _, dir := range places {
		if resolved, err := w.fs.Resolve(dir); err != nil || resolved != dir || !w.isEntity(dir) {
			continue
		}
		// Inodes are reused, so without a birth time they prove little.
		if inode, born := w.identify(dir); inode == pin.Inode && born == pin.Born && (born != 0 || w.holdsFileFrom(pin.Path, seq, dir)) {
			return dir, true
		}
	}
	return pin.Path, false
}

// holdsFileFrom reports whether a file in dir was in origin as of seq, and has not been deleted since.
func (w *Workspace) holdsFileFrom(origin string, seq uint64, dir string) bool {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for file := range w.index.Files(dir, true) {
		for r := range w.history.Backward(file.Path) {
			if r.Seq <= seq && r.Kind != history.Unlink && within(r.Path, origin) {
				return true
			} else if r.Seq <= seq || r.Kind == history.Add {
				break
			}
		}
	}
	return false
}

func (w *Workspace) isEntity(dir string) bool {
	_, ok := w.policy.Load().types.At(dir)
	return ok && dir != "."
}

// identify leaves the device out, whose number can change with a reboot.
func (w *Workspace) identify(dir string) (inode uint64, born int64) {
	identity := state.Identify(filepath.Join(w.root, filepath.FromSlash(dir)))
	return identity.Inode, identity.Born
}
