package workspace

import (
	"context"
	"errors"
	"path"
	"time"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

const (
	retryPause    = 5 * time.Millisecond
	blindPatience = 2 * time.Second
)

// errNeedsSync means that an operation found a change which only the watcher
// can account for, such as one end of a move. The operation starts over after a Sync.
var errNeedsSync = errors.New("the index is behind")

// attempt is one run of an operation under mu.
type attempt struct {
	*Workspace
	number int
	waited time.Duration
	synced bool
}

// exclusively runs an operation under mu, again and again while another program
// is in its way. It waits without mu, so a file that is held open delays only
// those who want that file. It does not pass the barrier: an operation on named
// files reads them from the disk, and need not wait for any others.
func (w *Workspace) exclusively(ctx context.Context, run func(attempt) error) error {
	if err := w.checkFolder(); err != nil {
		return err
	}
	for a := (attempt{Workspace: w}); ; a.number++ {
		err := a.locked(run)
		busy, wasBusy := errors.AsType[*busyError](err)
		switch {
		case errors.Is(err, errNeedsSync):
			if err := w.Sync(ctx); err != nil {
				return err
			}
			a.synced = true
			continue
		case !wasBusy:
			return err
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
	return run(a)
}

func errHeldOpen(name string) *Error {
	return errorf(Locked, "another program has %s open for writing", name).at(name).
		fix("Try again when it has closed the file.")
}

// readTarget reads the file at t from the disk, which is the truth.
func (a attempt) readTarget(t target) (*diskFile, error) {
	if err := requireFile(t); err != nil {
		return nil, err
	}
	_, known := a.index.File(t.name)
	if t.info == nil {
		if known && !a.synced {
			return nil, errNeedsSync
		}
		return absent(t.name), nil
	}
	if !known && !t.ignored && !a.synced && a.knowsInode(t) {
		return nil, errNeedsSync
	}
	file, err := a.loadSettled(t.name, t.info)
	if isBusy(err) {
		return nil, err
	} else if err != nil {
		return nil, diskError("read", t.name, err)
	}
	if file.secret {
		return nil, errProtected(t.name)
	}
	return file, nil
}

// knowsInode reports whether t may be a recorded file under a new name.
func (a attempt) knowsInode(t target) bool {
	stat := watcher.StatOf(t.info)
	for file := range a.index.Files(".", true) {
		if file.Stat.Inode == stat.Inode && file.Stat.ModTime == stat.ModTime {
			return true
		}
	}
	return false
}

// absorb records a state that another program left, and the watcher has not yet
// reported, so that history has it before anything is built on it.
func (a attempt) absorb(t target, file *diskFile) error {
	known, isKnown := a.index.File(t.name)
	if t.ignored || !isKnown && !file.exists() {
		return nil
	}
	if err := a.keep(file); err != nil {
		return err
	}
	b := a.newBatch(plainWrite)
	if file.exists() {
		b.written(file.File)
	} else {
		b.removed(t.name)
	}
	if len(b.records) == 0 && file.exists() && watcher.Stat(known.Stat).Same(watcher.Stat(file.Stat)) {
		return nil
	}
	return a.commitOwn(b)
}

// current returns the file at t, ready to be replaced or removed: recorded,
// and open to no writer, whose later bytes would go to a file without a name.
func (a attempt) current(t target) (*diskFile, error) {
	file, err := a.readTarget(t)
	if err != nil {
		return nil, err
	}
	if err := a.absorb(t, file); err != nil {
		return nil, errUnkept(t.name, err)
	}
	if file.exists() && a.mayHaveWriter(file) {
		return nil, &busyError{t.name}
	}
	return file, nil
}

// mayHaveWriter gives another program's save some time to go on, where the OS will not say whether it is over.
func (a attempt) mayHaveWriter(file *diskFile) bool {
	if writers := a.fs.Writers(file.Path); writers != rootfs.WritersUnknown {
		return writers == rootfs.HasWriter
	}
	head := a.history.Head(file.Path)
	ours := head != nil && head.Attribution == string(Exact) && head.Version == file.Version
	return !ours && ageOf(watcher.Stat(file.Stat)) < min(blindPatience, a.opts.WriterWait)
}

// locate is Workspace.locate, under the .gitignore files as they are now.
func (a attempt) locate(name string) (target, error) {
	return a.withFreshRules(a.Workspace.locate, name)
}

func (a attempt) locateEntry(name string) (target, error) {
	return a.withFreshRules(a.Workspace.locateEntry, name)
}

func (a attempt) withFreshRules(locate func(string) (target, error), name string) (target, error) {
	t, err := locate(name)
	if err != nil {
		return t, err
	}
	rules := a.policy.Load().rules
	for dir := t.name; dir != "."; {
		dir = path.Dir(dir)
		if file := path.Join(dir, pathrule.IgnoreFile); rules.Outdated(file) && a.fs.Writers(file) != rootfs.HasWriter {
			a.reloadPolicy(true)
			return locate(name)
		}
	}
	return t, nil
}
