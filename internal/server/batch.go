package server

import (
	"bufio"
	"net"
	"net/http"
	"sync/atomic"
)

// maxBatch is how many bytes of events are gathered for one write.
const maxBatch = 16 << 10

// batchedConn lets several websocket frames share a system call, so that a subscriber who is behind
// costs less than one who is not, and catches up. The websocket's own lock orders the writes.
type batchedConn struct {
	net.Conn
	// more promises another write at once.
	more atomic.Bool
	held []byte
}

func (c *batchedConn) Write(p []byte) (int, error) {
	if c.held == nil && !c.more.Load() {
		return c.Conn.Write(p)
	}
	if c.held = append(c.held, p...); c.more.Load() && len(c.held) < maxBatch {
		return len(p), nil
	}
	_, err := c.Conn.Write(c.held)
	if c.held = nil; err != nil {
		return 0, err
	}
	return len(p), nil
}

// batching hands an upgrade its connection through a batchedConn.
type batching struct {
	http.ResponseWriter
	conn *batchedConn
}

func (b batching) Hijack() (_ net.Conn, buffers *bufio.ReadWriter, err error) {
	b.conn.Conn, buffers, err = http.NewResponseController(b.ResponseWriter).Hijack()
	return b.conn, buffers, err
}
