package workspace

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/thread"
)

// Take is a way to resolve a conflict.
type Take string

const (
	// TakeCurrent leaves the file as it is. It declines a proposal.
	TakeCurrent Take = "current"
	// TakeIncoming puts the incoming side in the place of the current one. It accepts a proposal.
	TakeIncoming Take = "incoming"
	// TakeMerged merges the incoming side into the file as it is now.
	TakeMerged Take = "merged"
	// TakeContent puts the request's Content in the place of the current side.
	TakeContent Take = "content"
)

// ResolveRequest settles one conflict.
type ResolveRequest struct {
	// ID is the conflict's, or four or more of its first digits.
	ID   string
	Take Take
	// Content and Text are as in a WriteRequest.
	Content []byte
	Text    bool
	// Force discards what has changed in the file since the conflict was opened.
	Force bool
	// Base, if set, is the version of the file on which the choice was made, or NoFile. Only what has changed since that is kept.
	Base   string
	DryRun bool
}

// NoFile is the Base of someone who has seen that the file is gone.
const NoFile = "none"

// ResolveResult is the file after a Resolve. If Status is Proposed, ID names the new proposal.
type ResolveResult struct {
	Resolved string `json:"resolved"`
	Took     Take   `json:"took"`
	WriteResult
	DryRun bool `json:"dry_run,omitempty"`
	// Diff and Content are given in a dry run: what would change, and the file's bytes after that.
	Diff    string `json:"diff,omitempty"`
	Content []byte `json:"-"`
}

// resolution is the closing of a conflict, which is recorded together with its change.
type resolution struct {
	id, path string
	by       Actor
	took     Take
	// copy is the sync service's copy, which goes once the conflict is closed.
	copy string
	// learned, if set, makes the incoming side its writer's base once it is in the file.
	learned *history.Record
}

func (r *resolution) record() *history.Record {
	return &history.Record{Kind: history.Resolved, ID: r.id, Path: r.path, Writer: r.by.writer(), Attribution: string(Exact), Took: string(r.took)}
}

// isByPerson is false for no resolution. A person who settles a conflict has the last word, also over append_only.
func (r *resolution) isByPerson() bool { return r != nil && !r.by.IsAgent() }

// takesCopy reports whether the change is made of a sync service's copy, rather than of the resolver's text.
func (r *resolution) takesCopy() bool { return r != nil && r.copy != "" && r.took != TakeContent }

// Resolve closes a conflict. What has changed in the file since it was opened
// is kept, by merging; if that is impossible, the conflict stays open. The side
// that is not taken stays in history.
func (w *Workspace) Resolve(ctx context.Context, actor Actor, req ResolveRequest) (result *ResolveResult, err error) {
	if !slices.Contains([]Take{TakeCurrent, TakeIncoming, TakeMerged, TakeContent}, req.Take) {
		return nil, errorf(Invalid, "%q is not a side", req.Take).fix("Take current, incoming or merged.")
	}
	err = w.exclusively(ctx, func(a attempt) error {
		open, err := a.findConflict(req.ID)
		if err != nil {
			return err
		}
		s := settling{attempt: a, open: open, req: req, resolution: &resolution{id: open.ID, path: open.Path, by: actor, took: req.Take, copy: open.Sides.Copy}}
		if req.DryRun {
			result, err = s.preview()
			return err
		}
		written, err := s.withoutCopy(s.run)
		if err == nil {
			result = &ResolveResult{Resolved: open.ID, Took: req.Take, WriteResult: *written}
		}
		return err
	})
	if req.DryRun {
		return result, err
	}
	if w.auditRefusal(actor, "resolve", "", err); err == nil {
		w.withFileWarnings(ctx, &result.WriteResult)
	}
	return result, err
}

func (w *Workspace) findConflict(id string) (*history.Record, error) {
	const minPrefix = 4
	found := slices.DeleteFunc(w.openConflicts(), func(r *history.Record) bool {
		return len(id) < minPrefix || !strings.HasPrefix(r.ID, strings.ToLower(id))
	})
	switch len(found) {
	case 0:
		if _, err := w.fs.Lstat(thread.Path(id)); err == nil && thread.In(thread.Path(id)) && w.reads(thread.Path(id)) {
			return nil, errorf(NotFound, "%s is a thread of comments, not a conflict", id).
				fix("Use `tandem comment resolve %s` or `tandem comment reopen %[1]s`.", quote(id))
		}
		return nil, errorf(NotFound, "there is no open conflict %q; it may have been resolved", id).fix("`tandem conflicts` lists the open ones, with their ids.")
	case 1:
		return found[0], nil
	}
	return nil, errorf(Invalid, "%d conflicts start with %q", len(found), id).fix("Give the whole id.")
}

// settling is one attempt at a Resolve.
type settling struct {
	attempt
	*resolution
	open *history.Record
	req  ResolveRequest
}

// reach finds the file, if the resolver may change it.
func (s settling) reach() (t target, current *diskFile, err error) {
	if t, err = s.locate(s.path); err != nil {
		return t, nil, err
	}
	if t.name != s.path || t.ignored {
		return t, nil, errorf(Invalid, "%s has become a symlink, or is ignored now", s.path).at(s.path).
			fix("`tandem read %s --version %s` shows the incoming side. Close the conflict with --take current.", quote(s.path), s.open.Sides.Incoming)
	}
	// A person may choose between the sides whoever owns the file.
	if err = s.checkLock(s.by, t.name); s.by.IsAgent() || s.took == TakeContent {
		err = s.mayTouch(s.by, t.name, false)
	}
	if err != nil {
		return t, nil, err
	}
	if current, err = s.current(t); err != nil {
		return t, nil, err
	}
	_, err = s.findConflict(s.id) // what was just found on the disk may have settled it
	return t, current, err
}

func (s settling) deletes() bool { return s.took == TakeIncoming && s.open.Sides.Incoming == "" }

// seen returns the version of the file that the choice replaces, or "" for no file.
func (s settling) seen() (string, error) {
	switch s.req.Base {
	case "":
		return s.open.Version, nil
	case NoFile:
		return "", nil
	}
	id, err := checkVersion(s.req.Base)
	if err != nil {
		return "", err
	}
	if version := s.findVersion(s.path, id); version != "" {
		return version, nil
	}
	return "", errorf(NotFound, "%s has no version %s", s.path, id).at(s.path).fix("Give the version that `tandem read %s --json` reports.", quote(s.path))
}

func (s settling) run() (*WriteResult, error) {
	if err := s.mayDecide(); err != nil {
		return nil, err
	}
	if s.took == TakeCurrent {
		return s.leave()
	}
	t, current, err := s.reach()
	if err != nil {
		return nil, err
	}
	if s.deletes() {
		return s.remove(t, current)
	}
	d, err := s.compose(current)
	if err != nil {
		return nil, err
	}
	// Otherwise that writer's next write would bring its change a second time, beside its own correction of it.
	if sides := s.open.Sides; s.took != TakeContent && s.open.Attribution == string(Exact) && s.sameText(s.path, s.history.Base(s.open.Writer, s.path), sides.Base) {
		s.learned = &history.Record{Kind: history.Draft, Path: s.path, Version: sides.Incoming, Writer: s.open.Writer}
	}
	return s.put(s.author(), rewrite{targeted: s.took != TakeContent, force: s.req.Force, resolves: s.resolution}, t, current, d)
}

// mayDecide leaves proposals to people, so that no agent accepts its own under another name.
func (s settling) mayDecide() error {
	if err := s.mayEdit(s.by, s.path, false); err != nil { // also to leave it, which can remove a copy or hide an overwrite
		return err
	}
	withdraws := s.took == TakeCurrent && s.open.Actor == s.by.String()
	if s.open.Sides.Kind != string(ConflictProposal) || !s.by.IsAgent() || withdraws {
		return nil
	}
	return errorf(Forbidden, "%s is a proposal, which only a person can accept or decline", s.id).at(s.path).
		fix("Ask the user to review it. The agent that made it can withdraw it with --take current.")
}

// author credits an accepted proposal to the agent that made it.
func (s settling) author() Actor {
	if s.open.Sides.Kind == string(ConflictProposal) && s.took != TakeContent {
		return Actor{s.open.Actor, s.open.Session}
	}
	return s.by
}

func (s settling) leave() (*WriteResult, error) {
	if err := s.commit(s.newBatch(origin{resolves: s.resolution})); err != nil {
		return nil, errUnkept(s.path, err)
	}
	result := &WriteResult{Path: s.path, Status: Unchanged, Base: s.history.Base(s.by.writer(), s.path), Warnings: s.settingsWarnings()}
	if head := s.history.Head(s.path); head != nil {
		result.Version = head.Version
	}
	return result, nil
}

func (s settling) remove(t target, current *diskFile) (*WriteResult, error) {
	if !current.exists() {
		return s.leave()
	}
	if err := s.checkRemoval(t, current); err != nil {
		return nil, err
	}
	by := exactly(s.author(), true)
	by.resolves = s.resolution
	b, result := s.newBatch(by), &WriteResult{Path: s.path, Status: Removed}
	if !s.isByPerson() && s.needsReview(s.by, current) {
		return result, s.propose(b, current, absent(s.path), result)
	}
	return result, s.removeAll(b, []target{t}, []*diskFile{current}, &RemoveResult{})
}

func (s settling) checkRemoval(t target, current *diskFile) error {
	seen, err := s.seen()
	if err != nil {
		return err
	}
	if !s.req.Force && !s.saysTheSame(current, seen) {
		return s.errOvertaken(current, seen, "deleting it would lose that")
	}
	if err := checkRecoverable(t, current, s.req.Force); err != nil || s.isByPerson() {
		return err
	}
	return cmp.Or(s.checkAppendOnly(current, absent(s.path)), s.checkSpeaker(s.by, s.path, current.content, nil))
}

// side returns the bytes of one of the conflict's versions.
func (s settling) side(version string) ([]byte, error) {
	if version == "" {
		return nil, nil
	}
	file, err := s.stored(s.path, version)
	if err != nil {
		return nil, err
	}
	return file.content, nil
}

// compose makes the file's new content.
func (s settling) compose(current *diskFile) (d draft, err error) {
	if d.content, err = s.side(s.open.Sides.Incoming); err != nil {
		return d, err
	}
	if s.took == TakeMerged {
		d.content, err = s.merged(current, d.content)
		return d, err
	}
	seen, err := s.seen()
	if err != nil {
		return d, err
	}
	then, err := s.side(seen)
	if err != nil {
		return d, err
	}
	if s.took == TakeContent {
		if d, err = s.typed(current, d.content); err != nil {
			return d, err
		}
	}
	if s.req.Force || s.saysTheSame(current, seen) || s.took == TakeContent && s.req.Base == "" && s.buildsOn(current, then, d.content) {
		return d, nil
	}
	if !current.exists() || current.oversized {
		return d, s.errOvertaken(current, seen, "there is nothing to merge with")
	}
	if s.took == TakeContent {
		d.sent = describe(s.path, d.content)
		if err := checkContent(d.sent); err != nil {
			return d, err
		}
	}
	if d.content, err = conflicts.Merge(s.path, then, current.content, d.content); err != nil {
		return d, s.errOvertaken(current, seen, err.Error())
	}
	return d, nil
}

// typed returns the request's content, unless that still has the markers of some merge tool in it.
func (s settling) typed(current *diskFile, incoming []byte) (draft, error) {
	if hasMarkers(s.req.Content) && !hasMarkers(current.content) && !hasMarkers(incoming) {
		return draft{}, errorf(Invalid, "the text has conflict markers in it").at(s.path).fix("Remove the <<<<<<< and >>>>>>> lines, and the side that you do not want.")
	}
	if s.req.Text {
		return inFormOf(current, s.req.Content)
	}
	return draft{content: s.req.Content}, nil
}

func hasMarkers(content []byte) bool {
	text, _ := document.ReadText(content)
	return strings.Contains("\n"+text.Plain, "\n<<<<<<< ") && strings.Contains(text.Plain, "\n>>>>>>> ")
}

// buildsOn reports whether the resolver has read the file as it is now, and its content has what changed since then.
func (s settling) buildsOn(current *diskFile, then, content []byte) bool {
	if !s.saysTheSame(current, s.history.Base(s.by.writer(), s.path)) {
		return false
	}
	_, stale := conflicts.InferBase(s.path, content, slices.Values([]conflicts.Revision{{Content: current.content, Foreign: true}, {Content: then}}))
	return !stale
}

func (s settling) merged(current *diskFile, incoming []byte) ([]byte, error) {
	if s.open.Sides.Incoming == "" || !current.exists() || current.oversized {
		return nil, errorf(Invalid, "one side of %s is no file, so there is nothing to merge", s.id).at(s.path).fix("%s", adviceOn(s.open))
	}
	base, err := s.side(s.open.Sides.Base)
	if err != nil {
		return nil, err
	}
	first, second := current.content, incoming
	if s.open.Sides.Kind == string(ConflictOverwrite) {
		first, second = second, first // the lost text was there first, and in the file's own form
	}
	merged, err := conflicts.Merge(s.path, base, first, second)
	if err != nil {
		e := errorf(Conflict, "the sides of %s cannot be merged: %v", s.id, err).at(s.path).
			fix("Run `tandem read %s`, and send the right text to `tandem resolve %s` on standard input. Or take current or incoming.", quote(s.path), s.id)
		e.ID, e.Diff = s.id, s.diffText(s.path, "now", "incoming", current.content, incoming)
		return nil, e
	}
	return merged, nil
}

func (s settling) errOvertaken(current *diskFile, seen, why string) *Error {
	e, since := s.errStale(current, seen), "conflict "+s.id+" was opened"
	if seen != s.open.Version {
		since = "you saw it"
	}
	e.ID, e.Message = s.id, s.path+" has changed since "+since+", and "+why
	return e.fix("Run `tandem read %s`, and send the right text to `tandem resolve %s` on standard input. --force discards the later change.", quote(s.path), s.id)
}
