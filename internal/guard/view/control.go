//go:build linux

package view

import (
	"context"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// The control file takes a request in writes, and gives the reply in reads. It needs no socket
// and no variable, either of which an agent's own sandbox may take away.

const (
	controlID = fuse.FUSE_ROOT_ID + 1
	// heartbeat is how often a read gives a space while there is no reply, since the reader cannot interrupt it.
	heartbeat = 200 * time.Millisecond
)

func controlAttr() fuse.Attr {
	return fuse.Attr{Ino: ControlInode, Mode: unix.S_IFREG | 0o600, Nlink: 1, Owner: self}
}

// control is one exchange. The kernel sends its reads and writes one at a time.
type control struct {
	request []byte
	ctx     context.Context
	hangUp  context.CancelFunc
	// pieces is made by the first read, and closed after the last piece of the reply.
	pieces chan []byte
	unread []byte
}

func (v *View) openControl() (fh uint64) {
	c := &control{}
	c.ctx, c.hangUp = context.WithCancel(v.stopping)
	h := &handle{id: v.newID(), fd: -1, control: c}
	v.handles[h.id] = h
	return h.id
}

func (v *View) writeControl(fh uint64, data []byte) (uint32, fuse.Status) {
	return uint32(len(data)), v.locked(func() error {
		c := v.handles[fh].control
		c.request = append(c.request, data...)
		return nil
	})
}

// Write takes a whole message, so that no heartbeat falls inside one.
func (c *control) Write(message []byte) (int, error) {
	select {
	case c.pieces <- append([]byte(nil), message...):
		return len(message), nil
	case <-c.ctx.Done():
		return 0, c.ctx.Err()
	}
}

func (v *View) readControl(cancel <-chan struct{}, fh uint64, buffer []byte) (fuse.ReadResult, fuse.Status) {
	var c *control
	var n int
	take := func() {
		n = copy(buffer, c.unread)
		c.unread = c.unread[n:]
	}
	status := v.locked(func() error {
		if c = v.handles[fh].control; c.pieces == nil {
			c.pieces = make(chan []byte)
			request := c.request
			v.background.Go(func() {
				defer close(c.pieces)
				v.Answer(c.ctx, request, c)
			})
		}
		take()
		return nil
	})
	if !status.Ok() || n > 0 {
		return fuse.ReadResultData(buffer[:n]), status
	}
	v.device.handOn()
	piece := []byte(" ")
	select {
	case piece = <-c.pieces:
	case <-cancel:
	case <-time.After(heartbeat):
	}
	status = v.locked(func() error {
		c.unread = piece
		take()
		return nil
	})
	return fuse.ReadResultData(buffer[:n]), status
}
