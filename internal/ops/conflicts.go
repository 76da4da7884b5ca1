package ops

import (
	"context"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// ConflictsArgs are the arguments of conflicts.
type ConflictsArgs struct {
	Path  string `json:"path" op:"positional,path,anywhere" help:"only those of this file or directory"`
	ID    string `json:"id" help:"only this one, even if it has been settled"`
	Brief bool   `json:"brief" help:"leave out the diffs"`
	PageArgs
}

func conflictsOp() *Op {
	return Define(Spec{
		Name: "conflicts", Role: access.Viewer, Summary: "List the open conflicts, overwrites and proposals",
		Details: "Each is a change that is not in its file, with a diff from the current side to the incoming one.\n" +
			"`tandem read PATH --version V` prints the base or a side in full.",
		Examples: "tandem conflicts\ntandem conflicts research --json",
	}, func(ctx context.Context, call Call, args ConflictsArgs) (*workspace.ConflictList, error) {
		return call.Workspace.Conflicts(ctx, workspace.ConflictsRequest{Path: args.Path, ID: args.ID, Brief: args.Brief, Page: workspace.Page(args.PageArgs)})
	})
}

// ResolveArgs are the arguments of resolve.
type ResolveArgs struct {
	ID       string `json:"id" op:"positional,required" help:"the conflict, as tandem conflicts lists it"`
	Take     string `json:"take" choices:"current,incoming,merged" help:"current, incoming or merged"`
	Content  string `json:"content" op:"stdin" unless:"take" help:"the file's right text, instead of standard input"`
	Encoding string `json:"encoding" help:"base64, if that is how the content is given"`
	Force    bool   `json:"force" short:"f" help:"discard what has changed in the file since the conflict"`
	Base     string `json:"base" help:"the version that you decided on, or none; only changes since that are kept"`
	DryRunArgs
}

func resolveOp() *Op {
	return Define(Spec{
		Name: "resolve", Role: access.Editor, Summary: "Settle a conflict, restore overwritten text, or answer a proposal",
		Details: "Take a side, or send the file's right text on standard input. current leaves the file alone and\n" +
			"declines a proposal; incoming accepts one; merged brings overwritten text back and keeps the new edit.\n" +
			"Changes made to the file since the conflict are kept, or else it is held back with exit code 3.",
		Examples: "tandem resolve 3f9c2a71 --take merged\ntandem resolve 3f9c2a71 < right.md",
	}, func(ctx context.Context, call Call, args ResolveArgs) (_ *workspace.ResolveResult, err error) {
		req := workspace.ResolveRequest{
			ID: args.ID, Take: workspace.Take(args.Take), Text: !strings.EqualFold(args.Encoding, Base64), Force: args.Force, Base: args.Base, DryRun: args.DryRun,
		}
		// An empty standard input is far more often a forgotten --take than an empty file.
		if (args.Take == "") == (args.Content == "") || req.Take == workspace.TakeContent {
			return nil, Errorf(workspace.Invalid, "Add --take current, incoming or merged, or else send the file's right text on standard input.",
				"resolve needs either a side to take or some content")
		}
		if args.Take == "" {
			req.Take = workspace.TakeContent
		}
		if req.Content, err = DecodeContent(args.Content, args.Encoding); err != nil {
			return nil, err
		}
		return call.Workspace.Resolve(ctx, call.Actor, req)
	})
}

type reopenArgs struct {
	ID string `json:"id" op:"positional,required" help:"the conflict that was resolved"`
}

func reopenOp() *Op {
	return Define(Spec{
		Name: "reopen", Role: access.Editor, Summary: "Take back the decision on a conflict or a proposal",
		Details:  "It undoes what resolve did to the file, and opens the conflict again under a new id.\nIf later changes are in the way, nothing happens. An agent can take back only its own decision.",
		Examples: "tandem reopen 3f9c2a71",
	}, func(ctx context.Context, call Call, args reopenArgs) (*workspace.ReopenResult, error) {
		return call.Workspace.Reopen(ctx, call.Actor, workspace.ReopenRequest(args))
	})
}

type lockArgs struct {
	Path string `json:"path" op:"positional,required,path" help:"a file or a directory"`
	For  string `json:"for" help:"how long, as in 30s or 2h (default 5m, at most 24h)"`
}

func lockOp() *Op {
	return Define(Spec{
		Name: "lock", Role: access.Editor, Summary: "Keep others from changing a file or a directory for a while",
		Details:  "Others' changes are held back with exit code 3 until it expires or you unlock it. Lock again to renew.\nA plain write cannot be stopped, so it is flagged.",
		Examples: "tandem lock outline.md --for 10m",
	}, func(ctx context.Context, call Call, args lockArgs) (*workspace.LockResult, error) {
		duration, err := time.ParseDuration(args.For)
		if args.For != "" && (err != nil || duration == 0) {
			return nil, errDuration(args.For)
		}
		return call.Workspace.Lock(ctx, call.Actor, workspace.LockRequest{Path: args.Path, For: duration})
	})
}

type unlockArgs struct {
	Path  string `json:"path" op:"positional,required,path" help:"the file or directory that was locked"`
	Force bool   `json:"force" short:"f" help:"break someone else's lock, which only a person may"`
}

func unlockOp() *Op {
	return Define(Spec{
		Name: "unlock", Role: access.Editor, Summary: "Release a lock", Examples: "tandem unlock outline.md",
	}, func(ctx context.Context, call Call, args unlockArgs) (*workspace.LockResult, error) {
		return call.Workspace.Unlock(ctx, call.Actor, workspace.UnlockRequest(args))
	})
}
