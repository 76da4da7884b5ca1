// Package share keeps the links that let anyone who has one read a file or an entity.
package share

import (
	"context"
	"crypto/rand"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

// Prefix starts the path of every link's URL.
const Prefix = "/share/"

// Status says whether a link works.
type Status string

// Only an active link shows anything, and no other becomes active again.
const (
	Active  Status = "active"
	Expired Status = "expired"
	// Ended is a link whose file or entity was deleted, replaced, ignored or protected.
	Ended Status = "ended"
)

// Link is one grant, as it is stored.
type Link struct {
	// ID names the link, and opens nothing.
	ID string `json:"id"`
	// Token is kept as it is, so that the link can be copied again. A hash would protect
	// nothing: the same directory has the owner's token, and every version of every file.
	Token     string        `json:"token"`
	Target    workspace.Pin `json:"target"`
	Created   time.Time     `json:"created"`
	CreatedBy string        `json:"created_by"`
	// Bound says that CreatedBy came with a named token.
	Bound   bool      `json:"bound,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
}

// Status is as of the last time that the link was traced.
func (l Link) Status() Status {
	switch {
	case !l.Expires.IsZero() && !time.Now().Before(l.Expires):
		return Expired
	case l.Target.Lost:
		return Ended
	}
	return Active
}

// Create makes a new link to name. With no lifetime it lasts until it is revoked.
func Create(ctx context.Context, ws *workspace.Workspace, actor workspace.Actor, bound bool, name string, lifetime time.Duration) (Link, error) {
	target, err := ws.Pin(ctx, name)
	if err != nil {
		return Link{}, err
	}
	link := Link{
		ID: strings.ToLower(rand.Text()[:8]), Token: rand.Text(), Target: target,
		Created: time.Now().UTC().Truncate(time.Millisecond), CreatedBy: actor.String(), Bound: bound,
	}
	if lifetime > 0 {
		link.Expires = link.Created.Add(lifetime)
	}
	return link, update(ws, func(links []Link) []Link { return append(links, link) })
}

// List returns every link that has not been revoked, oldest first, with its target's present name.
// Like Revoke, it knows only of those within the limit of ws.
func List(ctx context.Context, ws *workspace.Workspace) ([]Link, error) {
	links, err := load(ws)
	if err != nil {
		return nil, err
	}
	links, err = trace(ctx, ws, links, hasMoved)
	return slices.DeleteFunc(links, func(l Link) bool { return !l.isWithin(ws.Limit()) }), err
}

// isWithin reports whether all that the link may show lies within limit, which may be nil.
func (l Link) isWithin(limit workspace.Limit) bool {
	switch {
	case limit == nil:
		return true
	case l.Target.Entity:
		return limit.ReadsAllIn(l.Target.Path)
	case generated.In(l.Target.Path) && l.CreatedBy != limit.Actor().String(): // it has the generated part as its maker sees it
		return limit.ReadsAllIn(path.Dir(l.Target.Path))
	}
	return limit.Reads(l.Target.Path) && (!thread.In(l.Target.Path) || limit.ReadsAllIn("."))
}

// Revoke removes the links that match, and returns them.
func Revoke(ws *workspace.Workspace, match func(Link) bool) (revoked []Link, err error) {
	goes := func(l Link) bool { return match(l) && l.isWithin(ws.Limit()) }
	err = update(ws, func(links []Link) []Link {
		revoked = slices.DeleteFunc(slices.Clone(links), func(l Link) bool { return !goes(l) })
		return slices.DeleteFunc(links, goes)
	})
	return revoked, err
}

// Settle makes the links independent of the history so far, which a purge is about to rewrite.
func Settle(ctx context.Context, ws *workspace.Workspace) error {
	links, err := load(ws)
	if err == nil {
		_, err = trace(ctx, ws, links, func(before, after workspace.Pin) bool { return before != after })
	}
	return err
}

// FollowRules ends links as soon as a rule hides their targets, until ctx is done. History
// does not see a hidden file, so another could take its name before the rule is lifted.
func FollowRules(ctx context.Context, ws *workspace.Workspace) {
	events, err := ws.Subscribe(ctx, workspace.SubscribeRequest{Globs: []string{pathrule.SettingsFile, "**/" + pathrule.IgnoreFile}})
	for err == nil {
		if _, err = events.Next(ctx); err == nil {
			_, _ = List(ctx, ws) // whoever asks for the links next is told what is wrong
		}
	}
}

func hasMoved(before, after workspace.Pin) bool {
	return before.Path != after.Path || before.Lost != after.Lost
}

// trace brings the links' targets up to date, and stores those that are news.
func trace(ctx context.Context, ws *workspace.Workspace, links []Link, isNews func(before, after workspace.Pin) bool) ([]Link, error) {
	if len(links) == 0 {
		return nil, nil
	}
	before := make([]workspace.Pin, len(links))
	for i, link := range links {
		before[i] = link.Target
	}
	after, err := ws.Trace(ctx, before...)
	if err != nil {
		return nil, err
	}
	news := map[string]workspace.Pin{}
	for i, link := range links {
		if links[i].Target = after[i]; isNews(before[i], after[i]) {
			news[link.ID] = after[i]
		}
	}
	if len(news) == 0 {
		return links, nil
	}
	return links, update(ws, func(stored []Link) []Link {
		for i, link := range stored {
			if target, ok := news[link.ID]; ok && !link.Target.Lost {
				stored[i].Target = target
			}
		}
		return stored
	})
}
