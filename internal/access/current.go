package access

import (
	"bytes"
	"sync"

	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// roster is everyone's standing, under one text of the settings and one that was trusted. It is replaced, never changed.
type roster struct {
	settings []byte
	trusted  string
	// byActor has those whom the trusted text names.
	byActor map[string]*standing
}

// rosters holds the latest for each state directory.
var rosters sync.Map

// stranger is the standing of a token whose actor has no grant.
var stranger = &standing{}

// Of returns the actor's rights as they are now. bound says that it came with a named token,
// and so is held whether or not `access` names it.
func Of(ws *workspace.Workspace, actor workspace.Actor, bound bool) Rights {
	return Under(ws.StateDir(), ws.Settings(), actor, bound)
}

// Under is Of for a process that does not have the workspace open. Whether the actor is held does not depend on the settings.
func Under(stateDir string, settings []byte, actor workspace.Actor, bound bool) Rights {
	if isOwner(actor, bound) {
		return Rights{}
	}
	if trusted, ok := trust.Read(stateDir).Text(trustKey); ok {
		if own := rosterOf(stateDir, settings, trusted).byActor[actor.String()]; own != nil {
			return Rights{actor: actor, own: own}
		}
	}
	if bound {
		return Rights{actor: actor, own: stranger}
	}
	return Rights{}
}

func isOwner(actor workspace.Actor, bound bool) bool { return !bound && actor.String() == "user" }

// Nothing returns the rights of an actor whose token no longer works.
func Nothing(actor workspace.Actor) Rights { return Rights{actor: actor, own: stranger} }

// Within returns a handle on ws that keeps to the paths at which the actor has at least that role.
// It takes the place of any limit that ws has. Its streams follow the grants as they change.
func Within(ws *workspace.Workspace, actor workspace.Actor, bound bool, least Role) *workspace.Workspace {
	if isOwner(actor, bound) {
		return ws.Within(nil)
	}
	return ws.Within(func() workspace.Limit {
		if rights := Of(ws, actor, bound); rights.Held() {
			return rights.AtLeast(least)
		}
		return nil
	})
}

// In returns the rights that a handle from Within keeps to.
func In(ws *workspace.Workspace) Rights {
	rights, _ := ws.Limit().(Rights)
	return rights
}

func rosterOf(stateDir string, settings []byte, trusted string) *roster {
	last := &roster{}
	if known, ok := rosters.Load(stateDir); ok {
		if last = known.(*roster); last.trusted == trusted && bytes.Equal(last.settings, settings) {
			return last
		}
	}
	next, present := &roster{settings, trusted, map[string]*standing{}}, readGrants(spellGrants(settings))
	for actor, own := range readGrants(trusted) {
		// One that has not changed stays the very same, or its streams would start over.
		if next.byActor[actor] = (&standing{own, present[actor]}); next.byActor[actor].equals(last.byActor[actor]) {
			next.byActor[actor] = last.byActor[actor]
		}
	}
	rosters.Store(stateDir, next)
	return next
}
