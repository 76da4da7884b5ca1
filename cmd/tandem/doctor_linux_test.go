package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/fsnotify/fsnotify"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	. "github.com/tandem/tandem/internal/testkit"
)

// Even a file that is made and removed again would reach editors and sync services.
func TestDoctorRaisesNoEventInTheFolder(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	m.want(0, "", "init", dir)
	m.program = []string{"env", "TMPDIR=" + dir, "TANDEM_STATE_DIR=" + dir + "/state", "tandem"}
	m.want(0, "", "-C", dir, "status")
	events, err := fsnotify.NewWatcher()
	Check(t, err)
	defer events.Close()
	for _, watched := range []string{dir, dir + "/.git", state.Find(dir+"/state", dir)} {
		Check(t, events.Add(watched))
	}
	m.want(0, "git_sync", "-C", dir, "doctor")
	Write(t, dir, "end", "")
	if first := <-events.Events; first.Name != dir+"/end" {
		t.Errorf("the doctor raised %v", first)
	}
}

func TestDoctorAndADaemonInTrouble(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	d := m.serve(dir)
	pid := d.process.Process.Pid
	m.want(0, fmt.Sprintf("process %d, at %s", pid, d.URL), "-C", dir, "doctor")

	d.signal(syscall.SIGSTOP)
	Eventually(t, "the daemon to stop", func() bool { return strings.Contains(Read(t, "/proc", fmt.Sprint(pid, "/status")), "(stopped)") })
	if output := m.want(1, fmt.Sprintf("kill -CONT %d", pid), "-C", dir, "doctor"); !strings.Contains(output, "intact") {
		t.Errorf("the other checks are missing:\n%s", output)
	}
	d.signal(syscall.SIGCONT)

	Check(t, os.Rename(dir, dir+".away"))
	d.waitToSay("paused")
	Eventually(t, "the pause", func() bool {
		_, output := m.try("", "-C", dir, "doctor", "--json")
		return strings.Contains(output, `"type":"paused"`)
	})
	request, err := http.NewRequest(http.MethodPost, d.URL+"/api/ops/doctor", nil)
	Check(t, err)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	response, err := direct.RoundTrip(request)
	Check(t, err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK || !strings.HasPrefix(string(body), `{"ok":false,"error":`) || !strings.Contains(string(body), `"checks":[{`) {
		t.Errorf("over HTTP: %s %s", response.Status, body)
	}
	Check(t, os.Rename(dir+".away", dir))

	// The address that a killed daemon leaves is not believed, until something holds the lock.
	d.kill()
	m.want(0, "not running", "-C", dir, "doctor")
	held, err := state.Acquire(m.home+"/.local/state/tandem", dir)
	Check(t, err)
	defer held.Close()
	m.want(0, `"type":"in_use"`, "-C", dir, "doctor", "--json")
	Check(t, state.Announce(held.Path, layout.Daemon{URL: refusingURL(t), PID: pid}))
	m.want(1, "does not answer at", "-C", dir, "doctor")
}

// refusingURL holds a port without listening on it.
func refusingURL(t *testing.T) string {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	Check(t, err)
	t.Cleanup(func() { Check(t, syscall.Close(socket)) })
	Check(t, syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := syscall.Getsockname(socket)
	Check(t, err)
	return fmt.Sprint("http://127.0.0.1:", bound.(*syscall.SockaddrInet4).Port)
}

func TestDoctorWithoutGit(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "tandem.yaml", "")
	m.program = []string{"env", "PATH=" + Dir(t), Need(t, "tandem")}
	m.want(0, `"type":"git_not_installed","severity":"info"`, "-C", dir, "doctor", "--json")
	Run(t, dir, "git", "init")
	m.want(0, `"type":"git_not_installed","severity":"warning"`, "-C", dir, "doctor", "--json")
}

func TestDoctorAndPermissions(t *testing.T) {
	m, dir := ordinaryUser(t)
	Write(t, dir, "tandem.yaml", "", "sealed/n.md", "")
	m.want(0, "", "-C", dir, "status")
	stateDir := state.Find(m.home+"/.local/state/tandem", dir)
	for _, c := range []struct {
		path string
		mode os.FileMode
		exit int
		kind string
	}{
		{dir, 0o555, 0, "read_only"},
		{dir + "/sealed", 0, 0, "unreadable"},
		{dir + "/tandem.yaml", 0, 1, "invalid_settings"},
		{stateDir, 0o500, 1, "state_unwritable"},
		{stateDir, 0, 1, "state_unwritable"},
		{stateDir + "/lock", 0, 1, "state_unwritable"},
		{stateDir + "/journal", 0o400, 1, "history_unwritable"},
		{stateDir + "/history.git/objects", 0o500, 1, "history_unwritable"},
	} {
		before, err := os.Stat(c.path)
		Check(t, err)
		Check(t, os.Chmod(c.path, c.mode))
		m.want(c.exit, `"type":"`+c.kind+`"`, "-C", dir, "doctor", "--json")
		Check(t, os.Chmod(c.path, before.Mode()))
	}
}
