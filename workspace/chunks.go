package workspace

import (
	"iter"
	"runtime"
	"slices"
	"sync"

	"github.com/tandem/tandem/watcher"
)

// A flood of changes is committed in pieces, which bounds the memory that it
// takes and how long an operation waits for mu.
const (
	maxChunkFiles = 1024
	maxChunkBytes = 8 << 20
	maxChunksOpen = 8
)

// chunk is changes of one kind, with the written files read and stored.
type chunk struct {
	changes []watcher.Change
	// files has nil for one that has changed again. They no longer have their content.
	files         []*diskFile
	commitsBefore uint64
	err           error
	loading       sync.WaitGroup
}

// loadChunks yields changes in their order, and works ahead so that the cores are busy while one chunk waits for the disk.
func (w watched) loadChunks(changes []watcher.Change) iter.Seq[*chunk] {
	return func(yield func(*chunk) bool) {
		var open []*chunk
		defer func() {
			for _, c := range open {
				c.loading.Wait()
			}
		}()
		for len(changes)+len(open) > 0 {
			for len(changes) > 0 && len(open) < min(runtime.GOMAXPROCS(0)+2, maxChunksOpen) {
				c := &chunk{changes: firstChunk(changes)}
				changes, open = changes[len(c.changes):], append(open, c)
				if len(changes) == 0 && len(open) == 1 { // as for a single save, which should wait for no other thread
					w.loadChunk(c)
				} else {
					c.loading.Go(func() { w.loadChunk(c) })
				}
			}
			next := open[0]
			next.loading.Wait()
			if open = slices.Delete(open, 0, 1); !yield(next) {
				return
			}
		}
	}
}

func firstChunk(changes []watcher.Change) []watcher.Change {
	n, size := 1, changes[0].Stat.Size
	for n < min(len(changes), maxChunkFiles) && size+changes[n].Stat.Size <= maxChunkBytes {
		size += changes[n].Stat.Size
		n++
	}
	return changes[:n]
}

func (w watched) loadChunk(c *chunk) {
	c.commitsBefore, c.files = w.commits.Load(), make([]*diskFile, len(c.changes))
	if c.changes[0].Kind != watcher.Written {
		return
	}
	room := rooms.Get().(*[]byte)
	defer rooms.Put(room)
	size := int64(0)
	for _, change := range c.changes {
		size += change.Stat.Size
	}
	if size <= maxChunkBytes {
		*room = slices.Grow((*room)[:0], int(size))
	}
	var loaded []*diskFile
	free := (*room)[:cap(*room)]
	for i, change := range c.changes {
		if c.files[i] = w.loadWritten(change, free); c.files[i] != nil {
			loaded, free = append(loaded, c.files[i]), free[min(len(c.files[i].content), len(free)):]
		}
	}
	c.err = w.keepSeen(loaded)
	for _, file := range loaded {
		file.content = nil
	}
}

// rooms hold the content of one chunk after another, since fresh memory costs more than the reading.
var rooms = sync.Pool{New: func() any { return new([]byte) }}

func (w watched) loadWritten(change watcher.Change, room []byte) *diskFile {
	defer w.progress.done.Add(1)
	if w.hidden(change.Path, false) {
		return nil
	}
	if w.measureAside(change.Path, change.Stat) != nil {
		return &diskFile{File: w.beingMeasured(change.Path, change.Stat), unread: true}
	}
	file, err := w.loadInto(room, change.Path, change.Stat)
	switch {
	case isBusy(err):
		return nil
	case err != nil:
		return &diskFile{File: w.unreadable(change.Path, change.Stat, err), unread: true}
	case !file.secret:
		file.Prepare()
	}
	return file
}
