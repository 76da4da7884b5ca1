//go:build linux

package view

import (
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	statedir "github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// rules is the workspace's own, kept here since asking for each name would be too slow.
type rules struct {
	*pathrule.Rules
	settings *config.Settings
	text     []byte
	// protect also has the patterns that are held.
	protect []string
	// source is the state of tandem.yaml when it was last asked about.
	source state
}

func (v *View) adopt(text []byte) {
	if settings, err := config.Parse(text); err == nil {
		v.rules.settings, v.rules.text = settings, text
	} else if v.rules.settings == nil {
		v.rules.settings = &config.Settings{}
	}
	v.rebuildRules()
}

func (v *View) rebuildRules() {
	v.rules.protect = slices.Concat(v.rules.settings.Protect, statedir.HeldProtections(v.StateDir))
	opts := pathrule.Options{Ignore: v.rules.settings.Ignore, Protect: v.rules.protect, ReadIgnoreFile: v.readIgnoreFile}
	if inside, ok := rootfs.Inside(v.Root, filepath.Dir(v.StateDir)); ok {
		opts.StateDir = inside
	}
	v.rules.Rules = pathrule.New(opts)
}

// followSettings asks the Store, which knows what to make of a file that is broken or half written.
func (v *View) followSettings() {
	defer func() { v.rights = v.Rights(v.rules.text) }()
	v.followLiftedProtections()
	var st unix.Stat_t
	if unix.Fstatat(v.root, config.FileName, &st, 0) != nil || stateOf(&st) == v.rules.source {
		return
	}
	isFirst := v.rules.source == state{}
	if v.rules.source = stateOf(&st); isFirst {
		if file, err := v.readReal(config.FileName); err == nil && string(file.bytes) == string(v.Settings) {
			return
		}
	}
	v.awaitWriter(config.FileName, time.Now())
	if text, err := v.Store.Settings(); err == nil {
		v.adopt(text)
	}
}

// followLiftedProtections notices the owner's trust, which changes no file in the folder.
func (v *View) followLiftedProtections() {
	isHeldOnly := func(pattern string) bool { return !slices.Contains(v.rules.settings.Protect, pattern) }
	if slices.ContainsFunc(v.rules.protect, isHeldOnly) && !slices.Equal(v.rules.protect[len(v.rules.settings.Protect):], statedir.HeldProtections(v.StateDir)) {
		v.rebuildRules()
	}
}

// followIgnoreFiles is for a change to name, since taking a guarded file for ignored would let the change go unchecked.
func (v *View) followIgnoreFiles(name string) {
	for dir := name; dir != "."; {
		if dir = path.Dir(dir); v.rules.Outdated(path.Join(dir, pathrule.IgnoreFile)) {
			v.rebuildRules()
			return
		}
	}
}

// classOf counts .git as ignored, so that it passes through.
func (v *View) classOf(name string, isDir bool) pathrule.Class {
	if at := strings.Index("/"+name+"/", "/.git/"); at == 0 || at > 0 && v.rules.Classify(name[:at-1], true) != pathrule.Protected {
		return pathrule.Ignored
	}
	return v.rules.Classify(name, isDir)
}

func (v *View) isVisible(name string) bool { return v.classOf(name, false) == pathrule.Visible }

// mayName refuses to make a protected file, which the program could never see again.
func (v *View) mayName(name string, isDir bool, pid uint32) error {
	if v.followIgnoreFiles(name); v.classOf(name, isDir) != pathrule.Protected || v.seesDisk(pid) {
		return nil
	}
	e := ops.Errorf(workspace.Forbidden, "Choose another name, or ask the folder's owner to make it outside `tandem run`.", "%s is protected, so it is not part of this view", name)
	e.Path = name
	return v.fail(name, e)
}

// uncovers reports whether renaming a directory would take something in it from under a protect pattern.
func (v *View) uncovers(from, to string) bool {
	return slices.ContainsFunc(v.entriesAt(from), func(e fuse.DirEntry) bool {
		here, there := path.Join(from, e.Name), path.Join(to, e.Name)
		st, _ := v.lstat(here)
		if v.classOf(there, isDir(st)) == pathrule.Protected {
			return false
		}
		return v.classOf(here, isDir(st)) == pathrule.Protected || isDir(st) && v.uncovers(here, there)
	})
}

// mayChange applies the workspace's rules to a change that will not go through it, or not yet.
func (v *View) mayChange(name string, removes bool) error {
	if !v.isVisible(name) {
		return nil
	}
	return v.fail(name, v.Store.MayChange(name, removes))
}

// looksTemporary is true of a new file that is likely to be renamed over another in a moment.
func looksTemporary(name string, flags, mode, pid uint32) bool {
	const mkstemp = unix.O_RDWR | unix.O_EXCL
	base := strings.ToLower(path.Base(name))
	parts := strings.FieldsFunc(base, func(r rune) bool { return strings.ContainsRune("._-", r) })
	return flags&mkstemp == mkstemp && mode&0o777 == 0o600 || mode&0o777 == 0 || // the latter is how tar keeps a place for a symlink
		strings.HasSuffix(base, ".new") || slices.Contains(parts, "tmp") || slices.Contains(parts, "temp") ||
		flags&unix.O_EXCL != 0 && slices.Contains(patchers, programOf(pid))
}

// isBackup reports whether renaming from to to is how an editor starts to save from.
func isBackup(from, to string) bool {
	suffix, ok := strings.CutPrefix(path.Base(to), path.Base(from))
	return strings.HasSuffix(to, "~") || strings.HasSuffix(to, "___jb_old___") ||
		ok && slices.Contains([]string{".bak", ".orig", ".old", ".backup"}, suffix)
}
