package mcp_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/internal/mcp"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	withSessions = "2025-11-25"
	stateless    = "2026-07-28"
)

// fixture is a door to a real workspace, over HTTP.
type fixture struct {
	t        *testing.T
	dir, url string
	ws       *workspace.Workspace
	door     *mcp.Door
	running  atomic.Int32
}

// open allows the directory part, which is "" for all of the workspace.
func open(t *testing.T, part string, files ...string) *fixture {
	f := &fixture{t: t, dir: Dir(t)}
	Write(t, f.dir, append([]string{"tandem.yaml", ""}, files...)...)
	var err error
	f.ws, err = workspace.Open(f.dir, workspace.Options{StateDir: Dir(t)})
	Check(t, err)
	Check(t, f.ws.Sync(t.Context()))
	f.door = mcp.New(context.Background(), mcp.Config{Ops: ops.Core(), Workspaces: f, Folders: []mcp.Folder{{Dir: f.dir + part, Root: f.dir}}})
	server := httptest.NewServer(f.door.Handler())
	f.url = server.URL
	t.Cleanup(func() {
		f.door.Close()
		server.Close()
		Check(t, f.ws.Close())
	})
	return f
}

func (f *fixture) Call(ctx context.Context, _ string, actor workspace.Actor, name string, arguments []byte) ([]byte, error) {
	f.running.Add(1)
	defer f.running.Add(-1)
	return ops.Core().Invoke(ctx, ops.Call{Workspace: f.ws, Actor: actor}, name, arguments)
}

func (f *fixture) Follow(ctx context.Context, _ string, _ workspace.Actor, _ func() bool, emit func(workspace.Event)) error {
	return mcp.Follow(ctx, f.ws, emit)
}

type client struct {
	*fixture
	*sdk.ClientSession
	// notices has the URIs that were updated, and "list" for a change to the list of them.
	notices chan string
}

func (f *fixture) connect(name, version string) *client {
	c := &client{fixture: f, notices: make(chan string, 100)}
	transport := &sdk.StreamableClientTransport{Endpoint: f.url, HTTPClient: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
	var err error
	c.ClientSession, err = sdk.NewClient(&sdk.Implementation{Name: name}, &sdk.ClientOptions{
		ResourceUpdatedHandler:     func(_ context.Context, req *sdk.ResourceUpdatedNotificationRequest) { c.notices <- req.Params.URI },
		ResourceListChangedHandler: func(context.Context, *sdk.ResourceListChangedRequest) { c.notices <- "list" },
	}).Connect(context.Background(), transport, &sdk.ClientSessionOptions{ProtocolVersion: version})
	Check(f.t, err)
	f.t.Cleanup(func() { _ = c.Close() })
	return c
}

// want looks for a text in the result, and expects a failure if that text starts with "Error". In both, @/ is the workspace.
func (c *client) want(contains, tool, arguments string) (text string) {
	c.t.Helper()
	result, err := c.CallTool(c.t.Context(), &sdk.CallToolParams{Name: tool, Arguments: json.RawMessage(strings.ReplaceAll(arguments, "@/", c.dir+"/"))})
	Check(c.t, err)
	for _, block := range result.Content {
		text += strings.ReplaceAll(block.(*sdk.TextContent).Text, c.dir+"/", "@/")
	}
	if !strings.Contains(text, contains) || result.IsError != strings.HasPrefix(contains, "Error") {
		c.t.Errorf("%s %s: want %q, got %q", tool, arguments, contains, text)
	}
	return text
}
