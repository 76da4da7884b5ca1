package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/hook"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const runName = "run"

type runArgs struct {
	Command      []string `json:"command" op:"positional,required,words" help:"the program and its arguments"`
	RequireGuard bool     `json:"require_guard" help:"refuse to run it if there can be no guarded view"`
	NoNamespace  bool     `json:"no_namespace" help:"mount the view in a temporary directory: sudo then works, but absolute paths are not guarded"`
}

// runResult is printed on standard error, or as JSON after the command's own output.
type runResult struct{ guard.Summary }

func (a *app) runOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: runName, Role: access.Viewer, Summary: "Run any program with its reads and writes checked",
		Details: "The program gets a view of the workspace of its own. What it reads there is its base, and what it writes is\n" +
			"merged, stamped and versioned when it closes the file. A clash leaves the file alone, and is kept as a conflict.\n" +
			"This needs Linux and FUSE; elsewhere changes are only credited, and overwrites flagged. It guards against\n" +
			"accidents, and is no sandbox. It exits as the program did.",
		Examples: "tandem --as scout run -- sed -i 's/draft/final/' notes.md\ntandem run --require-guard -- claude",
		Local:    true, Standalone: true,
	}, a.runGuarded)
}

func (a *app) runGuarded(ctx context.Context, call ops.Call, args runArgs) (_ *runResult, err error) {
	if a.place, err = a.findPlace(false); err != nil {
		return nil, err
	}
	root, words := a.place.root, a.words // as given, since an argument need not be UTF-8
	keeper := &keeper{app: a, root: root}
	defer keeper.release()
	actor, teller := a.actorToRun(ctx, call.Actor, words[0]), &teller{app: a}
	command := guard.Command{
		Args: words, Env: a.environmentOf(actor), Root: root, Dir: a.place.here, Actor: actor,
		RequireGuard: args.RequireGuard, NoNamespace: args.NoNamespace,
		Effects: func() workspace.ToolCall { return hook.CommandEffects(root, a.place.here, words) },
		Call:    keeper.call, Hold: keeper.hold, Tell: teller.tell, Stderr: a.stderr,
		CallInside: func(ctx context.Context, dir string, actor workspace.Actor, name string, body []byte) ([]byte, error) {
			if name == hook.Name {
				body = hook.Guarded(body, dir, root)
			}
			switch {
			case guard.IsView(root):
				return guard.Call(ctx, root, actor, name, body)
			case name == doctorName:
				keeper.release()
				return (&borrowed{app: a}).Call(ctx, root, actor, name, body)
			case name == hook.Name || guard.Offers(name): // they are short, and come in bursts
				return keeper.call(ctx, actor, name, body)
			}
			return a.callOnce(ctx, root, actor, name, body)
		},
		Follow: func(ctx context.Context, actor workspace.Actor, since string, globs []string, emit func(workspace.Event) error) error {
			return (&follower{root: root, actor: actor, since: since, globs: globs, log: a.logger(false), emit: emit}).run(ctx)
		},
	}
	summary, err := command.Run(ctx)
	if err != nil {
		return nil, err
	}
	a.exit, a.interrupted = summary.Exit, summary.Interrupted
	return &runResult{*summary}, nil
}

// actorToRun takes a coding agent for itself, rather than for whoever starts it, unless an actor is named.
// It gets a session, as its hooks would give it, since a new conversation has read nothing.
func (a *app) actorToRun(ctx context.Context, actor workspace.Actor, program string) workspace.Actor {
	isNamed := cmp.Or(a.as, a.getenv("TANDEM_ACTOR")) != ""
	if guard.IsView(a.place.root) {
		actor = a.actorInView(ctx, a.place.root, actor)
	}
	for _, agent := range knownAgents {
		if name := filepath.Base(program); name == agent.name && name != "cursor" || name == agent.name+"-agent" { // plain cursor is an editor
			if name = agent.name; isNamed {
				name = actor.String()
			}
			actor, _ = workspace.NewActor(name, cmp.Or(a.session, a.getenv("TANDEM_SESSION"), "run-"+strings.ToLower(rand.Text()[:8])))
		}
	}
	return actor
}

// environmentOf names the actor for tandem commands. It need not name the person, and
// then an agent that the person starts in there is still known by its own marks.
func (a *app) environmentOf(actor workspace.Actor) []string {
	name := actor.String()
	if detected, _ := detectActor(a.getenv); name == "user" && detected == name {
		name = ""
	}
	return guard.WithVariables(os.Environ(), "TANDEM_ACTOR="+name, "TANDEM_SESSION="+actor.Session())
}

// actorInView makes up for the variables that a sandbox or an MCP client has taken away. A command
// is the view's agent unless it names another, and the view's actor has the view's session.
func (a *app) actorInView(ctx context.Context, root string, actor workspace.Actor) workspace.Actor {
	isNamed, session := cmp.Or(a.as, a.getenv("TANDEM_ACTOR")) != "", cmp.Or(a.session, a.getenv("TANDEM_SESSION"))
	if isNamed && session != "" {
		return actor
	}
	own, err := guard.ActorOf(ctx, root) // the operation will meet a failure again
	if err == nil && (own.String() == actor.String() || !isNamed && own.IsAgent()) {
		actor, _ = workspace.NewActor(own.String(), cmp.Or(session, own.Session()))
	}
	return actor
}
