//go:build unix

package action

import (
	"context"
	"os/exec"
	"runtime"
	"syscall"
)

// runInGroup stops the action's children along with it. In a session of its own, it cannot ask on the daemon's terminal.
func runInGroup(ctx context.Context, command *exec.Cmd) error {
	runtime.LockOSThread() // the signal of a parent's death comes when the thread that started it ends
	defer runtime.UnlockOSThread()
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	endWithParent(command.SysProcAttr)
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGTERM) }
	err := command.Run()
	if ctx.Err() != nil && command.Process != nil {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL)
	}
	return err
}
