// Package workspace is Tandem's core: it opens a folder, and lets any number of
// actors read, write and follow it without losing each other's work.
//
// Every change takes one path: check, write, record, index, publish. A change
// that another program made is already written, and joins at record.
//
// [Open] a folder, name a writer with [NewActor], and call the methods of [Workspace].
// [Workspace.Write] replaces a file that the actor has [Workspace.Read], and merges
// what others did in between. [Workspace.Subscribe] follows everyone's changes.
//
// One process at a time can have a folder open: while `tandem serve` runs, Open fails
// with [ErrInUse]. Paths are slash-separated and relative to the folder. Failures are
// of type [*Error], and errors.Is matches one with its [Code].
package workspace

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
)

// MaxFileSize is the size in bytes of the largest file that is versioned, parsed,
// or written through a Workspace. Larger ones are listed and can be streamed.
const MaxFileSize = 64 << 20

// DefaultWriterWait is how long an operation waits for another program to close a file.
const DefaultWriterWait = 3 * time.Second

// ErrInUse is the cause of Open's error when another process has the workspace open.
var ErrInUse = state.ErrLocked

// Options tunes a Workspace. The zero value watches by events.
type Options struct {
	// StateDir holds the state of all workspaces. The default is
	// TANDEM_STATE_DIR, or else the user's state directory.
	StateDir string
	// Watch says how other programs' changes are noticed. With watcher.OnDemand
	// each operation looks at the files that it needs, which suits a short life.
	Watch          watcher.Mode
	PollInterval   time.Duration
	RescanInterval time.Duration
	// WriterWait is DefaultWriterWait if zero.
	WriterWait time.Duration
	// Log hears of what no caller asked about, such as a fall back to polling.
	Log *slog.Logger
	// Witness, if set, tells git's writes from a person's.
	Witness Witness
	// Onlooker may be nil.
	Onlooker Onlooker
	// Validator may be nil, and then `validator` in the settings has no effect.
	Validator Validator
}

// Workspace is an open folder. Its methods are safe for concurrent use. One
// process at a time can have a folder open.
type Workspace struct {
	*core
	// limit is nil for the handle that Open returns; see Within.
	limit    Limit
	limitNow func() Limit
	sections *sectionCache
}

// core is what all the handles on a folder share.
type core struct {
	// unlimited is for upkeep and the write path's records, which are the same whoever set them off.
	unlimited *Workspace

	root    string
	opts    Options
	fs      *rootfs.FS
	state   *state.Dir
	history *history.History
	watcher *watcher.Watcher
	feed    *feed
	policy  atomic.Pointer[policy]

	// mu is held from a change's check until it is published. It is never held
	// while waiting for the watcher, which needs it too.
	mu     sync.Mutex
	closed bool
	// commits counts those made by operations, so that the watcher can tell
	// whether one overtook it while it read files without mu.
	commits atomic.Uint64

	// indexMu is taken after mu. Changing the index needs both, reading it either.
	indexMu sync.RWMutex
	index   *index.Index
	// oversized has the paths of all such files in the index, and perhaps of others.
	oversized    map[string]bool
	measurements measurements
	cache
	schemas schemas
	turns   turns

	ready     chan struct{} // closed once the whole folder has been compared
	whole     chan struct{} // closed once the huge files that were found then are hashed and recorded too
	readyOnce sync.Once
	progress  struct{ done, total atomic.Int64 }
	oddities  oddities
	restamps  *restamps
	copies    map[string]string // the conflict copies in the index, with their originals; under mu
	wave      wave              // the watcher's own
	claims    claims            // under mu
	notice    noticeboard
	intents   intents
	damage    damageLog
	abandoned []string // temporary files that a failing disk has left unexamined; under mu
	// linkedByOwner is ownersTargets, or nil; under mu.
	linkedByOwner []string
	editors       sightings
	arrivals      sightings
	contexts      contexts
	threads       threadFiles
	hasMoves      atomic.Bool // some may be of notes whose threads have yet to follow

	closing    <-chan struct{}
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open opens dir. It returns at once: indexing goes on in the background, and only the queries that
// need all of it wait. It changes nothing in dir, except to finish an operation that a crash cut off.
func Open(dir string, opts Options) (_ *Workspace, err error) {
	opts.Watch = cmp.Or(opts.Watch, watcher.Events)
	opts.WriterWait = cmp.Or(opts.WriterWait, DefaultWriterWait)
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	w := &Workspace{core: &core{opts: opts, damage: damageLog{since: time.Now().Truncate(time.Millisecond)}, index: index.New(), feed: newFeed(), restamps: newRestamps(), copies: map[string]string{}, oversized: map[string]bool{}, ready: make(chan struct{}), whole: make(chan struct{})}}
	w.unlimited = w
	ctx, stop := context.WithCancel(context.Background())
	w.closing, w.stop = ctx.Done(), stop
	defer func() {
		if err != nil {
			stop()
			_ = w.release()
		}
	}()
	if w.fs, err = openFolder(dir); err != nil {
		return nil, withHistoryHint(err, opts.StateDir)
	}
	w.root = w.fs.Name()
	if err := w.openState(); err != nil {
		return nil, err
	}
	if err := w.startWatching(); err != nil {
		return nil, err
	}
	w.damageWarnings()
	w.finishIntents(ctx)
	if opts.Watch != watcher.OnDemand {
		w.background.Go(func() { w.becomeReady(ctx) })
		w.background.Go(func() { w.keepStampsTrue(ctx) })
		w.background.Go(func() { w.keepHouse(ctx) })
	}
	return w, nil
}

// startWatching holds mu, so that the watcher commits nothing before the traces of a crash are dealt with.
func (w *Workspace) startWatching() (err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.loadFirstPolicy(); err != nil {
		return err
	}
	w.loadClaims()
	w.loadIntents()
	w.watcher, err = watcher.Start(w.root, watched{w}, watcher.Options{
		Mode: w.opts.Watch, PollInterval: w.opts.PollInterval, RescanInterval: w.opts.RescanInterval,
		CookieDir: w.cookieDir(), Log: w.opts.Log,
	})
	if err != nil {
		return diskError("watch", w.root, err)
	}
	w.recoverUnderway()
	return nil
}

func openFolder(dir string) (*rootfs.FS, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, diskError("open", dir, err)
	}
	if info, err := os.Stat(abs); rootfs.IsMissing(err) {
		return nil, errorf(NotFound, "there is no folder %s", abs).at(rootfs.Canonical(abs)).fix("Check the name, or make the folder with `tandem init %s`.", quote(dir))
	} else if err == nil && !info.IsDir() {
		return nil, errorf(Invalid, "%s is a file, not a folder", abs).fix("Name the folder that holds it.")
	}
	fsys, err := rootfs.Open(rootfs.Canonical(abs))
	if err != nil {
		return nil, diskError("open", dir, err)
	}
	return fsys, nil
}

// withHistoryHint tells the owner of a folder that has gone that its history has not.
func withHistoryHint(err error, stateDir string) error {
	e, ok := errors.AsType[*Error](err)
	if base, baseErr := state.Base(stateDir); ok && e.Code == NotFound && baseErr == nil && state.Exists(base, e.Path) {
		return e.fix("Mount it or move it back. If it was deleted, its history is safe: `tandem -C %s restore .` brings it back.", quote(e.Path))
	}
	return err
}

func (w *Workspace) openState() error {
	base, err := state.Base(w.opts.StateDir)
	if err == nil && base == w.root {
		err = errors.New("the state directory is the folder itself")
	}
	if err == nil {
		w.opts.StateDir = base
		w.state, err = state.Acquire(base, w.root)
	}
	if err == nil {
		w.history, err = history.Open(w.state.FS, w.state.Path, w.feed.keep)
	}
	if err != nil {
		return stateError(err)
	}
	w.feed.epoch, _ = w.history.Position()
	if w.state.Relocated && rootfs.IsEmptyDir(w.root) && len(w.history.Heads()) > 0 {
		return errorf(Unavailable, "%s is empty, and on another disk than before", w.root).
			fix("Mount its disk. If it is meant to be empty, run `tandem init` in it.")
	}
	if err := w.state.Claim(w.root); err != nil {
		return stateError(err)
	}
	return nil
}

// cookieDir is in the state directory, so that a query leaves no trace in the folder.
func (w *Workspace) cookieDir() string {
	const name = "cookies"
	if w.opts.Watch != watcher.Events || w.state.FS.RemoveAll(name) != nil || w.state.FS.Mkdir(name, 0o700) != nil {
		return ""
	}
	return filepath.Join(w.state.Path, name)
}

// Root returns the folder's canonical path.
func (w *Workspace) Root() string { return w.root }

// StateDir returns this workspace's own state directory.
func (w *Workspace) StateDir() string { return w.state.Path }

// Close waits for the change in progress, ends all subscriptions and releases
// the folder. Changes that were still settling are found by the next Open.
func (w *Workspace) Close() error {
	w = w.unlimited
	w.stop()
	w.updateThreads(context.Background())
	w.mu.Lock()
	wasClosed := w.closed
	w.closed = true
	w.mu.Unlock()
	if wasClosed {
		return nil
	}
	err := w.watcher.Close()
	w.background.Wait()
	w.feed.close()
	w.saveClaims()
	w.mend()
	w.healHistory(context.Background())
	if w.isReady() {
		w.state.Looked()
		w.saveIndex()
	}
	if w.opts.Watch == watcher.OnDemand && w.commits.Load() > 0 && w.history.IsCrowded() {
		w.pack(context.Background()) // there is no background to do it in
	}
	return errors.Join(err, w.release())
}

func (w *Workspace) release() (err error) {
	w.notice.close()
	if w.history != nil {
		err = w.history.Close()
	}
	if w.fs != nil {
		err = errors.Join(err, w.fs.Close())
	}
	if w.state != nil {
		err = errors.Join(err, w.state.Close())
	}
	return err
}
