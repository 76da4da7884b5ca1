package workspace

import (
	"cmp"
	"io/fs"
	"path"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
)

const maxPathLength = 4096

// target is a path that an operation may touch.
type target struct {
	name    string      // with symlinks resolved
	info    fs.FileInfo // nil if nothing is there
	ignored bool
}

func (t target) isDir() bool { return t.info != nil && t.info.IsDir() }

func cleanPath(name string) (string, error) {
	cleaned := path.Clean(filepath.ToSlash(name))
	switch {
	case name == "":
		return "", errorf(Invalid, "the path is empty").fix("Name a file, relative to the workspace.")
	case len(name) > maxPathLength:
		return "", errorf(Invalid, "the path is longer than %d bytes", maxPathLength).fix("Use a shorter one.")
	case !utf8.ValidString(name) || strings.ContainsRune(name, 0):
		return "", errorf(Invalid, "the path %q is not valid UTF-8 text", name).fix("Use a name that is, or rename the file with mv.")
	case !filepath.IsLocal(filepath.FromSlash(cleaned)):
		return "", errorf(Forbidden, "%s is outside the workspace", name).at(name).fix("Use a path relative to the workspace, that stays inside it.")
	}
	return cleaned, nil
}

// locate finds the file that name leads to. It is the only way from a caller's
// path to the disk.
func (w *Workspace) locate(name string) (target, error) {
	return w.locateBy(name, w.fs.Resolve)
}

// locateEntry is locate for removing and renaming, which act on a final symlink itself.
func (w *Workspace) locateEntry(name string) (target, error) {
	return w.locateBy(name, func(name string) (string, error) {
		dir, err := w.fs.Resolve(path.Dir(name))
		if err != nil {
			return "", err
		}
		entry := path.Join(dir, path.Base(name))
		if info, err := w.fs.Lstat(entry); err == nil && info.Mode()&fs.ModeSymlink != 0 {
			return entry, nil
		}
		return w.fs.Resolve(entry)
	})
}

func (w *Workspace) locateBy(name string, resolve func(string) (string, error)) (t target, err error) {
	if name, err = cleanPath(name); err != nil {
		return t, err
	}
	if !w.reads(name) && !w.leadsThrough(name) {
		return t, w.errOutside(name)
	}
	rules := w.policy.Load().rules
	// Before the disk is asked, so that the answer is the same whether or not the file exists.
	if rules.Classify(name, false) == pathrule.Protected && rules.Classify(name, true) == pathrule.Protected {
		return t, errProtected(name)
	}
	if t.name, err = resolve(name); err == nil {
		t.info, err = w.fs.Lstat(t.name)
	}
	if !w.shows(cmp.Or(t.name, name), t.isDir()) {
		return target{}, w.errOutside(name)
	}
	if err != nil && !rootfs.IsMissing(err) {
		return t, diskError("reach", name, err)
	}
	class := rules.Classify(t.name, t.isDir())
	if class == pathrule.Protected || rules.Classify(name, t.isDir()) == pathrule.Protected {
		return t, errProtected(name)
	}
	t.ignored = class == pathrule.Ignored
	return t, nil
}

func errProtected(name string) *Error {
	return errorf(Forbidden, "%s is protected: Tandem never reads or changes it", name).at(name).
		fix("If you own the folder, use an ordinary editor or shell. Protected are .git/, .env*, credentials.json, secrets/, private keys, and `protect` in tandem.yaml.")
}

// requireFile refuses a target that is there but is not a regular file.
func requireFile(t target) error {
	switch {
	case t.isDir():
		return errorf(Invalid, "%s is a directory", t.name).at(t.name).fix("Name a file in it; `tandem ls %s` lists them.", quote(t.name))
	case t.info != nil && !t.info.Mode().IsRegular():
		return errorf(Invalid, "%s is a pipe, a socket or a device", t.name).at(t.name).fix("Name a regular file.")
	}
	return nil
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
