package workspace

import (
	"bytes"
	"slices"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/history"
)

// A daemon may die after it has made a save, and before it has said so, or even recorded it. The change is then found as a plain write.

// findFirstTry returns the change that an earlier try of req made, if any.
func (w *Workspace) findFirstTry(actor Actor, name string, req SaveRequest) *history.Record {
	if req.FirstTried.IsZero() {
		return nil
	}
	for _, r := range w.recentVersions(name) {
		if r.Version == req.Base { // the save before may have been just the same
			break
		} else if r.Time.Before(req.FirstTried.Truncate(time.Millisecond)) || r.Writer != actor.writer() && r.Attribution != string(Assumed) {
			continue
		}
		content, _ := w.earlier(name, r.Version)
		before, _ := w.earlier(name, w.versionBefore(r))
		old, _ := stampOf(before)
		now, _ := stampOf(content)
		switch {
		case req.Appends && bytes.HasSuffix(content, req.Content[len(req.Content)-req.Added:]) && len(content) > len(before),
			!req.Appends && conflicts.SameText(name, content, req.Content),
			!req.Appends && actor.IsAgent() && now.Modified.By == actor.String() && now.Modified != old.Modified && !old.Modified.After(now.Modified): // it was merged
			return r
		}
	}
	return nil
}

// reclaim books such a plain write to whoever made it, and takes back the suspicion that it came from a stale buffer.
func (a attempt) reclaim(by origin, change *history.Record) error {
	if change == nil || change.Attribution != string(Assumed) {
		return nil
	}
	b := a.newBatch(by)
	for _, open := range slices.Clone(a.history.ConflictsAt(change.Path)) {
		if open.Attribution == string(Assumed) && open.Version == change.Version && open.Seq > change.Seq {
			b.closed(open, tookSuperseded)
		}
	}
	if err := a.credit(change, by.Writer, by.attribution); err != nil {
		return err
	}
	return stateFailure(a.commit(b))
}
