//go:build linux

package view

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

const (
	// writerPatience is how long a read waits for a program outside to finish its save.
	writerPatience = 500 * time.Millisecond
	writerPoll     = time.Millisecond
)

// errTooLarge is for a file that history does not hold, and which therefore passes through.
var errTooLarge = errors.New("the file is too large to guard")

// state tells one version of a real file from the next, as far as a stat can.
type state struct {
	ino         uint64
	size, mtime int64
}

func stateOf(st *unix.Stat_t) state { return state{st.Ino, st.Size, st.Mtim.Nano()} }

func isRegular(st *unix.Stat_t) bool { return st.Mode&unix.S_IFMT == unix.S_IFREG }

func isDir(st *unix.Stat_t) bool { return st.Mode&unix.S_IFMT == unix.S_IFDIR }

func itoa[N int | uint32](n N) string { return strconv.Itoa(int(n)) }

func (v *View) lstat(name string) (*unix.Stat_t, error) {
	st := new(unix.Stat_t)
	return st, unix.Fstatat(v.root, name, st, unix.AT_SYMLINK_NOFOLLOW)
}

// canHold reports whether name is a file in the folder whose bytes history can hold.
func (v *View) canHold(name string) bool {
	st, err := v.lstat(name)
	return err == nil && isRegular(st) && st.Size <= workspace.MaxFileSize && v.may(name, unix.R_OK) == nil
}

func (v *View) isGuarded(name string) bool { return v.isVisible(name) && v.canHold(name) }

// may takes a mask as access(2) does.
func (v *View) may(name string, mask uint32) error { return unix.Faccessat(v.root, name, mask, 0) }

// openReal does not block, should a pipe have taken the file's place.
func (v *View) openReal(name string, flags int, mode uint32) (int, error) {
	return unix.Openat(v.root, name, flags|unix.O_CLOEXEC|unix.O_NOFOLLOW|unix.O_NONBLOCK, mode)
}

// reopenReal makes a descriptor with locks and flags of its own.
func reopenReal(fd, flags int) (int, error) {
	return unix.Open("/proc/self/fd/"+itoa(fd), flags|unix.O_CLOEXEC, 0)
}

func (v *View) readIgnoreFile(name string) string {
	fd, err := v.openReal(name, unix.O_RDONLY, 0)
	if err != nil {
		return ""
	}
	file := os.NewFile(uintptr(fd), name)
	defer file.Close()
	return pathrule.IgnoreText(file)
}

// realFile is one whole state of a file in the folder.
type realFile struct {
	bytes   []byte
	version string
	stat    unix.Stat_t
}

// readReal starts over if the file changes under it, and waits a little for a save that is under way.
func (v *View) readReal(name string) (*realFile, error) {
	for began := time.Now(); ; time.Sleep(writerPoll) {
		file, steady, err := v.readOnce(name)
		if err != nil {
			return nil, err
		}
		isRecent := time.Since(time.Unix(file.stat.Ctim.Unix())).Abs() < writerPatience
		if steady && (!isRecent || !v.isBeingSaved(name, file)) || time.Since(began) > writerPatience {
			return file.identified(), nil
		}
	}
}

func (f *realFile) identified() *realFile {
	f.version = history.Version(f.bytes)
	return f
}

func (v *View) isBeingSaved(name string, file *realFile) bool {
	if v.hasWriter(name) {
		return true
	}
	st, err := v.lstat(name) // the writer may have finished since the read
	return err == nil && st.Ino == file.stat.Ino && stateOf(st) != stateOf(&file.stat)
}

func (v *View) readOnce(name string) (file *realFile, steady bool, err error) {
	fd, err := v.openReal(name, unix.O_RDONLY, 0)
	if err != nil {
		return nil, false, err
	}
	defer func() { _ = unix.Close(fd) }()
	file = &realFile{}
	switch err := unix.Fstat(fd, &file.stat); {
	case err != nil:
		return nil, false, err
	case !isRegular(&file.stat):
		return nil, false, unix.ESTALE
	case file.stat.Size > workspace.MaxFileSize:
		return nil, false, errTooLarge
	}
	file.bytes = make([]byte, file.stat.Size)
	got := 0
	for n := 1; n > 0 && got < len(file.bytes); got += n {
		if n, err = unix.Read(fd, file.bytes[got:]); err != nil {
			return nil, false, err
		}
	}
	file.bytes = file.bytes[:got]
	var after unix.Stat_t
	err = unix.Fstat(fd, &after)
	return file, stateOf(&after) == stateOf(&file.stat) && int64(got) == after.Size, err
}

func (v *View) hasWriter(name string) bool {
	return rootfs.WritersAt(filepath.Join(v.Root, name)) == rootfs.HasWriter
}

func (v *View) awaitWriter(name string, began time.Time) {
	for v.hasWriter(name) && time.Since(began) < writerPatience {
		time.Sleep(writerPoll)
	}
}

// place puts content at name in one step, for a file that is not guarded there.
func (v *View) place(name string, attr *fuse.Attr, fill func(*os.File) error) error {
	temp := rootfs.TempName(path.Dir(name), rootfs.ViewOwner)
	fd, err := v.openReal(temp, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), temp)
	if err = errors.Join(fill(file), file.Sync(), file.Close()); err == nil {
		_ = v.apply(temp, attr, wanted{owner: true})
		err = v.apply(temp, attr, wanted{mode: true, times: true})
	}
	if err == nil {
		err = unix.Renameat(v.root, temp, v.root, name)
	}
	if err != nil {
		_ = unix.Unlinkat(v.root, temp, 0)
	}
	return err
}

// wanted says which of a file's attributes a program has set.
type wanted struct{ mode, owner, times bool }

func (v *View) apply(name string, attr *fuse.Attr, w wanted) (err error) {
	if w.owner && !v.site.OwnIDsOnly {
		err = unix.Fchownat(v.root, name, int(attr.Uid), int(attr.Gid), unix.AT_SYMLINK_NOFOLLOW)
	}
	if w.mode {
		err = errors.Join(err, unix.Fchmodat(v.root, name, attr.Mode&0o7777, 0))
	}
	if w.times {
		times := []unix.Timespec{unix.NsecToTimespec(attr.AccessTime().UnixNano()), unix.NsecToTimespec(attr.ModTime().UnixNano())}
		err = errors.Join(err, unix.UtimesNanoAt(v.root, name, times, unix.AT_SYMLINK_NOFOLLOW))
	}
	return err
}

// undoUmask gives a new file the mode that was asked for, to which the program's own umask has been applied.
func (v *View) undoUmask(name string, mode uint32) {
	if st, err := v.lstat(name); err == nil && mode&v.umask != 0 {
		_ = unix.Fchmodat(v.root, name, st.Mode&0o7777|mode&0o777, 0)
	}
}
