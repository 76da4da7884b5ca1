package server

import (
	"context"
	"net/http"
	"sync"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/mcp"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/workspace"
)

const (
	mcpPath = "/mcp"

	mcpRoute telemetry.Route = "mcp"
)

// mcpDoors has a door for the owner's token, and one for each named token that has come. So no
// session, subscription or notification is ever shared between two, and all end with their token.
type mcpDoors struct {
	*server

	mu   sync.Mutex
	open map[string]*mcpDoor // by the token's id
}

type mcpDoor struct {
	handler http.Handler
	lasts   context.Context
}

func (d *mcpDoors) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch handler := d.doorOf(callerOf(r).named).handler; {
	case r.ContentLength > maxRequestSize:
		fail(w, errRequestTooLarge(maxRequestSize))
	case mcp.IsStream(r):
		d.seated(handler.ServeHTTP)(w, r)
	default:
		handler.ServeHTTP(w, r)
	}
}

func (d *mcpDoors) doorOf(named token.Token) *mcpDoor {
	d.mu.Lock()
	defer d.mu.Unlock()
	if own := d.open[named.ID]; own != nil && own.lasts.Err() == nil {
		return own
	}
	isBound, root := named.ID != "", d.Workspace.Root()
	tenure, leave := d.stopping, func() {}
	if isBound {
		tenure, leave = d.tenures.enter(holder{named.ID, named.Actor}, named.Expires)
	}
	lasts, stop := until(tenure, d.stopping)
	door := mcp.New(lasts, mcp.Config{
		Ops: d.Ops, Workspaces: ownWorkspace{d.server, isBound}, Folders: []mcp.Folder{{Dir: root, Root: root}},
		Actor: named.Actor, Bound: isBound,
	})
	own := &mcpDoor{handler: door.Handler(), lasts: lasts}
	d.open[named.ID] = own
	d.handlers.Go(func() {
		defer stop()
		defer leave()
		<-lasts.Done()
		door.Close()
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.open[named.ID] == own {
			delete(d.open, named.ID)
		}
	})
	return own
}

// ownWorkspace is the only one that /mcp reaches.
type ownWorkspace struct {
	*server
	isBound bool
}

func (s ownWorkspace) as(actor workspace.Actor) ops.Call {
	return ops.Call{Workspace: s.Workspace, Actor: actor, Remote: true, Bound: s.isBound}
}

func (s ownWorkspace) Call(ctx context.Context, _ string, actor workspace.Actor, name string, arguments []byte) ([]byte, error) {
	return s.invokeBy(ctx, mcpRoute, s.as(actor), name, arguments)
}

func (s ownWorkspace) Follow(ctx context.Context, _ string, actor workspace.Actor, _ func() bool, emit func(workspace.Event)) error {
	call, err := s.as(actor).Needing(access.Viewer, "a subscription")
	if err != nil {
		return err
	}
	return mcp.Follow(ctx, call.Workspace, emit)
}
