//go:build unix

package guard

import (
	"os"

	"golang.org/x/sys/unix"
)

// passedSignals has SIGPIPE only so that a closed standard error does not end this process.
var passedSignals = []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGPIPE}

// isForCommand is false of a signal that the terminal is likely to have sent the command too. Many programs take a second Ctrl-C to mean quit.
func isForCommand(s os.Signal, pid int) bool {
	if s != unix.SIGINT && s != unix.SIGQUIT {
		return s != unix.SIGPIPE
	}
	terminal, err := unix.Open("/dev/tty", unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return true
	}
	defer func() { _ = unix.Close(terminal) }()
	foreground, err := unix.IoctlGetInt(terminal, unix.TIOCGPGRP)
	group, _ := unix.Getpgid(pid)
	return err != nil || int(int32(foreground)) != group || group != unix.Getpgrp()
}
