//go:build linux

package view

import (
	"context"
	"errors"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// MaxTransfer is the most bytes in one read or write.
	MaxTransfer = 1 << 20
	// maxBackground is how many closes and read-aheads the kernel may have waiting.
	maxBackground = 12
	// upkeepInterval is how often the view looks for what has waited long enough.
	upkeepInterval = 200 * time.Millisecond
)

// View implements fuse.RawFileSystem.
type View struct {
	fuse.RawFileSystem
	Config
	site     Site
	root     int // the real folder
	umask    uint32
	device   *device
	readings *readings

	// mu guards all below. A save holds it, so that no program sees half of one. Reading
	// and writing a file that passes through take it shared.
	mu      sync.RWMutex
	closed  bool
	rules   rules
	rights  access.Rights
	nodes   map[uint64]*node
	named   map[string]*node
	busy    map[*node]bool // those with a handle or a draft
	handles map[uint64]*handle
	lastID  uint64
	known   map[string]*known
	asides  map[string]*aside
	// retired has the inode numbers that nodes still show, although a save has freed them for other files.
	retired map[uint64]bool
	// leftByGit has what each git that may still be running has done to visible files.
	leftByGit map[uint32][]workspace.Reading
	// madeDirs are shown to a held actor even while they are empty.
	madeDirs map[string]bool
	// scratch has the ignored temporary files that a held actor has made, which its grants need not cover.
	scratch map[string]bool
	// inner has the processes that serve a view of this view.
	inner []int

	stopping   context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Site is where a view is mounted.
type Site struct {
	// Dir is its path, for the programs in it.
	Dir string
	// OwnIDsOnly is set in a user namespace, where the kernel refuses to write to a file of any other owner or group.
	OwnIDsOnly bool
}

// New returns a view that is ready to Serve. The caller must Close it.
func New(config Config) (*View, error) {
	root, err := unix.Open(config.Root, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: config.Root, Err: err}
	}
	top := &node{id: fuse.FUSE_ROOT_ID, path: ".", kind: unix.S_IFDIR, lookups: 1}
	v := &View{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), Config: config, root: root, umask: uint32(unix.Umask(0)),
		readings: &readings{store: config.Store}, lastID: controlID,
		nodes: map[uint64]*node{top.id: top}, named: map[string]*node{".": top}, busy: map[*node]bool{},
		handles: map[uint64]*handle{}, known: map[string]*known{}, asides: map[string]*aside{}, retired: map[uint64]bool{},
		leftByGit: map[uint32][]workspace.Reading{}, madeDirs: map[string]bool{}, scratch: map[string]bool{},
	}
	unix.Umask(int(v.umask))
	if st, err := v.lstat("."); err == nil {
		top.ino, top.realIno = st.Ino, st.Ino
	}
	v.adopt(config.Settings)
	v.stopping, v.stop = context.WithCancel(context.Background())
	return v, nil
}

// Serve answers the kernel on fd, a mounted /dev/fuse, and returns at once. The answering ends
// with the mount, which outlasts Close only if a process still uses it. That one then gets errors.
func (v *View) Serve(fd int, site Site) (err error) {
	v.site = site
	v.device, err = serveDevice(fd, v, &fuse.MountOptions{
		MaxWrite: MaxTransfer, EnableLocks: true, DisableXAttrs: true, DisableReadDirPlus: true, MaxBackground: maxBackground,
		ExtraCapabilities:    fuse.CAP_ATOMIC_O_TRUNC | fuse.CAP_DIRECT_IO_ALLOW_MMAP,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH | fuse.CAP_ALLOW_IDMAP | fuse.CAP_NO_OPEN_SUPPORT,
	})
	if err != nil {
		return err
	}
	v.device.handOn()
	v.background.Go(v.keepUp)
	return nil
}

func (v *View) keepUp() {
	for ticks := time.Tick(upkeepInterval); ; {
		select {
		case <-v.stopping.Done():
			return
		case <-ticks:
		}
		v.mu.Lock()
		v.settleOverdue()
		v.claimFromGit(false)
		v.mu.Unlock()
		v.readings.sendIfIdle(upkeepInterval / 2)
	}
}

// Settle hands the Store all that the view has put off, so that a command in it finds the workspace as it expects.
func (v *View) Settle() {
	v.mu.Lock()
	v.settle(".")
	v.claimFromGit(false)
	v.mu.Unlock()
	_ = v.readings.send() // they are tried again
}

// ForgetBases leaves the actor's bases to the Store, after a command that may have changed them there.
func (v *View) ForgetBases() {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, k := range v.known {
		k.base = ""
	}
}

// Admit shows a process the real files, as git is shown them.
func (v *View) Admit(pid int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.inner = append(v.inner, pid)
}

// Close saves what is still open. From then on every change fails.
func (v *View) Close() error {
	v.mu.Lock()
	for n := range v.busy {
		_ = v.save(n) // it has given notice
		n.dropDraft()
	}
	// The kernel drops a last release if the mount goes first, and the Store would wait for that file's writer.
	for _, h := range v.handles {
		if !h.isGuarded() {
			v.release(h)
		}
	}
	v.settle(".")
	v.claimFromGit(true)
	v.closed = true
	v.mu.Unlock()
	v.stop()
	v.background.Wait()
	return errors.Join(v.readings.send(), unix.Close(v.root))
}

// locked runs a request that needs the view to itself.
func (v *View) locked(request func() error) fuse.Status {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.closed {
		return fuse.Status(unix.ENOTCONN)
	}
	return statusOf(request())
}

// fail gives notice of a change that the Store refused.
func (v *View) fail(name string, err error) error {
	if err != nil {
		v.Notify(Notice{Path: name, Err: err})
	}
	return err
}

// statusOf has no ESTALE for a stale change, since the kernel answers that by trying again.
func statusOf(err error) fuse.Status {
	if err == nil {
		return fuse.OK
	}
	if _, isOurs := errors.AsType[*workspace.Error](err); !isOurs {
		if errno, ok := errors.AsType[syscall.Errno](err); ok {
			return fuse.Status(errno)
		}
	}
	switch code := ops.AsError(err).Code; {
	case code.HeldBack():
		return fuse.EBUSY
	case code == workspace.Forbidden:
		return fuse.EACCES
	case code == workspace.Invalid:
		return fuse.EPERM
	case code == workspace.NotFound:
		return fuse.ENOENT
	case code == workspace.Exists:
		return fuse.Status(unix.EEXIST)
	case code == workspace.TooLarge:
		return fuse.Status(unix.EFBIG)
	}
	return fuse.EIO
}
