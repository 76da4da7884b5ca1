package trigger

import (
	"context"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/workspace"
)

// actions is the Runner of the executables in actions/.
type actions struct{}

func (actions) Check(ws *workspace.Workspace, t config.Trigger) error {
	return action.Check(ws, t.Action)
}

func (actions) Run(ctx context.Context, ws *workspace.Workspace, job Job) error {
	_, err := action.Run(ctx, ws, action.Request{
		Name: job.Trigger.Action, Actor: job.Actor, Input: job.Input,
		Trigger: job.Trigger.Name, Path: job.Path, Attempt: job.Attempt, Exited: job.Exited,
	})
	return err
}
