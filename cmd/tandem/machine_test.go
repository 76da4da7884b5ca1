//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// machine runs tandem with a scratch HOME, which holds its state.
type machine struct {
	t    testing.TB
	home string
	// program comes before the arguments.
	program []string
	attrs   *syscall.SysProcAttr
	// overtime is how much longer than usual a process may run.
	overtime time.Duration
}

func newMachine(t testing.TB, home string) *machine {
	return &machine{t: t, home: home, program: []string{"tandem"}}
}

func (m *machine) command(args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 3*Patience+m.overtime)
	m.t.Cleanup(cancel)
	command := exec.CommandContext(ctx, m.program[0], append(m.program[1:len(m.program):len(m.program)], args...)...)
	command.Env, command.Dir, command.SysProcAttr = BareEnv(m.home), "/", m.attrs
	return command
}

// try returns the exit code, and standard output and error together.
func (m *machine) try(stdin string, args ...string) (int, string) {
	command := m.command(args...)
	command.Stdin = strings.NewReader(stdin)
	output, err := command.CombinedOutput()
	if command.ProcessState == nil {
		return -1, err.Error()
	}
	return command.ProcessState.ExitCode(), string(output)
}

func (m *machine) want(code int, contains string, args ...string) string {
	m.t.Helper()
	got, output := m.try("", args...)
	if got != code || !strings.Contains(output, contains) {
		m.t.Fatalf("tandem %q: exit %d, want %d and %q:\n%.2000s", args, got, code, contains, output)
	}
	return output
}

func (m *machine) hook(payload string, args ...string) (exit int, stdout, stderr string) {
	var out, errs bytes.Buffer
	command := m.command(append([]string{"hook"}, args...)...)
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(payload), &out, &errs
	_ = command.Run()
	return command.ProcessState.ExitCode(), out.String(), errs.String()
}

func (m *machine) wantListingEqualsDisk(dir string) {
	m.t.Helper()
	var listing workspace.Listing
	Check(m.t, json.Unmarshal([]byte(m.want(0, "", "-C", dir, "ls", "--recursive", "--json")), &listing))
	listed := map[string]string{}
	for _, name := range listing.Dirs {
		listed[name] = "dir"
	}
	for _, file := range listing.Files {
		listed[file.Path] = file.Version
	}
	if diff := Differences(listed, Tree(m.t, dir)); diff != nil {
		m.t.Fatalf("the listing differs from the disk: %q", diff)
	}
}

type syncBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

type runningDaemon struct {
	*machine
	URL, Token string
	process    *exec.Cmd
	stderr     syncBuffer
}

// serve returns once the daemon is ready.
func (m *machine) serve(dir string, flags ...string) *runningDaemon {
	m.t.Helper()
	d := &runningDaemon{machine: m, process: m.command(append([]string{"serve", dir, "--json", "--addr", "127.0.0.1:0"}, flags...)...)}
	d.process.Stderr = &d.stderr
	stdout, err := d.process.StdoutPipe()
	Check(m.t, err)
	Check(m.t, d.process.Start())
	m.t.Cleanup(d.kill)
	line, _ := bufio.NewReader(stdout).ReadBytes('\n')
	if json.Unmarshal(line, d) != nil || d.URL == "" {
		m.t.Fatalf("serve printed %s%s", line, d.stderr.String())
	}
	Eventually(m.t, "the index", func() bool { return strings.Contains(d.stderr.String(), "Indexed") })
	return d
}

func (d *runningDaemon) signal(signal os.Signal) { Check(d.t, d.process.Process.Signal(signal)) }

// interrupt is Ctrl-C.
func (d *runningDaemon) interrupt() {
	d.signal(os.Interrupt)
	if err := d.process.Wait(); err != nil {
		d.t.Errorf("the daemon ended with %v:\n%s", err, d.stderr.String())
	}
}

func (d *runningDaemon) kill() {
	_ = d.process.Process.Kill()
	_ = d.process.Wait()
}

func (d *runningDaemon) waitToSay(text string) {
	d.t.Helper()
	Eventually(d.t, fmt.Sprintf("the daemon to say %q", text), func() bool { return strings.Contains(d.stderr.String(), text) })
}

// follow returns a function that waits for the next event after the hello.
// It passes over the updates of context.md, which come at any time.
func (d *runningDaemon) follow(since string) (hello workspace.Event, next func() workspace.Event) {
	conn, response, err := (&websocket.Dialer{}).Dial("ws"+strings.TrimPrefix(d.URL, "http")+"/ws?token="+d.Token+"&since="+since, nil)
	Check(d.t, err)
	Check(d.t, response.Body.Close())
	d.t.Cleanup(func() { _ = conn.Close() })
	next = func() (event workspace.Event) {
		d.t.Helper()
		Check(d.t, conn.SetReadDeadline(time.Now().Add(Patience)))
		for event.Type == "" || event.Actor == "system" && event.Path == "context.md" {
			event = workspace.Event{}
			Check(d.t, conn.ReadJSON(&event))
		}
		return event
	}
	return next(), next
}
