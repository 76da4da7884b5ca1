package rootfs

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/text/unicode/norm"
)

// ErrEscapes reports a path that leads out of the root.
var ErrEscapes = errors.New("leads outside the folder")

const maxSymlinks = 40 // Linux's own limit

// foldsNames is whether this platform's usual file systems reach one file
// under several spellings.
const foldsNames = runtime.GOOS == "darwin" || runtime.GOOS == "windows"

// Resolve follows the symlinks in name and returns the one path under which the
// file is listed. The file need not exist. Rules about paths must be applied to
// the result, or a link would lead around them.
func (f *FS) Resolve(name string) (string, error) {
	resolved, rest := ".", strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		next := path.Join(resolved, rest[0])
		rest = rest[1:]
		if next == ".." || strings.HasPrefix(next, "../") {
			return "", ErrEscapes
		}
		next, info, err := f.lstatAnyForm(next)
		switch {
		case IsMissing(err):
			resolved = next
		case err != nil:
			return "", err
		case info.Mode()&fs.ModeSymlink == 0:
			resolved = f.spelling(next, info)
		default:
			if links++; links > maxSymlinks {
				return "", &fs.PathError{Op: "resolve", Path: name, Err: syscall.ELOOP}
			}
			target, err := f.root.Load().Readlink(next)
			if err != nil {
				return "", err
			}
			if filepath.IsAbs(target) {
				if target, err = filepath.Rel(f.dir, Canonical(target)); err != nil {
					return "", ErrEscapes
				}
				resolved = "."
			}
			rest = append(strings.Split(filepath.ToSlash(target), "/"), rest...)
		}
	}
	return resolved, nil
}

// lstatAnyForm also finds a name whose accents are composed differently, as they are in files that came from a Mac.
func (f *FS) lstatAnyForm(name string) (string, fs.FileInfo, error) {
	info, err := f.Lstat(name)
	if !IsMissing(err) {
		return name, info, err
	}
	for _, form := range []norm.Form{norm.NFC, norm.NFD} {
		if other := path.Join(path.Dir(name), form.String(path.Base(name))); other != name {
			if info, err := f.Lstat(other); err == nil {
				return other, info, nil
			}
		}
	}
	return name, nil, err
}

// spelling returns name as its directory lists it.
func (f *FS) spelling(name string, info fs.FileInfo) string {
	if !foldsNames || name == "." {
		return name
	}
	dir, err := f.Open(path.Dir(name))
	if err != nil {
		return name
	}
	defer dir.Close()
	listed, _ := dir.Readdirnames(-1)
	if slices.Contains(listed, path.Base(name)) {
		return name
	}
	for _, base := range listed {
		sibling := path.Join(path.Dir(name), base)
		if other, err := f.Lstat(sibling); err == nil && os.SameFile(info, other) {
			return sibling
		}
	}
	return name
}

// Canonical returns the OS path name, which must be absolute, with the symlinks
// resolved in as much of it as exists.
func Canonical(name string) string {
	name = filepath.Clean(name)
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		return resolved
	}
	parent := filepath.Dir(name)
	if parent == name {
		return name
	}
	return filepath.Join(Canonical(parent), filepath.Base(name))
}

// Nearest returns the OS path name, or if that is not there or out of reach, the nearest directory above it that is.
func Nearest(name string) string {
	for _, err := os.Stat(name); err != nil && name != filepath.Dir(name); _, err = os.Stat(name) {
		name = filepath.Dir(name)
	}
	return name
}

// Prober describes files as a walk of the tree would find them: a name that
// passes through a symlink, or is spelled unlike its listing, is missing.
// It remembers parents, so it serves one pass over a set of paths.
type Prober struct {
	fs      *FS
	parents map[string]error
}

// Prober starts a pass.
func (f *FS) Prober() *Prober { return &Prober{fs: f, parents: map[string]error{".": nil}} }

// Lstat describes name.
func (p *Prober) Lstat(name string) (fs.FileInfo, error) {
	if err := p.checkDir(path.Dir(name)); err != nil {
		return nil, err
	}
	info, err := p.fs.Lstat(name)
	if err == nil && p.fs.spelling(name, info) != name {
		return nil, fs.ErrNotExist
	}
	return info, err
}

func (p *Prober) checkDir(dir string) error {
	if err, ok := p.parents[dir]; ok {
		return err
	}
	info, err := p.Lstat(dir)
	if err == nil && !info.IsDir() {
		err = fs.ErrNotExist
	}
	p.parents[dir] = err
	return err
}

// Inside returns the OS path name relative to dir, and whether it is at or below dir. It follows no symlink.
func Inside(dir, name string) (relative string, ok bool) {
	relative, err := filepath.Rel(dir, name)
	return relative, err == nil && filepath.IsLocal(relative)
}
