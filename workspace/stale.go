package workspace

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

const deletedAndChanged = "one deleted the file, and the other changed it"

// mergeStale combines sent, which was made from base, with what has become of the file since.
func (a attempt) mergeStale(actor Actor, current *diskFile, base string, sent *diskFile, merging *aside) ([]byte, error) {
	if err := checkContent(sent); err != nil {
		return nil, err
	}
	if !a.mayMerge(current) || !a.holdsEarlier(current.Path, base) {
		return nil, a.errStale(current, base)
	}
	before, err := a.content(current.Path, base)
	if errors.Is(err, history.ErrDamaged) {
		return nil, a.errStale(current, base) // reading again gets the writer past the loss
	} else if err != nil {
		return nil, err
	}
	if !current.exists() {
		return nil, a.holdBack(actor, current, base, sent, deletedAndChanged)
	}
	if a.isAppendOnly(current.Path) && !conflicts.OnlyAppends(current.Path, before, sent.content) {
		return nil, errAppendOnly(current.Path)
	}
	merged, err := merging.do(current.Path+base+current.Version+sent.Version, max(len(current.content), len(sent.content)), func() ([]byte, error) {
		return conflicts.Merge(current.Path, before, current.content, sent.content)
	})
	if _, isAside := errors.AsType[*asideError](err); isAside {
		return nil, err
	} else if err != nil {
		return nil, a.holdBack(actor, current, base, sent, err.Error())
	}
	return merged, nil
}

// mergeBase returns the bytes of base, if a stale change is merged or kept rather than just refused. That takes all three versions.
func (a attempt) mergeBase(current *diskFile, base string) (content []byte, ok bool) {
	if !a.mayMerge(current) {
		return nil, false
	}
	return a.earlier(current.Path, base)
}

func (a attempt) mayMerge(current *diskFile) bool {
	name := current.Path
	last := a.history.Last(name)
	movedAway := last != nil && last.Path != name
	return !movedAway && !current.oversized && !a.hidden(name, false) && !a.isEphemeral(name) && a.ruleOf(name).policy != conflicts.PolicyReject
}

// holdBack keeps incoming, which may be no file, in a conflict, and returns the error that says so.
func (a attempt) holdBack(actor Actor, current *diskFile, base string, incoming *diskFile, reason string) error {
	name, kind := current.Path, ConflictEdit
	if !current.exists() || !incoming.exists() {
		kind = ConflictDelete
	}
	if err := a.keep(incoming); err != nil {
		return errUnkept(name, err)
	}
	b := a.newBatch(exactly(actor, false))
	r := b.opened(name, current.Version, history.Sides{
		Kind: string(kind), Base: base, Incoming: incoming.Version,
		CurrentBy: a.lastEditor(name), IncomingBy: actor.String(), Reason: reason,
	})
	if err := a.commit(b); err != nil {
		return errUnkept(name, err)
	}
	e := a.errStale(current, base)
	if e.Code, e.ID = Conflict, r.ID; kind == ConflictEdit {
		e.Message += ", and " + reason
	}
	e.Message += fmt.Sprintf("; the file is as it was, and your change is kept as conflict %s", r.ID)
	return e.fix("%s", adviceOn(r))
}

// diffText shows how two versions of name differ, their stamps aside.
func (w *Workspace) diffText(name, fromLabel, toLabel string, from, to []byte) string {
	const maxLines = 1_000_000 // it is cut anyway, and others may be waiting
	if bytes.Count(from, newline)+bytes.Count(to, newline) > maxLines && !bytes.Equal(from, to) {
		return fmt.Sprintf("[%s is too long to compare here; `tandem diff` compares its versions]\n", name)
	}
	return shorten(conflicts.DiffText(name, name+" ("+fromLabel+")", name+" ("+toLabel+")", w.veil(name, from), w.veil(name, to)))
}
