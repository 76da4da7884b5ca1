package guard

import (
	"cmp"
	"context"
	"encoding/json"
	"io"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/guard/view"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// answer runs an errand for a command in v, which is mounted at dir.
func (r *run) answer(ctx context.Context, v *view.View, dir string, request []byte, out io.Writer) {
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
	ctx = token.Presenting(ctx, cmp.Or(e.Token, token.Presented(r.store.ctx)))
	switch v.Settle(); {
	case err != nil:
	case e.Admit != 0:
		v.Admit(e.Admit)
	case e.Who:
		last.Reply, err = ops.Marshal(errand{Actor: r.Actor.String(), Session: r.Actor.Session()})
	case e.Follow:
		var actor workspace.Actor
		if actor, err = workspace.NewActor(cmp.Or(e.Actor, r.Actor.String()), ""); err == nil {
			err = r.Follow(ctx, actor, e.Since, e.Globs, func(event workspace.Event) error { return send(message{Event: &event}) })
		}
	default:
		var actor workspace.Actor
		if actor, err = workspace.NewActor(e.Actor, e.Session); err == nil {
			last.Reply, err = r.CallInside(ctx, dir, actor, e.Name, e.Arguments)
		}
		if actor == r.Actor {
			v.ForgetBases()
		}
	}
	if err != nil {
		last = message{Error: ops.AsError(err)}
	}
	_ = send(last) // the command may have gone
}
