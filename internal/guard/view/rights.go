//go:build linux

package view

import (
	"path"
	"slices"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// A held actor's grants hold for all that the view does, git's work and what passes through included.

// followRights is for a request that comes with no lookup before it.
func (v *View) followRights() {
	if v.rights = v.Rights(v.rules.text); v.rights.Held() {
		v.followSettings()
	}
}

// conceals reports whether the actor must not learn that name is there.
func (v *View) conceals(name string, isDir bool) bool {
	switch {
	case !v.rights.Held() || name == "." || v.scratch[name] || v.rights.ReadsAllIn("."):
		return false
	case path.Base(name) == ".git": // it has all that was ever beside it
		return !v.rights.ReadsAllIn(path.Dir(name))
	case !isDir:
		return !v.rights.ReadsPlainly(name) || v.veils(name) && !v.isVisible(name)
	case v.rights.ReadsPlainly(name):
		return false
	}
	return !v.rights.LeadsThrough(name) || !v.madeDirs[name] && !v.holdsAnyShown(name)
}

func (v *View) holdsAnyShown(dir string) bool {
	return slices.ContainsFunc(v.entriesAt(dir), func(e fuse.DirEntry) bool {
		name := path.Join(dir, e.Name)
		st, _ := v.lstat(name)
		return v.classOf(name, isDir(st)) != pathrule.Protected && !v.conceals(name, isDir(st))
	})
}

// veils reports whether name is a context.md whose generated part would tell the actor of what it may not read.
func (v *View) veils(name string) bool {
	if !v.rights.Held() {
		return false
	} else if original, isCopy := conflicts.OriginalOf(name); isCopy {
		name = original
	}
	return generated.In(name) && !v.rights.ReadsAllIn(path.Dir(name))
}

// loadVeiled takes the bytes from the Store, which knows what to leave out.
func (v *View) loadVeiled(name string) (*content, error) {
	st, err := v.lstat(name)
	if err != nil {
		return nil, err
	}
	bytes, version, err := v.Store.Peek(name)
	c := &content{bytes: bytes, version: version, isOwn: true, attr: v.attrOf(st), state: stateOf(st)}
	c.attr.Size = uint64(len(bytes))
	return c, err
}

// mayEdit refuses a change to a file, or to a directory's own entry, that the grants do not allow.
func (v *View) mayEdit(name string, isDir bool) error {
	if v.followRights(); isDir && v.rights.AtLeast(access.Editor).LeadsThrough(name) && !v.isOwners(name) {
		return nil
	}
	return v.refuseUnless(v.rights.EditsPlainly(name) || v.scratch[name], name)
}

// admitScratch lets in a new temporary file beside one that the actor may edit, as sed -i needs. Its rename or its save is judged.
func (v *View) admitScratch(name string, in *fuse.CreateIn) bool {
	if !v.rights.Held() || in.Flags&unix.O_EXCL == 0 || v.isOwners(name) || !v.rights.AtLeast(access.Editor).LeadsThrough(path.Dir(name)) {
		return false
	}
	if _, missing := v.lstat(name); missing == nil || v.seesDisk(in.Pid) || !looksTemporary(name, in.Flags, in.Mode, in.Pid) {
		return false
	}
	v.scratch[name] = !v.isVisible(name) // a visible one is only a draft
	return true
}

// mayEditAllIn is what it takes to rename a directory.
func (v *View) mayEditAllIn(dir string) error {
	v.followRights()
	return v.refuseUnless(v.rights.EditsAllIn(dir), dir)
}

func (v *View) refuseUnless(isGranted bool, name string) error {
	if !v.rights.Held() || isGranted && !v.isOwners(name) {
		return nil
	}
	e := ops.Errorf(workspace.Forbidden, "`tandem status` shows your grants. For more, ask the folder's owner.", "the grants of %s do not let it change %s", v.rights.Actor(), name)
	e.Path = name
	return v.fail(name, e)
}

// isOwners leaves out what is deep in an ignored directory, such as a package's own .gitignore.
func (v *View) isOwners(name string) bool {
	top, _, _ := strings.Cut(name, "/")
	return pathrule.OwnerOnly(top) || pathrule.OwnerOnly(name) && (top == ".agents" || v.isVisible(name)) || name == ".git/config" || within(name, ".git/hooks")
}

// mayPassThrough keeps any agent from the owner's files that the Store never hears of. Git has to write its own.
func (v *View) mayPassThrough(name string, isDir bool, pid uint32) error {
	if !v.IsAgent || !v.isOwners(name) || v.classOf(name, isDir) == pathrule.Visible || v.seesDisk(pid) {
		return nil
	}
	e := ops.Errorf(workspace.Forbidden, "Ask the folder's owner to make the change.", "%s makes programs run or changes what is kept, so an agent may not change it", name)
	e.Path = name
	return v.fail(name, e)
}

// mkdir shows the actor a directory that it asks for, also one that was there with nothing in it for the actor.
func (v *View) mkdir(name string, mode uint32) error {
	err := unix.Mkdirat(v.root, name, mode)
	if err == nil {
		v.undoUmask(name, mode)
	} else if st, missing := v.lstat(name); missing == nil && isDir(st) && v.conceals(name, true) {
		err = nil
	}
	if err == nil && v.rights.Held() {
		v.madeDirs[name] = true
	}
	return err
}
