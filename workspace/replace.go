package workspace

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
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
	w          *Workspace
}

func (a attempt) beginSwap(checked *diskFile) (*swap, error) {
	dir, err := a.fs.Sub(path.Dir(checked.Path))
	if err != nil {
		return nil, raced(checked.Path, err)
	}
	return &swap{dir: dir, checked: checked, name: path.Base(checked.Path), temp: rootfs.TempName(".", a.state.Manifest.ID), w: a.Workspace}, nil
}

// replace puts content in the place of current. If another program got there
// first, the folder is as that program left it and the error is a *busyError.
// With carryAppends, bytes that it only added at the end are added to content instead.
// mode, if not 0, is for a file that is new. The folder changes only once ready has succeeded.
func (a attempt) replace(current *diskFile, content []byte, mode fs.FileMode, carryAppends bool, ready func() error) (_ *tentative, err error) {
	if !current.exists() {
		return a.create(current.Path, content, cmp.Or(mode, 0o666), ready)
	}
	s, err := a.beginSwap(current)
	if err != nil {
		return nil, err
	}
	defer func() {
		if a.commits.Add(1); err != nil { // the watcher may have read content that is then taken back
			s.end()
		}
	}()
	if err := s.dir.WriteLike(s.temp, content, s.name); err != nil {
		return nil, raced(current.Path, err)
	}
	if err := ready(); err != nil {
		return nil, err
	}
	exchanged, err := s.install(carryAppends)
	if err != nil {
		return nil, raced(current.Path, err)
	}
	change := &tentative{unflushed: rootfs.SyncDir(s.dir, "."), displaced: s, takeBack: func() bool { return s.takeBack(content, exchanged) }}
	if !exchanged || s.displacedIsChecked() || carryAppends && s.carryAppended(current.content) {
		return change, nil
	}
	switch undone, err := s.putBack(content); {
	case err == nil:
		return nil, &busyError{current.Path}
	case undone:
		return nil, err
	default:
		return nil, errUnconfirmed(current.Path, err)
	}
}

func (a attempt) create(name string, content []byte, mode fs.FileMode, ready func() error) (*tentative, error) {
	dirs := a.missingDirs(path.Dir(name))
	if err := a.fs.CreateWhen(name, content, mode, a.state.Manifest.ID, ready); err != nil {
		a.unmake(dirs)
		return nil, raced(name, err)
	}
	return &tentative{unflushed: a.syncDirs(path.Dir(name)), takeBack: func() bool {
		file, ok := a.loadIfFile(name)
		if !ok || !bytes.Equal(file.content, content) {
			return false
		}
		s, err := a.setAside(file)
		if err != nil {
			return false
		}
		s.end()
		_ = a.syncDirs(path.Dir(name)) // if a power cut brings it back, it is found as a plain write
		a.unmake(dirs)
		return true
	}}, nil
}

// takeBack gives the name to what was checked again, provided that it still has content and no writer.
func (s *swap) takeBack(content []byte, exchanged bool) bool {
	if !exchanged && (s.checked.oversized || s.dir.WriteLike(s.temp, s.checked.content, s.name) != nil) {
		return false
	}
	if now, err := afero.ReadFile(s.dir, s.name); err != nil || !bytes.Equal(now, content) || s.dir.Writers(s.name) == rootfs.HasWriter {
		return false
	}
	if exchanged {
		if s.dir.Exchange(s.temp, s.name) != nil {
			return false
		}
		if !s.carryAppended(content) {
			_ = s.rescue() // which loses nothing even if it fails
		}
	} else if s.dir.Rename(s.temp, s.name) != nil {
		return false
	}
	_ = rootfs.SyncDir(s.dir, ".") // if a power cut undoes it, that is found as a plain write
	return true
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
// checked. The caller may restore it, and ends the swap.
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

// end removes temp, unless it has been abandoned. It cannot fail the change.
func (s *swap) end() {
	if s.temp != "" {
		rootfs.Discard(s.dir, s.temp)
	}
	_ = s.dir.Close()
}

// giveBack undoes setAside, if the name is still free.
func (s *swap) giveBack() bool {
	if s.dir.RenameNew(s.temp, s.name) != nil {
		return false
	}
	_ = rootfs.SyncDir(s.dir, ".") // history has it, should a power cut take it again
	return true
}

// restore is giveBack for a file that must not go.
func (s *swap) restore() error {
	if s.giveBack() {
		return nil
	}
	if err := s.rescue(); err != nil {
		name := s.checked.Path
		return errorf(IOError, "%s was changed: it has left the folder, and the folder's disk failed before it could be put back: %s", name, reason(err)).at(name).because(err).
			fix("%s. `tandem restore %s` then brings it back.", folderRemedy(err), quote(name))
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
func (s *swap) putBack(content []byte) (undone bool, err error) {
	if undone = s.dir.Exchange(s.temp, s.name) == nil; !undone || !s.carryAppended(content) {
		return undone, s.rescue()
	}
	return true, rootfs.SyncDir(s.dir, ".")
}

// rescue keeps temp as an ordinary file, when two programs' writes cannot both have the name.
// If the disk refuses, temp is abandoned: it stays until its bytes are in history.
func (s *swap) rescue() error {
	ext, temp := path.Ext(s.name), s.temp
	kept := strings.TrimSuffix(s.name, ext) + " (rescued " + rand.Text()[:6] + ")" + ext
	s.temp = ""
	if err := s.dir.RenameNew(temp, kept); err != nil {
		s.w.abandoned = append(s.w.abandoned, path.Join(path.Dir(s.checked.Path), temp))
		return err
	}
	s.w.opts.Log.Warn("two programs wrote one file at the same moment; one version is kept beside it", "path", path.Join(path.Dir(s.checked.Path), kept))
	return rootfs.SyncDir(s.dir, ".")
}

// raced turns a file that appeared or vanished at the last moment into a reason to start over.
func raced(name string, err error) error {
	if _, explained := errors.AsType[*Error](err); explained {
		return err
	}
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) {
		return &busyError{name}
	}
	return err
}
