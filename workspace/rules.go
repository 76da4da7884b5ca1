package workspace

import (
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/thread"
)

// rule is what `rules` in the settings comes to for one file.
type rule struct {
	policy conflicts.Policy
	owner  string
	stamps bool
}

func (w *Workspace) ruleOf(name string) rule {
	if thread.In(name) {
		return rule{policy: conflicts.PolicyMerge} // a broad rule must not silence those whom it keeps from editing
	}
	t := w.policy.Load().settings.TreatmentOf(name)
	if name == config.FileName && (t.Owner != "" || t.Policy == string(conflicts.PolicyAppendOnly)) {
		return rule{policy: conflicts.PolicyMerge} // a broad rule must not prevent its own correction
	}
	return rule{policy: conflicts.Policy(t.Policy), owner: t.Owner, stamps: t.Stamp && stamp.Suits(name)}
}

// admits lets the owner "user" stand for every person, since that is how plain writes are booked.
func (r rule) admits(actor string) bool {
	return r.owner == "" || r.owner == actor || r.owner == "user" && isPerson(actor)
}

// mayTouch refuses an actor any change to name, whatever the change is. --force has no say in it.
func (a attempt) mayTouch(actor Actor, name string, isDir bool) error {
	if err := a.mayEdit(actor, name, isDir); err != nil {
		return err
	}
	if r := a.ruleOf(name); !isDir && !r.admits(actor.String()) {
		return errorf(Forbidden, "%s belongs to %s, so %s may not change it", name, r.owner, actor).at(name).
			fix("Ask %s to make the change, or the folder's owner to change `rules` in tandem.yaml.", r.owner)
	}
	return a.checkLock(actor, name)
}

func (w *Workspace) isAppendOnly(name string) bool {
	return w.ruleOf(name).policy == conflicts.PolicyAppendOnly
}

// checkAppendOnly judges putting next, which may be no file, in the place of current.
func (a attempt) checkAppendOnly(current, next *diskFile) error {
	name := current.Path
	if !current.exists() || !a.isAppendOnly(name) || next.exists() && !current.oversized && conflicts.OnlyAppends(name, current.content, next.content) {
		return nil
	}
	return errAppendOnly(name)
}

func errAppendOnly(name string) *Error {
	return errorf(Forbidden, "%s is append-only, and this would change or remove what is in it", name).at(name).
		fix("Add to its end with `tandem append %s`, or ask the folder's owner to change `rules` in tandem.yaml.", quote(name))
}

// needsReview reports whether a change to current is only a proposal.
func (a attempt) needsReview(actor Actor, current *diskFile) bool {
	return current.exists() && a.isReviewedFor(actor, current.Path)
}

func (w *Workspace) isReviewedFor(actor Actor, name string) bool {
	return actor.IsAgent() && w.ruleOf(name).policy == conflicts.PolicyReview && w.personWrote(name)
}

// guardsContent reports whether the rule has a say in what becomes of a file's bytes.
func (r rule) guardsContent() bool {
	return r.policy == conflicts.PolicyAppendOnly || r.policy == conflicts.PolicyReview
}

// escapesRule reports whether a move takes a file out from under append_only. To an ignored name, it is a deletion.
func (w *Workspace) escapesRule(from, to string) bool {
	return w.isAppendOnly(from) && !w.hidden(from, false) && (!w.isAppendOnly(to) || w.hidden(to, false))
}

// checkMove keeps a move from freeing a file, or its name, for changes that the actor may not make.
func (a attempt) checkMove(actor Actor, from, to string) error {
	switch {
	case a.veils(from):
		return errorf(Forbidden, "the generated part of %s tells of files that %s cannot read, so it may not move it", from, actor).at(from).fix("Ask the folder's owner to move it.")
	case a.escapesRule(from, to):
		return errorf(Forbidden, "%s is append-only, and would not be as %s", from, to).at(from).
			fix("Leave it where it is, or ask the folder's owner to change `rules` in tandem.yaml.")
	case a.isReviewedFor(actor, from) && !a.hidden(from, false):
		return errorf(Forbidden, "%s is under review, and a move cannot be proposed", from).at(from).fix("Ask a person to move it.")
	}
	return a.checkThreadMove(actor, from, to)
}

// within reports whether name is dir, or below it.
func within(name, dir string) bool {
	return dir == "." || name == dir || strings.HasPrefix(name, dir+"/")
}
