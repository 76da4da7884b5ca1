package mcp

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
)

// actionsPoll is how soon a client hears that the tools have changed. Events would need the workspace open.
const actionsPoll = time.Second

// action is an operation that is a file, as `docs` describes it.
type action struct {
	Name      string          `json:"name"`
	Summary   string          `json:"summary"`
	Details   string          `json:"details"`
	Arguments json.RawMessage `json:"arguments"`
}

// actionsIn returns none for a part of a workspace, since an action is about all of it.
func (r *request) actionsIn(ctx context.Context, directory string) []action {
	at, err := r.locate(directory)
	if err != nil || at.isPart() || at.Plain || stateOfActions(at.Folder) == "" {
		return nil
	}
	docs, err := run[struct{ Operations []action }](ctx, r, at.Folder, "docs", struct {
		Actions bool `json:"actions"`
	}{true})
	if err != nil {
		return nil // the other tools say what is wrong
	}
	return docs.Operations
}

func (r *request) findAction(ctx context.Context, directory, name string) (_ action, found bool) {
	if named(r.config.Ops, r.config.Ops.Spaced(name)) != nil {
		return action{}, false
	}
	all := r.actionsIn(ctx, directory)
	if i := slices.IndexFunc(all, func(a action) bool { return a.Name == name }); i >= 0 {
		return all[i], true
	}
	return action{}, false
}

// asActionCall is the same call, through the operation that runs any action.
func asActionCall(args callArgs) callArgs {
	args.Arguments, _ = ops.Marshal(struct { // a string, and JSON that has been parsed
		Name string          `json:"name"`
		Args json.RawMessage `json:"args,omitempty"`
	}{args.Operation, args.Arguments})
	args.Operation = "action"
	return args
}

// withActions adds those of the first folder to a list of tools. The SDK's own list is the same for all callers.
func (d *Door) withActions(ctx context.Context, req *sdk.ListToolsRequest, list *sdk.ListToolsResult) {
	r, err := d.requestOf(req)
	if err != nil || list.NextCursor != "" {
		return
	}
	d.watchingActions.Do(func() {
		last := d.stateOfActions()
		d.followers.Go(func() { d.announceActions(last) })
	})
	for _, a := range r.actionsIn(ctx, "") {
		if !slices.Contains(d.tools, a.Name) {
			list.Tools = append(list.Tools, &sdk.Tool{Name: a.Name, Description: strings.TrimSpace(a.Summary + ". " + a.Details), InputSchema: a.Arguments})
		}
	}
}

// callAction answers for a tool that the SDK does not know.
func (d *Door) callAction(ctx context.Context, req *sdk.CallToolRequest) (sdk.Result, error) {
	if r, err := d.requestOf(req); err != nil {
		return nil, d.errNoTool(req.Params.Name)
	} else if _, found := r.findAction(ctx, "", req.Params.Name); !found {
		return nil, d.errNoTool(req.Params.Name)
	}
	return d.handlerOf(tool{run: func(ctx context.Context, r *request, arguments []byte) (*sdk.CallToolResult, error) {
		return call(ctx, r, asActionCall(callArgs{Operation: req.Params.Name, Arguments: arguments}))
	}})(ctx, req)
}

func (d *Door) announceActions(last string) {
	ticks := time.NewTicker(actionsPoll)
	defer ticks.Stop()
	for {
		select {
		case <-d.stopping.Done():
			return
		case <-ticks.C:
		}
		if now := d.stateOfActions(); now != last {
			last = now
			t := readTools()[0]
			d.server.AddTool(t.Tool, d.handlerOf(t)) // the SDK has no other way to tell its clients
		}
	}
}

func (d *Door) stateOfActions() string {
	if folders := d.allowed(); len(folders) > 0 && !folders[0].Plain {
		return stateOfActions(folders[0])
	}
	return ""
}

// stateOfActions changes when an action or its description may have. It is "" if there is none.
func stateOfActions(f Folder) string {
	var state strings.Builder
	entries, _ := os.ReadDir(filepath.Join(f.Root, config.ActionsDir))
	for _, entry := range entries {
		if entry.IsDir() || filepath.Ext(entry.Name()) == ".md" {
			continue
		} else if info, err := entry.Info(); err == nil {
			fmt.Fprintln(&state, info.Name(), info.Mode(), info.Size(), info.ModTime().UnixNano())
		}
	}
	return state.String()
}
