package server

import (
	"context"
	"net"
	"net/http"
	"sync"
	"time"
)

// spareAfter is how long a connection may be without a request while others wait to get in.
const spareAfter = 250 * time.Millisecond

// connections keeps clients from taking the descriptors that writing a file needs.
type connections struct {
	slots chan struct{}
	// unused has an unusedConn for each that is not in a request.
	unused sync.Map
}

type unusedConn struct {
	since time.Time
	// isFresh is set if it has sent nothing yet.
	isFresh bool
}

func (c *connections) track(conn net.Conn, state http.ConnState) {
	if state == http.StateNew || state == http.StateIdle {
		c.unused.Store(conn, unusedConn{time.Now(), state == http.StateNew})
	} else {
		c.unused.Delete(conn)
	}
}

func (c *connections) closeUnused(which func(unusedConn) bool) {
	for conn, unused := range c.unused.Range {
		if which(unused.(unusedConn)) {
			_ = conn.(net.Conn).Close()
		}
	}
}

// awaitSlot makes room at the cost of idle clients, who connect again when they need to.
func (c *connections) awaitSlot(stopping context.Context) bool {
	for {
		select {
		case c.slots <- struct{}{}:
			return true
		case <-stopping.Done():
			return false
		case <-time.After(spareAfter / 5):
			c.closeUnused(func(u unusedConn) bool { return time.Since(u.since) >= spareAfter })
		}
	}
}

// limitedListener leaves clients in the system's queue while there is no slot for them.
type limitedListener struct {
	net.Listener
	*connections
	stopping context.Context
}

func (l limitedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	tcp, isTCP := conn.(*net.TCPConn)
	if err != nil || !isTCP {
		return conn, err
	}
	if !l.awaitSlot(l.stopping) {
		_ = tcp.Close()
		return nil, http.ErrServerClosed
	}
	return &slotConn{tcp, sync.OnceFunc(func() { <-l.slots })}, nil
}

// slotConn embeds the concrete type, so that net/http still finds ReadFrom and CloseWrite.
type slotConn struct {
	*net.TCPConn
	free func()
}

func (c *slotConn) Close() error {
	defer c.free()
	return c.TCPConn.Close()
}
