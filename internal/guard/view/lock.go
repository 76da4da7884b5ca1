//go:build linux

package view

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/history"
)

const (
	// locksDir, in the state directory, has a stand-in for each guarded file that has been locked. Every
	// save replaces the file itself, and a descriptor that could write to it would hold the save up.
	locksDir = "view-locks"
	lockPoll = 2 * time.Millisecond
)

// lock is the descriptors through which one owner locks a file, so that programs in other views and outside see it.
type lock struct {
	by  *handle
	fds []int
}

func (l *lock) close() {
	for _, fd := range l.fds {
		_ = unix.Close(fd)
	}
}

func (n *node) unlock(owner uint64) {
	if l := n.locks[owner]; l != nil {
		l.close()
		delete(n.locks, owner)
	}
	if n.claim != nil && len(n.locks) == 0 {
		n.claim.close()
		n.claim = nil
	}
}

func (h *handle) unlock() {
	if h.flock != nil {
		h.flock.close()
	}
	for owner, l := range h.node.locks {
		if l.by == h {
			h.node.unlock(owner)
		}
	}
}

func (v *View) lockFor(in *fuse.LkIn) (*lock, error) {
	h, isFlock := v.handles[in.Fh], in.LkFlags&fuse.FUSE_LK_FLOCK != 0
	switch {
	case h == nil || h.node == nil:
		return nil, unix.EBADF
	case isFlock && h.flock != nil:
		return h.flock, nil
	case !isFlock && h.node.locks[in.Owner] != nil:
		return h.node.locks[in.Owner], nil
	}
	open := v.openToLock
	if !isFlock && strings.HasSuffix(h.node.path, "-shm") {
		open = v.openClaimed
	}
	fd, err := open(h)
	if err != nil {
		return nil, err
	}
	l := &lock{by: h, fds: []int{fd}}
	if isFlock {
		if fd, err := v.openReal(h.node.path, unix.O_RDONLY, 0); err == nil && h.isGuarded() {
			l.fds = append(l.fds, fd)
		} else if err == nil {
			_ = unix.Close(fd)
		}
		h.flock = l
		return l, nil
	}
	if h.node.locks == nil {
		h.node.locks = map[uint64]*lock{}
	}
	h.node.locks[in.Owner] = l
	return l, nil
}

func (v *View) openToLock(h *handle) (fd int, err error) {
	if h.isGuarded() {
		dir := filepath.Join(v.StateDir, locksDir)
		if err := os.MkdirAll(dir, 0o700); err != nil {
			return -1, err
		}
		return unix.Open(filepath.Join(dir, history.Version([]byte(h.node.path))), unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	}
	flags, err := unix.FcntlInt(uintptr(h.fd), unix.F_GETFL, 0)
	if err != nil {
		return -1, err
	}
	return reopenReal(h.fd, flags&unix.O_ACCMODE)
}

// openClaimed is for the memory that SQLite's processes share in WAL mode. A view has its own copy of a
// mapped file, so they would overwrite each other's commits. The view therefore locks out all others, and its own lock a stand-in.
func (v *View) openClaimed(h *handle) (int, error) {
	n := h.node
	if n.claim == nil {
		outer, err := v.openToLock(h)
		if err != nil {
			return -1, err
		}
		inner := -1
		if err = unix.FcntlFlock(uintptr(outer), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}); err == nil {
			inner, err = unix.MemfdCreate("locks", unix.MFD_CLOEXEC)
		}
		if err != nil {
			_ = unix.Close(outer)
			return -1, err
		}
		n.claim = &lock{fds: []int{inner, outer}}
	}
	return reopenReal(n.claim.fds[0], unix.O_RDWR)
}

// GetLk implements fuse.RawFileSystem.
func (v *View) GetLk(_ <-chan struct{}, in *fuse.LkIn, out *fuse.LkOut) fuse.Status {
	return v.locked(func() error {
		l, err := v.lockFor(in)
		if errors.Is(err, unix.EAGAIN) {
			out.Lk = fuse.FileLock{End: math.MaxInt64, Typ: unix.F_WRLCK}
			return nil
		} else if err != nil {
			return err
		}
		region := regionOf(in)
		err = syscall.FcntlFlock(uintptr(l.fds[0]), unix.F_OFD_GETLK, region)
		region.Pid = 0
		out.Lk.FromFlockT(region)
		return err
	})
}

func regionOf(in *fuse.LkIn) *syscall.Flock_t {
	var region syscall.Flock_t
	in.Lk.ToFlockT(&region)
	region.Pid = 0
	return &region
}

// SetLk implements fuse.RawFileSystem.
func (v *View) SetLk(_ <-chan struct{}, in *fuse.LkIn) fuse.Status {
	return v.locked(func() error {
		l, err := v.lockFor(in)
		if err != nil {
			return err
		}
		n, unlocks := l.by.node, in.Lk.Typ == unix.F_UNLCK
		if unlocks && n.draft != nil && !n.draft.isTemporary {
			_ = v.save(n) // so that the next holder finds it; close reports a failure
		}
		if in.LkFlags&fuse.FUSE_LK_FLOCK == 0 {
			err = syscall.FcntlFlock(uintptr(l.fds[0]), unix.F_OFD_SETLK, regionOf(in))
		} else {
			err = l.flock(map[uint32]int{unix.F_RDLCK: unix.LOCK_SH, unix.F_WRLCK: unix.LOCK_EX, unix.F_UNLCK: unix.LOCK_UN}[in.Lk.Typ])
		}
		if err == nil && !unlocks {
			v.refresh(n)
		}
		return err
	})
}

func (l *lock) flock(how int) error {
	for i, fd := range l.fds {
		if err := unix.Flock(fd, how|unix.LOCK_NB); err != nil {
			for _, taken := range l.fds[:i] {
				_ = unix.Flock(taken, unix.LOCK_UN)
			}
			return err
		}
	}
	return nil
}

// refresh gives the new holder of a lock what the last one wrote.
func (v *View) refresh(n *node) {
	if n.held == nil || n.draft != nil || n.path == "" {
		return
	}
	if held, err := v.load(n.path); err == nil && held.version != n.held.version {
		n.held = held
		v.follow(n, held.state.ino)
		v.device.forgetAttr(n.id)
	}
}

// SetLkw implements fuse.RawFileSystem. It polls, since a wait in the kernel could not be interrupted.
func (v *View) SetLkw(cancel <-chan struct{}, in *fuse.LkIn) fuse.Status {
	for v.device.handOn(); ; {
		if status := v.SetLk(cancel, in); !errors.Is(syscall.Errno(status), unix.EAGAIN) {
			return status
		}
		select {
		case <-cancel:
			return fuse.EINTR
		case <-time.After(lockPoll):
		}
	}
}
