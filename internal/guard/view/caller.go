//go:build linux

package view

import (
	"bytes"
	"os"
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

// readerKind says what a program does with a file that it reads to the end.
type readerKind int

const (
	// shows is any program not known to do otherwise. What it reads is the actor's base.
	shows readerKind = iota
	// skims gives a few lines, or a figure. The actor has not seen the file.
	skims
	// copies passes it on unseen, so it is the base only of an actor that has none.
	copies
	// editsInPlace writes it back changed.
	editsInPlace
)

var (
	skimmers = []string{
		"grep", "egrep", "fgrep", "rg", "ag", "ack", "ugrep", "head", "tail", "wc", "file", "cmp", "diff",
		"cksum", "md5sum", "sha1sum", "sha256sum", "sha512sum", "b2sum",
	}
	copiers = []string{"cp", "mv", "install", "rsync", "tar", "zip", "gzip"}
	// lookers never create a file, so when one finds none the actor has learned that.
	lookers = []string{"cat", "ls", "stat", "head", "tail", "less"}
)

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

func isGit(program string) bool { return program == "git" || strings.HasPrefix(program, "git-") }

// seesDisk reports whether a process gets the real files.
func (v *View) seesDisk(pid uint32) bool {
	return isGit(programOf(pid)) || slices.ContainsFunc(v.inner, func(server int) bool {
		return unix.Access("/proc/"+itoa(server)+"/task/"+itoa(pid), unix.F_OK) == nil
	})
}

func readerOf(pid uint32) readerKind {
	switch program := programOf(pid); {
	case strings.HasSuffix(program, "grep") && hasFlag(pid, 'v', "--invert-match"):
		return shows // it is a filter, like sed
	case slices.Contains(skimmers, program), isGit(program):
		return skims
	case slices.Contains(copiers, program):
		return copies
	case slices.Contains([]string{"sed", "perl", "ruby"}, program) && hasFlag(pid, 'i', "--in-place"):
		return editsInPlace
	}
	return shows
}

func hasFlag(pid uint32, short rune, long string) bool {
	return slices.ContainsFunc(strings.Split(string(procFile(pid, "cmdline")), "\x00"), func(arg string) bool {
		letters, isFlag := strings.CutPrefix(arg, "-")
		at := strings.IndexRune(letters, short)
		return strings.HasPrefix(arg, long) || isFlag && at >= 0 && at < 4 && !strings.ContainsAny(letters[:at], "-MI")
	})
}

// isMakingBackup is true of an editor that reads a file only to copy it, just before it saves.
func isMakingBackup(pid uint32) bool {
	if program := programOf(pid); !slices.ContainsFunc([]string{"vi", "nvim", "ex", "emacs", "nano", "editor"}, func(editor string) bool { return strings.HasPrefix(program, editor) }) {
		return false
	}
	return writesTo(pid, func(name string) bool { return strings.HasSuffix(name, "~") }, true)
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
func isStillOpen(name string, opener, closer uint32, inDoubt bool) bool {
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
