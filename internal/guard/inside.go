package guard

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// A tandem command in a view cannot open the workspace, since it sees only the view,
// whose saves would wait for it. So it has the view's server run its operation.

// errand is a request by the view's control file: an operation, or Follow, Admit or Who.
type errand struct {
	Actor, Session, Name string
	// Token is the command's own, if it has one. Otherwise that of the view's server applies.
	Token     string          `json:",omitempty"`
	Arguments json.RawMessage `json:",omitempty"`

	Follow bool
	Since  string
	Globs  []string

	// Admit is a process that serves a view of the view.
	Admit int
	// Who asks for the view's actor, as an errand's Actor and Session.
	Who bool
}

// message is one of the events of a Follow, or else the last word on an errand.
type message struct {
	Event *workspace.Event `json:",omitempty"`
	Reply json.RawMessage  `json:",omitempty"`
	Error *workspace.Error `json:",omitempty"`
}

// Call runs an operation from within the view at root.
func Call(ctx context.Context, root string, actor workspace.Actor, name string, arguments []byte) ([]byte, error) {
	return ask(ctx, root, errand{Actor: actor.String(), Session: actor.Session(), Name: name, Arguments: arguments}, nil)
}

// ActorOf returns whose view it is that is at root.
func ActorOf(ctx context.Context, root string) (workspace.Actor, error) {
	var who errand
	reply, err := ask(ctx, root, errand{Who: true}, nil)
	if err == nil {
		err = json.Unmarshal(reply, &who)
	}
	if err != nil {
		return workspace.Actor{}, err
	}
	return workspace.NewActor(who.Actor, who.Session)
}

// Follow hands the workspace's events to emit, from within the view at root, until ctx ends or either fails.
func Follow(ctx context.Context, root string, actor workspace.Actor, since string, globs []string, emit func(workspace.Event) error) error {
	_, err := ask(ctx, root, errand{Follow: true, Actor: actor.String(), Since: since, Globs: globs}, emit)
	return err
}

func ask(ctx context.Context, root string, e errand, emit func(workspace.Event) error) ([]byte, error) {
	e.Token = token.Presented(ctx)
	request, err := ops.Marshal(e)
	if err != nil {
		return nil, err
	}
	control, err := os.OpenFile(filepath.Join(root, layout.ViewControl), os.O_RDWR, 0)
	if err != nil {
		return nil, errNoAnswer(err)
	}
	defer control.Close()
	if _, err := control.Write(request); err != nil {
		return nil, errNoAnswer(err)
	}
	for replies := json.NewDecoder(untilDone{ctx, control}); ; {
		var m message
		switch err := replies.Decode(&m); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			return nil, errNoAnswer(err)
		case m.Error != nil:
			return nil, m.Error
		case m.Event == nil:
			return m.Reply, nil
		}
		if err := emit(*m.Event); err != nil {
			return nil, err
		}
	}
}

// untilDone relies on the view never to keep a read waiting for long.
type untilDone struct {
	ctx context.Context
	io.Reader
}

func (r untilDone) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}

func errNoAnswer(cause error) error {
	if inner := errors.Unwrap(cause); inner != nil {
		cause = inner
	}
	return ops.Errorf(workspace.Unavailable, "Run the command outside `tandem run`. If it was a change, read the file first to see whether it was made.",
		"the guarded view does not answer: %v", cause)
}
