package workspace

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/pathrule"
)

// survey lists t and everything below it from the disk, parents first, for an
// operation that takes a directory along whole. It fails if any of it is
// protected, or not the actor's to change.
func (a attempt) survey(actor Actor, t target) ([]target, error) {
	if t.name == "." {
		return nil, errorf(Invalid, "that is the whole workspace").fix("Name a file or a directory in it.")
	}
	if err := a.mayEdit(actor, t.name, t.isDir()); err != nil {
		return nil, err
	}
	if t.isDir() && !a.synced {
		return nil, errNeedsSync // one batch records its files much faster than one flush each
	}
	if err := a.checkLocksBelow(actor, t.name); err != nil {
		return nil, err
	}
	rules := a.policy.Load().rules
	found := []target{t}
	for i := 0; i < len(found); i++ {
		entry := found[i]
		class := rules.Classify(entry.name, entry.isDir())
		if class == pathrule.Protected || entry.info.Mode().IsRegular() && a.holdsPrivateKey(entry.name) {
			if i == 0 {
				return nil, errProtected(t.name)
			}
			return nil, errorf(Forbidden, "%s holds protected files, which Tandem never moves or removes", t.name).at(t.name).
				fix("Name the other files in it one by one, or use an ordinary shell if you own the folder.")
		}
		if err := a.mayTouch(actor, entry.name, entry.isDir()); err != nil {
			return nil, err
		}
		found[i].ignored = class == pathrule.Ignored
		if !entry.isDir() {
			continue
		}
		children, err := a.fs.ReadDir(entry.name)
		if err != nil {
			return nil, explain("list", entry.name, raced(entry.name, err))
		}
		slices.SortFunc(children, func(x, y fs.FileInfo) int { return strings.Compare(x.Name(), y.Name()) })
		for _, child := range children {
			found = append(found, target{name: path.Join(entry.name, child.Name()), info: child})
		}
	}
	return found, nil
}

// locateExisting is locateEntry for something that must be there.
func (a attempt) locateExisting(name string) (target, error) {
	t, err := a.locateEntry(name)
	if err == nil && t.info != nil && !t.isDir() && strings.HasSuffix(name, "/") {
		return t, errorf(Invalid, "%s is not a directory", t.name).at(t.name).fix("Leave the final slash out, if you mean that file.")
	}
	if err != nil || t.info != nil {
		return t, err
	}
	if _, err := a.current(t); err != nil {
		return t, err
	}
	return t, a.errMissing(t.name)
}

// together is the origin of a change to all of entries, which an undo takes back as one.
func together(actor Actor, entries []target) origin {
	by := exactly(actor, true)
	if len(entries) > 1 {
		by.part = &part{group: newID()}
	}
	return by
}
