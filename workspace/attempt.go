package workspace

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tandem/tandem/watcher"
)

const retryPause = 5 * time.Millisecond

// errNeedsSync means that an operation found a change which only the watcher
// can account for, such as one end of a move. The operation starts over after a Sync.
var errNeedsSync = errors.New("the index is behind")

// attempt is one run of an operation under mu.
type attempt struct {
	*Workspace
	number int
	waited time.Duration
	synced bool
	// validations is nil outside exclusively, where nothing is validated.
	validations *validations
}

// exclusively runs an operation under mu, again and again while another program
// is in its way. It waits without mu, so a file that is held open delays only
// those who want that file. It does not pass the barrier: an operation on named
// files reads them from the disk, and need not wait for any others.
func (w *Workspace) exclusively(ctx context.Context, run func(attempt) error) error {
	if err := w.checkFolder(); err != nil {
		return err
	}
	var measured []string
	var judged validations
	defer judged.end()
	for a := (attempt{Workspace: w, validations: &judged}); ; a.number++ {
		err := a.locked(run)
		if first, isAside := errors.AsType[*asideError](err); isAside {
			if first.work(ctx); ctx.Err() != nil {
				return errStopped(ctx.Err())
			}
			a.number-- // nothing was in the way
			continue
		}
		busy, wasBusy := errors.AsType[*busyError](err)
		measuring, isMeasuring := errors.AsType[*measuringError](err)
		switch {
		case errors.Is(err, errNeedsSync):
			if err := w.Sync(ctx); err != nil {
				return err
			}
			a.synced = true
			continue
		case !wasBusy:
			return err
		case isMeasuring && !slices.Contains(measured, busy.name):
			measured = append(measured, busy.name)
			if err := measuring.await(ctx); err != nil {
				return err
			}
			continue
		case a.waited >= w.opts.WriterWait:
			return errHeldOpen(busy.name)
		}
		pauseBegan := time.Now()
		select {
		case <-ctx.Done():
			return errStopped(ctx.Err())
		case <-time.After(min(time.Duration(a.number)*200*time.Microsecond, retryPause)):
		}
		a.waited += time.Since(pauseBegan)
	}
}

func (a attempt) locked(run func(attempt) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return errStopped(nil)
	}
	a.mend()
	a.linkedByOwner = nil
	defer a.notice.wipe(a.state.FS)
	return run(a)
}

// wasCutOff reports whether err is the workspace's closing or its folder's going, after which no step can succeed.
func (w *Workspace) wasCutOff(err error) bool {
	select {
	case <-w.closing:
		return errors.Is(err, Unavailable)
	default:
		return errors.Is(err, watcher.ErrPaused)
	}
}

func errHeldOpen(name string) *Error {
	return errorf(Locked, "another program has %s open for writing", name).at(name).
		fix("Try again when it has closed the file.")
}
