package workspace

import (
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/thread"
)

// No rule applies to a thread, and its file says who spoke. So an agent or a guest that treats it as an
// ordinary file is kept to its own words, or it could write the owner's approval.

// checkSpeaker judges putting next in the place of the thread name's current bytes. Either may be nil, for no file.
func (a attempt) checkSpeaker(actor Actor, name string, current, next []byte) error {
	if a.isOwner(actor) || !thread.In(name) {
		return nil
	}
	before, after, id := salvageThread(current), salvageThread(next), quote(thread.ID(name))
	isOthers := func(m thread.Message) bool { return m.Actor != actor.String() }
	if slices.ContainsFunc(thread.Added(after.Messages, before.Messages), isOthers) {
		return errorf(Forbidden, "others have spoken in the thread %s, so %s may not change or delete what they said", id, actor).at(name).
			fix("Answer with `tandem comment reply %s TEXT`, or close it with `tandem comment resolve %s`.", id, id)
	}
	for _, m := range thread.Added(before.Messages, after.Messages) {
		if m.Actor != "" && isOthers(m) {
			return errorf(Forbidden, "%s may not sign a message as %s", actor, m.Actor).at(name).
				fix("Use `tandem comment add` or `tandem comment reply`, which sign it for you.")
		}
	}
	if slices.ContainsFunc(before.Messages, isOthers) && a.changesSubject(before, after) {
		return errorf(Forbidden, "others have spoken in the thread %s, so %s may not change what it is about", id, actor).at(name).
			fix("Start another with `tandem comment add PATH TEXT`.")
	}
	return nil
}

// changesSubject lets a thread be mended, if it cannot be read or its note is gone.
func (a attempt) changesSubject(before, after thread.Thread) bool {
	if before.Note == "" {
		return false
	}
	if before.Note != after.Note {
		if _, err := a.fs.Lstat(before.Note); after.Note == "" || !rootfs.IsMissing(err) {
			return true
		}
	}
	return before.Quote != after.Quote
}

// checkThreadMove takes a move into the threads for a write, and one out of them for a removal.
func (a attempt) checkThreadMove(actor Actor, from, to string) error {
	switch {
	case a.isOwner(actor) || thread.In(from) == thread.In(to):
		return nil
	case thread.In(to):
		return a.checkSpeaker(actor, to, nil, []byte(a.peekText(from)))
	}
	return a.checkSpeaker(actor, from, []byte(a.peekText(from)), nil)
}

func salvageThread(content []byte) thread.Thread {
	text, _ := document.ReadText(content)
	return thread.Salvage(text.Plain)
}
