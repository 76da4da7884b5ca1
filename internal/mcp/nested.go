package mcp

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// workspaceAround finds a workspace within a plain folder, whose rules and history must not be bypassed.
func (f Folder) workspaceAround(abs string) (root string, ok bool) {
	if !f.Plain {
		return "", false
	}
	for dir := rootfs.Canonical(abs); ; dir = filepath.Dir(dir) {
		if name, ok := inside(f.Dir, dir); !ok || name == "." {
			return "", false
		}
		if _, err := os.Lstat(filepath.Join(dir, config.FileName)); err == nil {
			return dir, true
		}
	}
}

// protectionsIn returns what the settings in the directory name add to the built-in protections, or nil.
func (f Folder) protectionsIn(name string) *pathrule.Rules {
	file := f.abs(path.Join(name, config.FileName))
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	protect := []string{"*"} // if the settings cannot be understood
	if content, err := os.ReadFile(file); err == nil {
		if settings, err := config.Parse(content); err == nil {
			protect = settings.Protect
		}
	}
	if protect = append(protect, stillProtectedIn(f.abs(name))...); len(protect) == 0 {
		return nil
	}
	return pathrule.New(pathrule.Options{Protect: protect, ReadIgnoreFile: func(string) string { return "" }})
}

// stillProtectedIn returns what earlier settings of a workspace protected, which stays so until its owner's trust.
func stillProtectedIn(root string) []string {
	base, err := state.Base("")
	if err != nil {
		return nil // it has no state
	}
	dir := layout.Dir(base, rootfs.Canonical(root))
	last, _ := state.LastSettings(dir) // first, since a pattern is held before it leaves them
	protect := state.HeldProtections(dir)
	if settings, err := config.Parse(last); err == nil {
		protect = append(protect, settings.Protect...)
	}
	return protect
}

// withoutProtected drops from a plain folder's entries those that a workspace within it protects.
func (f Folder) withoutProtected(entries []workspace.Entry) []workspace.Entry {
	if !f.Plain {
		return entries
	}
	known := map[string]*pathrule.Rules{}
	return slices.DeleteFunc(entries, func(entry workspace.Entry) bool {
		for dir := path.Dir(entry.Path); dir != "."; dir = path.Dir(dir) {
			rules, ok := known[dir]
			if !ok {
				rules = f.protectionsIn(dir)
				known[dir] = rules
			}
			if rules != nil && rules.Classify(strings.TrimPrefix(entry.Path, dir+"/"), entry.Kind == workspace.KindDirectory) == pathrule.Protected {
				return true
			}
		}
		return false
	})
}

// spansFiles reports whether op can show or change files that the caller did not name.
func spansFiles(op *ops.Op) bool {
	i := slices.IndexFunc(op.Params, isScope)
	return i < 0 && op.Query || i >= 0 && !op.Params[i].Required
}

// checkNested refuses to run op across a plain folder's workspaces that protect files, since it would go by the folder's rules.
func (r *request) checkNested(ctx context.Context, op *ops.Op, at location, hasPath bool) error {
	if !at.Plain || !spansFiles(op) {
		return nil
	}
	if !hasPath {
		at = at.top()
	}
	list, err := run[ops.TreeResult](ctx, r, at.Folder, "tree", ops.TreeArgs{Path: at.name, Match: "*/**/" + config.FileName, Ignored: true})
	if errors.Is(err, workspace.NotFound) || errors.Is(err, workspace.Invalid) { // it is no directory
		return nil
	} else if err != nil {
		return err
	}
	for _, entry := range list.Entries {
		if dir := path.Dir(entry.Path); at.protectionsIn(dir) != nil {
			return ops.Errorf(workspace.Forbidden, `Give a path in that workspace or beside it, or name it as the "directory" of the tool call.`,
				"this %s would take in the workspace %s, which protects some of its files", op.Name, at.abs(dir))
		}
	}
	return nil
}
