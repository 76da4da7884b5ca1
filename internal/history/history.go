// Package history is a workspace's memory: a journal of every change and of what
// each writer has seen, and a bare git repository of the versions' bytes.
//
// A version's bytes are on the disk before the record that names them, and a
// record is on the disk before anyone hears of its change.
package history

import (
	"crypto/rand"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
)

// History is safe for concurrent use. The records that it returns must not be changed,
// and two of them are the same if their Seq is: an old one is made anew each time.
type History struct {
	fs      afero.Fs
	objects *objects
	// SetAside names the copy of a journal that Open found damaged.
	SetAside string

	// appendMu orders the appends, so that readers never wait for a flush.
	appendMu sync.Mutex
	journal  *journal
	// The last number that this process has flushed, and that it has put in the mark.
	flushedSeq, markedSeq uint64

	// storeMu is read-locked to add blobs, and locked to decide which go.
	storeMu sync.RWMutex
	auditMu sync.Mutex

	mu sync.RWMutex
	memory
}

// Open loads the history in fsys, the state directory at the OS path dir. It
// calls replay with each change, oldest first.
func Open(fsys afero.Fs, dir string, replay func(*Record)) (_ *History, err error) {
	h := &History{fs: fsys, objects: newObjects(fsys, dir), memory: newMemory()}
	info, err := fsys.Stat(journalFile)
	if err == nil { // growing them would be a third of the time to open
		const most = 1 << 18
		files := min(info.Size()/usualLineSize, most)
		h.timelines, h.stored = make(map[string][]place, files), make(storedSet, files)
	}
	sweep(fsys)
	if err := h.objects.furnish(err == nil); err != nil {
		return nil, fmt.Errorf("create %s in %s: %w", RepoDir, dir, err)
	}
	h.journal, h.SetAside, err = openJournal(fsys, func(record *Record) {
		if h.apply(record); record.Seq != 0 {
			replay(record)
		}
	})
	if err == nil && h.epoch == "" {
		h.journal.renamed = true // or new, and its name must be on the disk before the epoch says that it is
		if err = h.append(true, newEpoch()); err != nil {
			_ = h.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open the journal in %s: %w", dir, err)
	}
	h.inUse = true
	_ = h.finishRemoval() // it is tried again at the next start, and by the next prune or purge
	return h, nil
}

// sweep removes what a crash left half-written.
func sweep(fsys afero.Fs) {
	entries, _ := afero.ReadDir(fsys, ".")
	for _, entry := range entries {
		if rootfs.IsTemp(entry.Name(), "") {
			_ = fsys.Remove(entry.Name())
		}
	}
}

func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

func newEpoch() *Record {
	return &Record{Kind: kindEpoch, Time: now(), ID: strings.ToLower(rand.Text()[:8])}
}

// Close closes the journal.
func (h *History) Close() error {
	h.Mark()
	h.appendMu.Lock()
	defer h.appendMu.Unlock()
	return h.journal.close()
}

// Store puts the bytes of versions on the disk. One that is held already is read back, and stored again if it is damaged.
func (h *History) Store(blobs ...Blob) error {
	h.storeMu.RLock()
	defer h.storeMu.RUnlock()
	var missing []Blob
	queued := map[string]bool{}
	for _, blob := range blobs {
		if queued[blob.Version] {
			continue
		}
		needed, err := h.needsStoring(blob)
		if err != nil {
			return err
		} else if needed {
			queued[blob.Version] = true
			missing = append(missing, blob)
		}
	}
	if err := h.objects.put(missing); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for version := range queued {
		h.objects.unreadable.Delete(version)
		h.stored.set(version, h.stored.isAccounted(version))
	}
	return nil
}

func (h *History) needsStoring(blob Blob) (bool, error) {
	if !h.Holds(blob.Version) {
		return true, nil
	}
	if _, failed := h.objects.unreadable.Load(blob.Version); blob.Trusted && !failed {
		return false, nil
	}
	return h.objects.needsStoring(blob.Version)
}

// Holds reports whether the bytes of version were stored.
func (h *History) Holds(version string) bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	_, ok := h.stored.get(version)
	return ok
}

// Accounted reports whether the journal says so too, and so Holds will after a restart.
func (h *History) Accounted(version string) bool {
	h.mu.RLock()
	defer h.mu.RUnlock()
	return h.stored.isAccounted(version)
}

// Content returns the bytes of a stored version.
func (h *History) Content(version string) ([]byte, error) {
	return h.objects.read(version, h.objects.cache, h.Holds(version))
}

// Append numbers and dates the changes, and returns once all are on the disk.
// On failure none is recorded.
func (h *History) Append(changes ...*Record) error {
	if len(changes) == 0 {
		return nil
	}
	return h.append(true, changes...)
}

// SetBase notes that writer saw version of path, or with "" that it is absent.
// It is not flushed: a base lost in a power cut only holds a write back.
func (h *History) SetBase(writer Writer, path, version string) error {
	if h.base(writer, path) == (base{version: version}) {
		return nil
	}
	return h.append(false, &Record{Kind: kindBase, Path: path, Version: version, Writer: writer})
}

// SetGlimpse notes that writer saw some lines of version, provided that all it
// knew of path before was some lines of after, or with "" nothing.
func (h *History) SetGlimpse(writer Writer, path, after, version string) error {
	if h.base(writer, path) != (base{version: after, partial: after != ""}) {
		return nil
	}
	return h.append(false, &Record{Kind: kindBase, Path: path, Version: version, Writer: writer, Partial: true})
}

// FinishSnapshot notes that every file that predates Tandem has been recorded.
func (h *History) FinishSnapshot() error {
	if h.SnapshotDone() {
		return nil
	}
	return h.append(true, &Record{Kind: kindSnapshot})
}

func (h *History) append(flush bool, records ...*Record) error {
	h.appendMu.Lock()
	defer h.appendMu.Unlock()
	_, seq := h.Position()
	at := now()
	for _, record := range records {
		record.Time = at
		switch record.Kind {
		case Add, Change, Unlink, Move, Conflict, Resolved, Event:
			seq++
			record.Seq = seq
		}
	}
	if err := h.journal.append(records, flush); err != nil {
		return err
	}
	if flush {
		h.flushedSeq = seq
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, record := range records {
		h.apply(record)
	}
	return nil
}
