package main

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/windows"
)

// startDetached gives the command a hidden console of its own. With none at all, each git that it runs would open a window.
func startDetached(command *exec.Cmd) error {
	command.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NO_WINDOW | windows.CREATE_NEW_PROCESS_GROUP}
	return command.Start()
}

// terminate ends a daemon that has vouched for pid by answering. Windows has no gentler way, and no acknowledged write is lost to it.
func terminate(pid int, _ string, answered bool) error {
	if !answered {
		return errUnproven
	}
	process, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	defer func() { _ = process.Release() }()
	return process.Kill()
}
