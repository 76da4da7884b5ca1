package workspace

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// Other programs do not take mu, so one can write between a check and the rename
// that follows it. A file is therefore never overwritten or unlinked directly:
// it is moved to a temporary name, and goes only if it is still what was checked.

// straggleWait is how long a writer that opened a file just before its rename has to finish.
const straggleWait = 100 * time.Millisecond

// replace puts content in the place of current. If another program got there
// first, the folder is as that program left it and the error is a *busyError.
// With carryAppends, bytes that it only added at the end are added to content instead.
func (a attempt) replace(current *diskFile, content []byte, carryAppends bool) error {
	name, dir := current.Path, path.Dir(current.Path)
	if !current.exists() {
		return raced(name, a.fs.CreateAtomic(name, content, a.state.Manifest.ID))
	}
	temp := rootfs.TempName(dir, a.state.Manifest.ID)
	if err := a.fs.WriteLike(temp, content, name); err != nil {
		return raced(name, err)
	}
	err := errors.ErrUnsupported
	if carryAppends || a.isUntouched(current) {
		err = a.fs.Exchange(temp, name)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		if err = (&busyError{name}); a.isUntouched(current) {
			if err = a.fs.Rename(temp, name); err == nil {
				return rootfs.SyncDir(a.fs, dir)
			}
		}
	}
	if err != nil {
		_ = a.fs.Remove(temp)
		return raced(name, err)
	}
	syncErr := rootfs.SyncDir(a.fs, dir)
	displaced := a.loadDisplaced(temp, current)
	switch {
	case syncErr != nil:
		return errors.Join(syncErr, a.putBack(temp, name, content))
	case displaced != nil && displaced.Version == current.Version:
	case carryAppends && a.carryAppended(displaced, current.content, name):
	default:
		if err := a.putBack(temp, name, content); err != nil {
			return err
		}
		return &busyError{name}
	}
	_ = a.fs.Remove(temp) // the write stands; a leftover is swept at the next start
	return nil
}

// raced turns a file that appeared or vanished at the last moment into a reason to start over.
func raced(name string, err error) error {
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return &busyError{name}
	}
	return err
}

func (a attempt) isUntouched(file *diskFile) bool {
	info, err := a.fs.Lstat(file.Path)
	return err == nil && watcher.StatOf(info).Same(watcher.Stat(file.Stat)) && a.fs.Writers(file.Path) != rootfs.HasWriter
}

// loadDisplaced reads a file that was moved to temp, once nobody writes to it. It
// returns nil if it cannot. An oversized one is compared with expected by its stat.
func (a attempt) loadDisplaced(temp string, expected *diskFile) *diskFile {
	for began := time.Now(); a.fs.Writers(temp) == rootfs.HasWriter; time.Sleep(200 * time.Microsecond) {
		if time.Since(began) > straggleWait {
			return nil
		}
	}
	info, err := a.fs.Lstat(temp)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	stat := watcher.StatOf(info)
	if expected != nil && expected.oversized && stat.Size == expected.Stat.Size && stat.ModTime == expected.Stat.ModTime {
		return expected
	}
	file, _ := a.load(temp, stat)
	return file
}

// carryAppended adds to name whatever displaced has after prefix, if that is all that differs.
func (a attempt) carryAppended(displaced *diskFile, prefix []byte, name string) bool {
	if displaced == nil || displaced.oversized {
		return false
	}
	added, ok := bytes.CutPrefix(displaced.content, prefix)
	return ok && (len(added) == 0 || rootfs.AppendSynced(a.fs, name, added) == nil)
}

// putBack undoes an exchange. Someone may have written to our content in the
// moment that it was in place, and that must survive as well.
func (a attempt) putBack(temp, name string, content []byte) error {
	if err := a.fs.Exchange(temp, name); err != nil {
		return a.rescue(temp, name)
	}
	if !a.carryAppended(a.loadDisplaced(temp, nil), content, name) {
		return a.rescue(temp, name)
	}
	_ = a.fs.Remove(temp)
	return rootfs.SyncDir(a.fs, path.Dir(name))
}

// rescue keeps temp as an ordinary file beside name, when two programs' writes cannot both be there.
func (a attempt) rescue(temp, name string) error {
	ext := path.Ext(name)
	kept := strings.TrimSuffix(name, ext) + " (rescued " + rand.Text()[:6] + ")" + ext
	if err := a.fs.RenameNew(temp, kept); err != nil {
		return err
	}
	a.opts.Log.Warn("two programs wrote one file at the same moment; one version is kept beside it", "path", kept)
	return rootfs.SyncDir(a.fs, path.Dir(name))
}

// setAside moves current to a temporary name, which it returns, provided that it is still what was checked.
func (a attempt) setAside(current *diskFile) (string, error) {
	name := current.Path
	if !a.isUntouched(current) {
		return "", &busyError{name}
	}
	temp := rootfs.TempName(path.Dir(name), a.state.Manifest.ID)
	if err := a.fs.Rename(name, temp); err != nil {
		return "", raced(name, err)
	}
	if displaced := a.loadDisplaced(temp, current); displaced != nil && displaced.Version == current.Version {
		return temp, nil
	}
	if err := a.restore(temp, name); err != nil {
		return "", err
	}
	return "", &busyError{name}
}

// restore undoes setAside.
func (a attempt) restore(temp, name string) error {
	if a.fs.RenameNew(temp, name) != nil {
		return a.rescue(temp, name)
	}
	return nil
}

// explain passes on the reasons to start over, and words any other failure of the disk.
func explain(verb, name string, err error) error {
	if isBusy(err) || err == nil {
		return err
	}
	return diskError(verb, name, err)
}
