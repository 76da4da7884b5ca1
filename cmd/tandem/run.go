package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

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

// runResult is printed with the command's own messages, on standard error.
type runResult struct{ guard.Summary }

func (a *app) runOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: runName, Summary: "Run any program with its reads and writes checked",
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
	command := guard.Command{
		Args: words, Env: os.Environ(), Root: root, Dir: a.place.here, Actor: a.actorToRun(call.Actor, words[0]),
		RequireGuard: args.RequireGuard, NoNamespace: args.NoNamespace, Effects: hook.CommandEffects(root, a.place.here, words),
		Call: keeper.call, Tell: a.printProblem, Stderr: a.stderr,
		CallInside: func(ctx context.Context, dir string, actor workspace.Actor, name string, body []byte) ([]byte, error) {
			if name == hook.Name {
				body = hook.Guarded(body, dir, root)
			} else if name == doctorName {
				return (&borrowed{app: a}).Call(ctx, root, actor, name, body)
			}
			return a.callOnce(ctx, root, actor, name, body)
		},
		Follow: func(ctx context.Context, since string, globs []string, emit func(workspace.Event) error) error {
			return (&follower{root: root, since: since, globs: globs, log: a.logger(false), emit: emit}).run(ctx)
		},
	}
	summary, err := command.Run(ctx)
	if err != nil {
		return nil, err
	}
	a.exit = summary.Exit
	return &runResult{*summary}, nil
}

// actorToRun takes a coding agent for itself, rather than for the person who starts it, unless an actor is named.
func (a *app) actorToRun(actor workspace.Actor, program string) workspace.Actor {
	if a.as != "" || a.getenv("TANDEM_ACTOR") != "" || actor.IsAgent() {
		return actor
	}
	for _, agent := range knownAgents {
		if name := filepath.Base(program); name == agent.name && name != "cursor" || name == agent.name+"-agent" { // plain cursor is an editor
			actor, _ = workspace.NewActor(agent.name, actor.Session())
		}
	}
	return actor
}

// printProblem goes to standard error even under --json, since the command's output is under way.
func (a *app) printProblem(p guard.Problem) {
	if p.Error == nil {
		w := *p.Warning
		fmt.Fprintf(a.stderr, "tandem: %s: %s\n%s\n", a.show(p.Path), inert(w.Message), inert(a.localFix(w.SuggestedFix, p.Path)))
		return
	}
	e := *p.Error
	if e.SuggestedFix = shellFix(&e); p.KeptAt != "" {
		e.SuggestedFix = "What was written is kept at " + p.KeptAt + ". " + e.SuggestedFix
	}
	a.printErrorText(&e)
}

// shellFix is for a program that has no --force, and reads with cat.
func shellFix(e *workspace.Error) string {
	switch {
	case e.Code == workspace.Conflict && e.Current != "":
		return "Read the file again and repeat the change. " + e.SuggestedFix
	case e.Code == workspace.Stale && e.Current == "":
		return "If it should exist under this name, write it once more."
	case e.Code == workspace.Stale, e.Code == workspace.Unread:
		return "Read all of it, as with `cat " + ops.ShellWord(e.Path) + "`, then repeat the change on top of what is there."
	}
	return e.SuggestedFix
}

func (a *app) printSummary(s *guard.Summary) {
	if len(s.Merged) > 0 {
		shown := make([]string, min(len(s.Merged), maxPrintedWarnings))
		for i := range shown {
			shown[i] = a.show(s.Merged[i])
		}
		if more := len(s.Merged) - len(shown); more > 0 {
			shown = append(shown, fmt.Sprintf("and %d more", more))
		}
		fmt.Fprintf(a.stderr, "tandem: merged with others' changes: %s\n", strings.Join(shown, ", "))
	}
	if len(s.Problems) == 0 {
		return
	}
	fmt.Fprintln(a.stderr, "tandem: summary of what needs attention:")
	for _, p := range s.Problems {
		fmt.Fprintf(a.stderr, "  %s: %s\n", a.show(p.Path), inert(outcomeOf(p)))
	}
}

func outcomeOf(p guard.Problem) string {
	switch {
	case p.Error == nil && p.Warning.Type == "proposed":
		return "proposed, and waits for review"
	case p.Error == nil:
		return "written, and flagged as a conflict: " + p.Warning.Message
	case p.Error.ID != "":
		return "not changed; kept as conflict " + p.Error.ID
	case p.KeptAt != "":
		return fmt.Sprintf("not changed (%s); kept at %s", p.Error.Code, p.KeptAt)
	}
	return fmt.Sprintf("not changed (%s)", p.Error.Code)
}
