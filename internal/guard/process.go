package guard

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
)

// The exit codes that shells give.
const (
	exitCannotRun = 126
	exitNotFound  = 127
	exitSignalled = 128
)

// child is a running command. It has this process's streams, terminal and process group.
type child struct {
	*os.Process
	job
	ended chan struct{}
	// exit is the code that a shell would give, once it has ended.
	exit int
}

func start(program *exec.Cmd) (*child, error) {
	program.Stdin, program.Stdout, program.Stderr = os.Stdin, os.Stdout, os.Stderr
	dieWithParent(program)
	c, started := &child{job: newJob(), ended: make(chan struct{})}, make(chan error)
	go func() {
		runtime.LockOSThread() // the parent that it dies with is this thread
		defer close(c.ended)
		err := program.Start()
		c.Process = program.Process
		if started <- err; err == nil {
			c.exit = c.reap()
		}
	}()
	return c, <-started
}

// execute finds a program as execvp does, and hands it to run, which starts it in dir.
func execute(dir string, args []string, run func(program string, args []string) error) error {
	program, err := find(args[0])
	if err != nil {
		return err
	}
	if err = run(program, args); errors.Is(err, syscall.ENOEXEC) && isText(dir, program) {
		return run("/bin/sh", append([]string{"sh", "--", program}, args[1:]...))
	}
	return err
}

func find(name string) (program string, err error) {
	if dir, _ := filepath.Split(name); dir != "" {
		return name, nil
	}
	if program, err = exec.LookPath(name); err == nil || errors.Is(err, exec.ErrDot) {
		return program, nil
	}
	if _, isSet := os.LookupEnv("PATH"); !isSet {
		for _, dir := range []string{"/usr/bin", "/bin"} {
			if program, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
				return program, nil
			}
		}
	}
	return "", exec.ErrNotFound
}

func isText(dir, program string) bool {
	if !filepath.IsAbs(program) {
		program = filepath.Join(dir, program)
	}
	file, err := os.Open(program)
	if err != nil {
		return false
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 128))
	return err == nil && !bytes.Contains(head, []byte{0})
}

// explainStart says why a program could not be started, and returns the exit code for that.
func explainStart(stderr io.Writer, program string, err error) int {
	switch {
	case errors.Is(err, exec.ErrNotFound):
		fmt.Fprintf(stderr, "tandem: there is no program %q\nCheck its name and PATH. For a line of shell, use `tandem run -- sh -c '...'`.\n", program)
		return exitNotFound
	case errors.Is(err, fs.ErrNotExist):
		fmt.Fprintf(stderr, "tandem: there is no program %q\nCheck its path, and if it is a script, the path in its first line.\n", program)
		return exitNotFound
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	fmt.Fprintf(stderr, "tandem: cannot run %q: %v\nIt must be an executable file, and made for this machine.\n", program, err)
	return exitCannotRun
}
