package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestAnOverflowLeadsToARescan(t *testing.T) {
	queue, err := strconv.Atoi(strings.TrimSpace(Read(t, "/proc/sys/fs/inotify", "max_queued_events")))
	if err != nil || queue > 1<<20 {
		t.Skipf("the event queue is too long to fill: %d, %v", queue, err)
	}
	m, dir := newMachine(t, Dir(t)), Dir(t)
	Write(t, dir, "a", "", "b", "", "old/deep/n.md", "n", "gone.md", "g", "context.md", "")
	d := m.serve(dir)
	d.signal(syscall.SIGSTOP)
	Eventually(t, "the daemon to stop", func() bool {
		return strings.Contains(Read(t, "/proc", fmt.Sprint(d.process.Process.Pid, "/status")), "(stopped)")
	})
	for range queue { // two files, because the kernel folds a repeated event
		Check(t, os.Chmod(dir+"/a", 0o644))
		Check(t, os.Chmod(dir+"/b", 0o644))
	}
	Run(t, dir, "sh", "-ec", "mv old new; rm gone.md; mkdir fresh; echo x > fresh/x.md")
	d.signal(syscall.SIGCONT)
	m.wantListingEqualsDisk(dir)
	d.waitToSay("rescanning")

	_, next := d.follow("")
	Write(t, dir, "new/deep/n.md", "the watch must have followed")
	if e := next(); e.Path != "new/deep/n.md" {
		t.Errorf("got %+v", e)
	}
}

// The daemon runs in a user namespace of its own, whose limit on watches is lowered.
func TestPollingTakesOverWhenWatchesRunOut(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	m.program = []string{"sh", "-ec", `echo 5 > /proc/sys/user/max_inotify_watches; exec tandem "$@"`, "sh"}
	m.attrs = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if code, output := m.try("", "version"); code != 0 {
		t.Skip("user namespaces are not available: " + output)
	}
	Write(t, dir, "context.md", "")
	d := m.serve(dir)
	m.want(0, `"watcher":"events"`, "-C", dir, "status", "--json")
	for i := range 10 {
		Write(t, dir, fmt.Sprintf("d%d/n.md", i), "x")
	}
	m.wantListingEqualsDisk(dir)
	d.waitToSay("max_user_watches")
	m.want(0, `"watcher":"polling"`, "-C", dir, "status", "--json")
	m.want(0, "user.max_inotify_watches=524288 | sudo tee -a /etc/sysctl.d/90-tandem.conf`. Then restart", "-C", dir, "doctor")
	_, next := d.follow("")
	Write(t, dir, "d9/n.md", "found without a query")
	if e := next(); e.Path != "d9/n.md" {
		t.Errorf("got %+v", e)
	}
}

const nobody = 65534

// dropRoot makes commands run as nobody, who can then reach tandem and dirs. It reports false if they had no rights to drop.
func (m *machine) dropRoot(dirs ...string) bool {
	if os.Getuid() != 0 {
		return false
	}
	m.attrs = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	program := Need(m.t, "tandem")
	for _, name := range append(dirs, program, filepath.Dir(program)) {
		Check(m.t, os.Chmod(filepath.Dir(name), 0o755))
	}
	return true
}

// ordinaryUser returns a machine for which permissions count, and a folder that it can write to.
func ordinaryUser(t *testing.T) (*machine, string) {
	scratch := Dir(t)
	m := newMachine(t, scratch)
	if m.dropRoot(scratch) {
		m.program = []string{Need(t, "tandem")}
	}
	Run(t, scratch, "sh", "-ec", "mkdir notes; chmod 777 . notes")
	return m, scratch + "/notes"
}

func TestWhatCannotBeReadIsNeitherFatalNorDeleted(t *testing.T) {
	m, dir := ordinaryUser(t)
	Write(t, dir, "sealed.md", "x", "d/n.md", "n", "readonly.md", "r", "context.md", "")
	Run(t, dir, "sh", "-ec", "chmod 0 sealed.md; chmod 444 readonly.md")
	d := m.serve(dir)
	m.want(0, "sealed.md: the file cannot be read", "-C", dir, "ls")
	m.want(1, "permission denied", "-C", dir, "read", "sealed.md")
	m.want(1, "read-only", "-C", dir, "edit", "readonly.md", "--old", "r", "--new", "w")

	_, next := d.follow("")
	Check(t, os.Chmod(dir+"/d", 0))
	m.want(0, "d/n.md\n", "-C", dir, "ls", "--recursive")
	m.want(0, "d: the directory cannot be listed", "-C", dir, "status")
	Run(t, dir, "sh", "-ec", "chmod 755 d; chmod 644 sealed.md")
	if e := next(); e.Type != "add" || e.Path != "sealed.md" {
		t.Errorf("got %+v", e)
	}
	m.wantListingEqualsDisk(dir)
}

// The kernel will not tell one user whether another's file is open.
func TestAnotherUsersPausedSaveIsNotCutOff(t *testing.T) {
	if os.Getuid() != 0 {
		t.Skip("it takes root to be two users")
	}
	m, dir := ordinaryUser(t)
	m.serve(dir)
	Run(t, dir, "sh", "-ec", "echo old > n.md; chmod 666 n.md")
	saver := newMachine(t, m.home)
	saver.program = []string{"sh", "-ec", "{ echo half; sleep 0.8; echo rest; } > " + dir + "/n.md"}
	save := saver.command()
	Check(t, save.Start())
	Eventually(t, "the save to begin", func() bool { return strings.HasPrefix(Read(t, dir, "n.md"), "half") })
	m.want(0, "written", "-C", dir, "append", "n.md", "--content", "mine\n")
	Check(t, save.Wait())
	if got := Unstamped(Read(t, dir, "n.md")); got != "half\nrest\nmine\n" {
		t.Errorf("the file holds %q", got)
	}
}
