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
	sessions  map[*sdk.ServerSession]bool
}

// following is the one stream of a workspace's events, which all sessions share.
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
	r := &request{Door: d}
	abs, err := pathOf(req.Params.URI)
	if err != nil {
		return r.protocolError(err)
	}
	at, err := d.locate(abs)
	if err == nil {
		err = d.follow(ctx, at.Root)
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
		d.subscriptions[req.Params.URI] = &subscription{root: at.Root, abs: abs, sessions: map[*sdk.ServerSession]bool{}}
	}
	d.subscriptions[req.Params.URI].sessions[req.Session] = true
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
		maps.DeleteFunc(s.sessions, func(session *sdk.ServerSession, _ bool) bool { return !open[session] })
		return len(s.sessions) == 0
	})
}

// follow starts on a workspace's events unless it has, and waits for their hello.
func (d *Door) follow(ctx context.Context, root string) error {
	d.mu.Lock()
	f := d.followed[root]
	if f == nil {
		f = &following{begun: make(chan struct{})}
		d.followed[root] = f
		d.followers.Go(func() { d.keepFollowing(root, f) })
	}
	d.mu.Unlock()
	select {
	case <-f.begun:
		return f.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *Door) followBriefly(ctx context.Context, root string) {
	ctx, cancel := context.WithTimeout(ctx, listPatience)
	defer cancel()
	_ = d.follow(ctx, root) // the next interest tries again
}

func (d *Door) keepFollowing(root string, f *following) {
	var begin sync.Once
	canWait := func() bool { return len(d.subscribedTo(root, workspace.Event{Type: workspace.EventReset})) == 0 }
	err := d.config.Workspaces.Follow(d.stopping, root, canWait, func(event workspace.Event) {
		begin.Do(func() { close(f.begun) })
		d.announce(root, event)
	})
	d.mu.Lock()
	delete(d.followed, root)
	d.mu.Unlock()
	begin.Do(func() { f.err = err; close(f.begun) })
}

func (d *Door) announce(root string, event workspace.Event) {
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
	for _, uri := range d.subscribedTo(root, event) {
		_ = d.server.ResourceUpdated(d.stopping, &sdk.ResourceUpdatedNotificationParams{URI: uri}) // it only logs
	}
}

func (d *Door) subscribedTo(root string, event workspace.Event) (uris []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for uri, s := range d.subscriptions {
		holds := func(name string) bool {
			_, ok := inside(s.abs, Folder{Root: root}.abs(name))
			return ok && name != ""
		}
		if s.root == root && (event.Type == workspace.EventReset || holds(event.Path) || holds(event.From)) {
			uris = append(uris, uri)
		}
	}
	return uris
}
