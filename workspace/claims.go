package workspace

import (
	"path"
	"slices"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
)

const (
	// claimsFile carries the claims from one process to the next, since with no daemon each hook is one.
	claimsFile = "claims.json"
	// claimLife allows for a person who takes their time over the agent's request for permission.
	claimLife = 10 * time.Minute
	// clockLag bounds how far a file's change time can be behind the clock.
	clockLag = 16 * time.Millisecond
)

type claimKind string

const (
	claimRead    claimKind = "read"
	claimWrite   claimKind = "write"
	claimCommand claimKind = "command"
	// claimPieces is a file that is being read in several calls.
	claimPieces claimKind = "pieces"
)

// claim is a tool call that has begun and not ended.
type claim struct {
	history.Writer
	Kind claimKind `json:"kind"`
	// Key is the path, or a command's ID.
	Key string `json:"key"`
	// After is the last change before it began.
	After   uint64    `json:"after"`
	Began   time.Time `json:"began"`
	Ended   time.Time `json:"ended,omitzero"`
	Expires time.Time `json:"expires"`

	// Found is the version that was there at the start, and Expected the gist of what a write will leave, if that is known.
	Found    string `json:"found,omitempty"`
	Expected string `json:"expected,omitempty"`
	// Through counts the lines of Found that have been read.
	Through int `json:"through,omitempty"`
	// Knew is set for a tool in a view.
	Knew *knowledge `json:"knew,omitempty"`

	// These are a ToolCommand's. Open lists the files that an editor had open as it began.
	Writes    []string `json:"writes,omitempty"`
	Edits     []string `json:"edits,omitempty"`
	Unbounded bool     `json:"unbounded,omitempty"`
	Mentions  []string `json:"mentions,omitempty"`
	Open      []string `json:"open,omitempty"`
	// Booked has the paths of the changes that were inferred from it.
	Booked map[string]bool `json:"booked,omitempty"`
}

func (w *Workspace) newClaim(actor Actor, kind claimKind, key string) *claim {
	_, seq := w.history.Position()
	return &claim{Writer: actor.writer(), Kind: kind, Key: key, After: seq, Began: time.Now(), Expires: time.Now().Add(claimLife)}
}

// spans reports whether a change made at that time, which is zero if unknown, can be the tool's.
func (c *claim) spans(changed time.Time) bool {
	if changed.IsZero() {
		changed = time.Now()
	} else if !c.Ended.IsZero() && changed.After(c.Ended) {
		return false
	}
	return changed.After(c.Began.Add(-clockLag)) && changed.Before(c.Expires)
}

type claims struct {
	open    []*claim
	unsaved bool
}

func (cs *claims) add(added ...*claim) {
	for _, c := range added {
		cs.drop(cs.find(c.Writer, c.Kind, c.Key))
		cs.open, cs.unsaved = append(cs.open, c), true
	}
}

func (cs *claims) find(writer history.Writer, kind claimKind, key string) *claim {
	for _, c := range cs.open {
		if c.Writer == writer && c.Kind == kind && c.Key == key {
			return c
		}
	}
	return nil
}

// isOpenOn reports whether a tool is about to write the file, as while its agent waits for permission.
func (cs *claims) isOpenOn(name string) bool {
	return slices.ContainsFunc(cs.open, func(c *claim) bool { return c.Kind == claimWrite && c.Key == name && time.Now().Before(c.Expires) })
}

// unreported returns the claims whose tools have not ended: the actor's, and any that have expired.
func (cs *claims) unreported(actor Actor) []*claim {
	return slices.DeleteFunc(slices.Clone(cs.open), func(c *claim) bool {
		return c.Writer != actor.writer() && time.Now().Before(c.Expires) || !c.Ended.IsZero()
	})
}

// drop takes out gone, which may be nil, and those that have no change to explain or to give back any more.
func (cs *claims) drop(gone *claim) {
	before := len(cs.open)
	cs.open = slices.DeleteFunc(cs.open, func(c *claim) bool {
		return c == gone || time.Since(c.Expires) > claimLife && (len(c.Booked) == 0 || !c.Ended.IsZero())
	})
	cs.unsaved = cs.unsaved || len(cs.open) != before
}

func (w *Workspace) loadClaims() {
	if !state.ReadJSON(w.state.Path, claimsFile, &w.claims.open) || slices.Contains(w.claims.open, nil) {
		w.claims.open = nil
	}
	w.claims.drop(nil)
}

// saveClaims may fail: a write that is not claimed is still recorded, as the person's.
func (w *Workspace) saveClaims() {
	if !w.claims.unsaved {
		return
	}
	if len(w.claims.open) == 0 {
		_ = w.state.FS.Remove(claimsFile)
	} else {
		_ = state.WriteJSON(w.state.Path, claimsFile, w.claims.open)
	}
}

// honourClaims books plain writes to the tools that announced them.
func (b *batch) honourClaims() {
	if b.by != plainWrite || len(b.w.claims.open) == 0 {
		return
	}
	changed := b.changeTimes()
	for _, r := range b.records {
		if !r.IsChange() || r.Snapshot || r.Attribution != string(Assumed) {
			continue
		}
		if r.Kind == history.Move && !changed[r.Path].IsZero() { // the batch has the file as it was before
			changed[r.Path] = b.w.movedAt(r)
		}
		if c := b.w.toolBehind(r, changed[r.Path]); c != nil {
			r.Writer, r.Attribution, r.Tool, r.Via = c.Writer, string(Exact), true, ""
		} else if c := b.w.commandBehind(r, changed[r.Path]); c != nil {
			r.Writer, r.Attribution, r.Via = c.Writer, string(Inferred), ""
		}
	}
}

// movedAt is the change time of what was renamed, which may be a directory above the file. It is zero if that has gone.
func (w *Workspace) movedAt(r *history.Record) (latest time.Time) {
	for from, to := r.From, r.Path; ; from, to = path.Dir(from), path.Dir(to) {
		if info, err := w.fs.Lstat(to); err == nil {
			if changed := time.Unix(0, watcher.StatOf(info).ChangeTime); changed.After(latest) {
				latest = changed
			}
		}
		if path.Base(from) != path.Base(to) || path.Dir(to) == "." {
			return latest
		}
	}
}

// credit books a plain write that is already recorded to another writer.
func (w *Workspace) credit(r *history.Record, to history.Writer, attribution Attribution) error {
	if r.Writer == to && r.Attribution == string(attribution) {
		return nil
	}
	amended, err := w.history.Credit(r.Seq, to, string(attribution), attribution == Exact)
	if err != nil {
		return stateError(err)
	}
	if amended != nil {
		w.feed.amend(amended)
		w.touchWritten(amended)
	}
	return nil
}

// conflictsOpenedBy describes the conflicts that the writer's plain writes have opened since seq.
func (w *Workspace) conflictsOpenedBy(writer history.Writer, seq uint64) (warnings []Warning) {
	for _, r := range w.history.After(seq) {
		if r.Kind == history.Conflict && r.Writer == writer && (r.Tool || isInferredAgent(r)) && w.isStillOpen(r) {
			warnings = append(warnings, conflictWarning(r))
		}
	}
	return w.told(warnings)
}

func conflictWarning(r *history.Record) Warning {
	return Warning{Type: "conflict", Severity: index.SeverityWarning, Path: r.Path, Message: r.Sides.Reason, SuggestedFix: adviceOn(r)}
}

func (w *Workspace) isStillOpen(conflict *history.Record) bool {
	return slices.ContainsFunc(w.history.ConflictsAt(conflict.Path), func(open *history.Record) bool { return open.ID == conflict.ID })
}
