// Package pathrule decides what Tandem does with a path. The watcher, the
// listings and the write path all ask here, so they cannot disagree.
package pathrule

import (
	"path"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The files that the rules come from. They are never ignored, since a change to
// one must be seen.
const (
	SettingsFile = "tandem.yaml"
	IgnoreFile   = ".gitignore"
)

// maxCachedDirs keeps requests for made-up paths from growing the cache for ever.
const maxCachedDirs = 1 << 18

// Class is the verdict on a path.
type Class int

const (
	// Visible paths are listed, watched and versioned.
	Visible Class = iota
	// Ignored paths can be read and written by name, and nothing more.
	Ignored
	// Protected paths are out of reach.
	Protected
)

// Options holds the patterns from the settings, in gitignore syntax.
type Options struct {
	Ignore, Protect, Ephemeral []string
	// StateDir is Tandem's state directory, if that lies inside the workspace.
	StateDir string
	// ReadIgnoreFile returns the text of a .gitignore, or "" if there is none.
	ReadIgnoreFile func(name string) string
}

// Rules classifies paths. It reads each .gitignore once; when Outdated reports
// a change, make new Rules. It is safe for concurrent use.
type Rules struct {
	ignore, protect, ephemeral patterns
	stateDir                   string
	readIgnoreFile             func(string) string

	mu   sync.Mutex
	dirs map[string]*dirRules
}

type dirRules struct {
	class      Class
	folded     string
	ignoreText string
	gitignore  patterns // this directory's, after those of its parents
}

// New returns the rules for one state of the settings.
func New(opts Options) *Rules {
	// An exception can pass the settings' check behind a YAML alias or an invisible character, and would lift a protection with no trust.
	protect := slices.DeleteFunc(parseSetting(opts.Protect, fold), func(p pattern) bool { return p.negated })
	return &Rules{
		ignore:         parseSetting(opts.Ignore, norm.NFC.String),
		protect:        protect,
		ephemeral:      parseSetting(opts.Ephemeral, norm.NFC.String),
		stateDir:       fold(opts.StateDir),
		readIgnoreFile: opts.ReadIgnoreFile,
		dirs:           map[string]*dirRules{},
	}
}

// IsSource reports whether a change to name can change the rules.
func IsSource(name string) bool { return name == SettingsFile || path.Base(name) == IgnoreFile }

// Classify judges name, a clean workspace path, and the directories above it.
func (r *Rules) Classify(name string, isDir bool) Class {
	if isDir {
		return r.dir(name).class
	}
	class, _ := r.judge(r.dir(path.Dir(name)), name, false)
	return class
}

// Ephemeral reports whether the file name is live but not versioned.
func (r *Rules) Ephemeral(name string) bool {
	return len(r.ephemeral) > 0 && r.ephemeral.cover(norm.NFC.String(name), false)
}

// Outdated reports whether the .gitignore called name differs from what these rules were told.
func (r *Rules) Outdated(name string) bool {
	r.mu.Lock()
	dir := r.dirs[path.Dir(name)]
	r.mu.Unlock()
	return dir != nil && dir.class == Visible && dir.ignoreText != r.readIgnoreFile(name)
}

func (r *Rules) judge(parent *dirRules, name string, isDir bool) (class Class, folded string) {
	if parent.class == Protected {
		return Protected, ""
	}
	base := path.Base(name)
	foldedBase := foldName(base)
	folded = parent.folded + foldedBase
	if r.protects(parent.folded, foldedBase, isDir) || folded == r.stateDir {
		return Protected, folded
	}
	if of := original(foldedBase); !isDir && of != foldedBase && r.protects(parent.folded, of, false) {
		return Protected, folded
	}
	switch {
	case parent.class == Ignored, !utf8.ValidString(base): // JSON could not name it
		return Ignored, folded
	case !isDir && IsSource(name):
		return Visible, folded
	case !isDir && isLitter(base), isDir && slices.Contains(serviceDirs, base):
		return Ignored, folded
	}
	// The settings come last, so that they can take back what git ignores.
	ignored, decided := r.ignore.decide(norm.NFC.String(name), isDir)
	if !decided {
		ignored, _ = parent.gitignore.decide(name, isDir)
	}
	if ignored {
		return Ignored, folded
	}
	return Visible, folded
}

func (r *Rules) protects(foldedDir, foldedBase string, isDir bool) bool {
	if isProtectedName(foldedBase, isDir) {
		return true
	}
	excluded, _ := r.protect.decide(foldedDir+foldedBase, isDir)
	return excluded
}

func (r *Rules) dir(name string) *dirRules {
	r.mu.Lock()
	dir := r.dirs[name]
	r.mu.Unlock()
	if dir != nil {
		return dir
	}
	dir = &dirRules{}
	if name != "." {
		parent := r.dir(path.Dir(name))
		dir.class, dir.folded = r.judge(parent, name, true)
		dir.folded += "/"
		dir.gitignore = parent.gitignore
	}
	if dir.class == Visible {
		dir.ignoreText = r.readIgnoreFile(path.Join(name, IgnoreFile))
		dir.gitignore = append(slices.Clip(dir.gitignore), parsePatterns(name, strings.Split(dir.ignoreText, "\n"))...)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.dirs) < maxCachedDirs {
		r.dirs[name] = dir
	}
	return dir
}
