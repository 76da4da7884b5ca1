package guard

import (
	"context"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// These operations are how a running command's supervisor reaches the workspace.
// They are local, and no help lists them: they are a protocol between two processes of one build.

const (
	describeOp = "view-describe"
	peekOp     = "view-peek"
	noteOp     = "view-note"
	checkOp    = "view-check"
	saveOp     = "view-save"
	removeOp   = "view-remove"
	moveOp     = "view-move"
	commandOp  = "view-command"
)

type request[R any] struct {
	Request R `json:"request"`
	// Expires is in Unix milliseconds. A daemon that was suspended finds requests whose failure has long been reported.
	Expires int64 `json:"expires"`
}

type description struct {
	StateDir string `json:"state_dir"`
	Settings []byte `json:"settings"`
	// Actor is whom the workspace takes the caller for, and Held says whether to its grants.
	Actor string `json:"actor"`
	Held  bool   `json:"held"`
}

type peeked struct {
	Content []byte `json:"content"`
	Version string `json:"version"`
}

type noted struct {
	Lacking []int `json:"lacking"`
}

type check struct {
	Path    string
	Removes bool
}

type removal struct{ Path, Base, Copied string }

// period is a stretch of time in which a command that has no view is running.
type period struct {
	Command workspace.ToolCommand
	// Reads has the files that it is about to show.
	Reads []workspace.ToolRead
	Ends  bool
}

type flagged struct {
	Conflicts workspace.Warnings `json:"conflicts"`
}

type nothing struct{}

func define[A, R any](name string, run func(context.Context, *workspace.Workspace, workspace.Actor, A) (*R, error)) *ops.Op {
	return ops.Define(ops.Spec{Name: name, Role: access.Viewer, Local: true}, func(ctx context.Context, call ops.Call, args request[A]) (*R, error) {
		if time.Now().UnixMilli() > args.Expires {
			return nil, ops.Errorf(workspace.Unavailable, "Repeat the change.", "the workspace was not free in time")
		}
		return run(ctx, call.Workspace, call.Actor, args.Request)
	})
}

// Offers reports whether name is one of Ops.
func Offers(name string) bool { return strings.HasPrefix(name, "view-") }

// Ops returns the operations that whichever process has the workspace must offer.
func Ops() ops.Table {
	return ops.Table{
		define(describeOp, func(_ context.Context, ws *workspace.Workspace, actor workspace.Actor, _ nothing) (*description, error) {
			return &description{StateDir: ws.StateDir(), Settings: ws.Settings(), Actor: actor.String(), Held: ws.Limit() != nil}, nil
		}),
		define(peekOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, name string) (*peeked, error) {
			doc, err := ws.Read(ctx, actor, workspace.ReadRequest{Path: name, Peek: true})
			if err != nil {
				return nil, err
			}
			return &peeked{doc.Content, doc.Version}, nil
		}),
		define(noteOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, readings []workspace.Reading) (*noted, error) {
			lacking, err := ws.NoteReadings(ctx, actor, readings)
			return &noted{lacking}, err
		}),
		define(checkOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, c check) (*nothing, error) {
			return &nothing{}, ws.MayChange(ctx, actor, c.Path, c.Removes)
		}),
		define(saveOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, req workspace.SaveRequest) (*workspace.WriteResult, error) {
			return ws.Save(ctx, actor, req)
		}),
		define(removeOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, r removal) (*workspace.RemoveResult, error) {
			return ws.SaveRemoval(ctx, actor, r.Path, r.Base, r.Copied)
		}),
		define(moveOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, req workspace.MoveRequest) (*workspace.MoveResult, error) {
			return ws.Move(ctx, actor, req)
		}),
		define(commandOp, func(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, p period) (*flagged, error) {
			call := workspace.ToolCall{Command: &p.Command}
			if !p.Ends {
				_, _ = ws.EndTool(ctx, actor, workspace.ToolCall{Reads: p.Reads}) // the command will say if one is out of reach
				return &flagged{}, ws.BeginTool(ctx, actor, call)
			}
			result, err := ws.EndTool(ctx, actor, call)
			if err != nil {
				return nil, err
			}
			return &flagged{result.Conflicts}, nil
		}),
	}
}
