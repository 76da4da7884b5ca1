package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

type watchArgs struct {
	Since string   `json:"since" help:"first replay what followed this cursor"`
	Glob  []string `json:"glob" short:"g" help:"only the paths that match, from the top of the workspace, as in books/**/*.md"`
}

// watchResult is never printed. It gives --fields and docs the fields of a line.
type watchResult struct {
	workspace.Event
	Warnings workspace.Warnings `json:"warnings"`
}

func (*watchResult) isStreamed() {}

func (a *app) watchOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "watch", Role: access.Viewer, Summary: "Print each change as a line of JSON, as it happens",
		Details: "The first line is a hello, with the cursor that it starts from. It runs until Ctrl-C, also while a\n" +
			"daemon starts or stops. Without one it scans the folder at intervals, and holds no lock in between.",
		Examples: "tandem watch\ntandem watch --glob 'inbox/**' --since \"$CURSOR\"",
		Local:    true, Standalone: true,
	}, a.watch)
}

func (a *app) watch(ctx context.Context, call ops.Call, args watchArgs) (*watchResult, error) {
	here, err := a.findPlace(false)
	if err != nil {
		return nil, err
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for a reader that has stalled
	actor := call.Actor
	if guard.IsView(here.root) {
		actor = a.actorInView(ctx, here.root, actor)
	}
	f := follower{root: here.root, actor: actor, since: args.Since, globs: args.Glob, log: a.logger(false), emit: func(event workspace.Event) error {
		line, _ := call.EventLine(event) // strings, a number and a time of ours
		if _, err := fmt.Fprintf(a.stdout, "%s\n", line); err != nil {
			return ops.Errorf(workspace.IOError, "Check where the output goes.", "cannot print an event: %v", err)
		}
		return nil
	}}
	return &watchResult{}, f.run(ctx)
}
