package workspace

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"log/slog"
	"path"
	"strings"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// Other programs do not take mu, so one can write between a check and the rename
// that follows it. A file is therefore never overwritten or unlinked directly:
// it is moved to a temporary name, and goes only if it is still what was checked.

// straggleWait is how long a writer that opened a file just before its rename has to finish.
const straggleWait = 100 * time.Millisecond

// swap is a checked file and a temporary name beside it. It holds their
// directory open, so that it can finish even if that is renamed meanwhile.
type swap struct {
	dir        *rootfs.FS
	checked    *diskFile
	name, temp string // within dir
	log        *slog.Logger
}

func (a attempt) beginSwap(checked *diskFile) (*swap, error) {
	dir, err := a.fs.Sub(path.Dir(checked.Path))
	if err != nil {
		return nil, raced(checked.Path, err)
	}
	return &swap{dir: dir, checked: checked, name: path.Base(checked.Path), temp: rootfs.TempName(".", a.state.Manifest.ID), log: a.opts.Log}, nil
}

// replace puts content in the place of current. If another program got there
// first, the folder is as that program left it and the error is a *busyError.
// With carryAppends, bytes that it only added at the end are added to content instead.
// mode, if not 0, is for a file that is new. The folder changes only once ready has succeeded.
func (a attempt) replace(current *diskFile, content []byte, mode fs.FileMode, carryAppends bool, ready func() error) error {
	if !current.exists() {
		return raced(current.Path, a.fs.CreateWhen(current.Path, content, cmp.Or(mode, 0o666), a.state.Manifest.ID, ready))
	}
	s, err := a.beginSwap(current)
	if err != nil {
		return err
	}
	defer s.dir.Close()
	defer a.commits.Add(1) // the watcher may have read content that is then taken back
	if err := s.dir.WriteLike(s.temp, content, s.name); err != nil {
		return raced(current.Path, err)
	}
	if err := ready(); err != nil {
		s.discard()
		return err
	}
	exchanged, err := s.install(carryAppends)
	if err != nil {
		s.discard()
		return raced(current.Path, err)
	}
	if err := rootfs.SyncDir(s.dir, "."); !exchanged {
		return err
	} else if err != nil {
		return errors.Join(err, s.putBack(content))
	}
	if s.displacedIsChecked() || carryAppends && s.carryAppended(current.content) {
		s.discard()
		return nil
	}
	if err := s.putBack(content); err != nil {
		return err
	}
	return &busyError{current.Path}
}

// install moves temp into place: by an exchange, or where there is none, by a rename after one last look.
func (s *swap) install(evenIfTouched bool) (exchanged bool, err error) {
	if evenIfTouched || s.isUntouched() {
		if err := s.dir.Exchange(s.temp, s.name); !errors.Is(err, errors.ErrUnsupported) {
			return true, err
		}
	}
	if !s.isUntouched() {
		return false, &busyError{s.checked.Path}
	}
	return false, s.dir.Rename(s.temp, s.name)
}

// setAside moves current to a temporary name, provided that it is still what was
// checked. The caller ends the swap with discard or restore, and closes its dir.
func (a attempt) setAside(current *diskFile) (*swap, error) {
	s, err := a.beginSwap(current)
	if err != nil {
		return nil, err
	}
	if s.isUntouched() {
		if err = s.dir.Rename(s.name, s.temp); err == nil && s.displacedIsChecked() {
			return s, nil
		} else if err == nil {
			err = s.restore()
		}
	}
	_ = s.dir.Close()
	if err == nil {
		return nil, &busyError{current.Path}
	}
	return nil, raced(current.Path, err)
}

// discard cannot fail the change, which stands. A leftover is swept at the next start.
func (s *swap) discard() { _ = s.dir.Remove(s.temp) }

func (s *swap) restore() error {
	if s.dir.RenameNew(s.temp, s.name) != nil {
		return s.rescue()
	}
	return nil
}

func (s *swap) isUntouched() bool {
	info, err := s.dir.Lstat(s.name)
	return err == nil && watcher.StatOf(info).Same(watcher.Stat(s.checked.Stat)) && s.dir.Writers(s.name) != rootfs.HasWriter
}

// awaitDisplaced describes temp once nobody writes to it, or returns nil.
func (s *swap) awaitDisplaced() fs.FileInfo {
	for began := time.Now(); s.dir.Writers(s.temp) == rootfs.HasWriter; time.Sleep(200 * time.Microsecond) {
		if time.Since(began) > straggleWait {
			return nil
		}
	}
	if info, err := s.dir.Lstat(s.temp); err == nil && info.Mode().IsRegular() {
		return info
	}
	return nil
}

func (s *swap) displacedIsChecked() bool {
	info := s.awaitDisplaced()
	switch {
	case info == nil || info.Size() != s.checked.Stat.Size:
		return false
	case s.checked.oversized:
		return info.ModTime().UnixNano() == s.checked.Stat.ModTime
	}
	content, err := afero.ReadFile(s.dir, s.temp)
	return err == nil && history.Version(content) == s.checked.Version
}

// carryAppended adds to the file whatever temp has after prefix, if that is all that differs.
func (s *swap) carryAppended(prefix []byte) bool {
	if info := s.awaitDisplaced(); info == nil || info.Size() > 2*MaxFileSize {
		return false
	}
	content, err := afero.ReadFile(s.dir, s.temp)
	added, ok := bytes.CutPrefix(content, prefix)
	return err == nil && ok && (len(added) == 0 || rootfs.AppendSynced(s.dir, s.name, added) == nil)
}

// putBack undoes an exchange. Someone may have written to our content in the
// moment that it was in place, and that must survive as well.
func (s *swap) putBack(content []byte) error {
	if s.dir.Exchange(s.temp, s.name) != nil || !s.carryAppended(content) {
		return s.rescue()
	}
	s.discard()
	return rootfs.SyncDir(s.dir, ".")
}

// rescue keeps temp as an ordinary file, when two programs' writes cannot both have the name.
func (s *swap) rescue() error {
	ext := path.Ext(s.name)
	kept := strings.TrimSuffix(s.name, ext) + " (rescued " + rand.Text()[:6] + ")" + ext
	if err := s.dir.RenameNew(s.temp, kept); err != nil {
		return err
	}
	s.log.Warn("two programs wrote one file at the same moment; one version is kept beside it", "path", path.Join(path.Dir(s.checked.Path), kept))
	return rootfs.SyncDir(s.dir, ".")
}

// raced turns a file that appeared or vanished at the last moment into a reason to start over.
func raced(name string, err error) error {
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return &busyError{name}
	}
	return err
}

// explain passes on the reasons to start over, and words any other failure of the disk.
func explain(verb, name string, err error) error {
	if isBusy(err) || err == nil {
		return err
	}
	return diskError(verb, name, err)
}
