// Package watcher turns the raw events of a folder, or scans of it, into
// settled changes: one for each save, however the program saves, and never for
// a file that is still being written.
//
// Events only say where to look. What is reported always comes from comparing
// the disk with the consumer's Tree, so both modes give the same changes.
//
// Give [Start] a [Tree], and call [Watcher.Sync] before a query that must be fresh.
package watcher

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"path"
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
)

// Mode says how changes are noticed.
type Mode string

const (
	// Events uses the OS's notifications, and turns into Polling where they fail.
	Events Mode = "events"
	// Polling scans the folder at an interval.
	Polling Mode = "polling"
	// OnDemand scans only for Sync.
	OnDemand Mode = "on_demand"
)

const (
	// DefaultPollInterval is stretched if need be, so that scans take a tenth of the time at most.
	DefaultPollInterval = 500 * time.Millisecond
	// DefaultRescanInterval bounds how long a change that raised no event goes unseen.
	DefaultRescanInterval = 5 * time.Minute

	// rootCheckInterval is needed because an unmount raises no event.
	rootCheckInterval = time.Second
)

var (
	// ErrPaused reports that the root is gone. That is taken for an unmounted
	// disk rather than a mass deletion: nothing is reported until it is back.
	ErrPaused = errors.New("the folder is gone")
	// ErrClosed reports a call that Close overtook.
	ErrClosed = errors.New("the watcher is closed")
)

// Options tunes a Watcher. The zero value watches by events.
type Options struct {
	Mode           Mode
	PollInterval   time.Duration
	RescanInterval time.Duration
	// CookieDir is a private directory, outside the tree, for the files that let
	// Sync find the end of the event queue. Without it Sync scans the folder.
	CookieDir string
	// Log hears of each fall back to polling, overflow and pause.
	Log *slog.Logger
}

// Status is how a Watcher is doing.
type Status struct {
	Mode Mode
	// Reason says why polling took over from events.
	Reason string
	Paused bool
	// Unreadable maps each directory that cannot be listed to the cause.
	Unreadable map[string]error
	// Held lists the files that have not settled because a writer keeps them open.
	Held []string
	// Blind is set once the OS has failed to say whether a file has a writer.
	Blind bool
	// Err is why the Tree refused the last changes.
	Err error
}

// Watcher follows one folder. Its methods are safe for concurrent use.
type Watcher struct {
	inbox *inbox
	stop  context.CancelFunc
	done  chan struct{}

	statusMu sync.Mutex
	status   Status

	// The rest belongs to the goroutine in run.
	opts     Options
	fs       *rootfs.FS
	tree     Tree
	notifier *notifier // nil unless the mode is Events
	barriers []*barrier
	pending  map[string]*pending
	newDirs  []string
	goneDirs map[string]bool
	prepared bool

	lastScan, nextScan, lastRemoval time.Time
	// lastCompany is when a new directory, or a pending file that is no document, was last seen.
	lastCompany time.Time
}

// Start watches root, an absolute path, until Close. It returns before the
// first scan, which reports everything that differs from tree.
func Start(root string, tree Tree, opts Options) (*Watcher, error) {
	fsys, err := rootfs.Open(root)
	if err != nil {
		return nil, err
	}
	opts.Mode = cmp.Or(opts.Mode, Events)
	opts.PollInterval = cmp.Or(opts.PollInterval, DefaultPollInterval)
	opts.RescanInterval = cmp.Or(opts.RescanInterval, DefaultRescanInterval)
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancel(context.Background())
	w := &Watcher{
		inbox: newInbox(), stop: stop, done: make(chan struct{}),
		opts: opts, fs: fsys, tree: tree, pending: map[string]*pending{}, goneDirs: map[string]bool{},
		status: Status{Mode: opts.Mode, Unreadable: map[string]error{}},
	}
	if opts.Mode != OnDemand {
		w.nextScan = time.Now()
	}
	w.startNotifier()
	go w.run(ctx)
	return w, nil
}

// Close stops the watcher and waits for it.
func (w *Watcher) Close() error {
	w.stop()
	<-w.done
	return w.fs.Close()
}

// Status returns the watcher's present state.
func (w *Watcher) Status() Status {
	w.statusMu.Lock()
	defer w.statusMu.Unlock()
	status := w.status
	status.Unreadable, status.Held = maps.Clone(status.Unreadable), slices.Clone(status.Held)
	return status
}

func (w *Watcher) updateStatus(update func(*Status)) {
	w.statusMu.Lock()
	defer w.statusMu.Unlock()
	update(&w.status)
}

// Recheck has paths and their parents compared with the disk again. Call it after
// changing them in the Tree: the watcher may have dealt with their events before that.
func (w *Watcher) Recheck(paths ...string) {
	if w.opts.Mode == OnDemand {
		return
	}
	posted := map[string]bool{".": true}
	for _, name := range paths {
		for ; !posted[name]; name = path.Dir(name) {
			posted[name] = true
			w.inbox.touch(name, touched)
		}
	}
}

// Rescan has the whole folder compared again, as is needed when Skip changes its answers.
func (w *Watcher) Rescan() { w.inbox.update(func(m *mail) { m.rescan = true }) }

func (w *Watcher) run(ctx context.Context) {
	defer close(w.done)
	defer w.stopNotifier()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.inbox.wake:
		case <-timer.C:
		}
		timer.Reset(time.Until(w.step(ctx)))
	}
}

// step does all that is due, and returns when to come back.
func (w *Watcher) step(ctx context.Context) (next time.Time) {
	mail := w.inbox.take()
	w.barriers = append(w.barriers, mail.barriers...)
	next = time.Now().Add(rootCheckInterval)
	resumed, ok := w.checkRoot()
	if !ok || w.opts.Mode == OnDemand && len(w.barriers) == 0 {
		return next
	}
	if p, ok := w.tree.(Preparer); ok && !w.prepared {
		p.Prepare()
	}
	if w.prepared = true; mail.overflow {
		w.opts.Log.Warn("too many changes at once for the event queue; rescanning")
	}
	if w.notifier != nil && (mail.overflow || mail.lost) {
		w.notifier.unwatch(".") // a directory's move may be among the lost events
	}
	w.follow(ctx, mail.paths)
	if resumed || mail.rescan || mail.overflow || mail.lost {
		w.restartBarriers()
		w.scan(ctx)
	} else if w.advanceBarriers(mail.cookie) || w.scanDue() {
		w.scan(ctx)
	}
	began := time.Now()
	changes, due := w.settle(began)
	if ctx.Err() != nil {
		return next // a scan that was cut short proves nothing
	}
	if w.deliver(ctx, changes) {
		due = began
	}
	if ctx.Err() == nil {
		w.reportHeld()
		w.releaseBarriers(began)
	}
	return earliest(next, due, w.nextScan)
}

func (w *Watcher) scanDue() bool {
	return !w.nextScan.IsZero() && !time.Now().Before(w.nextScan)
}

// earliest ignores zero times.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (w *Watcher) checkRoot() (resumed, ok bool) {
	reopened, err := w.fs.Attach()
	if err == nil && !reopened && !w.status.Paused {
		return false, true
	}
	w.stopNotifier()
	clear(w.pending)
	clear(w.goneDirs)
	if err != nil {
		if !w.status.Paused {
			w.opts.Log.Warn("the folder is gone; paused until it is back", "path", w.fs.Name())
		}
		w.updateStatus(func(s *Status) { s.Paused = true })
		for _, b := range w.barriers {
			b.done <- ErrPaused
		}
		w.barriers = nil
		return false, false
	}
	w.opts.Log.Info("the folder is back", "path", w.fs.Name())
	w.updateStatus(func(s *Status) { s.Paused, s.Mode, s.Reason = false, w.opts.Mode, "" })
	w.startNotifier()
	return true, true
}

func (w *Watcher) startNotifier() {
	if w.opts.Mode != Events {
		return
	}
	var err error
	if w.notifier, err = newNotifier(w.fs.Name(), w.opts.CookieDir, w.inbox); err != nil {
		w.fallBack(err)
	}
}

func (w *Watcher) stopNotifier() {
	if w.notifier != nil {
		w.notifier.close()
		w.notifier = nil
	}
}

// fallBack gives up on events for good, which also frees the watches and descriptors.
func (w *Watcher) fallBack(cause error) {
	w.stopNotifier()
	w.updateStatus(func(s *Status) { s.Mode, s.Reason = Polling, cause.Error() })
	w.opts.Log.Warn("polling for changes instead of using file events", "reason", cause.Error())
	w.Rescan() // the events that were still queued are gone
}
