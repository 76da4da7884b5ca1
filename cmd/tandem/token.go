package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/mcp"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// With TANDEM_TOKEN, a command does by itself what a daemon's gate would, so that it makes no difference whether one runs.

func hasNamedToken(ctx context.Context) bool {
	return strings.HasPrefix(token.Presented(ctx), token.Prefix)
}

// underToken returns the call as ctx's token makes it, in the workspace that has that state directory.
func underToken(ctx context.Context, stateDir string, call ops.Call) (ops.Call, error) {
	secret := token.Presented(ctx)
	if secret == "" || !hasNamedToken(ctx) && isOwners(secret, stateDir) {
		return call, nil
	}
	named, err := token.Verify(stateDir, secret)
	if err != nil {
		return call, aboutVariable(ops.AsError(err))
	}
	call.Bound = true
	call.Actor, err = workspace.NewActor(named.Actor, call.Actor.Session())
	return call, err
}

// isOwners also takes the token of the owner's other folders, since a program may set one and then work in several.
func isOwners(secret, stateDir string) bool {
	if secret == layout.Token(stateDir) {
		return true
	}
	base := filepath.Dir(stateDir)
	others, _ := os.ReadDir(base)
	return slices.ContainsFunc(others, func(other fs.DirEntry) bool { return secret == layout.Token(filepath.Join(base, other.Name())) })
}

// aboutVariable words a token's refusal for the command line.
func aboutVariable(refusal *workspace.Error) *workspace.Error {
	if refusal.Message == token.ErrUnknown.Message {
		return ops.Errorf(ops.Unauthorized, "Correct "+token.Variable+", or unset it to use the owner's token.", "%s", refusal.Message)
	}
	return refusal
}

// invokeHere runs an operation on a workspace that this process has open.
func (a *app) invokeHere(ctx context.Context, call ops.Call, name string, body []byte) ([]byte, error) {
	call, err := underToken(ctx, call.Workspace.StateDir(), call)
	if err != nil {
		return nil, err
	}
	table := a.served()
	call.Remote = call.Bound && !table.IsLocalFor(call, name)
	return table.Invoke(ctx, call, name, body)
}

func stateDirOf(root string) string {
	base, _ := state.Base("") // without one, no token is found
	return state.Find(base, root)
}

// admit makes the checks that the table cannot, since an operation need not have a workspace.
func (a *app) admit(ctx context.Context, op *ops.Op, actor workspace.Actor, args arguments) error {
	if hasNamedToken(ctx) && a.place != nil && a.as != "" && !a.json {
		if call, err := underToken(ctx, stateDirOf(a.place.root), ops.Call{Actor: actor}); err == nil && call.Actor != actor {
			fmt.Fprintf(a.stderr, "tandem: %s is bound to %s, so --as has no effect\n", token.Variable, call.Actor)
		}
	}
	var dir, root string
	if op.Standalone && op.Role == access.None && op.Name != "merge" { // which git runs in anyone's shell
		_ = json.Unmarshal(args["dir"], &dir) // not all have one
		root, _ = a.folderToServe(dir)
	}
	if root != "" && op.Name != "serve" && op.Name != "init" { // before which there may be no token to match
		if _, err := underToken(ctx, stateDirOf(root), ops.Call{}); err != nil && !guard.IsView(root) {
			return err
		}
	}
	return refuseHeld(ctx, op, actor, root)
}

// refuseHeld keeps the owner's operations from a named token, and if root is given, from an actor that is held there.
func refuseHeld(ctx context.Context, op *ops.Op, actor workspace.Actor, root string) error {
	switch {
	case op.Role != access.None || !op.Local && !op.Standalone:
	case hasNamedToken(ctx):
		return ops.Errorf(workspace.Forbidden, "Ask the folder's owner to do it, without "+token.Variable+".", "%s is for the folder's owner, which no named token is", op.Name)
	case root != "" && actor.String() != "user" && access.Under(stateDirOf(root), nil, actor, false).Held():
		return ops.Errorf(workspace.Forbidden, "Ask the folder's owner to do it.", "%s is for the folder's owner, and %s is held to its grants", op.Name, actor)
	}
	return nil
}

// whileTokenWorks returns a context that ends once none of the folders takes ctx's token, with the refusal as its cause.
func whileTokenWorks(ctx context.Context, folders []mcp.Folder) (_ context.Context, release func()) {
	// In a view, the state may be under another path. Each call is still checked.
	if token.Presented(ctx) == "" || len(folders) == 0 || guard.IsView(folders[0].Root) {
		return ctx, func() {}
	}
	ctx, end := context.WithCancelCause(ctx)
	check := func() {
		var err error
		for _, folder := range folders {
			if _, err = underToken(ctx, stateDirOf(folder.Root), ops.Call{}); err == nil {
				return
			}
		}
		end(err)
	}
	check()
	var checker sync.WaitGroup
	checker.Go(func() {
		for pause(ctx, glance) {
			check()
		}
	})
	return ctx, func() { end(nil); checker.Wait() }
}

// isShutOut reports whether err says that the caller can do nothing at all here. It is for calls that take no more than a grant.
func isShutOut(err error) bool {
	e, ok := errors.AsType[*workspace.Error](err)
	return ok && (e.Code == ops.Unauthorized || e.Code == workspace.Forbidden && e.Unwrap() == nil)
}
