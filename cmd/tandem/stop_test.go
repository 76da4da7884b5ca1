//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"

	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// started reads what `serve --detach --json` printed, and sees to it that the daemon ends with the test.
func (m *machine) started(output string) (d serveResult) {
	m.t.Helper()
	if json.Unmarshal([]byte(output), &d) != nil || d.PID == 0 {
		m.t.Fatalf("serve printed %s", output)
	}
	process, err := os.FindProcess(d.PID)
	Check(m.t, err)
	m.t.Cleanup(func() { _ = process.Kill() })
	return d
}

func (m *machine) stateDir(dir string) string {
	var status workspace.Status
	Check(m.t, json.Unmarshal([]byte(m.want(0, "", "-C", dir, "status", "--json")), &status))
	return status.StateDir
}

func statusOf(t testing.TB, client *http.Client, method, url string, headers ...string) *http.Response {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	Check(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := client.Do(request)
	Check(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func TestDetachAndStop(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	f.run(0, "", "init")
	// The substitution ends only when no process has its pipe, by whichever descriptor.
	d := f.started(f.sh(`echo "$(tandem serve . --detach --json --addr 127.0.0.1:0 2>&1 7>&1)"`))
	if response := statusOf(t, http.DefaultClient, "GET", d.URL+"/", "Authorization", "Bearer "+d.Token); response.StatusCode != http.StatusOK {
		t.Errorf("the page answered %s", response.Status)
	}
	if group, err := syscall.Getpgid(d.PID); group != d.PID {
		t.Errorf("the daemon is in the process group %d: %v", group, err)
	}
	if here, _ := os.Readlink(fmt.Sprintf("/proc/%d/cwd", d.PID)); runtime.GOOS == "linux" && here != "/" {
		t.Errorf("the daemon holds the directory %s", here)
	}
	f.run(1, "already being served at "+d.URL, "serve", "--detach", "--addr", "127.0.0.1:0")
	if output := f.run(1, "already being served", "serve", "--hide-token", "--addr", "127.0.0.1:0"); strings.Contains(output, d.Token) {
		t.Errorf("the token is in %s", output)
	}
	if response := statusOf(t, http.DefaultClient, "POST", d.URL+server.StopRoute, "Authorization", "Bearer "+d.Token); response.StatusCode != http.StatusNotFound {
		t.Errorf("the token alone got %s", response.Status)
	}

	f.run(0, "", "status", "--wait")
	f.sh(`printf '#!/bin/sh\ntandem conflicts\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit; echo last words > n.txt`)
	f.run(0, fmt.Sprintf("Stopped serving %s (process %d)", f.dir, d.PID), "stop")
	if state.Locked(filepath.Dir(filepath.Dir(d.Log)), f.dir) {
		t.Error("the workspace is still locked")
	}
	f.wantOutput("git show HEAD:n.txt", "last words")
	if log := Read(t, "/", d.Log); !strings.Contains(log, "Stopped.") || strings.Contains(log, d.Token) {
		t.Errorf("the log has %s", log)
	}
	f.run(0, `"status":"not_running"`, "stop", "--json")
	f.run(1, "there is no folder", "stop", "mistyped")
}

func TestDetachReportsAFailedStart(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "tandem.yaml", "ignoer: []\n")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer taken.Close()
	f.run(1, "address already in use", "serve", "--detach", "--addr", taken.Addr().String())
	f.run(1, `"code":"invalid"`, "serve", "--detach", "--addr", "127.0.0.1:0", "--json")
	f.run(1, "there is no folder", "serve", "missing", "--detach", "--addr", "127.0.0.1:0")
}

func TestDetachKeepsARelativeStateDirectory(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "sub/n.txt", "")
	d := f.started(f.sh("TANDEM_STATE_DIR=kept tandem serve sub --detach --json --hide-token --addr 127.0.0.1:0"))
	if !strings.HasPrefix(d.Log, f.dir+"/kept/") || d.Token != "" {
		t.Errorf("got %+v", d)
	}
	f.sh("rm -r sub; TANDEM_STATE_DIR=kept tandem stop sub | grep Stopped")
}

func TestStopEndsAForegroundDaemonEvenIfSuspended(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	d := m.serve(dir)
	Write(t, dir, "sub/n.txt", "")
	m.want(0, "inside the workspace "+dir, "stop", dir+"/sub")
	if runtime.GOOS == "linux" {
		d.signal(syscall.SIGSTOP)
	}
	m.want(0, "Stopped", "-C", dir+"/sub", "stop")
	Check(t, d.process.Wait())
}

// A daemon of the first release has no route for it, and answers 404.
func TestStopSignalsAnEarlierDaemon(t *testing.T) {
	t.Parallel()
	m, dir := newMachine(t, Dir(t)), Dir(t)
	d := m.serve(dir)
	earlier := httptest.NewServer(http.NotFoundHandler())
	defer earlier.Close()
	Check(t, state.Announce(m.stateDir(dir), layout.Daemon{URL: earlier.URL, PID: d.process.Process.Pid}))
	m.want(0, "Stopped", "stop", dir)
	Check(t, d.process.Wait())
}

func TestStopSignalsNoStranger(t *testing.T) {
	t.Parallel()
	for want, stale := range map[string]bool{"was not signalled": true, "not serving it": false} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			m, dir := newMachine(t, Dir(t)), Dir(t)
			Write(t, dir, "tandem.yaml", "")
			stateDir := m.stateDir(dir)
			stranger := exec.CommandContext(t.Context(), "sleep", "600")
			Check(t, stranger.Start())
			gone := httptest.NewServer(nil)
			gone.Close()
			left := layout.Daemon{URL: gone.URL, PID: stranger.Process.Pid}
			Check(t, state.Announce(stateDir, left))
			m.want(0, "is not being served", "stop", dir)

			held, err := state.Acquire(filepath.Dir(stateDir), dir)
			Check(t, err)
			defer held.Close()
			if stale {
				Check(t, state.Announce(stateDir, left))
			}
			m.want(1, want, "stop", dir)
			Check(t, stranger.Process.Kill())
			if err := stranger.Wait(); !strings.Contains(err.Error(), "killed") {
				t.Errorf("the stranger ended with %v", err)
			}
		})
	}
}

func TestTheLogIsBoundedAndKeepsSecrets(t *testing.T) {
	dir, log := Dir(t), &daemonLog{limit: 200}
	fmt.Fprintln(log, "before, with SESAME")
	Check(t, log.open(filepath.Join(dir, logFile), "SESAME"))
	defer func() { _, _ = debug.SetCrashOutput(nil, debug.CrashOptions{}), log.file.Close() }()
	if got := Read(t, dir, logFile); !strings.HasSuffix(got, " before, with [secret]\n") {
		t.Errorf("it starts with %q", got)
	}
	fmt.Fprintln(log, strings.Repeat("long", 100))
	for i := range 50 {
		fmt.Fprintln(log, "SESAME", i)
		if both := Read(t, dir, logFile+".1") + Read(t, dir, logFile); len(both) > 400 || strings.Contains(both, "SESAME") || !strings.HasSuffix(both, fmt.Sprintln(i)) {
			t.Fatalf("the two files hold %q", both)
		}
	}
}
