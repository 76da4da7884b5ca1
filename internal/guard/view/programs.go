//go:build linux

package view

import (
	"bytes"
	"path"
	"slices"
	"strconv"
	"strings"
)

// readerKind says what a program does with a file that it reads to the end.
type readerKind int

const (
	// shows is any program not known to do otherwise. What it reads is the actor's base.
	shows readerKind = iota
	// skims gives a few lines, or a figure. The actor has not seen the file.
	skims
	// copies passes it on, and the actor sees a part at most. So it is the base only of an actor that has none.
	copies
	// editsInPlace writes it back changed.
	editsInPlace
)

var (
	skimmers = []string{
		"grep", "egrep", "fgrep", "rg", "ag", "ack", "ugrep", "head", "tail", "wc", "file", "cmp", "diff", "od", "xxd", "hexdump",
		"cksum", "md5sum", "sha1sum", "sha256sum", "sha512sum", "b2sum",
	}
	copiers = []string{"cp", "mv", "install", "rsync", "tar", "bsdtar", "cpio", "zip", "gzip", "dd"}
	// replacers remove a file only to make it anew, unless they have just copied it.
	replacers = []string{"cp", "mv", "install", "tar", "bsdtar", "cpio", "unzip"}
	// patchers always edit in place, and the others with -i.
	patchers, streamEditors = []string{"patch", "dos2unix", "unix2dos"}, []string{"sed", "perl", "ruby"}
	// lookers never create a file, so when one finds none the actor has learned that.
	lookers = []string{"cat", "ls", "stat", "head", "tail", "less"}
	// editors are the beginnings of names.
	editors = []string{"vi", "nvim", "ex", "emacs", "nano", "editor"}
	// plainShells open a file for a command themselves, and so are the last to close it.
	plainShells = []string{"sh", "dash", "ash", "busybox"}
)

func isGit(program string) bool { return program == "git" || strings.HasPrefix(program, "git-") }

func gitCommandOf(pid uint32) string {
	args := argumentsOf(pid)
	for i := 1; i < len(args); i++ {
		if slices.Contains([]string{"-C", "-c", "--git-dir", "--work-tree"}, args[i]) {
			i++
		} else if !strings.HasPrefix(args[i], "-") {
			return args[i]
		}
	}
	return ""
}

// isGitAskedTo is true of a git that has one of these commands, and is not a step of another, as clean is of stash.
func isGitAskedTo(pid uint32, commands ...string) bool {
	return slices.Contains(commands, gitCommandOf(pid)) && isGit(programOf(pid)) && !isGit(programOf(parentOf(pid)))
}

// isCheckingOut is true of a git that writes what the repository has, or is a step of one that does.
func isCheckingOut(pid uint32) bool {
	commands := []string{"checkout", "switch", "restore", "reset", "stash", "merge", "pull", "rebase", "revert", "cherry-pick"}
	for ; isGit(programOf(pid)); pid = parentOf(pid) {
		if slices.Contains(commands, gitCommandOf(pid)) {
			return true
		}
	}
	return false
}

// isSwitching is true of a git that puts back what the actor has named, rather than bringing in what is new.
func isSwitching(git uint32) bool {
	return slices.ContainsFunc(argumentsOf(git), func(arg string) bool {
		return slices.Contains([]string{"checkout", "switch", "restore", "reset", "stash", "revert", "clean"}, arg)
	})
}

func isPlainShell(pid uint32) bool {
	return slices.Contains(plainShells, path.Base(argumentsOf(pid)[0]))
}

func readerOf(pid uint32, content []byte) readerKind {
	switch program := programOf(pid); {
	case strings.HasSuffix(program, "grep") && hasFlag(pid, 'v', "--invert-match"):
		return shows // it is a filter, like sed
	case slices.Contains(skimmers, program), isGit(program):
		return skims
	case slices.Contains(patchers, program), slices.Contains(streamEditors, program) && hasFlag(pid, 'i', "--in-place"):
		return editsInPlace
	case slices.Contains(copiers, program), program == "sed" && hasFlag(pid, 'n', "--quiet") && !printsAll(pid, content):
		return copies
	}
	return shows
}

func hasFlag(pid uint32, short rune, long string) bool {
	const takeValues = "-efIMm" // in sed, perl or grep, so that what follows is no flag
	return slices.ContainsFunc(argumentsOf(pid), func(arg string) bool {
		letters, isFlag := strings.CutPrefix(arg, "-")
		before, _, has := strings.Cut(letters, string(short))
		return strings.HasPrefix(arg, long) || isFlag && has && !strings.ContainsAny(before, takeValues)
	})
}

// printsAll is true of `sed -n 1,200p` if the file is no longer than that.
func printsAll(sed uint32, content []byte) bool {
	return slices.ContainsFunc(argumentsOf(sed), func(arg string) bool {
		last, isRange := strings.CutPrefix(arg, "1,")
		count, _ := strconv.Atoi(strings.TrimSuffix(last, "p"))
		return isRange && (last == "$p" || count > bytes.Count(bytes.TrimSuffix(content, []byte("\n")), []byte("\n")))
	})
}

// isMakingBackup is true of an editor that reads a file only to copy it, just before it saves.
func isMakingBackup(pid uint32) bool {
	program := programOf(pid)
	return slices.ContainsFunc(editors, func(editor string) bool { return strings.HasPrefix(program, editor) }) &&
		writesTo(pid, func(name string) bool { return strings.HasSuffix(name, "~") }, true)
}
