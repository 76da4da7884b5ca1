//go:build unix

package guard

import (
	"errors"
	"os"
	"os/signal"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// signalDelay is far longer than a process takes to get a signal that it sends itself.
const signalDelay = time.Second

var passedSignals = []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGWINCH}

// job follows a child's stops.
type job struct {
	stops chan struct{}
	// stoppedBy is 0 while it runs.
	stoppedBy *atomic.Int32
}

func newJob() job { return job{make(chan struct{}, 1), new(atomic.Int32)} }

func (c *child) reap() (exit int) {
	for {
		var status unix.WaitStatus
		switch _, err := unix.Wait4(c.Pid, &status, unix.WUNTRACED|unix.WCONTINUED, nil); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return exitCannotRun
		case status.Exited():
			return status.ExitStatus()
		case status.Signaled():
			return exitSignalled + int(status.Signal())
		case status.Stopped() && status.StopSignal() != unix.SIGCONT: // which is how macOS says that it goes on
			c.stoppedBy.Store(int32(status.StopSignal()))
			select {
			case c.stops <- struct{}{}:
			default:
			}
		default:
			c.stoppedBy.Store(0)
		}
	}
}

// supervisor stands in for the command: it passes signals on, and stops when that does.
type supervisor struct {
	caught, continued chan os.Signal
	bystander         *bystander
	hold              Holder
	// interrupted is set if Ctrl-C ended the command.
	interrupted bool
}

// supervise leaves alone a signal that is ignored, as under nohup, so that the command ignores it too.
func supervise(hold Holder) *supervisor {
	s := &supervisor{caught: make(chan os.Signal, 4*len(passedSignals)), continued: make(chan os.Signal, 1), hold: hold}
	for _, passed := range passedSignals {
		if !signal.Ignored(passed) {
			signal.Notify(s.caught, passed)
		}
	}
	signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE) // a closed standard error must not end this process
	s.bystander = startBystander(append([]os.Signal{unix.SIGTSTP, unix.SIGCONT}, passedSignals...))
	return s
}

func (s *supervisor) release() {
	signal.Stop(s.caught)
	signal.Stop(s.continued)
	s.bystander.dismiss()
}

// wait returns the command's exit code.
func (s *supervisor) wait(c *child) (exit int) {
	// These come after its start, so that it inherits what this process did. A server that stopped by itself would freeze the view.
	signal.Ignore(unix.SIGTTIN, unix.SIGTTOU)
	signal.Notify(s.caught, unix.SIGTSTP)
	signal.Notify(s.continued, unix.SIGCONT)
	for range len(s.caught) { // it may not have been there to get them
		early := <-s.caught
		s.bystander.got(early)
		_ = c.Signal(early)
	}
	for {
		select {
		case caught := <-s.caught:
			s.pass(c, caught)
		case caught := <-s.continued:
			s.pass(c, caught)
		case <-c.stops:
			s.stopWith(c)
		case <-c.ended:
			_, hasTerminal := foreground(0)
			s.interrupted = c.exit == exitSignalled+int(unix.SIGINT) && hasTerminal && (s.interrupted || s.bystander.got(unix.SIGINT))
			return c.exit
		}
	}
}

// pass holds back a signal that the command has had too. Many programs take a second one to mean that they must quit at once.
func (s *supervisor) pass(c *child, caught os.Signal) {
	toGroup := s.bystander.got(caught)
	s.interrupted = s.interrupted || toGroup && caught == unix.SIGINT
	if group, _ := unix.Getpgid(c.Pid); !toGroup || group != unix.Getpgrp() {
		_ = c.Signal(caught) // it may have just ended
	}
}

// stopWith lets the shell see the job stop. With no terminal, whoever sent SIGSTOP to the command will continue only that.
func (s *supervisor) stopWith(c *child) {
	had, hasTerminal := foreground(0)
	if !hasTerminal && c.stoppedBy.Load() == int32(unix.SIGSTOP) {
		return
	}
	defer s.hold()()
	if c.stoppedBy.Load() == 0 {
		return
	}
	_ = unix.Kill(os.Getpid(), unix.SIGSTOP) // Go cannot give SIGTSTP its meaning back
	select {
	case caught := <-s.continued:
		defer s.pass(c, caught)
	case <-time.After(signalDelay): // nothing stops a container's first process
	}
	// A shell that suspended itself had the terminal for a group of its own.
	if group, _ := unix.Getpgid(c.Pid); group == had {
		if now, _ := foreground(0); now == unix.Getpgrp() {
			foreground(had)
		}
	}
}

// foreground returns the process group that has the terminal, after giving that to group unless it is 0.
func foreground(group int) (_ int, hasTerminal bool) {
	terminal, err := unix.Open("/dev/tty", unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err != nil {
		return 0, false
	}
	defer func() { _ = unix.Close(terminal) }()
	if group != 0 {
		_ = unix.IoctlSetPointerInt(terminal, unix.TIOCSPGRP, group) // the group may have ended
	}
	group, err = unix.IoctlGetInt(terminal, unix.TIOCGPGRP)
	return int(int32(group)), err == nil
}

// Interrupt ends this process as Ctrl-C would. A shell breaks off a loop for that, and not for an exit code.
func Interrupt() {
	signal.Reset(unix.SIGINT)
	_ = unix.Kill(os.Getpid(), unix.SIGINT)
	time.Sleep(signalDelay)
}
