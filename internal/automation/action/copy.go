package action

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// copiesDir, in the state directory, has a directory for each state of actions/ that has run lately.
const copiesDir = "actions"

var errEdited = errors.New("it has just been edited")

// programOf returns the OS path of the action in a copy of all that is trusted.
func (c *Catalog) programOf(a *Action) (string, error) {
	files := slices.DeleteFunc(slices.Clone(c.files), func(f *file) bool { return !c.ledger.Allows(f.item()) })
	sum := sha256.New()
	for _, f := range files {
		fmt.Fprintf(sum, "%q %x %t\n", f.name, f.sum, f.isExecutable)
	}
	dir := path.Join(copiesDir, fmt.Sprintf("%x", sum.Sum(nil)[:12]))
	switch err := c.ensureCopy(dir, files, a); {
	case errors.Is(err, errEdited):
		return "", ops.Errorf(workspace.Untrusted, "The folder's owner can review and allow it with `tandem trust`.", "the action %s is untrusted, since %v", a.Name, err)
	case err != nil:
		return "", ops.Errorf(workspace.IOError, "Check the permissions and free space of "+c.StateDir+".", "the action %s cannot be copied to run: %v", a.Name, err)
	}
	return filepath.Join(c.StateDir, filepath.FromSlash(path.Join(dir, a.Path))), nil
}

func (c *Catalog) ensureCopy(dir string, files []*file, a *Action) error {
	state, err := rootfs.Open(c.StateDir)
	if err != nil {
		return err
	}
	defer state.Close()
	_, absent := state.Lstat(dir) // first, since another run may put it there at any moment
	if info, err := state.Lstat(path.Join(dir, a.Path)); err == nil && info.Size() == a.program.stat.Size {
		return state.Chtimes(dir, time.Now(), time.Now()) // which keeps it from the sweep
	} else if absent == nil {
		_ = state.RemoveAll(dir) // it is damaged
	}
	sweep(state)
	draft := rootfs.TempName(copiesDir, "action")
	defer func() { _ = state.RemoveAll(draft) }()
	if err := copyFiles(c.Root, state, draft, files); err != nil {
		return err
	}
	err = state.Rename(draft, dir)
	if _, absent := state.Lstat(dir); absent == nil { // perhaps by another run
		return nil
	}
	return err
}

// sweep removes the copies that no run can still be using.
func sweep(state *rootfs.FS) {
	entries, _ := afero.ReadDir(state, copiesDir)
	for _, entry := range entries {
		if time.Since(entry.ModTime()) > maxTimeout+time.Minute {
			_ = state.RemoveAll(path.Join(copiesDir, entry.Name()))
		}
	}
}

func copyFiles(root string, state *rootfs.FS, dir string, files []*file) error {
	folder, err := rootfs.Open(root)
	if err != nil {
		return err
	}
	defer folder.Close()
	for _, f := range files {
		if err := copyFile(folder, f, state, path.Join(dir, f.name)); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return nil
}

// copyFile fails unless the bytes that it has copied are those that were judged.
func copyFile(folder *rootfs.FS, f *file, state *rootfs.FS, to string) error {
	source, err := folder.Open(f.source)
	if rootfs.IsMissing(err) {
		return errEdited
	} else if err != nil {
		return err
	}
	defer source.Close()
	if err := state.MkdirAll(path.Dir(to), 0o700); err != nil {
		return err
	}
	mode := fs.FileMode(0o600)
	if f.isExecutable {
		mode = 0o700
	}
	copied, err := state.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	sum := sha256.New()
	if _, err = io.Copy(io.MultiWriter(copied, sum), source); err == nil && !bytes.Equal(sum.Sum(nil), f.sum[:]) {
		err = errEdited
	}
	return errors.Join(err, copied.Sync(), copied.Close())
}
