package workspace

import (
	"bytes"
	"cmp"
	"path"
	"slices"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/thread"
)

// These ask the index as if it held only what the handle can read. Unless one says otherwise, the caller holds a lock on it.

func (w *Workspace) namesakes(name string) []string { return w.readable(w.index.Namesakes(name)) }

func (w *Workspace) lastParts() []string {
	if w.readsAll() {
		return w.index.Names()
	}
	return slices.DeleteFunc(w.index.Names(), func(key string) bool { return len(w.namesakes(key)) == 0 })
}

// eachFile visits those that can be read, without going into a directory that has none.
func (w *Workspace) eachFile(dir string, recursive bool, visit func(index.File)) {
	for file := range w.index.Files(dir, false) {
		if w.reads(file.Path) {
			visit(file)
		}
	}
	for child := range w.index.Dirs(dir, false) {
		if recursive && w.leadsThrough(child) {
			w.eachFile(child, true, visit)
		}
	}
}

func (w *Workspace) countFiles() (n int) {
	if w.readsAll() {
		return w.index.Len()
	}
	w.eachFile(".", true, func(index.File) { n++ })
	return n
}

func (w *Workspace) entriesIn(dir string, recursive bool) (files []index.File, dirs []string) {
	dirs = slices.Collect(w.index.Dirs(dir, recursive))
	if w.readsAll() {
		return slices.Collect(w.index.Files(dir, recursive)), dirs
	}
	holds := map[string]bool{}
	w.eachFile(dir, recursive, func(file index.File) {
		files, holds[path.Dir(file.Path)] = append(files, file), true
	})
	return files, slices.DeleteFunc(dirs, func(dir string) bool { return !holds[dir] && !w.shows(dir, true) })
}

// indexOfEntity is the index from which an entity takes its title and its main file.
func (w *Workspace) indexOfEntity(dir string) *index.Index {
	if w.limit == nil || w.limit.ReadsAllIn(dir) {
		return w.index
	}
	part := index.New()
	part.PutDir(dir)
	w.eachFile(dir, true, func(file index.File) { part.Put(index.File{Path: file.Path, Title: file.Title}) })
	return part
}

func (w *Workspace) entitiesShown(types index.Types, all []index.Entity) (shown []index.Entity) {
	if w.readsAll() {
		return all
	}
	for _, e := range all {
		if w.shows(e.Path, true) {
			e, _ = w.indexOfEntity(e.Path).Entity(types, e.Path)
			shown = append(shown, e)
		}
	}
	return shown
}

// typesShown needs no lock.
func (w *Workspace) typesShown(types index.Types) index.Types {
	return slices.DeleteFunc(slices.Clone(types), func(t index.Type) bool { return !w.shows(t.Dir, true) })
}

// withVeiled makes every veiled file a candidate, and none certain, since the index has other words for them.
func (w *Workspace) withVeiled(candidates []index.Candidate) []index.Candidate {
	if w.readsAll() {
		return candidates
	}
	veiled := slices.DeleteFunc(w.namesakes(contextmd.FileName), func(name string) bool { return !w.veils(name) })
	candidates = slices.DeleteFunc(candidates, func(c index.Candidate) bool { return slices.Contains(veiled, c.Path) })
	for i, c := range candidates {
		candidates[i].Certain = c.Certain && !w.veils(c.Path)
	}
	for _, name := range veiled {
		candidates = append(candidates, index.Candidate{Path: name})
	}
	return candidates
}

// rank takes the lock itself. A score depends on no word that cannot be read, so veiled files are ranked apart.
func (w *Workspace) rank(query *index.Query, covers func(string) bool) []index.Hit {
	var veiled []string
	var among func(string) bool
	if !w.readsAll() {
		among = func(name string) bool {
			if thread.In(name) || !w.veils(name) {
				return w.reads(name)
			}
			veiled = append(veiled, name)
			return false
		}
	}
	w.indexMu.RLock()
	hits := w.index.RankAmong(query, among, covers)
	w.indexMu.RUnlock()
	if veiled = w.readable(veiled); len(veiled) == 0 {
		return hits
	}
	apart := index.New()
	for _, name := range veiled {
		content, _ := w.peek(name, new(bytes.Buffer))
		apart.Put(index.Describe(name, content))
	}
	hits = append(hits, apart.Rank(query, covers)...)
	slices.SortFunc(hits, func(a, b index.Hit) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Path, b.Path)) })
	return hits
}
