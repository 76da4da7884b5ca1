package workspace

import (
	"context"
	"errors"
	"time"

	"github.com/tandem/tandem/watcher"
)

// Ready is closed once the index and the first snapshot are complete, but for the versions of
// files over 256 MiB, which Status can wait for. With watcher.OnDemand that takes a call of Sync.
func (w *Workspace) Ready() <-chan struct{} { return w.ready }

func (w *Workspace) isReady() bool { return isClosed(w.ready) }

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// isLive reports whether the watcher keeps the whole index current.
func (w *Workspace) isLive() bool { return w.opts.Watch != watcher.OnDemand && w.isReady() }

// Sync returns once every write that finished before the call, by any program,
// is recorded, indexed and published. Queries call it themselves.
func (w *Workspace) Sync(ctx context.Context) error {
	if err := w.checkFolder(); err != nil {
		return err
	}
	switch err := w.watcher.Sync(ctx); {
	case errors.Is(err, watcher.ErrPaused):
		return w.errPaused()
	case err != nil:
		return errStopped(err)
	}
	w.readyOnce.Do(w.finishFirstScan)
	if w.opts.Watch == watcher.OnDemand { // there is no background to do it in, and a commit may be next
		w.updateThreads(context.WithoutCancel(ctx))
	}
	return nil
}

// syncIfLive passes the barrier, unless that would mean waiting for the first scan.
func (w *Workspace) syncIfLive(ctx context.Context) error {
	if w.isLive() {
		return w.Sync(ctx)
	}
	return w.checkFolder()
}

// checkFolder makes sure that the folder is there, and its settings are in force.
func (w *Workspace) checkFolder() error {
	reopened, err := w.fs.Attach()
	if err != nil {
		return w.errPaused()
	}
	if reopened || w.settingsChanged() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.closed {
			return errStopped(nil)
		}
		if reopened {
			_ = w.state.Claim(w.root) // it only helps to recognise a later move
		}
		w.reloadPolicy(reopened)
	}
	return nil
}

func (w *Workspace) becomeReady(ctx context.Context) {
	for w.Sync(ctx) != nil { // the folder is gone
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

func (w *Workspace) finishFirstScan() {
	w = w.unlimited
	w.mu.Lock()
	defer w.mu.Unlock()
	defer close(w.ready)
	if w.closed || w.watcher.Status().Err != nil {
		close(w.whole)
		return
	}
	w.sweepLeftovers()
	if w.opts.Watch == watcher.OnDemand || !w.measurements.haveBegun() {
		w.finishSnapshot()
		return
	}
	// The snapshot stays open for the huge files, which would otherwise pass for new ones.
	w.background.Go(func() {
		w.measurements.await()
		err := w.watcher.Sync(context.Background()) // Close ends it
		w.mu.Lock()
		defer w.mu.Unlock()
		if err != nil || w.closed || isClosed(w.closing) {
			close(w.whole)
			return
		}
		w.finishSnapshot()
	})
}

// syncWhole is Sync that also waits for the hashes of the huge files that the first scan found.
func (w *Workspace) syncWhole(ctx context.Context) error {
	if err := w.Sync(ctx); err != nil {
		return err
	}
	select {
	case <-w.whole:
		return nil
	case <-ctx.Done():
		return errStopped(ctx.Err())
	}
}

func (w *Workspace) finishSnapshot() {
	defer close(w.whole)
	if err := w.history.FinishSnapshot(); err != nil {
		w.opts.Log.Error("the end of the first snapshot cannot be recorded", "reason", err.Error())
	}
}

func (w *Workspace) errPaused() *Error {
	if w.limit != nil {
		return errorf(Unavailable, "the folder is gone, so Tandem is paused").fix("Tell the folder's owner.").because(watcher.ErrPaused)
	}
	return errorf(Unavailable, "the folder %s is gone, so Tandem is paused", w.root).
		fix("Mount it or move it back, and Tandem carries on. If it has moved for good, restart Tandem there. Its history is safe in %s.", w.state.Path).
		because(watcher.ErrPaused)
}
