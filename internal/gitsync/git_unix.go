//go:build unix

package gitsync

import (
	"os/exec"
	"syscall"
)

// stopGently lets a cancelled git remove its lock files. Unless it may prompt, it
// gets a session of its own, so that ssh cannot ask on the daemon's terminal.
func stopGently(command *exec.Cmd, interactive bool) {
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: !interactive}
	command.Cancel = func() error {
		if interactive {
			return command.Process.Signal(syscall.SIGTERM)
		}
		return syscall.Kill(-command.Process.Pid, syscall.SIGTERM)
	}
}
