//go:build linux

package view

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// through runs a request for a handle that is not guarded, beside other such requests.
func (v *View) through(fh uint64, request func(fd int) error) (_ fuse.Status, isDone bool) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	h := v.handles[fh]
	if h == nil || h.isGuarded() {
		return fuse.EBADF, h == nil
	}
	return statusOf(request(h.fd)), true
}

// either runs a request for any handle. A rename can change which kind that is, until the view is locked.
func (v *View) either(fh uint64, onReal func(fd int) error, onGuarded func(*handle) error) fuse.Status {
	if status, isDone := v.through(fh, onReal); isDone {
		return status
	}
	return v.locked(func() error {
		if h := v.handles[fh]; !h.isGuarded() {
			return onReal(h.fd)
		}
		return onGuarded(v.handles[fh])
	})
}

// Read implements fuse.RawFileSystem.
func (v *View) Read(cancel <-chan struct{}, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	buffer, offset, n := buffer[:in.Size], int64(in.Offset), 0
	if in.NodeId == controlID {
		return v.readControl(cancel, in.Fh, buffer)
	}
	status := v.either(in.Fh, func(fd int) (err error) {
		n, err = unix.Pread(fd, buffer, offset)
		return err
	}, func(h *handle) (err error) {
		if d := h.node.draft; d != nil {
			if n, err = d.file.ReadAt(buffer, offset); errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		held := h.node.held
		n = copy(buffer, held.bytes[min(offset, int64(len(held.bytes))):])
		if h.serve(held, offset, n) {
			h.shown = v.noteRead(h.node.path, held, cmp.Or(in.Pid, h.opener))
		}
		return nil
	})
	return fuse.ReadResultData(buffer[:max(n, 0)]), status
}

// serve counts a read, and reports whether it was the one that completes c.
func (h *handle) serve(c *content, offset int64, n int) (completes bool) {
	if h.read != c {
		h.read, h.served, h.noted, h.shown = c, 0, false, false
	}
	if offset <= h.served {
		h.served = max(h.served, offset+int64(n))
	}
	completes = !h.noted && h.served == int64(len(c.bytes))
	h.noted = h.noted || completes
	return completes
}

// Write implements fuse.RawFileSystem.
func (v *View) Write(_ <-chan struct{}, in *fuse.WriteIn, data []byte) (written uint32, status fuse.Status) {
	if in.NodeId == controlID {
		return v.writeControl(in.Fh, data)
	}
	n := 0
	status = v.either(in.Fh, func(fd int) (err error) {
		n, err = unix.Pwrite(fd, data, int64(in.Offset))
		return err
	}, func(h *handle) error {
		d, err := v.draftFor(h, in.Pid, false)
		if err == nil {
			// The kernel's idea of where the file ends may be from before another's save.
			n, err = d.write(data, int64(in.Offset), in.Flags&unix.O_APPEND != 0 && in.WriteFlags&fuse.WRITE_CACHE == 0)
		}
		return err
	})
	return uint32(max(n, 0)), status
}

// Flush implements fuse.RawFileSystem. It comes with each close of a descriptor.
func (v *View) Flush(_ <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	if in.NodeId == controlID {
		return fuse.OK
	}
	return v.locked(func() error {
		h := v.handles[in.Fh]
		if h == nil {
			return unix.EBADF
		}
		n, d := h.node, h.node.draft
		defer n.unlock(in.LockOwner) // after the save, so that the next holder finds it
		switch {
		case !h.isGuarded():
			if v.isVisible(n.path) && !v.isStillOpen(h, in.Pid, false) {
				h.closed = time.Now()
				if h.writes {
					v.noteLeftByGit(n.path, in.Pid)
				}
			}
			return nil
		case d == nil || !h.changed || d.isTemporary || n.path == "":
			return h.failure
		case d.onlyAppends && d.hasData:
			return v.save(n)
		case !v.isStillOpen(h, in.Pid, !d.hasData):
			return v.save(n)
		case d.writer == in.Pid && in.Pid != h.opener && isPlainShell(h.opener):
			return v.foresee(n) // the shell will not heed a failure, and the command does
		}
		return nil
	})
}

// Fsync implements fuse.RawFileSystem.
func (v *View) Fsync(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	if in.NodeId == controlID {
		return fuse.OK
	}
	v.device.handOn()
	return v.either(in.Fh, unix.Fsync, func(h *handle) error {
		switch d := h.node.draft; {
		case d == nil:
			return h.failure
		case d.isTemporary:
			return d.file.Sync()
		}
		return v.save(h.node)
	})
}

// Ioctl implements fuse.RawFileSystem.
func (v *View) Ioctl(<-chan struct{}, *fuse.IoctlIn, []byte, *fuse.IoctlOut, []byte) fuse.Status {
	return fuse.Status(unix.ENOTTY)
}
