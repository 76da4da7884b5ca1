package guard

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/rootfs"
)

const (
	mountPrefix = "tandem-view-"
	// janitorScript waits for the end of its input, which comes also if this process is killed.
	janitorScript = `trap '' HUP INT TERM; read _; "$1" -uz "$2"; rmdir "$2" "$3"`
)

// mountBeside puts the view in a temporary directory, which needs no namespace.
func (c *Command) mountBeside() (_ *mount, err error) {
	fusermount, err := exec.LookPath("fusermount3")
	if err != nil {
		if fusermount, err = exec.LookPath("fusermount"); err != nil {
			return nil, errors.New("fusermount3 is not installed")
		}
	}
	temp := rootfs.Canonical(os.TempDir())
	if _, ok := rootfs.Inside(c.Root, temp); ok {
		return nil, errors.New("the temporary directory is inside the workspace")
	}
	sweepMounts(fusermount, temp)
	parent, err := os.MkdirTemp(temp, mountPrefix)
	if err != nil {
		return nil, err
	}
	top := filepath.Join(parent, filepath.Base(c.Root))
	undo, err := hireJanitor(fusermount, top, parent)
	if err != nil {
		return nil, errors.Join(err, os.Remove(parent))
	}
	defer func() {
		if err != nil {
			undo()
		}
	}()
	if err := os.Mkdir(top, 0o700); err != nil {
		return nil, err
	}
	device, err := callFusermount(fusermount, top)
	if err != nil {
		return nil, err
	}
	dir := top
	if inside, ok := rootfs.Inside(c.Root, c.Dir); ok {
		dir = filepath.Join(top, inside)
	}
	l, err := startLauncher("", dir, c.Args, c.environment(top, dir), nil)
	if err != nil {
		return nil, errors.Join(err, unix.Close(device))
	}
	return &mount{kind: beside, device: device, site: view.Site{Dir: top}, launcher: l, undo: func() {
		undo()
		c.tellOfStrays(parent, top)
	}}, nil
}

// tellOfStrays names what a path through .. has put beside the view, rather than beside the workspace.
func (c *Command) tellOfStrays(parent, top string) {
	entries, _ := os.ReadDir(parent) // it is gone if it was empty
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() != filepath.Base(top) }) {
		fmt.Fprintf(c.Stderr, "tandem: the view was in a temporary directory, so what the command put above the workspace is in %s\n", parent)
	}
}

// callFusermount is not go-fuse's, which prints to standard error and takes standard input.
func callFusermount(fusermount, dir string) (device int, err error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	defer func() { _ = unix.Close(pair[0]) }()
	theirs := os.NewFile(uintptr(pair[1]), "socket")
	program := exec.Command(fusermount, "-o", fmt.Sprintf("fsname=tandem,subtype=tandem,max_read=%d", view.MaxTransfer), "--", dir)
	program.Env, program.ExtraFiles = []string{"_FUSE_COMMFD=3"}, []*os.File{theirs}
	output, err := program.CombinedOutput()
	if _ = theirs.Close(); err != nil {
		return -1, errors.New(cmp.Or(strings.Join(strings.Fields(string(output)), " "), "fusermount3: "+err.Error()))
	}
	return receiveDevice(pair[0])
}

// hireJanitor starts a process that unmounts top, when undo is called or this process dies.
func hireJanitor(fusermount, top, parent string) (undo func(), err error) {
	held, err := lockDir(parent)
	if err != nil {
		return nil, err
	}
	janitor := exec.Command("/bin/sh", "-c", janitorScript, "tandem-janitor", fusermount, top, parent)
	janitor.Dir, janitor.SysProcAttr = "/", &syscall.SysProcAttr{Setsid: true}
	input, err := janitor.StdinPipe()
	if err == nil {
		err = janitor.Start()
	}
	if err != nil {
		return nil, errors.Join(err, held.Close())
	}
	return func() {
		_ = input.Close()
		_ = janitor.Wait() // what it could not remove, the next run sweeps
		_ = held.Close()
	}, nil
}

// sweepMounts removes those whose server was killed along with its janitor. A server
// holds a lock on the mount's parent, since a look at the mount would wait for one that is only stopped.
func sweepMounts(fusermount, temp string) {
	names, _ := fs.Glob(os.DirFS(temp), mountPrefix+"*/*")
	for _, name := range names {
		top := filepath.Join(temp, name)
		if held, err := lockDir(filepath.Dir(top)); err == nil {
			_ = exec.Command(fusermount, "-uz", top).Run() // it may not have been mounted
			_, _, _ = unix.Rmdir(top), unix.Rmdir(filepath.Dir(top)), held.Close()
		}
	}
}

// lockDir takes only this user's own, since anyone can put a name in the temporary directory.
func lockDir(name string) (*os.File, error) {
	dir, err := os.OpenFile(name, os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	var st unix.Stat_t
	if err := unix.Fstat(int(dir.Fd()), &st); err != nil || int(st.Uid) != os.Geteuid() {
		return nil, errors.Join(fmt.Errorf("%s is another user's", name), dir.Close())
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}
