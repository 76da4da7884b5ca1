package mcp

import (
	"context"
	"maps"
	"sync"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/workspace"
)

// listPatience is how long an interest in the list of files waits for a workspace's first scan.
const listPatience = time.Second

// subscription is a file or a directory. The SDK knows which sessions to tell, by the URI as they spelled it.
type subscription struct {
	root, abs string
	// sessions has each one's actor.
	sessions map[*sdk.ServerSession]string
}

// audience is an actor in a workspace. Each has a stream of its own, since its rights may differ from the next one's.
type audience struct{ root, actor string }

// audienceKey marks a notification on its way through the SDK, which would send it to all who subscribe to its URI.
const audienceKey = "tandem/audience"

// following is the stream of events that an audience's sessions share.
type following struct {
	// begun is closed at the hello, or when err is set.
	begun chan struct{}
	err   error
}

// Follow is Workspaces.Follow for a workspace that stays open in this process.
func Follow(ctx context.Context, ws *workspace.Workspace, emit func(workspace.Event)) error {
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{})
	for err == nil {
		var event workspace.Event
		if event, err = events.Next(ctx); err == nil {
			emit(event)
		}
	}
	return err
}

// subscribe returns once no later change can be missed. The file need not exist yet.
func (d *Door) subscribe(ctx context.Context, req *sdk.SubscribeRequest) error {
	r, err := d.requestOf(req)
	if err != nil {
		return r.protocolError(err)
	}
	abs, err := pathOf(req.Params.URI)
	if err != nil {
		return r.protocolError(err)
	}
	at, err := d.locate(abs)
	if err == nil {
		err = d.follow(ctx, at.Root, r.actor)
	}
	if err != nil {
		return r.protocolError(err)
	}
	abs = rootfs.Canonical(at.abs(at.name))
	d.mu.Lock()
	defer d.mu.Unlock()
	d.forgetEndedSessions()
	if d.subscriptions[req.Params.URI] == nil {
		if len(d.subscriptions) >= d.limits.subscriptions {
			return r.protocolError(ops.Errorf(ops.TooMany, "Subscribe to a directory, which covers all that is in it.", "%d resources are subscribed to, which is the limit", d.limits.subscriptions))
		}
		d.subscriptions[req.Params.URI] = &subscription{root: at.Root, abs: abs, sessions: map[*sdk.ServerSession]string{}}
	}
	d.subscriptions[req.Params.URI].sessions[req.Session] = r.actor.String()
	return nil
}

func (d *Door) unsubscribe(_ context.Context, req *sdk.UnsubscribeRequest) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if s := d.subscriptions[req.Params.URI]; s != nil {
		if delete(s.sessions, req.Session); len(s.sessions) == 0 {
			delete(d.subscriptions, req.Params.URI)
		}
	}
	return nil
}

// forgetEndedSessions is for clients that go without unsubscribing. The caller holds mu.
func (d *Door) forgetEndedSessions() {
	open := map[*sdk.ServerSession]bool{}
	for session := range d.server.Sessions() {
		open[session] = true
	}
	maps.DeleteFunc(d.subscriptions, func(_ string, s *subscription) bool {
		maps.DeleteFunc(s.sessions, func(session *sdk.ServerSession, _ string) bool { return !open[session] })
		return len(s.sessions) == 0
	})
}

// follow starts on a workspace's events unless it has, and waits for their hello.
func (d *Door) follow(ctx context.Context, root string, actor workspace.Actor) error {
	to := audience{root, actor.String()}
	d.mu.Lock()
	f := d.followed[to]
	if f == nil {
		f = &following{begun: make(chan struct{})}
		d.followed[to] = f
		d.followers.Go(func() { d.keepFollowing(to, actor, f) })
	}
	d.mu.Unlock()
	select {
	case <-f.begun:
		return f.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *Door) followBriefly(ctx context.Context, root string, actor workspace.Actor) {
	ctx, cancel := context.WithTimeout(ctx, listPatience)
	defer cancel()
	_ = d.follow(ctx, root, actor) // the next interest tries again
}

func (d *Door) keepFollowing(to audience, actor workspace.Actor, f *following) {
	var begin sync.Once
	canWait := func() bool { return len(d.subscribedTo(to, workspace.Event{Type: workspace.EventReset})) == 0 }
	err := d.config.Workspaces.Follow(d.stopping, to.root, actor, canWait, func(event workspace.Event) {
		begin.Do(func() { close(f.begun) })
		d.announce(to, event)
	})
	d.mu.Lock()
	delete(d.followed, to)
	d.mu.Unlock()
	begin.Do(func() { f.err = err; close(f.begun) })
}

func (d *Door) announce(to audience, event workspace.Event) {
	switch event.Type {
	case workspace.EventAdd, workspace.EventUnlink, workspace.EventMove, workspace.EventReset:
		d.addTemplates()
	case workspace.EventChange:
		if pathrule.IsSource(event.Path) { // it decides what is listed
			d.addTemplates()
		}
	default:
		return
	}
	for _, uri := range d.subscribedTo(to, event) {
		_ = d.server.ResourceUpdated(d.stopping, &sdk.ResourceUpdatedNotificationParams{URI: uri, Meta: sdk.Meta{audienceKey: to.actor}}) // it only logs
	}
}

// keepToAudience drops a notification that another actor's stream caused.
func (d *Door) keepToAudience(next sdk.MethodHandler) sdk.MethodHandler {
	return func(ctx context.Context, method string, req sdk.Request) (sdk.Result, error) {
		params, isUpdate := req.GetParams().(*sdk.ResourceUpdatedNotificationParams)
		if !isUpdate {
			return next(ctx, method, req)
		}
		session := req.GetSession().(*sdk.ServerSession)
		d.mu.Lock()
		s := d.subscriptions[params.URI]
		isMeant := s != nil && s.sessions[session] == params.Meta[audienceKey]
		d.mu.Unlock()
		if !isMeant {
			return nil, nil
		}
		plain := &sdk.ResourceUpdatedNotificationParams{URI: params.URI, Meta: maps.Clone(params.Meta)}
		delete(plain.Meta, audienceKey)
		return next(ctx, method, &sdk.ServerRequest[*sdk.ResourceUpdatedNotificationParams]{Session: session, Params: plain})
	}
}

func (d *Door) subscribedTo(to audience, event workspace.Event) (uris []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for uri, s := range d.subscriptions {
		holds := func(name string) bool {
			_, ok := inside(s.abs, Folder{Root: to.root}.abs(name))
			return ok && name != ""
		}
		if s.root == to.root && (event.Type == workspace.EventReset || holds(event.Path) || holds(event.From)) {
			uris = append(uris, uri)
		}
	}
	return uris
}
