//go:build linux

package view

import (
	"errors"
	"io/fs"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// copied is what copyTo did.
type copied struct {
	// source is the version that was copied, and saved the copy if that is guarded.
	source string
	saved  *content
}

// copyTo gives to the bytes, the mode and the time of from.
func (v *View) copyTo(from, to string, pid uint32, exclusive bool) (copied, error) {
	source, err := v.current(from)
	if err != nil {
		return copied{}, err
	}
	if source.version != "" {
		v.keep(from, source, false)
	}
	if !v.isVisible(to) {
		return copied{source: source.version}, v.place(to, &source.attr, func(file *os.File) error {
			_, err := file.Write(source.bytes)
			return err
		})
	}
	var saved *content
	req := workspace.SaveRequest{Path: to, Content: source.bytes}
	err = v.displacing(to, func() (err error) {
		req = v.wholeRequest(to, source.bytes, pid)
		req.Mode, req.Exclusive = fs.FileMode(source.attr.Mode&0o777), exclusive
		saved, err = v.submit(req, req.Base, &source.attr, wanted{mode: true, times: true, owner: source.attr.Uid != self.Uid}, pid)
		return err
	})
	if err != nil {
		v.Notify(Notice{Path: to, Err: err, KeptAt: v.keepRefused(req, source, err)})
	}
	return copied{source.version, saved}, err
}

// displacing runs a save with name clear of a symlink, which it would follow, or of a file that history cannot hold.
func (v *View) displacing(name string, save func() error) error {
	if st, err := v.lstat(name); err != nil || isDir(st) || v.canHold(name) {
		return save()
	}
	if err := v.Store.MayChange(name, true); err != nil {
		return err
	}
	temp := rootfs.TempName(path.Dir(name), rootfs.ViewOwner)
	if err := unix.Renameat(v.root, name, v.root, temp); err != nil {
		return err
	}
	v.noteGone(name)
	err := save()
	if err == nil || unix.Renameat2(v.root, temp, v.root, name, unix.RENAME_NOREPLACE) == unix.EEXIST {
		_ = unix.Unlinkat(v.root, temp, 0)
	}
	return err
}

// keepRefused stores what could not be renamed, since a program then removes its temporary file.
func (v *View) keepRefused(req workspace.SaveRequest, source *content, cause error) (keptAt string) {
	if source.version != "" || !needsKeeping(req, cause) {
		return ""
	}
	file, err := v.newDraftFile(req.Path, req.Content)
	if err != nil || errors.Join(file.Sync(), file.Close()) != nil {
		return ""
	}
	return file.Name()
}

// current returns a file as the view shows it now.
func (v *View) current(name string) (*content, error) {
	if n := v.named[name]; n != nil && n.draft != nil {
		written, err := n.draft.read()
		return &content{bytes: written, attr: n.draft.attr}, err
	}
	if v.isVisible(name) {
		return v.load(name)
	}
	file, _, err := v.readOnce(name) // its writer is in this view, and may well have it open still
	if err != nil {
		return nil, err
	}
	return v.contentOf(file), nil
}
