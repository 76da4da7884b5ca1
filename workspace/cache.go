package workspace

import (
	"bytes"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"os"
	"path"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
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
	// prepared is set once the index has every file that history knows. Open does not wait for that.
	prepared atomic.Bool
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

func newChecksum() hash.Hash { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

func (w *Workspace) loadIndex() (*index.Index, error) {
	mark := ownBuild()
	content, err := afero.ReadFile(w.state.FS, savedIndex)
	if err != nil {
		return nil, err
	}
	end, sum := max(len(content)-crc32.Size, 0), newChecksum()
	if sum.Write(content[:end]); !bytes.HasPrefix(content[:end], mark) || !bytes.Equal(content[end:], sum.Sum(nil)) {
		return nil, errors.New("it is damaged, or another build's")
	}
	return index.Load(content[len(mark):end])
}

// Prepare makes the index ready for the first scan. Operations go on meanwhile, so what they change is done again.
func (w watched) Prepare() {
	_, began := w.history.Position()
	rules := w.policy.Load().rules
	var readIgnoreFiles sync.WaitGroup
	readIgnoreFiles.Go(func() {
		for _, head := range w.history.Heads() {
			rules.Classify(path.Dir(head.Path), true)
		}
	})
	x, err := w.loadIndex()
	if readIgnoreFiles.Wait(); err != nil {
		x = index.New()
		_ = w.state.FS.Remove(savedIndex)
	}
	var stamped []index.File
	for file := range x.Files(".", true) {
		head := w.history.Head(file.Path)
		// A copy is read again, since that is what opens its conflict.
		if _, isCopy := conflicts.OriginalOf(file.Path); isCopy || head == nil || head.Version != file.Version {
			x.Remove(file.Path)
			w.unsaved.Add(1)
		} else if w.needsRestampCheck(file) && !w.hidden(file.Path, false) {
			stamped = append(stamped, file)
		}
	}
	w.align(x)

	w.mu.Lock()
	defer w.mu.Unlock()
	for r := range w.history.Newest() {
		if r.Seq <= began {
			break
		} else if r.Kind == history.Event {
			continue
		}
		for _, name := range []string{r.Path, r.From} {
			if x.Remove(name); w.history.Head(name) != nil && !w.hidden(name, false) {
				x.Put(asRecorded(w.history.Head(name)))
			}
		}
	}
	if rules != w.policy.Load().rules {
		w.align(x)
	}
	w.indexMu.Lock()
	defer w.indexMu.Unlock()
	w.index = x
	w.prepared.Store(true)
	w.considerRestamps(stamped)
}

// saveIndex does nothing unless enough has changed. It needs no flush, since a torn file fails its checksum.
func (w *Workspace) saveIndex() {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	if w.unsaved.Load() < int64(max(minUnsaved, w.index.Len()/50)) {
		return
	}
	w.saveMu.Lock()
	defer w.saveMu.Unlock()
	w.unsaved.Store(0)
	temp := rootfs.TempName(".", savedIndex)
	file, err := w.state.FS.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		err = errors.Join(w.writeIndex(file), file.Close())
	}
	if err == nil {
		err = w.state.FS.Rename(temp, savedIndex)
	}
	if err != nil {
		_ = w.state.FS.Remove(temp)
		w.opts.Log.Warn("the index could not be saved, so the next start reads more files", "reason", reason(err))
	}
}

// writeIndex leaves ephemeral files out, since their content is kept nowhere.
func (w *Workspace) writeIndex(file io.Writer) error {
	sum := newChecksum()
	summed := io.MultiWriter(file, sum)
	if _, err := summed.Write(ownBuild()); err != nil {
		return err
	}
	if err := w.index.Save(summed, func(name string) bool { return !w.isEphemeral(name) }); err != nil {
		return err
	}
	_, err := file.Write(sum.Sum(nil))
	return err
}

// discardSavedIndex is for a prune or a purge, since the saved index has the words of what was once in the folder.
func (w *Workspace) discardSavedIndex() error {
	w.saveMu.Lock()
	defer w.saveMu.Unlock()
	w.unsaved.Add(int64(w.index.Len()))
	if err := w.state.FS.Remove(savedIndex); err != nil && !rootfs.IsMissing(err) {
		return err
	}
	return rootfs.SyncDir(w.state.FS, ".")
}
