//go:build linux

package view

import (
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// draft is a guarded file from its first change until its save. It is on the disk, so that it outlives a kill.
type draft struct {
	file *os.File
	attr fuse.Attr
	wanted
	// start is the size that it began with. Of those bytes kept are still there, and the first covered have been written over.
	start, kept, covered int64
	// onlyGrows is set if all that was written is after start, and onlyAppends if the program asked for that.
	onlyGrows, onlyAppends, hasData bool
	// isNew is set if the view had no such file, and exclusive if the program relies on that.
	isNew, exclusive bool
	// base is what the program has read by the descriptor that it writes to, whatever others in the view have read since.
	base string
	// isTemporary puts the save off, in case the file is renamed or removed.
	isTemporary bool
	// writer is the process that changed it last, at changed.
	writer         uint32
	began, changed time.Time
}

func (n *node) size() int64 {
	if n.draft != nil {
		return int64(n.draft.attr.Size)
	}
	return int64(len(n.held.bytes))
}

// draftFor is called before each change. With empties, a draft that is new need not copy the content.
func (v *View) draftFor(h *handle, pid uint32, empties bool) (*draft, error) {
	n := h.node
	if n.draft == nil {
		start := n.held.bytes
		if empties {
			start = nil
		}
		file, err := v.newDraftFile(n.path, start)
		if err != nil {
			return nil, v.fail(n.path, err)
		}
		n.draft = &draft{file: file, attr: n.held.attr, start: int64(len(start)), kept: int64(len(start)), onlyGrows: true, onlyAppends: true, began: time.Now()}
		n.draft.attr.Size = uint64(len(start))
	}
	d, now := n.draft, time.Now()
	if h.read == n.held && h.shown {
		d.base = n.held.version
	}
	h.changed, h.failure = true, nil
	d.writer, d.changed, d.times = pid, now, false
	d.attr.SetTimes(nil, &now, &now)
	return d, nil
}

func (v *View) newDraftFile(name string, content []byte) (*os.File, error) {
	const maxName = 200
	dir, base := filepath.Join(v.StateDir, UnsavedDir), strings.ReplaceAll(path.Base(name), "*", "")
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(dir, "*-"+base[max(len(base)-maxName, 0):])
	if err != nil {
		return nil, err
	}
	if _, err := file.Write(content); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	return file, nil
}

func (d *draft) write(data []byte, offset int64, appends bool) (int, error) {
	if appends {
		offset = int64(d.attr.Size)
	}
	n, err := d.file.WriteAt(data, offset)
	if offset <= d.covered {
		d.covered = max(d.covered, offset+int64(n))
	}
	d.onlyGrows = d.onlyGrows && offset >= d.start
	d.attr.Size, d.onlyAppends, d.hasData = max(d.attr.Size, uint64(offset)+uint64(n)), d.onlyAppends && appends, true
	return n, err
}

func (v *View) resize(h *handle, size int64, pid uint32) error {
	d, err := v.draftFor(h, pid, size == 0)
	if err == nil {
		err = d.file.Truncate(size)
	}
	if err == nil {
		d.attr.Size, d.kept, d.covered, d.onlyAppends = uint64(size), min(d.kept, size), min(d.covered, size), false
		d.onlyGrows = d.onlyGrows && size >= int64(len(h.node.held.bytes))
	}
	return err
}

// isWhole reports whether the program wrote every byte, so that none is from the file as it was opened.
func (d *draft) isWhole() bool { return d.covered >= d.kept }

// allows takes a mask as access(2) does.
func (d *draft) allows(mask uint32) bool {
	if self.Uid == 0 {
		return mask&unix.X_OK == 0 || d.attr.Mode&0o111 != 0
	}
	return d.attr.Mode>>6&mask == mask
}

func (d *draft) read() ([]byte, error) { return os.ReadFile(d.file.Name()) }

// copyTo leaves holes as they are, since `truncate -s 1T` takes no room.
func (d *draft) copyTo(file *os.File) error {
	for start, end := int64(0), int64(0); ; {
		var err error
		if start, err = d.file.Seek(end, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
			return file.Truncate(int64(d.attr.Size))
		} else if err == nil {
			end, err = d.file.Seek(start, unix.SEEK_HOLE)
		}
		if err == nil {
			_, err = io.Copy(io.NewOffsetWriter(file, start), io.NewSectionReader(d.file, start, end-start))
		}
		if err != nil {
			return err
		}
	}
}

func (n *node) dropDraft() {
	if n.draft != nil {
		_ = os.Remove(n.draft.file.Name()) // a leftover only takes room
		n.leaveDraft()
	}
}

// leaveDraft ends the draft, and leaves its file.
func (n *node) leaveDraft() {
	_ = n.draft.file.Close()
	n.draft = nil
	for _, h := range n.handles {
		h.changed = false
	}
}
