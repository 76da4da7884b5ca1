package rootfs

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/afero"
)

const (
	tempPrefix = ".tandem-"
	tempSuffix = ".tmp"
)

// ViewOwner marks the temporary files of a guarded view, which does not have the workspace open.
const ViewOwner = "view"

// TempName returns a fresh name in dir. The owner's mark lets it sweep its own
// leftovers without touching those of another machine or workspace.
func TempName(dir, owner string) string {
	return path.Join(dir, tempPrefix+owner+"-"+rand.Text()[:10]+tempSuffix)
}

// IsTemp reports whether base came from TempName for owner, or for anyone if owner is empty.
func IsTemp(base, owner string) bool {
	return strings.HasSuffix(base, tempSuffix) && strings.HasPrefix(base, tempPrefix+owner)
}

// WriteNew creates name with content and flushes it to the disk. It leaves no
// file behind on failure. The directory entry is not flushed.
func WriteNew(fsys afero.Fs, name string, content []byte, perm fs.FileMode) error {
	return writeNew(fsys, name, content, perm, func(afero.File) error { return nil })
}

// WriteLike is WriteNew for a file that will replace original. It takes over the
// mode, and the owner and extended attributes as far as the OS allows.
func (f *FS) WriteLike(name string, content []byte, original string) error {
	model, err := f.Open(original)
	if err != nil {
		return err
	}
	defer model.Close()
	info, err := model.Stat()
	if err != nil {
		return err
	}
	return writeNew(f, name, content, 0o600, func(file afero.File) error {
		copyAttributes(model, file, info)
		// After the chown, which clears the setuid and setgid bits.
		err := f.Chmod(name, info.Mode())
		if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission) {
			return nil // FAT and some network mounts have no modes to keep
		}
		return err
	})
}

func writeNew(fsys afero.Fs, name string, content []byte, perm fs.FileMode, finish func(afero.File) error) error {
	// O_NONBLOCK means nothing to a file, but without it Go takes four calls to set and clear it.
	file, err := fsys.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL|syscall.O_NONBLOCK, perm)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = finish(file)
	}
	if err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		Discard(fsys, name)
	}
	return err
}

// WriteAtomic replaces name, durably, so that no reader sees part of content.
// It is for files that nobody else writes.
func WriteAtomic(fsys afero.Fs, name string, content []byte, perm fs.FileMode) error {
	temp := TempName(path.Dir(name), "state")
	if err := WriteNew(fsys, temp, content, perm); err != nil {
		return err
	}
	if err := fsys.Rename(temp, name); err != nil {
		Discard(fsys, temp)
		return err
	}
	return SyncDir(fsys, path.Dir(name))
}

// CreateAtomic makes name and its parents, durably. It fails with fs.ErrExist
// rather than replace a file, even one that appears at the last moment.
func (f *FS) CreateAtomic(name string, content []byte, perm fs.FileMode, owner string) error {
	if err := f.CreateWhen(name, content, perm, owner, func() error { return nil }); err != nil {
		return err
	}
	return SyncDir(f, path.Dir(name))
}

// CreateWhen is CreateAtomic, with a last step before the file gets its name. That name is left to be flushed.
func (f *FS) CreateWhen(name string, content []byte, perm fs.FileMode, owner string, ready func() error) error {
	if err := MakeDirs(f, path.Dir(name), 0o777); err != nil {
		return err
	}
	dir, err := f.Sub(path.Dir(name))
	if err != nil {
		return err
	}
	defer dir.Close()
	temp := TempName(".", owner)
	if err := WriteNew(dir, temp, content, perm); err != nil {
		return err
	}
	if err = ready(); err == nil {
		err = dir.RenameNew(temp, path.Base(name))
	}
	if err != nil {
		Discard(dir, temp)
	}
	return err
}

// AppendSynced adds content to the end of name in place, as `>>` does.
func AppendSynced(fsys afero.Fs, name string, content []byte) error {
	file, err := fsys.OpenFile(name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// MakeDirs is MkdirAll, with every new directory flushed into its parent.
func MakeDirs(fsys afero.Fs, dir string, perm fs.FileMode) error {
	info, err := fsys.Stat(dir)
	switch {
	case err == nil && info.IsDir():
		return nil
	case err == nil:
		return &fs.PathError{Op: "mkdir", Path: dir, Err: syscall.ENOTDIR}
	case !IsMissing(err) || dir == ".":
		return err
	}
	if err := MakeDirs(fsys, path.Dir(dir), perm); err != nil {
		return err
	}
	if err := fsys.Mkdir(dir, perm); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return SyncDir(fsys, path.Dir(dir))
}

// SyncDir makes the creations, renames and removals in dir durable.
func SyncDir(fsys afero.Fs, dir string) error {
	err := syncDir(fsys, dir)
	if err != nil {
		flushLater(fsys, dir)
	}
	return err
}

func syncDir(fsys afero.Fs, dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot flush a directory
	}
	d, err := fsys.Open(dir)
	if err != nil {
		return err
	}
	defer d.Close()
	if err := d.Sync(); err != nil && !isUnsupported(err) {
		return err
	}
	return nil
}

// isUnsupported includes EINVAL, which is how file systems refuse a rename flag
// or a directory flush.
func isUnsupported(err error) bool {
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL)
}
