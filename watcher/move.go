package watcher

import (
	"cmp"
	"path/filepath"

	"github.com/tandem/tandem/internal/rootfs"
)

// fileID is what a file keeps when it is renamed.
type fileID struct {
	inode   uint64
	modTime int64 // only where there are no inodes
}

func idOf(stat Stat) fileID {
	if stat.Inode != 0 {
		return fileID{inode: stat.Inode}
	}
	return fileID{modTime: stat.ModTime}
}

// moves pairs the pending paths that are the two ends of a rename.
type moves struct{ from, to map[string]string }

func (w *Watcher) findMoves() moves {
	m := moves{from: map[string]string{}, to: map[string]string{}}
	left := map[fileID]string{}
	for name, p := range w.pending {
		if p.known && (!p.exists || p.stat.Inode != p.recorded.Inode) {
			left[idOf(p.recorded)] = name
		}
	}
	for name, p := range w.pending {
		id := idOf(p.stat)
		source, ok := left[id]
		if judge, judges := w.tree.(RenameJudge); ok && judges && judge.SetsAside(source, name) {
			continue
		}
		if ok && p.exists && (!p.known || idOf(p.recorded) != id) && w.isSameFile(w.pending[source], name, p) {
			m.from[name], m.to[source] = source, name
			delete(left, id)
		}
	}
	m.dropCycles()
	return m
}

// noticeSources has the places looked at again from which the files that a scan found may have come.
// A scan can pass a file's old place before a move and its new one after, and the next may be long in coming.
func (w *Watcher) noticeSources() {
	arrived := map[fileID]bool{}
	for name, p := range w.pending {
		if recorded, known := w.tree.File(name); p.exists && (!known || idOf(recorded) != idOf(p.stat)) {
			arrived[idOf(p.stat)] = true
		}
	}
	for dirs := []string{"."}; len(dirs) > 0 && len(arrived) > 0; {
		files, below := w.tree.Children(dirs[0])
		for name, recorded := range files {
			if arrived[idOf(recorded)] {
				w.notice(name, touched)
			}
		}
		dirs = append(dirs[1:], below...)
	}
}

// isSameFile takes more than the inode, because a freed one is soon reused.
func (w *Watcher) isSameFile(source *pending, name string, p *pending) bool {
	was := source.recorded
	untouched := was.Size == p.stat.Size && was.ModTime == p.stat.ModTime
	if source.exists {
		// Moving a file to a backup's name and writing it anew is a save.
		return untouched && !looksTemporary(name)
	}
	if untouched {
		return true
	}
	born := rootfs.BirthTime(filepath.Join(w.fs.Name(), filepath.FromSlash(name)))
	if born == 0 {
		return source.renamedAway
	}
	// Within one tick of the clock, an earlier birth proves nothing by itself.
	return born <= cmp.Or(was.ChangeTime, was.ModTime) && (source.renamedAway || was.ChangeTime == 0 || born+int64(brief) < p.stat.ChangeTime)
}

// dropCycles leaves files that traded places to be reported as changed: no order of moves gives that.
func (m moves) dropCycles() {
	inChain := map[string]bool{}
	for name := range m.from {
		if _, movedOn := m.to[name]; !movedOn {
			for ; name != ""; name = m.from[name] {
				inChain[name] = true
			}
		}
	}
	for name, source := range m.from {
		if !inChain[name] {
			delete(m.from, name)
			delete(m.to, source)
		}
	}
}
