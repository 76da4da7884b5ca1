package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/workspace"
)

const (
	heartbeat = 30 * time.Second
	// stallLimit is how long a client may take no bytes at all before it is
	// dropped. It can come back with its cursor.
	stallLimit = 5 * time.Minute
	// farewell bounds the goodbye at a shutdown.
	farewell = 200 * time.Millisecond
)

// eventSink is one of the two transports.
type eventSink struct {
	// send need not flush if more follows at once.
	send func(event workspace.Event, message []byte, more bool) error
	ping func() error
}

func (s *server) subscribe(r *http.Request) (*workspace.Subscription, error) {
	query := r.URL.Query()
	call, _ := callOf(r).Limited()
	// The header wins: a browser that reconnects repeats the URL, with its old cursor.
	return call.Workspace.Subscribe(r.Context(), workspace.SubscribeRequest{
		Since: cmp.Or(r.Header.Get("Last-Event-ID"), query.Get("since")), Globs: query["glob"],
	})
}

// pump sends events until the client goes or ctx is done. It runs on the
// client's own goroutine, so a slow client holds up nobody else.
func pump(ctx context.Context, subscription *workspace.Subscription, sink eventSink) {
	impatient, cancel := context.WithCancel(ctx)
	cancel()
	for ctx.Err() == nil {
		quiet, cancel := context.WithTimeout(ctx, heartbeat)
		event, err := subscription.Next(quiet)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) {
			err = sink.ping()
		} else {
			for more := true; more && err == nil; {
				message, _ := ops.Marshal(event) // strings, a number and a time of ours
				next, none := subscription.Next(impatient)
				more = none == nil
				event, err = next, sink.send(event, message, more)
			}
		}
		if err != nil {
			return
		}
	}
}

var upgrader = websocket.Upgrader{
	CheckOrigin: func(*http.Request) bool { return true }, // the gate has
	Error: func(w http.ResponseWriter, _ *http.Request, status int, reason error) {
		reply(w, status, ops.Failure(ops.Errorf(workspace.Invalid, "Connect with a websocket client, or use GET /api/events.", "%v", reason)))
	},
}

func (s *server) websocket(w http.ResponseWriter, r *http.Request) {
	subscription, err := s.subscribe(r)
	if err != nil {
		fail(w, err)
		return
	}
	var batched batchedConn
	conn, err := upgrader.Upgrade(batching{w, &batched}, r, nil)
	if err != nil {
		return
	}
	defer s.metrics.Subscriber(telemetry.Websocket)()
	ctx, hangUp := context.WithCancel(callOf(r).Stopping)
	defer hangUp()
	// Clients have nothing to say, but only reading answers their pings and notices their close.
	conn.SetReadLimit(4096)
	s.handlers.Go(func() {
		defer hangUp()
		for {
			if _, _, err := conn.ReadMessage(); err != nil {
				return
			}
		}
	})
	s.handlers.Go(func() {
		<-ctx.Done()
		sayGoodbye(conn)
		_ = conn.Close()
	})
	pump(ctx, subscription, eventSink{
		send: func(_ workspace.Event, message []byte, more bool) error {
			batched.more.Store(more)
			_ = conn.SetWriteDeadline(time.Now().Add(stallLimit))
			return conn.WriteMessage(websocket.TextMessage, message)
		},
		ping: func() error { return conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(stallLimit)) },
	})
}

func sayGoodbye(conn *websocket.Conn) {
	_ = conn.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseGoingAway, ""), time.Now().Add(farewell))
}

func (s *server) serverSentEvents(w http.ResponseWriter, r *http.Request) {
	subscription, err := s.subscribe(r)
	if err != nil {
		fail(w, err)
		return
	}
	defer s.metrics.Subscriber(telemetry.SSE)()
	w.Header().Set("Content-Type", "text/event-stream")
	control := http.NewResponseController(w)
	ctx, hangUp := context.WithCancel(r.Context())
	defer context.AfterFunc(callOf(r).Stopping, hangUp)()
	interrupted := make(chan struct{})
	context.AfterFunc(ctx, func() {
		_ = control.SetWriteDeadline(time.Now().Add(farewell)) // frees a write that a stalled client blocks
		close(interrupted)
	})
	defer func() { hangUp(); <-interrupted }()
	w.Header().Set("Connection", "close") // the deadline makes it unfit for another request
	write := func(text string, more bool) error {
		if _ = control.SetWriteDeadline(time.Now().Add(stallLimit)); ctx.Err() != nil {
			return ctx.Err()
		}
		if _, err := io.WriteString(w, text); err != nil || more {
			return err
		}
		return control.Flush()
	}
	resuming := r.Header.Get("Last-Event-ID") != "" || r.URL.Query().Get("since") != ""
	pump(ctx, subscription, eventSink{
		send: func(event workspace.Event, message []byte, more bool) error {
			if event.Type == workspace.EventHello && resuming {
				// A reset may follow, and the client must not move past it unawares.
				return write(fmt.Sprintf("data: %s\n\n", message), more)
			}
			return write(fmt.Sprintf("id: %s\ndata: %s\n\n", event.Cursor, message), more)
		},
		ping: func() error { return write(":\n\n", false) },
	})
}
