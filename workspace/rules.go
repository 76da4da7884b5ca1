package workspace

import (
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/stamp"
)

// rule is what `rules` in the settings comes to for one file.
type rule struct {
	policy conflicts.Policy
	owner  string
	stamps bool
}

func (w *Workspace) ruleOf(name string) rule {
	t := w.policy.Load().settings.TreatmentOf(name)
	if name == config.FileName && (t.Owner != "" || t.Policy == string(conflicts.PolicyAppendOnly)) {
		return rule{policy: conflicts.PolicyMerge} // a broad rule must not prevent its own correction
	}
	return rule{policy: conflicts.Policy(t.Policy), owner: t.Owner, stamps: t.Stamp && stamp.Suits(name)}
}

func (r rule) String() string {
	if r.owner != "" {
		return "owner: " + r.owner
	}
	return string(r.policy)
}

// admits lets the owner "user" stand for every person, since that is how plain writes are booked.
func (r rule) admits(actor string) bool {
	return r.owner == "" || r.owner == actor || r.owner == "user" && isPerson(actor)
}

// mayTouch refuses an actor any change to name, whatever the change is. --force has no say in it.
func (a attempt) mayTouch(actor Actor, name string, isDir bool) error {
	if err := mayChange(actor, name); err != nil {
		return err
	}
	if r := a.ruleOf(name); !isDir && !r.admits(actor.String()) {
		return errorf(Forbidden, "%s belongs to %s, so %s may not change it", name, r.owner, actor).at(name).
			fix("Ask %s to make the change, or the folder's owner to change `rules` in tandem.yaml.", r.owner)
	}
	return a.checkLock(actor, name)
}

// checkAppendOnly judges putting next, which may be no file, in the place of current.
func (a attempt) checkAppendOnly(current, next *diskFile) error {
	name := current.Path
	if !current.exists() || a.ruleOf(name).policy != conflicts.PolicyAppendOnly ||
		next.exists() && !current.oversized && conflicts.OnlyAppends(name, current.content, next.content) {
		return nil
	}
	return errorf(Forbidden, "%s is append-only, and this would change or remove what is in it", name).at(name).
		fix("Add to its end with `tandem append %s`, or ask the folder's owner to change `rules` in tandem.yaml.", quote(name))
}

// needsReview reports whether a change to current is only a proposal.
func (a attempt) needsReview(actor Actor, current *diskFile) bool {
	return actor.IsAgent() && current.exists() && a.ruleOf(current.Path).policy == conflicts.PolicyReview && a.personWrote(current.Path)
}

// escapesRule reports whether a move would free a file for changes that the actor may not make where it is.
func (w *Workspace) escapesRule(actor Actor, from, to string) bool {
	before, after := w.ruleOf(from), w.ruleOf(to)
	switch before.policy {
	case after.policy:
		return false
	case conflicts.PolicyReview:
		return actor.IsAgent() && w.personWrote(from)
	}
	return before.policy == conflicts.PolicyAppendOnly
}

// within reports whether name is dir, or below it.
func within(name, dir string) bool {
	return dir == "." || name == dir || strings.HasPrefix(name, dir+"/")
}
