package workspace

import (
	"io/fs"
	"path"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/pathrule"
)

// isOwner is true of a person, unless they come under a limit.
func (w *Workspace) isOwner(actor Actor) bool { return w.limit == nil && !actor.IsAgent() }

// mayChange refuses all but the owner the files that make programs run or decide what is kept.
func (a attempt) mayChange(actor Actor, name string) error {
	if a.isOwner(actor) {
		return nil
	}
	cleaned := path.Clean(filepath.ToSlash(name))
	if pathrule.OwnerOnly(cleaned) || slices.ContainsFunc(a.ownersTargets(), func(target string) bool { return within(cleaned, target) }) {
		return errorf(Forbidden, "%s makes programs run or changes what is kept, so %s may not change it", name, actor).at(name).
			fix("Ask the folder's owner to make the change.")
	}
	return nil
}

// ownersTargets returns where the symlinks lead that are owner-only names at the root, or in such a directory.
// What is there has the same power under another name. They are looked for once in an attempt.
func (a attempt) ownersTargets() []string {
	if a.linkedByOwner != nil {
		return a.linkedByOwner
	}
	a.linkedByOwner = []string{}
	var follow func(name string, info fs.FileInfo, descends bool)
	follow = func(name string, info fs.FileInfo, descends bool) {
		if info.Mode()&fs.ModeSymlink != 0 {
			var err error
			if name, err = a.fs.Resolve(name); err != nil || name == "." {
				return
			}
			a.linkedByOwner = append(a.linkedByOwner, name)
		} else if !info.IsDir() {
			return
		}
		if descends {
			entries, _ := a.fs.ReadDir(name) // a link may lead to a file
			for _, entry := range entries {
				follow(path.Join(name, entry.Name()), entry, false)
			}
		}
	}
	for _, name := range pathrule.OwnerOnlyAtRoot() {
		if info, err := a.fs.Lstat(name); err == nil {
			follow(name, info, true)
		}
	}
	return a.linkedByOwner
}

// mayEdit is the part of mayTouch that follows from who the actor is, rather than from rules and locks.
func (a attempt) mayEdit(actor Actor, name string, isDir bool) error {
	switch {
	case isDir && !a.editsAllIn(name):
		return a.errNotEditable("change all that may be in", name)
	case !isDir && !a.edits(name):
		return a.errNotEditable("change", name)
	case !isDir && !pathrule.OwnerOnly(name) && pathrule.OwnerOnly(name+"/skills"): // a symlink of that name would bring what it leads to
		name += "/skills"
	}
	return a.mayChange(actor, name)
}

// requireWhole refuses a handle with a limit what only the owner does to the folder as a whole.
func (w *Workspace) requireWhole(what string) error {
	if w.limit == nil {
		return nil
	}
	return errorf(Forbidden, "%s is held to its grants, so it may not %s", w.limit.Actor(), what).fix("Ask the folder's owner to do it.")
}
