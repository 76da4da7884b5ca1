package workspace

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/rootfs"
)

// The saved index spares a start the reading of files that have not changed. It is
// a line that names the build, the index, and a CRC-32C of both. Nothing in it is
// believed unless the journal has the same version, and the disk the same Stat.
const (
	savedIndex = "index"
	// minUnsaved is how many files it must spare, at least, to be worth writing.
	minUnsaved = 256
)

type cache struct {
	// unsaved counts the changes to the index that the saved one lacks.
	unsaved atomic.Int64
	saveMu  sync.Mutex
}

// buildMark differs between builds, since another may read the same bytes otherwise.
func buildMark() []byte {
	mark := "tandem index"
	if build, ok := debug.ReadBuildInfo(); ok {
		mark += " " + build.Main.Version
	}
	if name, err := os.Executable(); err == nil {
		if info, err := os.Stat(name); err == nil {
			mark += fmt.Sprint(" ", info.Size(), " ", info.ModTime().UnixNano())
		}
	}
	return []byte(mark + "\n")
}

var ownBuild = sync.OnceValue(buildMark)

func checksum(data []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

func (w *Workspace) loadIndex() (*index.Index, error) {
	mark := ownBuild()
	content, err := afero.ReadFile(w.state.FS, savedIndex)
	if err != nil {
		return nil, err
	}
	end := len(content) - crc32.Size
	if end < len(mark) || !bytes.HasPrefix(content, mark) || !bytes.Equal(content[end:], checksum(content[:end])) {
		return nil, errors.New("it is damaged, or another build's")
	}
	return index.Load(content[len(mark):end])
}

// Prepare makes the index ready for the first scan. Until then it holds all that history knew, hidden or not.
func (w watched) Prepare() {
	saved, err := w.loadIndex()
	if err != nil {
		saved = index.New()
		_ = w.state.FS.Remove(savedIndex)
	}
	for _, head := range w.history.Heads() {
		w.hidden(head.Path, false) // reads each .gitignore, while operations can still go on
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.indexMu.Lock()
	defer w.indexMu.Unlock()
	var stamped []index.File
	for file := range saved.Files(".", true) {
		known, _ := w.index.File(file.Path)
		// A copy is read again, since that is what opens its conflict.
		if _, isCopy := conflicts.OriginalOf(file.Path); isCopy || known.Version != file.Version || file.Version == "" {
			saved.Remove(file.Path)
			w.unsaved.Add(1)
		} else if w.index.Remove(file.Path); needsRestampCheck(file) {
			stamped = append(stamped, file)
		}
	}
	for file := range w.index.Files(".", true) {
		saved.Put(file)
	}
	w.dropHidden(saved)
	w.index = saved
	w.restamps.consider(stamped)
}

// saveIndex does nothing unless enough has changed.
func (w *Workspace) saveIndex() {
	var content bytes.Buffer
	w.indexMu.RLock()
	if w.unsaved.Load() < int64(max(minUnsaved, w.index.Len()/50)) {
		w.indexMu.RUnlock()
		return
	}
	w.saveMu.Lock()
	defer w.saveMu.Unlock()
	content.Write(ownBuild())
	_ = w.index.Save(&content) // a bytes.Buffer cannot fail
	w.unsaved.Store(0)
	w.indexMu.RUnlock()
	content.Write(checksum(content.Bytes()))
	if err := rootfs.WriteAtomic(w.state.FS, savedIndex, content.Bytes(), 0o600); err != nil {
		w.opts.Log.Warn("the index could not be saved, so the next start reads more files", "reason", reason(err))
	}
}

// discardSavedIndex is for a purge, since the saved index has the words of what was once in the folder.
func (w *Workspace) discardSavedIndex() error {
	w.saveMu.Lock()
	defer w.saveMu.Unlock()
	w.unsaved.Add(int64(w.index.Len()))
	if err := w.state.FS.Remove(savedIndex); err != nil && !rootfs.IsMissing(err) {
		return err
	}
	return rootfs.SyncDir(w.state.FS, ".")
}
