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

// confirm shows a person at a terminal the dry run of an operation, and fails unless they agree.
func (a *app) confirm(ctx context.Context, op *ops.Op, actor workspace.Actor, args arguments) error {
	if !op.Confirm || a.json || string(args[ops.DryRunArg]) == "true" || !isTerminal(a.stdin) || !isTerminal(a.stdout) {
		return nil
	}
	preview := maps.Clone(args)
	preview.set(ops.DryRunArg, true)
	reply, err := a.invoke(ctx, op, actor, preview)
	var outcome struct {
		Status workspace.Outcome `json:"status"`
	}
	if err != nil || json.Unmarshal(reply, &outcome) != nil || outcome.Status == workspace.Unchanged {
		return err
	}
	if err := a.printReply(op, reply); err != nil {
		return err
	}
	fmt.Fprint(a.stderr, "Go ahead? [y/N] ")
	answer, _ := bufio.NewReader(a.stdin).ReadString('\n')
	if answer = strings.ToLower(strings.TrimSpace(answer)); answer != "y" && answer != "yes" {
		return ops.Errorf(workspace.Invalid, "Answer y to go ahead.", "nothing was changed")
	}
	return nil
}
