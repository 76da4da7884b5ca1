package guard

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
)

// The exit codes that shells give.
const (
	exitCannotRun = 126
	exitNotFound  = 127
	exitSignalled = 128
)

// signals are those that this process has caught, to pass on.
type signals chan os.Signal

// holdSignals leaves alone one that is ignored, as under nohup, so that the command ignores it too.
func holdSignals() signals {
	caught := make(signals, len(passedSignals))
	for _, s := range passedSignals {
		if !signal.Ignored(s) {
			signal.Notify(caught, s)
		}
	}
	return caught
}

func (s signals) release() { signal.Stop(s) }

// child is a running command. It has this process's streams, terminal and process group.
type child struct {
	*exec.Cmd
	ended chan struct{}
}

func start(program *exec.Cmd) (*child, error) {
	program.Stdin, program.Stdout, program.Stderr = os.Stdin, os.Stdout, os.Stderr
	dieWithParent(program)
	c, started := &child{program, make(chan struct{})}, make(chan error)
	go func() {
		runtime.LockOSThread() // the parent that it dies with is this thread
		defer close(c.ended)
		err := program.Start()
		if started <- err; err == nil {
			_ = program.Wait() // ProcessState says how it ended
		}
	}()
	return c, <-started
}

// wait passes signals on until the command ends, and returns the exit code that a shell would.
func (c *child) wait(caught signals) int {
	for {
		select {
		case s := <-caught:
			if isForCommand(s, c.Process.Pid) {
				_ = c.Process.Signal(s) // it may have just ended
			}
		case <-c.ended:
			if status, ok := c.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
				return exitSignalled + int(status.Signal())
			}
			return c.ProcessState.ExitCode()
		}
	}
}

// explainStart says why a program could not be started, and returns the exit code for that.
func explainStart(stderr io.Writer, program string, err error) int {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		fmt.Fprintf(stderr, "tandem: there is no program %q\nCheck its name and PATH. For a line of shell, use `tandem run -- sh -c '...'`.\n", program)
		return exitNotFound
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	fmt.Fprintf(stderr, "tandem: cannot run %q: %v\nMake it an executable file. A script needs a first line such as #!/bin/sh.\n", program, err)
	return exitCannotRun
}
