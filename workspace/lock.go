package workspace

import (
	"cmp"
	"context"
	"time"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/thread"
)

// A lock expires by itself, so that an agent that dies holding one blocks nobody for long.
const (
	DefaultLockTime = 5 * time.Minute
	MaxLockTime     = 24 * time.Hour
)

// The outcomes of Lock and Unlock.
const (
	Held     Outcome = "locked"
	Released Outcome = "unlocked"
)

// Lock reserves a file, or a directory with all that is in it, for one actor and session.
type Lock struct {
	Path    string    `json:"path"`
	Actor   string    `json:"actor,omitempty"`
	Session string    `json:"session,omitempty"`
	Until   time.Time `json:"until,omitzero"`
}

// LockRequest takes or renews a lock. The path need not exist.
type LockRequest struct {
	Path string
	// For is DefaultLockTime if zero.
	For time.Duration
}

// UnlockRequest releases a lock.
type UnlockRequest struct {
	Path string
	// Force lets a person release someone else's.
	Force bool
}

// LockResult is the lock that was taken or released.
type LockResult struct {
	Lock
	Status   Outcome  `json:"status"`
	Warnings Warnings `json:"warnings"`
}

func lockOf(r *history.Record) Lock { return Lock{r.Path, r.Actor, r.Session, r.Until} }

// Lock holds back others' changes through Tandem, and flags their plain writes. It survives a restart.
func (w *Workspace) Lock(ctx context.Context, actor Actor, req LockRequest) (result *LockResult, err error) {
	if req.For < 0 || req.For > MaxLockTime {
		return nil, errorf(Invalid, "a lock cannot last %s", req.For).fix("Ask for up to 24h, and lock the path again to renew it.")
	}
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(req.Path)
		if err != nil {
			return err
		}
		if err := a.mayTouch(actor, t.name, t.isDir()); err != nil {
			return err
		}
		if err := a.checkLocksBelow(actor, t.name); err != nil {
			return err
		}
		if t.isDir() && !a.synced {
			return errNeedsSync
		} else if !t.isDir() {
			// What was saved before the lock does not break it.
			if _, err := a.readLatest(t); err != nil {
				return err
			}
		}
		until := time.Now().Add(cmp.Or(req.For, DefaultLockTime)).UTC().Truncate(time.Millisecond)
		result, err = a.recordLock(&history.Record{Kind: history.Lock, Path: t.name, Writer: actor.writer(), Until: until}, Held)
		return err
	})
	w.auditRefusal(actor, "lock", req.Path, err)
	return result, err
}

// Unlock releases the lock on a path. It is no error if that has expired.
func (w *Workspace) Unlock(ctx context.Context, actor Actor, req UnlockRequest) (result *LockResult, err error) {
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(req.Path)
		if err != nil {
			return err
		}
		if a.limit != nil {
			if err := a.mayEdit(actor, t.name, t.isDir()); err != nil {
				return err
			}
		}
		result = &LockResult{Lock: Lock{Path: t.name}, Status: Unchanged}
		switch lock := a.lockOn(t.name); {
		case lock == nil:
			return nil
		case lock.Writer != actor.writer() && (!req.Force || actor.IsAgent()):
			return errLocked(t.name, lock)
		case lock.Path != t.name:
			return errorf(Invalid, "the lock is on %s, not on %s alone", lock.Path, t.name).at(lock.Path).fix("Run `tandem unlock %s`.", quote(lock.Path))
		}
		result, err = a.recordLock(&history.Record{Kind: history.Lock, Path: t.name, Writer: actor.writer()}, Released)
		return err
	})
	if w.auditRefusal(actor, "unlock", req.Path, err); err != nil {
		return nil, err
	}
	return result, nil
}

func (a attempt) recordLock(r *history.Record, status Outcome) (*LockResult, error) {
	if err := a.history.Append(r); err != nil {
		return nil, errUnkept(r.Path, err)
	}
	a.touch(TouchLock, r.Writer, r.Path)
	return &LockResult{Lock: lockOf(r), Status: status, Warnings: a.settingsWarnings()}, nil
}

// locksMoved takes the locks at and below from along. They are the mover's, or it could not have moved.
func (b *batch) locksMoved(from, to string) {
	for _, lock := range b.w.history.Locks() {
		if within(lock.Path, from) {
			b.records = append(b.records,
				&history.Record{Kind: history.Lock, Path: lock.Path, Writer: lock.Writer},
				&history.Record{Kind: history.Lock, Path: to + lock.Path[len(from):], Writer: lock.Writer, Until: lock.Until})
		}
	}
}

// lockOn returns the innermost lock that covers name, or nil. Locks that overlap have one holder.
func (w *Workspace) lockOn(name string) (found *history.Record) {
	for _, lock := range w.history.Locks() {
		if within(name, lock.Path) && (lock.Path != "." || !thread.In(name)) { // a locked folder can still be talked about
			found = lock
		}
	}
	return found
}

func (w *Workspace) locks() []Lock {
	locks := []Lock{}
	for _, r := range w.history.Locks() {
		if !w.isProtected(r.Path) && (w.reads(r.Path) || w.shows(r.Path, true)) {
			locks = append(locks, lockOf(r))
		}
	}
	return locks
}

func (a attempt) checkLock(actor Actor, name string) error {
	if lock := a.lockOn(name); lock != nil && lock.Writer != actor.writer() {
		return errLocked(name, lock)
	}
	return nil
}

func (a attempt) checkLocksBelow(actor Actor, dir string) error {
	for _, lock := range a.history.Locks() {
		if within(lock.Path, dir) && lock.Writer != actor.writer() {
			return errLocked(lock.Path, lock)
		}
	}
	return nil
}

func errLocked(name string, lock *history.Record) *Error {
	holder := lock.Actor
	if lock.Session != "" {
		holder += " (session " + lock.Session + ")"
	}
	e := errorf(Locked, "%s is locked by %s for another %s", name, holder, max(time.Until(lock.Until).Round(time.Second), time.Second)).at(name).
		fix("Try again when the lock has expired. A person can break it with unlock --force.")
	e.Actor, e.Time, e.Until = lock.Actor, lock.Time, lock.Until
	return e
}
