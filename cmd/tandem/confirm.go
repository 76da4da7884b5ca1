package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const inferredArg = "inferred"

// confirm shows a person at a terminal the dry run of an operation, and fails unless they agree.
func (a *app) confirm(ctx context.Context, op *ops.Op, actor workspace.Actor, args arguments) error {
	mayInfer := op.Name == "undo" && args[inferredArg] == nil && args["seq"] == nil
	if !op.Confirm && !mayInfer || a.json || string(args[ops.DryRunArg]) == "true" || !isTerminal(a.stdin) || !isTerminal(a.stdout) {
		return nil
	}
	preview := maps.Clone(args)
	preview.set(ops.DryRunArg, true)
	reply, err := a.invoke(ctx, op, actor, preview)
	var outcome struct {
		Status   workspace.Outcome    `json:"status"`
		Inferred []workspace.LogEntry `json:"inferred"`
		Digest   string               `json:"digest"`
	}
	if err != nil || json.Unmarshal(reply, &outcome) != nil || outcome.Status == workspace.Unchanged || mayInfer && len(outcome.Inferred) == 0 {
		return err
	}
	if mayInfer {
		a.printInferred(a.stdout, outcome.Inferred)
		args.set(inferredArg, a.ask("Take these back too?"))
		return nil
	}
	if err := a.printReply(op, reply); err != nil {
		return err
	}
	if !a.ask("Go ahead?") {
		return ops.Errorf(workspace.Invalid, "Answer y to go ahead.", "nothing was changed")
	}
	if outcome.Digest != "" && args[ops.ExpectArg] == nil {
		args.set(ops.ExpectArg, outcome.Digest) // the yes is to what was shown
	}
	return nil
}

func (a *app) ask(question string) (yes bool) {
	fmt.Fprint(a.stderr, question+" [y/N] ")
	answer, _ := bufio.NewReader(a.stdin).ReadString('\n')
	answer = strings.ToLower(strings.TrimSpace(answer))
	return answer == "y" || answer == "yes"
}
