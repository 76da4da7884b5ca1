package mcp

import (
	"context"
	"encoding/json"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

type tool struct {
	*sdk.Tool
	run func(ctx context.Context, r *request, arguments []byte) (*sdk.CallToolResult, error)
}

// The hints by which a client decides what to ask its user.
var (
	onlyReads  = &sdk.ToolAnnotations{ReadOnlyHint: true, OpenWorldHint: new(false)}
	onlyAdds   = &sdk.ToolAnnotations{DestructiveHint: new(false), OpenWorldHint: new(false)}
	ensures    = &sdk.ToolAnnotations{DestructiveHint: new(false), IdempotentHint: true, OpenWorldHint: new(false)}
	alters     = &sdk.ToolAnnotations{DestructiveHint: new(true), OpenWorldHint: new(false)}
	overwrites = &sdk.ToolAnnotations{DestructiveHint: new(true), IdempotentHint: true, OpenWorldHint: new(false)}
)

// structured repeats a result's content, as the reference server does.
type structured[T any] struct {
	Content T `json:"content"`
}

// define makes a tool whose arguments are declared, described and checked as an operation's are.
func define[A any](name, description string, hints *sdk.ToolAnnotations, run func(context.Context, *request, A) (*sdk.CallToolResult, error)) tool {
	op := ops.Define(ops.Spec{Name: name}, func(ctx context.Context, _ ops.Call, args A) (_ *struct{ Done bool }, err error) {
		r := ctx.Value(requestKey{}).(*request)
		r.result, err = run(ctx, r, args)
		return &struct{ Done bool }{}, err
	})
	return tool{
		Tool: &sdk.Tool{Name: name, Description: description, Annotations: hints, InputSchema: inputOf(op), OutputSchema: ops.SchemaOf[structured[string]]()},
		run: func(ctx context.Context, r *request, arguments []byte) (*sdk.CallToolResult, error) {
			_, err := ops.Table{op}.Invoke(context.WithValue(ctx, requestKey{}, r), ops.Call{}, name, arguments)
			return r.result, err
		},
	}
}

// inputOf leaves out what every operation takes, since a model reads the list in every conversation.
func inputOf(op *ops.Op) *ops.Schema {
	schema := op.ArgsSchema()
	delete(schema.Properties, ops.FieldsArg)
	delete(schema.Properties, ops.CompactArg)
	for _, p := range op.Params {
		if p.Stdin { // its help speaks of standard input
			schema.Properties[p.Name].Description = ""
		}
	}
	schema.AdditionalProperties = nil
	return schema
}

func text(text string) *sdk.CallToolResult {
	return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: text}}, StructuredContent: structured[string]{text}}
}

// handlerOf makes every failure a result, since a model is not shown the protocol's errors.
func (d *Door) handlerOf(t tool) sdk.ToolHandler {
	return func(ctx context.Context, req *sdk.CallToolRequest) (result *sdk.CallToolResult, _ error) {
		if question := d.askForRoots(req); question != nil {
			return question, nil
		}
		r, err := d.requestOf(req)
		if err == nil {
			result, err = t.run(ctx, r, req.Params.Arguments)
		}
		if err != nil {
			return &sdk.CallToolResult{IsError: true, Content: []sdk.Content{&sdk.TextContent{Text: r.explain(err)}}}, nil
		}
		return result, nil
	}
}

func (d *Door) errNoTool(name string) error {
	fix := ops.ChooseFrom(name, d.tools)
	if table := d.reachable(); named(table, table.Spaced(name)) != nil {
		fix = "It is an operation, which the tool call runs."
	} else if len(table.Family(name)) > 0 {
		fix = "Run an operation with the tool call. " + table.Advice(name)
	}
	return (&request{Door: d}).protocolError(ops.Errorf(workspace.NotFound, fix, "there is no tool %q", name))
}

// request is one client's call.
type request struct {
	*Door
	actor    workspace.Actor
	presence string
	// folder and operation are those of the last operation that it ran, which its errors and warnings speak of.
	folder    Folder
	operation string
	result    *sdk.CallToolResult
}

type requestKey struct{}

func (d *Door) requestOf(req caller) (_ *request, err error) {
	r := &request{Door: d, presence: presenceKey(req)}
	r.actor, err = d.actorOf(req)
	return r, err
}

func (r *request) invoke(ctx context.Context, folder Folder, name string, args any) ([]byte, error) {
	body, err := ops.Marshal(args)
	if err != nil {
		return nil, err
	}
	if ops.WaitsForNews(name, body) {
		var stop func()
		ctx, stop = r.whilePresent(ctx)
		defer stop()
	}
	r.folder, r.operation = folder, name
	return r.config.Workspaces.Call(ctx, folder.Root, r.actor, name, body)
}

// run is invoke, for a typed result.
func run[R any](ctx context.Context, r *request, folder Folder, name string, args any) (*R, error) {
	reply, err := r.invoke(ctx, folder, name, args)
	if err != nil {
		return nil, err
	}
	result := new(R)
	return result, json.Unmarshal(reply, result)
}

// runAt is run, on the path that a client gave.
func runAt[R any](ctx context.Context, r *request, given, name string, args func(path string) any) (*R, error) {
	at, err := r.locate(given)
	if err != nil {
		return nil, err
	}
	return run[R](ctx, r, at.Folder, name, args(at.name))
}

type pathArgs struct {
	Path string `json:"path" op:"required"`
}

func onlyPath(path string) any { return ops.PathArgs{Path: path} }
