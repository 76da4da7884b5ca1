package guard

import (
	"context"
	"encoding/json"
	"io"

	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// answer runs an errand for a command in v, which is mounted at dir.
func (c *Command) answer(ctx context.Context, v *view.View, dir string, request []byte, out io.Writer) {
	send := func(m message) error {
		line, err := ops.Marshal(m)
		if err == nil {
			_, err = out.Write(line)
		}
		return err
	}
	var e errand
	var last message
	err := json.Unmarshal(request, &e)
	switch v.Settle(); {
	case err != nil:
	case e.Admit != 0:
		v.Admit(e.Admit)
	case e.Who:
		last.Reply, err = ops.Marshal(errand{Actor: c.Actor.String(), Session: c.Actor.Session()})
	case e.Follow:
		err = c.Follow(ctx, e.Since, e.Globs, func(event workspace.Event) error { return send(message{Event: &event}) })
	default:
		var actor workspace.Actor
		if actor, err = workspace.NewActor(e.Actor, e.Session); err == nil {
			last.Reply, err = c.CallInside(ctx, dir, actor, e.Name, e.Arguments)
		}
		if actor == c.Actor {
			v.ForgetBases()
		}
	}
	if err != nil {
		last = message{Error: ops.AsError(err)}
	}
	_ = send(last) // the command may have gone
}
