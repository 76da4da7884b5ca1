package server

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/attention"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	attentionPath = "/api/attention"

	// A tab is pinged every tabPing, and taken for dead when it has been silent for tabSilence, as behind a closed lid.
	tabPing    = 10 * time.Second
	tabSilence = 30 * time.Second
)

// attend is a tab's own websocket, apart from the events: what is said here has no cursor, and is never replayed.
func (s *server) attend(w http.ResponseWriter, r *http.Request) {
	if s.Attention == nil {
		noRoute(w, r)
		return
	} else if r.Method != http.MethodGet {
		wrongMethod(w, r, http.MethodGet)
		return
	}
	actor, err := workspace.NewActor(callOf(r).Actor.String(), r.URL.Query().Get("session")) // a browser can send no header here
	if err != nil {
		fail(w, err)
		return
	}
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return
	}
	call, _ := callOf(r).Limited()
	tab := s.Attention.Join(call.Workspace, actor)
	defer tab.Leave()
	ctx, hangUp := context.WithCancel(callOf(r).Stopping)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer hangUp()
	helpers.Go(func() { pingUntilDone(ctx, conn) })
	helpers.Go(func() {
		defer hangUp()
		for {
			if message, err := tab.Next(ctx); err != nil || conn.WriteJSON(message) != nil {
				return
			}
		}
	})
	heard := func(string) error { return conn.SetReadDeadline(time.Now().Add(tabSilence)) }
	conn.SetPongHandler(heard)
	conn.SetReadLimit(attention.MaxMessageSize)
	for heard("") == nil {
		var message attention.FromTab
		if conn.ReadJSON(&message) != nil || tab.Hear(message) != nil {
			return
		}
	}
}

// pingUntilDone closes conn when it ends, which frees whoever reads or writes it.
func pingUntilDone(ctx context.Context, conn *websocket.Conn) {
	defer conn.Close()
	for {
		select {
		case <-ctx.Done():
			sayGoodbye(conn)
			return
		case <-time.After(tabPing):
			_ = conn.WriteControl(websocket.PingMessage, nil, time.Now().Add(time.Second)) // if it fails, no pong comes
		}
	}
}

func attentionRoute() apiOperation {
	return apiOperation{
		ID: "attend", Summary: "Be a tab of the page, by websocket",
		Description: "The tab says what it shows, and answers navigate. It is told who is active.",
		Parameters:  []apiParameter{parameter[string]("query", "session", "Tells this tab from the others.")},
		Responses: apiResponses{
			"101": {Description: "Each message to the tab is one of these.", Content: asJSON(ops.SchemaOf[attention.ToTab]())},
		}.or(400, 401, 403, 429),
	}
}
