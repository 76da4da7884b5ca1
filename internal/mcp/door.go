// Package mcp is the Model Context Protocol's door, over stdio and HTTP. It has the tools
// of the reference filesystem server, and reaches a workspace only through the table of
// operations, by JSON, so it need not be in the process that has the workspace open.
package mcp

import (
	"context"
	"slices"
	"sync"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// maxMessageSize leaves room for the largest file with every byte escaped in JSON.
const maxMessageSize = 2*workspace.MaxFileSize + 1<<20

type limits struct{ line, sessions, subscriptions int }

const instructions = "People and other agents edit these files while you work. Every write is versioned and credited to you. " +
	"Start with context, and call changes to learn what others did since. " +
	"Read a file in full before you replace it with write_file; edit_file and append need no read. " +
	"A write to a file that has changed meanwhile is merged, or refused with the diff. " +
	"Leave the created_* and last_modified_* keys in a note to the server. " +
	"Where a text names a command, as in `tandem log PATH --limit 5`, use the tool call with that operation; discover lists them."

// Workspaces is how the door reaches the workspace at a root.
type Workspaces interface {
	// Call runs an operation on a JSON object of arguments, and returns its JSON reply.
	Call(ctx context.Context, root string, actor workspace.Actor, name string, arguments []byte) ([]byte, error)
	// Follow emits a hello, and then every event that actor may hear of, until ctx is done. While canWait is true, they may come late.
	Follow(ctx context.Context, root string, actor workspace.Actor, canWait func() bool, emit func(workspace.Event)) error
}

// Config is what a door serves.
type Config struct {
	Ops        ops.Table
	Workspaces Workspaces
	// Folders are what clients may reach. Relative paths start at the first.
	Folders []Folder
	// FolderAt takes a client's root for a folder. It is needed only if there are no Folders.
	FolderAt func(dir string) (Folder, error)
	// Actor and Session, if set, take the place of the client's name and of its connection.
	Actor, Session string
	// Bound says that Actor is a named token's, so that no request can name another.
	Bound bool
}

// Door is an MCP server. Close it when done.
type Door struct {
	config Config
	server *sdk.Server
	tools  []string
	limits limits

	// stopping ends whatever waits: streams, subscriptions and calls.
	stopping context.Context
	stop     context.CancelFunc

	mu sync.Mutex
	// folders are Config.Folders, or else the client's roots once it has named them.
	folders       []Folder
	subscriptions map[string]*subscription // by URI
	followed      map[audience]*following
	presences     map[string]presence // by presenceKey
	followers     sync.WaitGroup

	watchingActions sync.Once
}

// New touches no workspace, and nor do the handshake and the list of tools. Whatever waits ends with ctx.
func New(ctx context.Context, config Config) *Door {
	d := &Door{
		config: config, folders: config.Folders, limits: limits{line: maxMessageSize, sessions: 4096, subscriptions: 10_000},
		subscriptions: map[string]*subscription{}, followed: map[audience]*following{}, presences: map[string]presence{},
	}
	d.stopping, d.stop = context.WithCancel(ctx)
	d.server = sdk.NewServer(&sdk.Implementation{Name: "tandem", Version: ops.BuildVersion()}, &sdk.ServerOptions{
		Instructions: instructions,
		Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{ListChanged: true}, Resources: &sdk.ResourceCapabilities{ListChanged: true}},
		SetCacheable: func(_ context.Context, _ sdk.Request, c *sdk.Cacheable) { *c = uncached },

		SubscribeHandler: d.subscribe, UnsubscribeHandler: d.unsubscribe,
		RootsListChangedHandler: d.forgetRoots, //nolint:staticcheck // as in askForRoots
	})
	d.server.AddReceivingMiddleware(d.route)
	d.server.AddSendingMiddleware(d.keepToAudience)
	d.addTemplates()
	for _, tools := range [][]tool{readTools(), changeTools(), listTools(), operationTools(config.Ops)} {
		for _, t := range tools {
			d.server.AddTool(t.Tool, d.handlerOf(t))
			d.tools = append(d.tools, t.Name)
		}
	}
	return d
}

// route answers for resources itself, since the SDK would want them all in memory.
func (d *Door) route(next sdk.MethodHandler) sdk.MethodHandler {
	return func(ctx context.Context, method string, req sdk.Request) (sdk.Result, error) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(d.stopping, cancel)()
		switch req := req.(type) {
		case *sdk.CallToolRequest:
			if !slices.Contains(d.tools, req.Params.Name) {
				return d.callAction(ctx, req)
			}
		case *sdk.ListToolsRequest:
			result, err := next(ctx, method, req)
			if list, ok := result.(*sdk.ListToolsResult); ok && err == nil {
				d.withActions(ctx, req, list)
			}
			return result, err
		case *sdk.ListResourcesRequest:
			return d.listResources(ctx, req)
		case *sdk.ReadResourceRequest:
			return d.readResource(ctx, req)
		case *sdk.SubscriptionsListenRequest:
			actor, err := d.actorOf(req)
			if wanted := req.Params.Notifications; err == nil && wanted != nil && wanted.ResourcesListChanged {
				for _, folder := range d.allowed() {
					d.followBriefly(ctx, folder.Root, actor)
				}
			}
		}
		return next(ctx, method, req)
	}
}

// Close ends every session, and waits for the calls in progress.
func (d *Door) Close() {
	d.stop()
	for session := range d.server.Sessions() {
		_ = session.Close()
	}
	d.followers.Wait()
}
