package workspace

import (
	"fmt"
	"slices"

	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/watcher"
)

// Nobody is asked before an operation is finished, so it lapses once it may no longer be what was meant.

func (w *Workspace) logLapsed(in *intent, why string) {
	w.opts.Log.Warn(fmt.Sprintf("`%s` by %s was cut off, and is left as it is; `tandem log` shows how far it came", in.verb(), in.Actor), "reason", why)
}

// dropUnfounded comes before anything is recorded, which would give the lost numbers to other changes.
func (w *Workspace) dropUnfounded() {
	_, last := w.history.Position()
	for _, in := range slices.Clone(w.intents) {
		if in.After > last {
			w.logLapsed(in, "the journal has lost what it was planned from")
			attempt{Workspace: w}.end(in)
		}
	}
}

// whyLapsed returns "" unless someone has begun to take the operation back, or it had a Limit.
func (w *Workspace) whyLapsed(in *intent) string {
	if in.Limited && in.Remove == nil { // a removal has checked all its files
		return "it was held to its actor's grants, which a start does not know"
	}
	own := map[uint64]bool{}
	for _, r := range w.history.After(in.After) {
		if own[r.Seq] = r.Group == in.Group; slices.ContainsFunc(r.Undoes, func(seq uint64) bool { return own[seq] }) {
			return "some of it has been undone since"
		}
	}
	if in.Move != nil && w.isMissing(in.Path) {
		return in.Path + " has gone again, so the links would lead nowhere"
	}
	if in.Remove != nil {
		for _, head := range w.history.Heads() {
			if within(head.Path, in.Path) && w.wasPutBack(in, head.Path) {
				return head.Path + " has been put back since"
			}
		}
	}
	return ""
}

// wasPutBack reports whether a file has been written again just as it was when the operation began, as by a checkout.
func (w *Workspace) wasPutBack(in *intent, name string) bool {
	info, err := w.fs.Lstat(name)
	if err != nil || !info.ModTime().After(in.Began) {
		return false
	}
	for then := range w.history.Backward(name) {
		if then.Seq <= in.After {
			return then.ModTime != watcher.StatOf(info).ModTime && attempt{Workspace: w}.has(&history.Record{Path: name, Version: then.Version})
		}
	}
	return false
}

// looksMoved is for a move that has left no record: history does not follow what is ignored, and may have been unwritable.
func (w *Workspace) looksMoved(in *intent) bool {
	return !in.Move.Replaces && w.isMissing(in.Move.From) && !w.isMissing(in.Path)
}
