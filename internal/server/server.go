// Package server is the HTTP door to a workspace: operations, raw files, MCP, and
// events by websocket and SSE.
package server

import (
	"cmp"
	"context"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/attention"
	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/relay"
	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/internal/web"
	"github.com/tandem/tandem/workspace"
)

const (
	// maxRequestSize leaves room for the largest file with every byte escaped in JSON.
	maxRequestSize = 2*workspace.MaxFileSize + 1<<20
	// shutdownGrace is how long requests in progress get to finish.
	shutdownGrace = workspace.DefaultWriterWait + time.Second
)

// LocalHeader carries Config.LocalKey.
const LocalHeader = relay.KeyHeader

// Config is what a server serves, and to whom.
type Config struct {
	Workspace *workspace.Workspace
	Ops       ops.Table
	// Token is the owner's. It must not be empty.
	Token string
	// LocalKey, sent as LocalHeader, shows that a request is the CLI's on this machine. It may be empty.
	LocalKey string
	// Relay serves requests that have LocalKey. It may be nil.
	Relay Relay
	// Stop is called for a request to StopRoute, and must not wait. It may be nil.
	Stop func()
	// Attention, if not nil, is told what the page's tabs show.
	Attention *attention.Service
	// Hostname is a name to answer to, besides localhost and the listener's addresses.
	Hostname string
	// PublicURL, if not nil, is the address that people use, from ParsePublicURL.
	PublicURL *url.URL
	// Certificate, if not nil, turns TLS on. Its names are answered to.
	Certificate *Certificate
	// Local, if not nil, is a second listener, which has no TLS.
	Local  net.Listener
	Log    *slog.Logger
	Limits Limits
}

type server struct {
	Config
	gate    gate
	tenures tenures
	mux     *http.ServeMux

	metrics     *telemetry.Metrics
	subscribers atomic.Int64

	// stopping ends the streams, which would otherwise hold a shutdown up for ever.
	stopping context.Context
	handlers sync.WaitGroup
}

// Serve answers on listener until ctx is done, and returns when every request has ended.
func Serve(ctx context.Context, listener net.Listener, config Config) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	config.Limits.Descriptors = cmp.Or(config.Limits.Descriptors, maxDescriptors())
	s := &server{Config: config, gate: newGate(ctx, config, listener.Addr().(*net.TCPAddr)), mux: http.NewServeMux(), stopping: ctx}
	s.tenures.check, s.tenures.open = s.gate.check, map[holder]*tenure{}
	s.handlers.Go(func() { s.tenures.keepReviewing(ctx) })
	s.metrics = telemetry.New(config.Workspace, config.Ops)
	s.handlers.Go(func() { s.metrics.Follow(ctx) })
	s.handlers.Go(func() { share.FollowRules(ctx, config.Workspace) })
	s.mux.HandleFunc("GET "+metricsPath, s.showMetrics)
	s.mux.HandleFunc("POST /api/ops/{name...}", s.operation)
	s.mux.HandleFunc("POST "+relay.Route, s.relay)
	s.mux.HandleFunc("POST "+StopRoute, s.stop)
	s.mux.HandleFunc("/api/openapi.json", s.openAPI)
	s.mux.Handle(mcpPath, &mcpDoors{server: s, open: map[string]*mcpDoor{}})
	s.mux.HandleFunc("GET /ws", s.seated(s.websocket))
	s.mux.HandleFunc("GET /api/events", s.seated(s.serverSentEvents))
	for route, method := range map[string]string{"/api/ops/{name...}": http.MethodPost, "/ws": http.MethodGet, "/api/events": http.MethodGet, metricsPath: http.MethodGet} {
		s.mux.HandleFunc(route, func(w http.ResponseWriter, r *http.Request) { wrongMethod(w, r, method) })
	}
	s.mux.HandleFunc(attentionPath, s.seated(s.attend))
	s.mux.HandleFunc(action.RoutePrefix, s.mountedAction)
	s.mux.HandleFunc("/api/", noRoute)
	s.mux.Handle("/", web.Handler(config.Ops, callOf))

	httpServer := &http.Server{
		Handler:           s,
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(quietHandshakes{config.Log.Handler()}, slog.LevelError),
	}
	conns := &connections{slots: make(chan struct{}, s.Limits.connections())}
	httpServer.ConnState = conns.track
	listeners := []net.Listener{limitedListener{listener, conns, ctx}}
	if config.Certificate != nil {
		listeners[0] = tls.NewListener(listeners[0], config.Certificate.config())
	}
	if config.Local != nil {
		listeners = append(listeners, limitedListener{config.Local, conns, ctx})
	}
	var serving errgroup.Group
	for _, listener := range listeners {
		serving.Go(func() error {
			defer stop()
			if err := httpServer.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
				return err
			}
			return nil
		})
	}
	<-ctx.Done()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	// Browsers connect ahead of need, and Shutdown would wait five seconds for each such connection.
	conns.closeUnused(func(u unusedConn) bool { return u.isFresh })
	if httpServer.Shutdown(grace) != nil {
		_ = httpServer.Close()
	}
	err := serving.Wait()
	s.handlers.Wait() // Shutdown does not wait for websockets
	return err
}

type callerKey struct{}

// caller is who has been let in. named is zero unless the call is Bound.
type caller struct {
	call  ops.Call
	named token.Token
}

func callerOf(r *http.Request) caller { return r.Context().Value(callerKey{}).(caller) }

func callOf(r *http.Request) ops.Call { return callerOf(r).call }

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.handlers.Add(1)
	defer s.handlers.Done()
	r = s.withBodyDeadline(w, r)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")
	if err := s.gate.checkSource(r); err != nil {
		fail(w, err)
		return
	}
	if r.URL.Path == "/healthz" {
		reply(w, http.StatusOK, []byte(`{"ok":true}`))
		return
	}
	// Not through the mux, which would redirect a path with ".." out of the link.
	if strings.HasPrefix(r.URL.Path, share.Prefix) {
		s.shared(w, r)
		return
	}
	if c, ok := s.gate.admit(w, r); ok {
		s.serveCaller(w, r, c)
	}
}

// serveCaller keeps the request to its caller's right to be here, for as long as it takes.
func (s *server) serveCaller(w http.ResponseWriter, r *http.Request, c credential) {
	actor, err := c.actor(r)
	if err != nil {
		fail(w, err)
		return
	}
	ctx := web.WithLinkBase(r.Context(), s.gate.linkBase(r))
	call := ops.Call{Workspace: s.Workspace, Actor: actor, Remote: true, Bound: c.isBound(), Stopping: c.lasts}
	if actor.String() != "user" { // any other may come to be held while its request lasts
		lasts, leave := s.tenures.enter(holder{c.named.ID, actor.String()}, c.named.Expires)
		defer leave()
		if err := context.Cause(lasts); err != nil {
			s.gate.turnAway(w, r, err)
			return
		}
		var stop func()
		ctx, stop = until(ctx, lasts)
		defer stop()
		call.Stopping, stop = until(lasts, c.lasts)
		defer stop()
	}
	r = r.WithContext(context.WithValue(ctx, callerKey{}, caller{call, c.named}))
	// Not through the mux, which would redirect a path with ".." to some other file.
	if name, ok := strings.CutPrefix(r.URL.Path, filesPrefix); ok {
		s.file(w, r, name)
		return
	}
	s.mux.ServeHTTP(w, r)
}

func (s *server) operation(w http.ResponseWriter, r *http.Request) {
	arguments, err := readBody(w, r, maxRequestSize)
	if err != nil {
		fail(w, err)
		return
	}
	call, name := callOf(r), s.Ops.Spaced(r.PathValue("name"))
	// A standalone operation never needs the daemon, and would take its paths from the wrong directory.
	call.Remote = !s.hasLocalKey(r) || !s.Ops.IsLocalFor(call, name)
	result, err := s.invoke(r.Context(), call, name, arguments)
	if err != nil {
		fail(w, err)
		return
	}
	reply(w, http.StatusOK, result)
}

// isLocal reports whether a request is the CLI's, with the owner's token.
func (s *server) isLocal(r *http.Request) bool { return !callOf(r).Bound && s.hasLocalKey(r) }

func (s *server) hasLocalKey(r *http.Request) bool {
	return s.LocalKey != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get(LocalHeader)), []byte(s.LocalKey)) == 1
}

func noRoute(w http.ResponseWriter, r *http.Request) {
	fail(w, ops.Errorf(workspace.NotFound, "Use POST /api/ops/NAME, /api/files/PATH or GET /api/events. GET /api/openapi.json lists every route.", "there is no route %s %s", r.Method, r.URL.Path))
}

func wrongMethod(w http.ResponseWriter, r *http.Request, allowed string) {
	w.Header().Set("Allow", allowed)
	reply(w, http.StatusMethodNotAllowed, ops.Failure(ops.Errorf(workspace.Invalid, "Use "+allowed+".", "%s is not allowed here", r.Method)))
}

// readBody fails on a body that was cut short, so that half a file is never written.
func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	tooLarge := errRequestTooLarge(limit)
	if r.ContentLength > limit {
		return nil, tooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge
	} else if err != nil {
		return nil, ops.Errorf(workspace.Invalid, "Send it again.", "the request was cut short: %v", err)
	}
	return body, context.Cause(r.Context()) // its token may have been revoked meanwhile
}

func reply(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n'))
}

func fail(w http.ResponseWriter, err error) {
	if errors.Is(err, ops.TooMany) && w.Header().Get("Retry-After") == "" {
		w.Header().Set("Connection", "close")
		retryAfter(w, retrySubscribing)
	}
	if errors.Is(err, ops.Unauthorized) {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	reply(w, ops.HTTPStatus(err), ops.Failure(err))
}
