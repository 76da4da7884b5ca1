package web

import (
	"net/http"
	"sync"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/workspace"
)

// visitor is whom a site is for. The zero value is the owner. It decides only what is offered: the table decides what is done.
type visitor struct{ rights access.Rights }

// Name is "" for the owner.
func (v visitor) Name() string {
	if !v.rights.Held() {
		return ""
	}
	return v.rights.Actor().String()
}

// Role is the best that the visitor has anywhere.
func (v visitor) Role() string { return v.rights.Best().String() }

// Grants lists where.
func (v visitor) Grants() []access.Grant { return v.rights.Grants() }

func (v visitor) edits(name string) bool {
	return !v.rights.Held() || v.rights.EditsPlainly(name) && !pathrule.OwnerOnly(name)
}

func (v visitor) editsAllIn(dir string) bool { return v.rights.EditsAllIn(dir) }

func (v visitor) editsAny() bool { return v.rights.Best() >= access.Editor }

func (v visitor) editsSomeIn(dir string) bool {
	return v.rights.AtLeast(access.Editor).LeadsThrough(dir)
}

func (v visitor) sharesAny() bool { return v.rights.Best() >= access.Admin }

// known returns an actor as the visitor knows it: to anyone else, the owner is not "you".
func (v visitor) known(actor string) string {
	if actor == "user" && v.rights.Held() {
		return "user:Owner"
	}
	return actor
}

func (v visitor) nameOf(actor string) string { return actorName(v.known(actor)) }

// guests has a site for each visitor who is held, since a site remembers the actors that it has shown.
type guests struct {
	mu    sync.Mutex
	sites map[string]*site
}

func (s *site) visitOf(r *http.Request) *visit {
	call := s.callOf(r)
	return &visit{site: s.siteFor(call), request: r, query: r.URL.Query(), call: call}
}

func (s *site) siteFor(call ops.Call) *site {
	if _, rights := call.Limited(); !rights.Held() {
		return s
	}
	// Without the session, which differs from tab to tab.
	actor, _ := workspace.NewActor(call.Actor.String(), "")
	guest := visitor{access.Of(call.Workspace, actor, call.Bound)}
	s.guests.mu.Lock()
	defer s.guests.mu.Unlock()
	own := s.guests.sites[actor.String()]
	if own == nil || own.visitor != guest {
		own = newSite(s.table, s.callOf)
		own.visitor, s.guests.sites[actor.String()] = guest, own
	}
	return own
}
