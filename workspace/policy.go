package workspace

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
)

// policy is the settings in force, with what follows from them. It is replaced, never changed.
type policy struct {
	settings *config.Settings
	rules    *pathrule.Rules
	types    index.Types
	// held is HeldProtections.
	held []string

	// The settings file as last read, and why it is not in force, if it is not.
	stat    watcher.Stat
	version string
	broken  *Error
	// The version that settings came from.
	goodVersion string
	goodText    []byte
}

// loadFirstPolicy fails on broken settings if there are no earlier ones to keep,
// because the defaults would expose what the file protects.
func (w *Workspace) loadFirstPolicy() error {
	p := policy{settings: &config.Settings{}, held: state.HeldProtections(w.state.Path)}
	hasEarlier := false
	if content, ok := state.LastSettings(w.state.Path); ok {
		if settings, broken := parseSettings(content); broken == nil {
			p.settings, p.goodVersion, p.goodText, hasEarlier = settings, history.Version(content), content, true
		}
	}
	w.policy.Store(w.completed(p)) // reading a file takes a policy
	for deadline := time.Now().Add(w.opts.WriterWait); w.readSettings(&p) != nil; time.Sleep(retryPause) {
		if time.Now().After(deadline) {
			return errHeldOpen(config.FileName)
		}
	}
	if p.broken != nil && !hasEarlier {
		return p.broken
	}
	w.policy.Store(w.completed(p))
	return nil
}

func (w *Workspace) settingsChanged() bool {
	last := w.policy.Load().stat
	info, err := w.fs.Stat(config.FileName)
	return err == nil && (last.Unsure || !last.Same(watcher.StatOf(info)))
}

// readSettings updates p from the file. A missing file changes nothing, since
// many editors remove it for a moment as they save.
func (w *Workspace) readSettings(p *policy) error {
	name, err := w.fs.Resolve(config.FileName)
	if err != nil {
		p.broken = diskError("read", config.FileName, err)
		return nil
	}
	info, err := w.fs.Lstat(name)
	if rootfs.IsMissing(err) {
		return nil
	} else if err != nil || !info.Mode().IsRegular() || info.Size() > document.MaxFrontmatter {
		p.broken = errorf(Invalid, "%s is not a regular file of at most 1 MiB", config.FileName).at(config.FileName).fix("Replace it with one. It may be empty.")
		return nil
	}
	file, err := w.loadSettled(name, info)
	if isBusy(err) {
		return err
	} else if err != nil {
		p.broken = diskError("read", config.FileName, err)
		return nil
	}
	p.stat, p.version = watcher.Stat(file.Stat), file.Version
	settings, broken := parseSettings(file.content)
	if p.broken = broken; broken != nil || p.goodVersion == file.Version {
		return nil
	}
	if err = w.holdProtections(p, settings.Protect); err == nil { // else the last copy must stay, to say what was protected
		err = w.state.KeepSettings(file.content)
	}
	if p.settings, p.goodVersion, p.goodText = settings, file.Version, file.content; err != nil {
		w.opts.Log.Warn("the settings are in force, but no copy of them could be kept", "reason", reason(err))
	}
	return nil
}

func parseSettings(content []byte) (*config.Settings, *Error) {
	settings, err := config.Parse(content)
	if err == nil {
		return settings, nil
	}
	e := errorf(Invalid, "%s: %v", config.FileName, err).at(config.FileName).fix("Correct that line of %s. Every key is optional.", config.FileName)
	if syntax, ok := errors.AsType[*document.SyntaxError](err); ok {
		e.Line = syntax.Line
	}
	return nil, e
}

// reloadPolicy reads the settings again. With rebuild, it also forgets every
// .gitignore. The caller holds mu.
func (w *Workspace) reloadPolicy(rebuild bool) {
	old := w.policy.Load()
	p := *old
	if w.readSettings(&p) != nil && !rebuild {
		return // half-written; it is read again when it settles
	}
	if p.version != old.version && p.broken != nil {
		w.opts.Log.Warn("the last good settings stay in force", "reason", p.broken.Message)
	}
	if !rebuild && p.goodVersion == old.goodVersion {
		w.policy.Store(&p)
		return
	}
	w.enforce(p)
	w.watcher.Rescan()
	w.restamps.nudge()
}

// completed adds to p what follows from its settings.
func (w *Workspace) completed(p policy) *policy {
	opts := pathrule.Options{
		Ignore: p.settings.Ignore, Protect: slices.Concat(p.settings.Protect, p.held), Ephemeral: p.settings.Ephemeral,
		ReadIgnoreFile: w.readIgnoreFile,
	}
	if inside, ok := rootfs.Inside(w.root, w.opts.StateDir); ok {
		opts.StateDir = filepath.ToSlash(inside)
	}
	p.rules, p.types = pathrule.New(opts), nil
	for _, name := range slices.Sorted(maps.Keys(p.settings.Types)) {
		t := p.settings.Types[name]
		p.types = append(p.types, index.Type{Name: name, Dir: t.Dir, Main: t.Main})
	}
	return &p
}

// enforce puts p's settings in force, and makes the index show what they show.
// A file that they hide is not deleted, so it raises no event.
func (w *Workspace) enforce(p policy) {
	w.indexMu.Lock()
	defer w.indexMu.Unlock()
	w.policy.Store(w.completed(p))
	w.align(w.index)
}

// align takes out of x what is hidden, and adds what history knows and x does not,
// so that whatever has changed in the meantime is found as any other change is.
func (w *Workspace) align(x *index.Index) {
	before := x.Len()
	for _, dir := range slices.Collect(x.Dirs(".", true)) {
		if w.hidden(dir, true) {
			x.RemoveDir(dir)
		}
	}
	var unstored []index.File
	for file := range x.Files(".", true) {
		if w.hidden(file.Path, false) {
			x.Remove(file.Path)
		} else if !file.Stat.Unsure && file.Version != "" && !w.history.Holds(file.Version) && file.Stat.Size <= MaxFileSize {
			unstored = append(unstored, file)
		}
	}
	for _, file := range unstored {
		file.Stat.Unsure = true // it may have stopped being ephemeral
		x.Put(file)
	}
	w.unsaved.Add(int64(before - x.Len()))
	for _, head := range w.history.Heads() {
		if _, ok := x.File(head.Path); !ok && !w.hidden(head.Path, false) {
			x.Put(asRecorded(head))
		}
	}
}

func asRecorded(head *history.Record) index.File {
	return index.File{Path: head.Path, Version: head.Version, Stat: index.Stat{Size: head.Size, ModTime: head.ModTime, Inode: head.Inode, Unsure: true}}
}

// readIgnoreFile does not follow a symlink, as git does not.
func (w *Workspace) readIgnoreFile(name string) string {
	if info, err := w.fs.Lstat(name); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := w.fs.Open(name)
	if err != nil {
		return ""
	}
	defer file.Close()
	return pathrule.IgnoreText(file)
}

func (w *Workspace) hidden(name string, isDir bool) bool {
	return w.policy.Load().rules.Classify(name, isDir) != pathrule.Visible
}

func (w *Workspace) isProtected(name string) bool {
	return w.policy.Load().rules.Classify(name, false) == pathrule.Protected
}

func (w *Workspace) isEphemeral(name string) bool { return w.policy.Load().rules.Ephemeral(name) }

// Settings returns the text of the tandem.yaml that is in force, which is the last one that parsed. No Limit applies to it.
func (w *Workspace) Settings() []byte {
	_ = w.checkFolder() // without the folder, they stay as they are
	return slices.Clone(w.policy.Load().goodText)
}
