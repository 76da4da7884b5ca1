package mcp

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// promoted are the operations that are tools under their own names.
var promoted = map[string]*sdk.ToolAnnotations{"context": onlyReads, "changes": onlyReads, "search": onlyReads, "append": onlyAdds, "screen": onlyReads, "navigate": ensures}

func operationTools(table ops.Table) []tool {
	tools := []tool{
		define("discover", "List the other operations that call runs: history, undo, conflicts, comments, grep, queries, links, locks, rm and more. Name one to see its arguments.", onlyReads, discover),
		define("call", "Run an operation that discover lists.", alters, call),
	}
	tools[1].InputSchema.(*ops.Schema).Properties["arguments"].Type = ops.Types{"object"}
	for _, op := range table {
		if hints, ok := promoted[op.Name]; ok {
			tools = append(tools, promote(op, hints))
		}
	}
	return tools
}

func promote(op *ops.Op, hints *sdk.ToolAnnotations) tool {
	return tool{
		Tool: &sdk.Tool{Name: op.Name, Description: op.Summary + ".", Annotations: hints, InputSchema: inputOf(op)},
		run: func(ctx context.Context, r *request, arguments []byte) (*sdk.CallToolResult, error) {
			return call(ctx, r, callArgs{Operation: op.Name, Arguments: arguments})
		},
	}
}

// reachable is what the door may run. Workspaces would run any operation.
func (d *Door) reachable() ops.Table {
	return slices.DeleteFunc(d.config.Ops.Reachable(ops.Call{Remote: true}), func(op *ops.Op) bool { return op.Personal })
}

func named(table ops.Table, name string) *ops.Op {
	if i := slices.IndexFunc(table, func(op *ops.Op) bool { return op.Name == name }); i >= 0 {
		return table[i]
	}
	return nil
}

func (d *Door) find(name string) (*ops.Op, error) {
	name = d.config.Ops.Spaced(name)
	if op := named(d.reachable(), name); op != nil {
		return op, nil
	}
	if op := named(d.config.Ops, name); op != nil && op.Personal {
		return nil, ops.Errorf(workspace.Forbidden, "Ask the user to run `tandem "+name+"`.", "%s is about who has access, so no tool reaches it", name)
	} else if op != nil {
		return nil, ops.Errorf(workspace.Forbidden, "Ask the user to run `tandem "+name+"`.", "%s is a local operation, which no tool reaches", name)
	}
	return nil, ops.Errorf(workspace.NotFound, d.reachable().Advice(name), "there is no operation %q", name)
}

type discoverArgs struct {
	Operation string `json:"operation"`
}

func discover(ctx context.Context, r *request, args discoverArgs) (*sdk.CallToolResult, error) {
	if args.Operation == "" {
		var list strings.Builder
		for _, op := range r.reachable() {
			fmt.Fprintf(&list, "%s: %s\n", op.Name, op.Summary)
		}
		for _, a := range r.actionsIn(ctx, "") {
			fmt.Fprintf(&list, "%s: %s\n", a.Name, a.Summary)
		}
		return text(list.String()), nil
	} else if a, isAction := r.findAction(ctx, "", args.Operation); isAction {
		description, err := ops.Marshal(a)
		return text(string(description)), err
	}
	op, err := r.find(args.Operation)
	if err != nil {
		return nil, err
	}
	description, err := ops.Marshal(struct {
		Operation string      `json:"operation"`
		Summary   string      `json:"summary"`
		Details   string      `json:"details,omitempty"`
		Arguments *ops.Schema `json:"arguments"`
	}{op.Name, op.Summary, op.Details, op.ArgsSchema()})
	return text(string(description)), err
}

type callArgs struct {
	Operation string          `json:"operation" op:"required"`
	Arguments json.RawMessage `json:"arguments"`
	Directory string          `json:"directory" help:"where to run it, and where relative paths start (default: the first allowed directory)"`
}

type arguments map[string]json.RawMessage

func call(ctx context.Context, r *request, args callArgs) (*sdk.CallToolResult, error) {
	if _, isAction := r.findAction(ctx, args.Directory, args.Operation); isAction {
		args = asActionCall(args)
	}
	op, err := r.find(args.Operation)
	if err != nil {
		return nil, err
	}
	var given arguments
	if len(args.Arguments) > 0 && json.Unmarshal(args.Arguments, &given) != nil {
		return nil, ops.Errorf(workspace.Invalid, `Send them as in {"path":"notes.md"}.`, "the arguments must be a JSON object")
	} else if given == nil {
		given = arguments{}
	}
	at, hasPath, err := r.localise(op, given, args.Directory)
	if err != nil {
		return nil, err
	}
	if at.isPart() && !op.Standalone {
		if err := confine(op, given, at.Folder, hasPath); err != nil {
			return nil, err
		}
	}
	if err := r.checkNested(ctx, op, at, hasPath); err != nil {
		return nil, err
	}
	reply, err := r.invoke(ctx, at.Folder, op.Name, given)
	if err != nil {
		return nil, err
	}
	result := text(r.present(op, given, reply))
	if result.IsError = ops.IsFailedVerdict(reply); !r.startsAt(at.Root) && !op.Standalone {
		result = withAside(result, "The paths in this reply are relative to "+at.Root+".")
	}
	if !hasPath && args.Directory == "" && !op.Standalone {
		result = withAside(result, leftOut(r.allowed(), at.Folder))
	}
	return result, nil
}

// leftOut keeps an empty answer about one folder from being taken for an answer about all.
func leftOut(folders []Folder, covered Folder) string {
	others := slices.DeleteFunc(slices.Clone(folders), func(f Folder) bool {
		_, isWithin := inside(covered.Dir, f.Dir)
		return isWithin && f.Root == covered.Root
	})
	if len(others) == 0 {
		return ""
	}
	return fmt.Sprintf(`This is only about %s. For %s, use the tool call with "directory".`, covered.Dir, strings.Join(dirsOf(others), " or "))
}

// localise turns the client's paths in given into a workspace's. It returns the last of them, or else directory.
func (r *request) localise(op *ops.Op, given arguments, directory string) (at location, hasPath bool, err error) {
	start, err := r.locate(directory)
	if err != nil {
		return location{}, false, err
	}
	at = start
	for _, p := range op.Params {
		var path string
		if !p.Path || json.Unmarshal(given[p.Name], &path) != nil || path == "" {
			continue // the operation says what is wrong with it
		}
		before := at
		if at, err = r.locateFrom(start.abs(start.name), path); err != nil {
			return location{}, false, err
		}
		if hasPath && at.Root != before.Root {
			return location{}, false, errApart(before.Folder, at.Folder)
		}
		name := at.name
		if hasPath = true; strings.HasSuffix(path, "/") {
			name += "/"
		}
		given[p.Name], _ = ops.Marshal(name)
	}
	return at, hasPath, nil
}

// isScope reports whether a parameter limits its operation to what is below a path. "at" picks one directory, and nothing below it.
func isScope(p ops.Param) bool { return p.Path && p.Name != "at" }

// confine keeps an operation to the part of a workspace that is allowed.
func confine(op *ops.Op, given arguments, folder Folder, hasPath bool) error {
	i := slices.IndexFunc(op.Params, isScope)
	if i < 0 || string(given["update_links"]) == "true" {
		return ops.Errorf(workspace.Forbidden, "Ask the user to start the server on "+folder.Root+".",
			"this %s is about the whole workspace, of which only %s is allowed", op.Name, folder.Dir)
	}
	if p := op.Params[i]; !hasPath && !p.Required {
		given[p.Name], _ = ops.Marshal(folder.top().name)
	}
	return nil
}

// present gives a result's own text if it has one, and otherwise its JSON.
func (r *request) present(op *ops.Op, given arguments, reply []byte) string {
	prose, isProse := op.NewResult().(ops.Prose)
	var common struct {
		workspace.Cut
		Warnings workspace.Warnings `json:"warnings"`
	}
	if !isProse || given[ops.FieldsArg] != nil || given[ops.CompactArg] != nil || json.Unmarshal(reply, prose) != nil || json.Unmarshal(reply, &common) != nil {
		return string(reply)
	}
	body := cmp.Or(prose.Text(), "Nothing to show.\n")
	if common.Next != "" {
		body += fmt.Sprintf("The list is cut. For the rest, add \"cursor\":%q.\n", common.Next)
	}
	return r.withWarnings(body, common.Warnings)
}
