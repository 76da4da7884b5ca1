package server

import (
	"context"
	"net/http"

	"github.com/tandem/tandem/internal/mcp"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
	"github.com/tandem/tandem/workspace"
)

const (
	mcpPath = "/mcp"

	mcpRoute telemetry.Route = "mcp"
)

func (s *server) newMCP() *mcp.Door {
	root := s.Workspace.Root()
	return mcp.New(s.stopping, mcp.Config{Ops: s.Ops, Workspaces: ownWorkspace{s}, Folders: []mcp.Folder{{Dir: root, Root: root}}})
}

func (s *server) mcpHandler(door *mcp.Door) http.HandlerFunc {
	handler := door.Handler()
	return func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.ContentLength > maxRequestSize:
			fail(w, errRequestTooLarge(maxRequestSize))
		case mcp.IsStream(r):
			s.seated(handler.ServeHTTP)(w, r)
		default:
			handler.ServeHTTP(w, r)
		}
	}
}

// ownWorkspace is the only one that /mcp reaches.
type ownWorkspace struct{ *server }

func (s ownWorkspace) Call(ctx context.Context, _ string, actor workspace.Actor, name string, arguments []byte) ([]byte, error) {
	return s.invokeBy(ctx, mcpRoute, ops.Call{Workspace: s.Workspace, Actor: actor, Remote: true}, name, arguments)
}

func (s ownWorkspace) Follow(ctx context.Context, _ string, _ func() bool, emit func(workspace.Event)) error {
	return mcp.Follow(ctx, s.Workspace, emit)
}
