package workspace

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
)

// Code classifies an Error. Match one with errors.Is.
type Code string

// The codes of a change that was held back to protect someone's work.
const (
	Unread   Code = "unread"
	Stale    Code = "stale"
	Conflict Code = "conflict"
	Locked   Code = "locked"
)

// The codes of other failures.
const (
	NotFound    Code = "not_found"
	Exists      Code = "exists"
	Forbidden   Code = "forbidden"
	Invalid     Code = "invalid"
	TooLarge    Code = "too_large"
	Unavailable Code = "unavailable"
	IOError     Code = "io"
	// Untrusted is something that waits for the owner's `tandem trust`.
	Untrusted Code = "untrusted"
	// NotDownloaded is a file that a sync service keeps only in the cloud for now.
	NotDownloaded Code = "not_downloaded"
)

func (c Code) Error() string { return string(c) }

// HeldBack reports whether c stands for check-before-write at work.
func (c Code) HeldBack() bool { return c == Unread || c == Stale || c == Conflict || c == Locked }

// Error says what failed, and what to do next.
type Error struct {
	Code         Code   `json:"code"`
	Message      string `json:"message"`
	SuggestedFix string `json:"suggested_fix"`
	Path         string `json:"path,omitempty"`
	Line         int    `json:"line,omitempty"`
	// Column, from 1, is set with Line for a mistake in an expression.
	Column int `json:"column,omitempty"`
	// Field is a name in Selection.Fields that no file has.
	Field string `json:"field,omitempty"`

	// The rest describes a change that was held back.

	// Base is the version that the writer had seen, and Current the one on the disk.
	Base    string `json:"base,omitempty"`
	Current string `json:"current,omitempty"`
	// Actor made the file what it is now, at Time. Actors is everyone who changed it since Base.
	Actor  string    `json:"actor,omitempty"`
	Actors []string  `json:"actors,omitempty"`
	Time   time.Time `json:"time,omitzero"`
	// Diff shows what changed since Base. Without a base, it shows what the write would have done.
	Diff string `json:"diff,omitempty"`
	// ID names the OpenConflict in which the change is kept, if it is.
	ID string `json:"id,omitempty"`
	// Until is when a lock expires.
	Until time.Time `json:"until,omitzero"`
	// Precondition is set when it was the request's own Precondition that failed.
	Precondition bool `json:"precondition,omitempty"`

	cause error
}

func (e *Error) Error() string { return e.Message }

// Is matches the error's Code.
func (e *Error) Is(target error) bool { return target == e.Code }

// Unwrap returns the lower-level cause, if there is one.
func (e *Error) Unwrap() error { return e.cause }

func errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) fix(format string, args ...any) *Error {
	e.SuggestedFix = fmt.Sprintf(format, args...)
	return e
}

func (e *Error) at(name string) *Error {
	e.Path = name
	return e
}

func (e *Error) because(cause error) *Error {
	e.cause = cause
	return e
}

func errNotFound(name string) *Error {
	return errorf(NotFound, "%s does not exist", name).at(name).fix("Check the name with `tandem ls`.")
}

func errStopped(cause error) *Error {
	if errors.Is(cause, context.Canceled) || errors.Is(cause, context.DeadlineExceeded) {
		return errorf(Unavailable, "the operation was cancelled").fix("Run it again.").because(cause)
	}
	return errorf(Unavailable, "the workspace is shutting down").fix("Run the operation again.").because(cause)
}

// reason strips the names of system calls and temporary files from err.
func reason(err error) string {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	return err.Error()
}

// withoutTemps is for an error whose path matters, unless it is of a temporary file.
func withoutTemps(err error) string {
	if strings.Contains(err.Error(), ".tmp") {
		return reason(err)
	}
	return err.Error()
}

// diskError explains the OS's refusal to do verb to name.
func diskError(verb, name string, cause error) *Error {
	e := errorf(IOError, "cannot %s %s: %s", verb, name, reason(cause)).at(name).because(cause)
	switch {
	case errors.Is(cause, rootfs.ErrEscapes):
		e.Code = Forbidden
		return e.fix("Use a path inside the workspace. Symlinks are followed only within it.")
	case errors.Is(cause, fs.ErrPermission), errors.Is(cause, syscall.EROFS):
		e.Code = Forbidden
	case errors.Is(cause, syscall.ENOTDIR):
		e.Code = Invalid
		return e.fix("One of the directories in that path is a file. Choose another path, or move the file.")
	case errors.Is(cause, syscall.ENAMETOOLONG), errors.Is(cause, syscall.ELOOP):
		e.Code = Invalid
		return e.fix("Use a shorter name, and no symlink that leads back to itself.")
	case errors.Is(cause, syscall.EXDEV):
		return e.fix("The two paths are on different disks. Write a copy, then remove the original.")
	}
	return e.fix("%s, and try again.", folderRemedy(cause))
}

// folderRemedy is a sentence, without its end, on what to do about a failure in the folder.
func folderRemedy(cause error) string {
	return remedy(cause, "the folder's disk", "the file and its directories")
}

// stateRemedy is that for the state directory.
func stateRemedy(cause error) string {
	const dir = "the state directory (`tandem doctor` names it)"
	return remedy(cause, "the disk of "+dir, dir)
}

func remedy(cause error, disk, files string) string {
	switch {
	case errors.Is(cause, syscall.ENOSPC), errors.Is(cause, syscall.EDQUOT):
		return "Free space on " + disk
	case errors.Is(cause, fs.ErrPermission), errors.Is(cause, syscall.EROFS):
		return "Check the owner and permissions of " + files + ", and that the disk is not read-only"
	case errors.Is(cause, syscall.EFBIG):
		return "Raise the limit on the size of files that Tandem runs under (`ulimit -f`)"
	case errors.Is(cause, syscall.EMFILE), errors.Is(cause, syscall.ENFILE):
		return "Raise the limit on open files that Tandem runs under (`ulimit -n`)"
	}
	return "Check " + disk
}

func stateError(cause error) *Error {
	switch {
	case errors.Is(cause, state.ErrLocked):
		return errorf(Locked, "%v", cause).fix("Use that process, or stop it.").because(cause)
	case errors.Is(cause, state.ErrNewer):
		return errorf(Invalid, "%v", cause).fix("Upgrade Tandem. The state was left untouched.").because(cause)
	}
	return errorf(IOError, "cannot use the state directory: %s", withoutTemps(cause)).because(cause).
		fix("%s, or set TANDEM_STATE_DIR to a directory outside the folder.", stateRemedy(cause))
}

// quote spells a path so that a suggested command can be pasted into a shell.
func quote(name string) string {
	if strings.HasPrefix(name, "-") {
		name = "./" + name
	}
	if !strings.ContainsAny(name, " \t\n'\"`$&|;<>()[]{}*?!#~\\") {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}

// isUnreadable tells a file's own permissions from trouble in the state directory.
func isUnreadable(err error) bool {
	return errors.Is(err, Forbidden) && errors.Is(err, fs.ErrPermission)
}
