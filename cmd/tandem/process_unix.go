//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"syscall"
)

// startDetached gives the command a session of its own, with no terminal to lose.
func startDetached(command *exec.Cmd) error {
	// What this process inherited, such as a shell's 3>&1, would be passed on and held for good.
	open, _ := os.ReadDir("/dev/fd")
	for _, entry := range open {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return command.Start()
}

// terminate signals the daemon pid, and wakes it if it is suspended. Linux shows whether pid has lockFile open, which
// also rules out a number from another container. Elsewhere the daemon must have vouched for pid by answering.
func terminate(pid int, lockFile string, answered bool) error {
	process, err := os.FindProcess(pid) // first, since on Linux the handle then stays with that process
	if err != nil {
		return err
	}
	defer func() { _ = process.Release() }()
	if runtime.GOOS == "linux" && !hasOpen(pid, lockFile) || runtime.GOOS != "linux" && !answered {
		return errUnproven
	}
	if err = process.Signal(syscall.SIGTERM); err == nil {
		err = process.Signal(syscall.SIGCONT)
	}
	if errors.Is(err, os.ErrProcessDone) {
		return nil
	}
	return err
}

func hasOpen(pid int, name string) bool {
	wanted, err := os.Stat(name)
	dir := "/proc/" + strconv.Itoa(pid) + "/fd/"
	open, _ := os.ReadDir(dir)
	return err == nil && slices.ContainsFunc(open, func(fd os.DirEntry) bool {
		info, err := os.Stat(dir + fd.Name())
		return err == nil && os.SameFile(info, wanted)
	})
}
