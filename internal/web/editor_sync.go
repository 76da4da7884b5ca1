package web

import (
	"errors"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/workspace"
)

// syncRequest is an editor's look at its file, and with Text a save. A save replaces
// Base or does nothing, and may be repeated. static/editor/session.js is the other half.
type syncRequest struct {
	Path string `json:"path"`
	// Base is the version that the editor builds on, or "" for no file.
	Base    string  `json:"base"`
	Text    *string `json:"text"`
	LineEnd string  `json:"line_end"`
	Force   bool    `json:"force"`
	// DryRun only asks whether this save has been made.
	DryRun bool `json:"dry_run"`
}

type syncReply struct {
	// Path and Version are where and what the file is now.
	Path    string `json:"path"`
	Version string `json:"version"`
	// Saved is the version that the request's text became, now or at an earlier try.
	Saved   string   `json:"saved,omitempty"`
	Refusal *refusal `json:"refusal,omitempty"`
	// Text, Actors and Blind are set if the file has changed since Saved, or else since Base.
	Text   string   `json:"text,omitempty"`
	Actors []string `json:"actors,omitempty"`
	// Blind says that a plain write may have been made from an older version than the editor's.
	Blind    bool   `json:"blind,omitempty"`
	Autosave bool   `json:"autosave"`
	LineEnd  string `json:"line_end,omitempty"`
	// Problem stands alone. It is why the file cannot be looked at, so nothing is known of the save either.
	Problem *workspace.Error `json:"problem,omitempty"`
}

// sync tells of a failure in its reply, since a file that is locked or gone is no error for the browser's console.
func (v *visit) sync(req syncRequest) (*syncReply, error) {
	reply, err := v.reconcile(req)
	if err != nil {
		return &syncReply{Problem: ops.AsError(err)}, nil
	}
	return reply, nil
}

func (v *visit) reconcile(req syncRequest) (*syncReply, error) {
	file, err := v.trace(req.Path, req.Base)
	if err == nil && req.Base == "" && req.Text == nil && file.stat.Size > maxEditedSize {
		return nil, errTooLargeToEdit(file.Path)
	}
	var refused *refusal
	if err == nil && req.Text != nil && !req.DryRun && file.Version == req.Base {
		var version string
		if version, refused = v.save(file, req); version != "" {
			return &syncReply{Path: file.Path, Version: version, Saved: version, Autosave: file.autosaves(), LineEnd: file.lineEnd}, nil
		}
		file, err = v.trace(file.Path, req.Base) // another may have come first, and so may an earlier try
	}
	if err != nil {
		return nil, err
	}
	reply := &syncReply{Path: file.Path, Version: file.Version, Autosave: file.autosaves(), LineEnd: file.lineEnd}
	if file.Version == req.Base {
		reply.Refusal = refused
		return reply, nil
	}
	return reply, v.catchUp(reply, file, req)
}

// tracedChanges bounds how far back trace looks for a move.
const tracedChanges = 2000

// trace is pursue for a file that had the version base, even if another has taken its name since.
func (v *visit) trace(name, base string) (*source, error) {
	hadBase := func(file *source) bool {
		_, err := run[ops.ReadResult](v, "read", ops.ReadArgs{Path: file.Path, Version: base, Peek: true})
		return err == nil
	}
	file, err := v.pursue(name)
	if err != nil || base == "" || file.Version == base || file.stat.Ignored || hadBase(file) {
		return file, err
	}
	log, err := v.logOf("", ops.PageArgs{Limit: tracedChanges})
	if err != nil {
		return nil, err
	}
	for _, change := range log.Changes {
		if change.From != name {
			continue
		}
		if moved, err := v.pursue(change.Path); err == nil && moved.Version != "" && hadBase(moved) {
			return moved, nil
		}
	}
	return file, nil
}

// pursue returns the file that is at name, or that was and has been moved.
func (v *visit) pursue(name string) (*source, error) {
	for seen := map[string]bool{}; ; {
		file, err := v.sourceOf(name)
		if err != nil || file.Version != "" || seen[name] {
			return file, err
		}
		seen[name] = true
		log, err := v.logOf(name, ops.PageArgs{Limit: 1})
		if err != nil || len(log.Changes) == 0 || log.Changes[0].From != name {
			return file, err
		}
		name = log.Changes[0].Path
	}
}

// logOf is empty for a file that has no history.
func (v *visit) logOf(name string, page ops.PageArgs) (*workspace.Log, error) {
	log, err := run[workspace.Log](v, "log", ops.LogArgs{FilterArgs: ops.FilterArgs{Path: name}, FilesOnly: true, PageArgs: page})
	if errors.Is(err, workspace.NotFound) {
		return &workspace.Log{}, nil
	}
	return log, err
}

// save returns neither a version nor a refusal if the file has changed.
func (v *visit) save(file *source, req syncRequest) (string, *refusal) {
	if refused := file.vet(*req.Text, req.Force); refused != nil {
		return "", refused
	}
	// The editor says beforehand that an ignored file has no history, and saves one only when asked.
	guard := ops.GuardArgs{Force: req.Force || file.stat.Ignored, Precondition: workspace.Precondition{Match: []string{req.Base}}}
	if req.Base == "" {
		guard.Precondition = workspace.Precondition{NoneMatch: []string{"*"}}
	}
	result, err := run[workspace.WriteResult](v, "write", ops.WriteArgs{
		Path: file.Path, ContentArgs: ops.ContentArgs{Content: file.contentFor(*req.Text, req.LineEnd)}, GuardArgs: guard,
	})
	switch {
	case err != nil && ops.AsError(err).Precondition:
		return "", nil
	case err != nil:
		return "", &refusal{Error: ops.AsError(err)}
	case result.Status == workspace.Proposed:
		return "", &refusal{Error: ops.Errorf(workspace.Forbidden, "A person can accept it under Review.", "the change was kept as a proposal")}
	}
	return result.Version, nil
}

// catchUp tells what has become of the file since the request's base.
func (v *visit) catchUp(reply *syncReply, file *source, req syncRequest) error {
	past, known, err := v.changesBack(file, req.Base)
	if err != nil {
		return err
	}
	// A save that was made is the very next version after its base.
	if req.Text != nil && known > 0 && known < len(past) && v.versionOf(file, past[known-1]).says(*req.Text) {
		known--
		reply.Saved = past[known].Version
	} else if req.Text != nil && file.says(*req.Text) {
		known, reply.Saved = 0, file.Version
	}
	if reply.Saved == file.Version && reply.Saved != "" {
		return nil
	}
	reply.Text = file.Text
	if known == len(past) {
		known = min(known, 1) // the base is not in this history, so only the last change is surely news
	}
	for i, change := range slices.Backward(past[:known]) {
		if change.Actor != "system" && !slices.Contains(reply.Actors, change.Actor) {
			reply.Actors = append(reply.Actors, change.Actor)
		}
		reply.Blind = reply.Blind || change.Attribution != workspace.Exact && change.Actor != "git" && !v.buildsOnTheLast(file, past[i:])
	}
	return nil
}

// changesBack lists the changes to a file's bytes, newest first, from its version to
// a little before base. known is where base is among them, or their number if it is not.
func (v *visit) changesBack(file *source, base string) (past []workspace.LogEntry, known int, err error) {
	page := ops.PageArgs{Limit: 16}
	for {
		log, err := v.logOf(file.Path, page)
		if err != nil {
			return nil, 0, err
		}
		for _, change := range log.Changes {
			if isOnlyMove := change.Type == workspace.EventMove && change.Number == 0; !isOnlyMove && (len(past) > 0 || change.Version == file.Version) {
				past = append(past, change)
			}
		}
		if known = slices.IndexFunc(past, func(change workspace.LogEntry) bool { return change.Version == base }); known < 0 {
			known = len(past)
		}
		if known < len(past)-1 || !log.Truncated {
			return past, known, nil
		}
		page = ops.PageArgs{Limit: 4 * page.Limit, Cursor: log.Next}
	}
}

// versionOf returns what a change left, or no file if history does not hold that as text.
func (v *visit) versionOf(file *source, change workspace.LogEntry) *source {
	stat := file.stat
	if file.Version == "" {
		stat.Path, stat.Stamped = file.Path, stamp.Suits(file.Path)
	}
	if change.Version != "" {
		if then, err := v.sourceAt(stat, change.Version); err == nil {
			return then
		}
	}
	return &source{}
}

// buildsOnTheLast reports whether past[0] has the stamp of the version before it, and so was made from that.
func (v *visit) buildsOnTheLast(file *source, past []workspace.LogEntry) bool {
	if !file.stat.Stamped || len(past) < 2 || past[1].Attribution != workspace.Exact {
		return false
	}
	if slices.ContainsFunc(past[2:], func(older workspace.LogEntry) bool {
		return older.Actor == past[1].Actor && !older.Snapshot && past[1].Time.Sub(older.Time) < time.Second
	}) {
		return false // a stamp does not tell one actor's saves within a second apart
	}
	own, _ := stamp.Read(v.versionOf(file, past[0]).plain)
	last, _ := stamp.Read(v.versionOf(file, past[1]).plain)
	return own.Modified.At != "" && own == last
}
