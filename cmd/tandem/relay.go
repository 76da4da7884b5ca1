package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/hook"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/relay"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// relayed is set in an app that the daemon runs for another process.
type relayed struct {
	root    string
	invoker server.Invoker
	invoked bool
}

func (r *relayed) invoke(ctx context.Context, at *place, actor workspace.Actor, name string, body []byte) ([]byte, error) {
	if r.invoked = at.root == r.root; !r.invoked {
		return nil, errors.New("it is for another workspace")
	}
	return r.invoker(ctx, actor, name, body)
}

// queries also has the hook, which may be repeated like them, and whose input the relay carries.
func (a *app) queries() ops.Table {
	return slices.DeleteFunc(slices.Clone(a.table), func(op *ops.Op) bool { return !op.Query && op.Name != hook.Name })
}

func (a *app) relayOffer() (offer layout.Offer) {
	if offer.Build = relay.Build(); offer.Build == "" {
		return offer
	}
	for _, op := range a.queries() {
		offer.Commands = append(offer.Commands, op.Name[strings.LastIndex(op.Name, " ")+1:]) // the relay looks for one argument
	}
	offer.Env = slices.Concat(actorVariables(), projectVariables, []string{workspaceVariable})
	return offer
}

// relayTo answers only for a command that reached its operation. Help and mistakes are left to the CLI, which has all the commands.
func (a *app) relayTo(root string) server.Relay {
	queries := a.queries()
	return func(ctx context.Context, request relay.Request, invoker server.Invoker) *relay.Answer {
		var stdout, stderr bytes.Buffer
		guest := &app{
			stdout: &stdout, stderr: &stderr, table: queries, relayed: &relayed{root: root, invoker: invoker},
			getenv: func(name string) string { return request.Env[name] },
			getwd:  func() (string, error) { return request.Dir, nil },
		}
		command := guest.rootCommand()
		command.SetOut(io.Discard)
		command.SetErr(io.Discard)
		var exit int
		if args := append([]string{}, request.Args...); !isHook(command, args) {
			exit = guest.run(ctx, command, args)
		} else if request.Input != nil {
			exit = guest.runHook(ctx, command, args, request.Input)
		}
		if guest.relayed.invoked {
			return &relay.Answer{Exit: exit, Stdout: stdout.Bytes(), Stderr: stderr.Bytes()}
		}
		return nil
	}
}
