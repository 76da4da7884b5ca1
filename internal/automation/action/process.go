package action

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	maxOutput = 16 << 20
	// maxStderr is how much of the end of standard error is kept.
	maxStderr = 4 << 10
	// stopGrace is how long an action gets to clean up, or a process that it left behind to let go of its output.
	stopGrace = time.Second
)

var (
	errTimedOut = errors.New("it timed out")
	errTooMuch  = fmt.Errorf("it printed more than %d MiB", maxOutput>>20)
)

// process is one start of an action. Nothing of the caller's is in its command line.
type process struct {
	program, dir string
	env          []string
	input        []byte
	limit        time.Duration
}

// outcome has no failure if the process ran to its end and exited with 0.
type outcome struct {
	stdout []byte
	stderr string
	// exit is -1 unless the process exited by itself.
	exit    int
	took    time.Duration
	failure error
}

func (p process) run(ctx context.Context) outcome {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	ctx, cancel := context.WithTimeoutCause(ctx, p.limit, fmt.Errorf("%w, at its time limit of %s", errTimedOut, p.limit))
	defer cancel()
	stdout, stderr, began := &bounded{overflow: func() { stop(errTooMuch) }}, &tail{}, time.Now()
	var err error
	// Another thread's child holds a file that has just been copied open, from its fork until its exec.
	for tries := 0; tries == 0 || errors.Is(err, syscall.ETXTBSY) && tries < 50; tries++ {
		time.Sleep(time.Duration(tries) * time.Millisecond)
		command := exec.CommandContext(ctx, p.program)
		command.Dir, command.Env, command.WaitDelay = p.dir, p.env, stopGrace
		command.Stdin, command.Stdout, command.Stderr = bytes.NewReader(append(slices.Clip(p.input), '\n')), stdout, stderr
		err = runInGroup(ctx, command)
	}
	o := outcome{stdout: stdout.content, stderr: strings.ToValidUTF8(strings.TrimSpace(string(stderr.content)), "\ufffd"), exit: -1, took: time.Since(began)}
	exited, didStart := errors.AsType[*exec.ExitError](err)
	switch {
	case !stdout.overflowed && (err == nil || errors.Is(err, exec.ErrWaitDelay)):
		o.exit = 0
	case ctx.Err() != nil:
		o.failure = context.Cause(ctx)
	case didStart && exited.Exited():
		o.exit, o.failure = exited.ExitCode(), fmt.Errorf("it exited with %d", exited.ExitCode())
	case didStart:
		o.failure = fmt.Errorf("it ended by a %w", exited)
	case errors.Is(err, fs.ErrNotExist):
		o.failure = errors.New("the program that its first line names is not installed")
	case errors.Is(err, fs.ErrPermission):
		o.failure = errors.New("the system does not allow it to start; the state directory may be on a disk that is mounted noexec")
	default:
		o.failure = fmt.Errorf("it cannot be started: %w", cause(err))
	}
	return o
}

// cause leaves out the path of the copy.
func cause(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}

type bounded struct {
	content    []byte
	overflow   func()
	overflowed bool
}

func (b *bounded) Write(more []byte) (int, error) {
	if b.overflowed = b.overflowed || len(b.content)+len(more) > maxOutput; b.overflowed {
		b.overflow()
	} else {
		b.content = append(b.content, more...)
	}
	return len(more), nil
}

type tail struct{ content []byte }

func (t *tail) Write(more []byte) (int, error) {
	t.content = append(t.content, more...)
	t.content = t.content[max(len(t.content)-maxStderr, 0):]
	return len(more), nil
}
