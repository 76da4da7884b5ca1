//go:build linux

package view

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// The kernel names the thread behind each request, and /proc says what it is. Nothing is
// cached, since a process that was a shell a moment ago may be git by now.

// scanPatience bounds a look at a process's descriptors, which can wait for an exec that in turn waits for the view.
const scanPatience = 250 * time.Millisecond

func procFile(pid uint32, name string) []byte {
	content, _ := os.ReadFile("/proc/" + itoa(pid) + "/" + name)
	return content
}

// programOf is on the path of every read, so it makes the fewest system calls.
func programOf(pid uint32) string {
	fd, err := unix.Open("/proc/"+itoa(pid)+"/comm", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	var name [32]byte
	n, _ := unix.Read(fd, name[:])
	_ = unix.Close(fd)
	return string(bytes.TrimSuffix(name[:max(n, 0)], []byte("\n")))
}

// argumentsOf has at least one, the program's name.
func argumentsOf(pid uint32) []string {
	return strings.Split(strings.TrimSuffix(string(procFile(pid, "cmdline")), "\x00"), "\x00")
}

// parentOf is 0 for a process that has gone.
func parentOf(pid uint32) uint32 {
	_, rest, _ := strings.Cut(string(procFile(pid, "status")), "\nPPid:\t")
	number, _, _ := strings.Cut(rest, "\n")
	parent, _ := strconv.ParseUint(number, 10, 32)
	return uint32(parent)
}

// seesDisk reports whether a process gets the real files.
func (v *View) seesDisk(pid uint32) bool {
	// These two read no file's bytes, and clean would remove protected files, which history does not hold.
	return isGit(programOf(pid)) && !isGitAskedTo(pid, "mv", "clean") || slices.ContainsFunc(v.inner, func(server int) bool {
		return unix.Access("/proc/"+itoa(server)+"/task/"+itoa(pid), unix.F_OK) == nil
	})
}

// writesTo reports whether a process has a matching file open for writing.
func writesTo(pid uint32, matches func(name string) bool, evenUntilExec bool) bool {
	dir := "/proc/" + itoa(pid) + "/fd/"
	fds, _ := os.ReadDir(dir)
	return slices.ContainsFunc(fds, func(fd os.DirEntry) bool {
		if name, _ := os.Readlink(dir + fd.Name()); !matches(strings.TrimSuffix(name, " (deleted)")) {
			return false
		}
		_, rest, _ := strings.Cut(string(procFile(pid, "fdinfo/"+fd.Name())), "flags:\t")
		octal, _, _ := strings.Cut(rest, "\n")
		flags, _ := strconv.ParseUint(octal, 8, 32)
		return flags&unix.O_ACCMODE != unix.O_RDONLY && (evenUntilExec || flags&unix.O_CLOEXEC == 0)
	})
}

// childrenOf fails on a kernel that does not list them.
func childrenOf(pid uint32) (children []uint32, err error) {
	threads, _ := os.ReadDir("/proc/" + itoa(pid) + "/task")
	for _, thread := range threads {
		list, readErr := os.ReadFile("/proc/" + itoa(pid) + "/task/" + thread.Name() + "/children")
		if thread.Name() == itoa(pid) {
			err = readErr
		}
		for field := range strings.FieldsSeq(string(list)) {
			if child, err := strconv.ParseUint(field, 10, 32); err == nil {
				children = append(children, uint32(child))
			}
		}
	}
	return children, err
}

// isStillOpen reports whether a close was not the last of a file. The kernel tells of each one: a shell's
// redirection makes one before any data, and each command in `{ a; b; } > f` another. It tells of the last only once it is too late to fail it.
func (v *View) isStillOpen(h *handle, closer uint32, inDoubt bool) bool {
	name, opener := filepath.Join(v.site.Dir, h.node.path), h.opener
	matches := func(open string) bool { return open == name }
	answer := make(chan bool, 1)
	go func() { // it ends at the latest when the exec does
		if writesTo(opener, matches, true) || closer != opener && writesTo(closer, matches, false) {
			answer <- true
			return
		}
		heirs, err := childrenOf(opener)
		for i := 0; i < len(heirs); i++ {
			if heirs[i] != closer && writesTo(heirs[i], matches, false) {
				answer <- true
				return
			}
			more, _ := childrenOf(heirs[i])
			heirs = append(heirs, more...)
		}
		answer <- err != nil && inDoubt
	}()
	select {
	case isOpen := <-answer:
		return isOpen
	case <-time.After(scanPatience):
		return true
	}
}
