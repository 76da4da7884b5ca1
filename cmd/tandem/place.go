package main

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

const workspaceVariable = "TANDEM_WORKSPACE"

// place is where a command runs: the workspace, and the directory in it that
// paths on the command line are relative to. Both are canonical.
type place struct{ root, here string }

// start returns the directory that -C or TANDEM_WORKSPACE names, or the current one.
func (a *app) start() (dir string, named bool, err error) {
	chosen := cmp.Or(a.dir, a.getenv(workspaceVariable))
	if dir, err = a.abs(cmp.Or(chosen, ".")); err != nil {
		return "", false, ops.Errorf(workspace.NotFound, "Change to a directory that exists, or name one with -C.", "cannot find the current directory: %v", err)
	}
	return rootfs.Canonical(dir), chosen != "", nil
}

// findPlace with revives also takes the current folder for a workspace that has been wiped.
func (a *app) findPlace(revives bool) (*place, error) {
	start, named, err := a.start()
	if err != nil {
		return nil, err
	}
	root, found := findRoot(start, named)
	if !found && hasState(start) {
		if root, found = start, revives; !found {
			return nil, ops.Errorf(workspace.NotFound, "`tandem restore .` brings back what was deleted, and -C . lets other commands in.",
				"%s has no %s any more, but its history is safe", start, config.FileName)
		}
	}
	if !found {
		return nil, ops.Errorf(workspace.NotFound, "Run `tandem init` or `tandem serve` to make it one, or name another with -C DIR.",
			"%s is not in a workspace: there is no %s in it or above it", start, config.FileName)
	}
	p := &place{root: root, here: start}
	if cwd, err := a.getwd(); err == nil && a.dir == "" {
		if cwd = rootfs.Canonical(cwd); p.holds(cwd) {
			p.here = cwd
		}
	}
	return p, nil
}

// findRoot also knows a folder by its state, in case it has been wiped or its
// settings file is in the middle of being saved. A view may hide that file.
func findRoot(start string, named bool) (root string, found bool) {
	if named && hasState(start) {
		return start, true
	}
	if _, err := os.Stat(start); err != nil {
		return "", false // a mistyped -C must not land in the workspace above
	}
	for dir := start; ; dir = filepath.Dir(dir) {
		if _, err := os.Lstat(filepath.Join(dir, config.FileName)); err == nil || isOpen(dir) || guard.IsView(dir) {
			return dir, true
		}
		if dir == filepath.Dir(dir) {
			return "", false
		}
	}
}

func hasState(dir string) bool {
	base, err := state.Base("")
	return err == nil && state.Exists(base, dir)
}

func isOpen(dir string) bool { return hasState(dir) && isLocked(dir) }

func (p *place) holds(osPath string) bool {
	_, ok := rootfs.Inside(p.root, osPath)
	return ok
}

// toWorkspace converts a path from the command line. Symlinks inside the
// workspace are left for it to judge.
func (p *place) toWorkspace(given string) (string, error) {
	if given == "" {
		return "", ops.Errorf(workspace.Invalid, "Name a file or a directory; . is the current one.", "the path is empty")
	}
	abs := filepath.Clean(given)
	if !filepath.IsAbs(given) {
		abs = filepath.Join(p.here, given)
	}
	// The root may be spelled through a symlink, as /tmp is on macOS.
	for above := abs; !p.holds(abs); above = filepath.Dir(above) {
		if rootfs.Canonical(above) == p.root {
			abs = filepath.Join(p.root, strings.TrimPrefix(abs, above))
		} else if above == filepath.Dir(above) {
			return "", ops.Errorf(workspace.Forbidden, "Use a path inside it, or name another workspace with -C DIR.", "%s is outside the workspace %s", given, p.root)
		}
	}
	name, err := filepath.Rel(p.root, abs)
	if name = filepath.ToSlash(name); strings.HasSuffix(filepath.ToSlash(given), "/") {
		name += "/"
	}
	return name, err
}

// fromWorkspace spells a workspace path as it would be typed here.
func (p *place) fromWorkspace(name string) string {
	if p == nil || p.here == p.root || name == "" {
		return name
	}
	relative, err := filepath.Rel(p.here, filepath.Join(p.root, filepath.FromSlash(name)))
	if err != nil {
		return name
	}
	return relative
}

// nestingWarnings tells whoever makes a workspace inside another that the two share nothing.
func nestingWarnings(root string) workspace.Warnings {
	outer, found := findRoot(filepath.Dir(root), false)
	if !found || outer == root {
		return nil
	}
	return workspace.Warnings{{
		Type: "nested_workspace", Severity: index.SeverityWarning,
		Message:      "this folder is inside the workspace " + outer + ", whose protections and history do not apply to commands run in here",
		SuggestedFix: "Unless that is what you want, remove this folder's " + config.FileName + " and use the outer workspace.",
	}}
}

func (a *app) abs(name string) (string, error) {
	if filepath.IsAbs(name) || filepath.VolumeName(name) != "" || strings.HasPrefix(name, `\`) {
		return filepath.Abs(name)
	}
	here, err := a.getwd()
	return filepath.Join(here, name), err
}

func (a *app) isDir(name string) bool {
	name, _ = a.abs(name)
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}
