package workspace

import (
	"slices"
	"time"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// blindPatience is how long after a plain write its file is left in place, where
// the OS will not say whether the writer is done. It is a guess.
const blindPatience = 2 * time.Second

// readTarget reads the file at t from the disk, which is the truth.
func (a attempt) readTarget(t target) (*diskFile, error) {
	if err := requireFile(t); err != nil {
		return nil, err
	}
	if original, ok := pathrule.StandsFor(t.name); ok && t.info != nil {
		return nil, errNotDownloaded(original)
	}
	if a.veils(t.name) && t.info != nil && t.info.Size() > MaxFileSize {
		return nil, errOutgrown(t.name)
	} else if a.veils(t.name) && !a.synced { // it is shown with a survey of the index
		return nil, errNeedsSync
	}
	_, known := a.known(t.name)
	if t.info == nil {
		if a.awaitsDownload(t.name) {
			return nil, errNotDownloaded(t.name)
		}
		if known && !a.synced {
			return nil, errNeedsSync
		}
		return absent(t.name), nil
	}
	if !known && !t.ignored && !a.synced && a.knowsInode(t) {
		return nil, errNeedsSync
	}
	if t.info.Size() > MaxFileSize && !t.ignored && !a.synced && a.isLive() && a.knownVersion(t.name, watcher.StatOf(t.info)) == "" {
		return nil, errNeedsSync // the watcher hashes it without holding mu
	}
	file, err := a.loadSettled(t.name, t.info)
	if isBusy(err) {
		return nil, err
	} else if err != nil {
		return nil, diskError("read", t.name, err)
	}
	if file.secret {
		return nil, errProtected(t.name)
	}
	return file, nil
}

// knowsInode reports whether t may be a recorded file under a new name.
func (a attempt) knowsInode(t target) bool {
	stat := watcher.StatOf(t.info)
	if !a.prepared.Load() {
		return slices.ContainsFunc(a.history.Heads(), func(r *history.Record) bool { return r.Inode == stat.Inode && r.ModTime == stat.ModTime })
	}
	for file := range a.index.Files(".", true) {
		if file.Stat.Inode == stat.Inode && file.Stat.ModTime == stat.ModTime {
			return true
		}
	}
	return false
}

// absorb records a state that another program left, and the watcher has not yet
// reported, so that history has it before anything is built on it.
func (a attempt) absorb(t target, file *diskFile) error {
	known, isKnown := a.known(t.name)
	if t.ignored || !isKnown && !file.exists() {
		return nil
	}
	if err := a.keep(file); err != nil {
		return err
	}
	b := a.newBatch(plainWrite)
	if file.exists() {
		b.written(file.File)
	} else {
		b.removed(t.name)
	}
	if len(b.records) == 0 && file.exists() && watcher.Stat(known.Stat).Same(watcher.Stat(file.Stat)) {
		return nil
	}
	return a.commitOwn(b)
}

// current returns the file at t, ready to be replaced or removed: recorded,
// and open to no writer, whose later bytes would go to a file without a name.
func (a attempt) current(t target) (*diskFile, error) {
	file, err := a.readTarget(t)
	if err != nil {
		return nil, err
	}
	if err := a.absorb(t, file); err != nil {
		return nil, errUnkept(t.name, err)
	}
	if file.exists() && a.mayHaveWriter(file) {
		return nil, &busyError{t.name}
	}
	return file, nil
}

func (a attempt) mayHaveWriter(file *diskFile) bool {
	if writers := a.fs.Writers(file.Path); writers != rootfs.WritersUnknown {
		return writers == rootfs.HasWriter
	}
	head := a.history.Head(file.Path)
	ours := head != nil && head.Attribution == string(Exact) && head.Version == file.Version
	return !ours && ageOf(watcher.Stat(file.Stat)) < min(blindPatience, a.opts.WriterWait)
}
