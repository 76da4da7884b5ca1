package gitsync

import (
	"os/exec"
	"runtime"
	"syscall"
)

// runTied stops git if Tandem is killed. A commit that went on would find its index cleared away by the next start.
func runTied(command *exec.Cmd) error {
	runtime.LockOSThread() // the signal comes when the thread that started it ends
	defer runtime.UnlockOSThread()
	command.SysProcAttr.Pdeathsig = syscall.SIGTERM
	return command.Run()
}
