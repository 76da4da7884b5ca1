package mcp

import (
	"context"
	"net/http"
	"slices"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
)

const (
	sessionHeader = "Mcp-Session-Id"
	// firstStateless is the version that did away with the handshake and with sessions.
	firstStateless = "2026-07-28"
	// sessionLifetime ends the session of a client that went without saying so.
	sessionLifetime = 24 * time.Hour
	// stallLimit drops a stream whose client takes no bytes, since it delays the others' notifications.
	stallLimit = 10 * time.Second
	// farewell bounds a stream's last write at a shutdown.
	farewell = 200 * time.Millisecond
)

// Handler serves both generations of the protocol. The caller checks the token, Host and Origin.
func (d *Door) Handler() http.Handler {
	server := func(*http.Request) *sdk.Server { return d.server }
	// The SDK has one handler for each. Its own check of Host would refuse the name in --addr.
	withSessions := sdk.NewStreamableHTTPHandler(server, &sdk.StreamableHTTPOptions{
		SessionTimeout: sessionLifetime, MaxRequestBodyBytes: maxMessageSize, DisableLocalhostProtection: true,
	})
	stateless := sdk.NewStreamableHTTPHandler(server, &sdk.StreamableHTTPOptions{
		Stateless: true, PropagateRequestCancellation: true, MaxRequestBodyBytes: maxMessageSize, DisableLocalhostProtection: true,
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r, leave := d.attendRequest(r)
		defer leave()
		var handler http.Handler = withSessions
		if r.Header.Get("Mcp-Protocol-Version") >= firstStateless && r.Header.Get(sessionHeader) == "" {
			handler = stateless
		} else if r.Method == http.MethodPost && r.Header.Get(sessionHeader) == "" {
			d.makeRoomForSession()
		}
		if IsStream(r) {
			d.serveStream(handler, w, r)
		} else {
			handler.ServeHTTP(w, r)
		}
	})
}

// IsStream reports whether a request lasts until its client leaves.
func IsStream(r *http.Request) bool {
	return r.Method == http.MethodGet || r.Header.Get("Mcp-Method") == "subscriptions/listen"
}

// makeRoomForSession ends the oldest sessions that have no request open. A refusal would
// let clients that never say goodbye keep all others out for a day.
func (d *Door) makeRoomForSession() {
	sessions := slices.DeleteFunc(slices.Collect(d.server.Sessions()), func(s *sdk.ServerSession) bool { return s.ID() == "" })
	excess := len(sessions) + 1 - d.limits.sessions
	if excess <= 0 {
		return
	}
	busy := map[string]bool{}
	d.mu.Lock()
	for _, p := range d.presences {
		busy[p.session] = true
	}
	d.mu.Unlock()
	for _, session := range sessions {
		if excess > 0 && !busy[session.ID()] {
			_ = session.Close()
			excess--
		}
	}
}

// serveStream ends a request that would otherwise hold a shutdown up for ever.
func (d *Door) serveStream(handler http.Handler, w http.ResponseWriter, r *http.Request) {
	ctx, hangUp := context.WithCancel(r.Context())
	defer context.AfterFunc(d.stopping, hangUp)()
	stream := impatient{w, http.NewResponseController(w), ctx}
	interrupted := make(chan struct{})
	context.AfterFunc(ctx, func() {
		stream.allowWrite() // frees one that a stalled client blocks
		close(interrupted)
	})
	defer func() { hangUp(); <-interrupted }()
	w.Header().Set("Connection", "close") // the deadline makes it unfit for another request
	handler.ServeHTTP(stream, r.WithContext(ctx))
}

// impatient gives each write a deadline.
type impatient struct {
	http.ResponseWriter
	control *http.ResponseController
	open    context.Context
}

func (w impatient) allowWrite() {
	if _ = w.control.SetWriteDeadline(time.Now().Add(stallLimit)); w.open.Err() != nil {
		_ = w.control.SetWriteDeadline(time.Now().Add(farewell))
	}
}

func (w impatient) Write(data []byte) (int, error) {
	w.allowWrite()
	return w.ResponseWriter.Write(data)
}

func (w impatient) Unwrap() http.ResponseWriter { return w.ResponseWriter }
