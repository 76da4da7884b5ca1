package workspace

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/watcher"
)

// ChangesRequest asks what others have done.
type ChangesRequest struct {
	// Path keeps the changes at or below it.
	Path string
	// Since is a cursor, in place of the actor's last look.
	Since string
	// Budget is the most tokens that the result may take as JSON, or 0 for no bound. It always has room for one file's name.
	Budget int
	// Wait holds an empty answer back until there is news, or for at most Timeout if that is not zero.
	// With watcher.OnDemand nothing could arrive, so it does not wait.
	Wait    bool
	Timeout time.Duration
	// Peek leaves the actor's last look where it is. So do Path and Page.Cursor.
	Peek bool
	Page
}

// Change is all that others did to one file or said in one thread, or else a conflict that was opened or resolved.
type Change struct {
	Type EventType `json:"type"`
	Path string    `json:"path"`
	From string    `json:"from,omitempty"`
	// Actor made the last change, and Actors, if there were several, all of them.
	Actor       string      `json:"actor"`
	Actors      []string    `json:"actors,omitempty"`
	Session     string      `json:"session,omitempty"`
	Attribution Attribution `json:"attribution"`
	Time        time.Time   `json:"time"`
	Seq         uint64      `json:"seq"`
	// Before is the version that Diff starts from, and Version the one on the disk.
	Before  string `json:"before,omitempty"`
	Version string `json:"version,omitempty"`
	// Read says that the actor has read or written the file.
	Read bool `json:"read,omitempty"`
	// Diff leaves out stamps, and the actor's own changes. DiffCut says that the budget did not allow all of it.
	Diff    string `json:"diff,omitempty"`
	DiffCut bool   `json:"diff_cut,omitempty"`
	// ID, Kind and Took describe a conflict.
	ID   string       `json:"id,omitempty"`
	Kind ConflictKind `json:"kind,omitempty"`
	Took Take         `json:"took,omitempty"`
	// Comment is set if Type is ChangeComment. ID is then the thread's.
	Comment *CommentNews `json:"comment,omitempty"`
}

// ChangeList is the news: first the files that the actor has read, then conflicts and comments, then the rest, each newest first.
type ChangeList struct {
	Changes []Change `json:"changes"`
	// Cursor, given as Since, asks for what follows.
	Cursor string `json:"cursor"`
	// First says that the actor has never asked before, so that the list goes back to the start.
	First bool `json:"first,omitempty"`
	Cut
	// Omitted counts what the budget or the limit left for the next page.
	Omitted  int      `json:"omitted,omitempty"`
	Warnings Warnings `json:"warnings"`
}

// Changes tells what others have done since the actor last asked. A new session goes on from
// its actor's last look. Being shown a diff does not count as reading the file.
func (w *Workspace) Changes(ctx context.Context, actor Actor, req ChangesRequest) (*ChangeList, error) {
	if req.Budget < 0 || req.Timeout < 0 {
		return nil, errorf(Invalid, "the budget and the timeout cannot be negative").fix("Use 0 for no bound.")
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	q, err := w.newInquiry(actor, req)
	if err != nil {
		return nil, err
	}
	var timeout <-chan time.Time
	if req.Timeout > 0 {
		timeout = time.After(req.Timeout)
	}
	for waits := req.Wait && req.Cursor == "" && w.opts.Watch != watcher.OnDemand; ; {
		n := w.feed.after(math.MaxUint64)
		if req.Cursor == "" {
			q.upTo = n.latest
		}
		list := q.answer()
		if len(list.Changes)+len(q.warnings) > 0 || !waits {
			return q.conclude(list), nil
		}
		select {
		case <-n.wake:
			if err := w.Sync(ctx); err != nil { // for the rest of what was saved together
				return nil, err
			}
			q.w = q.w.Renewed()
		case <-timeout:
			waits = false
		case <-w.closing:
			return nil, errStopped(nil)
		case <-ctx.Done():
			return nil, errStopped(ctx.Err())
		}
	}
}

// inquiry is one call of Changes.
type inquiry struct {
	w     *Workspace
	actor Actor
	req   ChangesRequest
	scope string
	// from is the last change that is not news, and after the key at which the page before ended.
	from  uint64
	after string
	// upTo is the last change at the time of the first page. Later ones move no file to a page that is past.
	upTo     uint64
	missing  bool
	first    bool
	advances bool
	warnings Warnings
}

func (w *Workspace) newInquiry(actor Actor, req ChangesRequest) (*inquiry, error) {
	position, err := req.after()
	if err != nil {
		return nil, err
	}
	since, after, upTo := req.Since, "", uint64(0)
	if req.Cursor != "" {
		parts := strings.SplitN(position, " ", 4)
		if len(parts) < 4 {
			return nil, req.errCursor()
		}
		if upTo, err = strconv.ParseUint(parts[1], 10, 64); err != nil {
			return nil, req.errCursor()
		}
		since, after, req.Path = parts[0], parts[2], parts[3]
	}
	t, err := w.locate(cmp.Or(req.Path, "."))
	if w.auditRefusal(actor, "changes", req.Path, err); err != nil {
		return nil, err
	}
	last, _, ever := w.history.LastLook(actor.writer())
	q := &inquiry{w: w, actor: actor, req: req, scope: t.name, from: last, after: after, upTo: upTo, first: !ever && since == "", missing: t.info == nil}
	if since != "" {
		if err := q.startAt(since); err != nil {
			return nil, err
		}
	}
	q.advances = !req.Peek && req.Cursor == "" && q.scope == "." && (q.from <= last || !ever)
	return q, nil
}

func (q *inquiry) startAt(cursor string) error {
	seq, ours := q.w.feed.parseCursor(cursor)
	_, latest := q.w.history.Position()
	if epoch, number, _ := strings.Cut(cursor, "-"); len(epoch) != len(q.w.feed.epoch) || number == "" || strings.Trim(number, "0123456789") != "" {
		return errorf(Invalid, "%q is not a cursor", cursor).
			fix("Use the `cursor` that changes, status or an event gave. For a time, use `tandem log --since %s`.", quote(cursor))
	}
	if q.from = seq; !ours || seq > latest {
		q.from, q.warnings = 0, Warnings{{
			Type: "reset", Severity: index.SeverityWarning,
			Message:      "the cursor is from another workspace, or from a history that has been replaced, so this list goes back to the start",
			SuggestedFix: "Read again the files that you rely on, and go on from the new cursor.",
		}}
	}
	return nil
}

func (q *inquiry) conclude(list *ChangeList) *ChangeList {
	if q.advances {
		if err := q.w.history.SetLook(q.actor.writer(), q.upTo); err != nil {
			list.Warnings = append(list.Warnings, historyWarning(err))
		}
	}
	if q.missing && len(list.Changes) == 0 {
		list.Warnings = append(list.Warnings, Warning{
			Type: string(NotFound), Severity: index.SeverityWarning, Path: q.scope,
			Message: "there is nothing of that name", SuggestedFix: "Check the path, or leave it out for the whole workspace.",
		})
	}
	if slices.ContainsFunc(list.Changes, func(c Change) bool { return c.Diff != "" }) {
		q.w.auditRead(q.actor, "changes", q.scope, "")
	}
	return list
}
