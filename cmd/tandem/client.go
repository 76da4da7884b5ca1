package main

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const (
	// lockPatience is how long a command waits for another one, or for a daemon that is starting or stopping.
	lockPatience = time.Minute
	lockPoll     = 5 * time.Millisecond
)

// errUnreachable means that the daemon never got the request, so it is safe to try again.
var errUnreachable = errors.New("the daemon cannot be reached")

func (a *app) invoke(ctx context.Context, op *ops.Op, actor workspace.Actor, args arguments) ([]byte, error) {
	body, err := ops.Marshal(args)
	if err != nil {
		return nil, err
	}
	if a.relayed != nil {
		return a.relayed.invoke(ctx, a.place, actor, op.Name, body)
	}
	if op.Standalone || a.place == nil {
		return a.table.Invoke(ctx, ops.Call{Actor: actor}, op.Name, body)
	}
	if os.Getenv(gitsync.HookMark) == a.place.root {
		if _, served := findDaemon(a.place.root); op.Local || !served && isLocked(a.place.root) {
			return nil, ops.Errorf(workspace.Unavailable, "Have the hook skip it when "+gitsync.HookMark+" is set. With a daemon running, a hook can use any command but the local ones.",
				"this runs in a git hook that Tandem is waiting for, so it cannot wait for Tandem")
		}
	}
	if op.Revives && string(args[ops.DryRunArg]) != "true" {
		revive(a.place.root)
	}
	return a.callWorkspace(ctx, a.place.root, actor, op.Name, body)
}

// revive makes a deleted folder again, so that it can be opened. A daemon sees to that itself, and Open explains a failure.
func revive(root string) {
	if base, err := state.Base(""); err == nil && state.Exists(base, root) && !state.Locked(base, root) {
		_ = state.Recreate(base, root)
	}
}

// callWorkspace runs an operation in whichever process can have the workspace:
// this one, or else the daemon.
func (a *app) callWorkspace(ctx context.Context, root string, actor workspace.Actor, name string, body []byte) ([]byte, error) {
	call := func(body []byte) ([]byte, error) { return a.callOnce(ctx, root, actor, name, body) }
	if name == "changes" {
		return awaitChanges(ctx, body, call)
	}
	return call(body)
}

func (a *app) callOnce(ctx context.Context, root string, actor workspace.Actor, name string, body []byte) ([]byte, error) {
	if guard.IsView(root) {
		return guard.Call(ctx, root, a.actorInView(ctx, root, actor), name, body)
	}
	collector := holdCollector()
	ws, reply, err := a.openOrCall(ctx, root, actor, name, body)
	if collector.resume(); ws == nil {
		return reply, err
	}
	borrowed := &loan{app: a, Workspace: ws}
	defer func() { _ = borrowed.Close() }()
	return a.invokeHere(ctx, ops.Call{Workspace: ws, Actor: actor, Yield: borrowed.yield}, name, body)
}

// commandOptions suit a workspace that is open for one operation.
func (a *app) commandOptions() workspace.Options {
	return workspace.Options{Watch: watcher.OnDemand, Log: a.logger(false), Witness: gitsync.Witness{}, Validator: &action.Validator{Lend: a.lend}}
}

// openOrCall opens the workspace for an operation, or else returns the daemon's reply to it.
func (a *app) openOrCall(ctx context.Context, root string, actor workspace.Actor, name string, body []byte) (ws *workspace.Workspace, reply []byte, err error) {
	ws, err = openOrAsk(ctx, root, a.commandOptions(), func(d daemon) (err error) {
		reply, err = d.call(ctx, actor, name, body)
		return err
	})
	return ws, reply, err
}

// openOrAsk opens the workspace, or if a daemon has it, calls ask and returns no workspace.
// The lock is tried first, so that the token never goes to an address that a dead daemon left.
func openOrAsk(ctx context.Context, root string, opts workspace.Options, ask func(daemon) error) (*workspace.Workspace, error) {
	for deadline := time.Now().Add(lockPatience); ; {
		ws, err := workspace.Open(root, opts)
		// A daemon outlives its folder, paused.
		folderGone := errors.Is(err, workspace.NotFound) && isLocked(root)
		if !errors.Is(err, workspace.ErrInUse) && !folderGone {
			return ws, err
		}
		if d, ok := findDaemon(root); ok {
			if err = ask(d); !errors.Is(err, errUnreachable) {
				return nil, err
			}
			err = d.errNoAnswer()
			deadline = earlier(deadline, time.Now().Add(2*time.Second))
		}
		if time.Now().After(deadline) {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(lockPoll):
		}
	}
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func isLocked(root string) bool {
	base, err := state.Base("")
	return err == nil && state.Locked(base, root)
}
