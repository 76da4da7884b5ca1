package guard

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/guard/view"
)

// The launcher is this program again. It mounts the view if it has a namespace of its own, hands
// the device back, waits until that is served, and becomes the command. The server cannot do this
// itself: it must go on seeing the real folder, and a Go program cannot enter a user namespace.

const (
	// launcherVariable has the number of the launcher's socket.
	launcherVariable = "TANDEM_LAUNCHER"
	// argumentMark precedes each argument, so that none is taken for a tandem command.
	argumentMark = "="
)

type launcher struct {
	*child
	socket int
}

// startLauncher mounts over nothing if mountAt is empty.
func startLauncher(mountAt, dir string, args, env []string, attr *syscall.SysProcAttr) (*launcher, error) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	// The other end keeps its number, since the command may have been given descriptors from 3 on.
	_, _ = unix.FcntlInt(uintptr(pair[1]), unix.F_SETFD, 0) // it is open
	defer func() { _ = unix.Close(pair[1]) }()
	program := &exec.Cmd{Path: "/proc/self/exe", Args: os.Args[:1:1], Env: WithVariables(env, launcherVariable+"="+strconv.Itoa(pair[1])), SysProcAttr: attr}
	for _, arg := range append([]string{mountAt, dir}, args...) {
		program.Args = append(program.Args, argumentMark+arg)
	}
	c, err := start(program)
	if err != nil {
		_ = unix.Close(pair[0])
		if errno, ok := errors.AsType[syscall.Errno](err); ok {
			return nil, errno
		}
		return nil, err
	}
	return &launcher{c, pair[0]}, nil
}

func (l *launcher) proceed() {
	_ = unix.Sendmsg(l.socket, []byte{0}, nil, nil, unix.MSG_NOSIGNAL) // if it has died, its exit says so
	_ = unix.Close(l.socket)
}

func (l *launcher) dismiss() {
	_ = unix.Close(l.socket)
	<-l.ended
	_ = l.Release()
}

// receiveDevice takes a descriptor as fusermount sends it, or else the reason why there is none.
func receiveDevice(socket int) (int, error) {
	text, control := make([]byte, 256), make([]byte, unix.CmsgSpace(4))
	n, controlSize, _, _, err := unix.Recvmsg(socket, text, control, unix.MSG_CMSG_CLOEXEC)
	if errors.Is(err, unix.EINTR) {
		return receiveDevice(socket)
	} else if err != nil {
		return -1, err
	}
	if messages, _ := unix.ParseSocketControlMessage(control[:controlSize]); len(messages) == 1 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
			return fds[0], nil
		}
	}
	return -1, errors.New("cannot mount: " + cmp.Or(string(text[:n]), "no device came"))
}

// Launch never returns in a launcher. In any other process it does nothing.
func Launch() {
	socket, err := strconv.Atoi(os.Getenv(launcherVariable))
	if err != nil || len(os.Args) < 4 {
		return
	}
	runtime.LockOSThread() // capabilities are a thread's
	unix.CloseOnExec(socket)
	var args []string
	for _, arg := range os.Args[1:] {
		args = append(args, strings.TrimPrefix(arg, argumentMark))
	}
	if mountAt := args[0]; mountAt != "" {
		if err := mountAndSend(mountAt, socket); err != nil {
			_, _ = unix.Write(socket, []byte(err.Error()))
			os.Exit(1)
		}
	}
	if n, _ := unix.Read(socket, []byte{0}); n != 1 {
		os.Exit(1)
	}
	// Until it has asked, the kernel takes the top for root's, and in a user namespace refuses to write there.
	_ = unix.Stat(args[0], new(unix.Stat_t))
	if err := unix.Chdir(args[1]); err != nil {
		fmt.Fprintf(os.Stderr, "tandem: the view has no directory %s: %v\nStart in one that is not protected.\n", args[1], err)
		os.Exit(exitCannotRun)
	}
	os.Exit(explainStart(os.Stderr, args[2], become(args[2:])))
}

func mountAndSend(dir string, socket int) error {
	// What is mounted outside still appears here, and the view does not appear there.
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return err
	}
	device, err := unix.Open(fuseDevice, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(device) }()
	options := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d,max_read=%d", device, unix.S_IFDIR, os.Geteuid(), os.Getegid(), view.MaxTransfer)
	if err := unix.Mount("tandem", dir, "fuse.tandem", unix.MS_NOSUID|unix.MS_NODEV, options); err != nil {
		return err
	}
	return unix.Sendmsg(socket, []byte{0}, unix.UnixRights(device), nil, 0)
}

// become returns only if it fails.
func become(args []string) error {
	if os.Geteuid() != 0 { // the right to mount is not the command's
		if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &new([2]unix.CapUserData)[0]); err != nil {
			return err
		}
	}
	_ = unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0) // this may be another thread than the one that had it
	return execute(".", args, func(program string, args []string) error {
		return syscall.Exec(program, args, WithVariables(os.Environ(), launcherVariable+"="))
	})
}
