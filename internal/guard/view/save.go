//go:build linux

package view

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// save hands n's draft to the Store, and ends it either way. Those who have the file open go on from its bytes.
func (v *View) save(n *node) (err error) {
	d := n.draft
	if d == nil || n.path == "" || v.closed {
		return nil
	}
	defer v.tidy(n)
	req, saved := workspace.SaveRequest{}, (*content)(nil)
	if d.attr.Size > workspace.MaxFileSize {
		if err = v.saveLarge(n); err == nil {
			return nil
		}
	} else if req, err = v.requestFor(n); err == nil {
		saved, err = v.submit(req, n.held.version, &d.attr, d.wanted, d.writer)
	}
	if err == nil {
		n.held = saved
		v.follow(n, saved.state.ino)
		n.dropDraft()
		return nil
	}
	notice := Notice{Path: n.path, Err: err}
	if needsKeeping(req, err) && n.draft != nil {
		_ = d.file.Sync()
		notice.KeptAt = d.file.Name()
		n.leaveDraft()
	}
	n.dropDraft()
	v.Notify(notice)
	if !req.Appends && req.Content != nil { // the next save has all of this one, so it is judged as this one was
		n.held = &content{bytes: req.Content, version: n.held.version, attr: d.attr, isOwn: true, isRefused: !req.Targeted}
	}
	for _, h := range n.handles {
		if h.writes {
			h.failure = err
		}
	}
	return err
}

// needsKeeping is false of a failed save that a conflict holds, and of a private key, which Tandem never stores.
func needsKeeping(req workspace.SaveRequest, err error) bool {
	return ops.AsError(err).ID == "" && !document.IsPrivateKey(req.Path, req.Content)
}

// foresee returns the error that saving n's draft would end in, if more text is unlikely to mend it.
func (v *View) foresee(n *node) error {
	if n.draft.attr.Size > workspace.MaxFileSize || n.draft.isNew && v.known[n.path] == nil {
		return nil
	}
	req, err := v.requestFor(n)
	if err != nil || v.readings.sendFor(n.path) != nil {
		return nil
	}
	req.DryRun = true
	if _, err := v.Store.Save(req); errors.Is(err, workspace.Stale) || errors.Is(err, workspace.Unread) || errors.Is(err, workspace.Forbidden) {
		return err
	}
	return nil
}

func (v *View) requestFor(n *node) (req workspace.SaveRequest, err error) {
	d := n.draft
	bytes, err := d.read()
	req = v.wholeRequest(n.path, bytes, d.writer)
	req.FoundNone = req.FoundNone || d.isNew
	switch req.Mode, req.Exclusive = fs.FileMode(d.attr.Mode&0o777), d.exclusive; {
	case err != nil:
		return workspace.SaveRequest{}, err
	case d.onlyAppends && !n.held.isRefused:
		req.Base, req.Appends, req.Added = n.held.version, true, len(bytes)-int(d.start)
	case !d.isWhole() && !n.held.isRefused:
		req.Base, req.Targeted = n.held.version, true
		v.keep(n.path, n.held, false)
	case d.base != "":
		req.Base = d.base
	}
	return req, nil
}

// wholeRequest is for a process that replaces all of name.
func (v *View) wholeRequest(name string, bytes []byte, pid uint32) workspace.SaveRequest {
	req := workspace.SaveRequest{Path: name, Content: bytes}
	switch k := v.known[name]; {
	case k == nil:
	case k.edits && k.copier == pid:
		req.Base, req.Targeted = k.copied, true
	default:
		req.Base, req.Copied, req.FoundNone = k.base, k.copied, k.foundNone
	}
	return req
}

// submit saves a file that a process made from the version opened, and returns it as the view then shows it.
func (v *View) submit(req workspace.SaveRequest, opened string, attr *fuse.Attr, w wanted, pid uint32) (*content, error) {
	name, k := req.Path, v.knownAt(req.Path)
	delete(v.asides, name)
	// An editor whose save failed puts its backup back. That must not count as having seen it.
	if k.refused == pid && pid != 0 {
		if current, err := v.load(name); err == nil && slices.Equal(current.bytes, req.Content) {
			return current, nil
		}
	}
	err := v.readings.sendFor(name)
	var result *workspace.WriteResult
	if err == nil {
		result, err = v.Store.Save(req)
	}
	if err != nil {
		if _, missing := v.lstat(name); missing != nil && ops.AsError(err).Code.HeldBack() {
			v.noteGone(name) // the notice says so
		}
		v.knownAt(name).refused = pid
		return nil, err
	}
	v.Notify(Notice{Path: name, Status: result.Status, Warnings: result.Warnings})
	c := v.adoptSaved(req, result, attr, w)
	if c.version == "" {
		c.version = opened
	}
	k.advance(req, result, c.state != state{})
	return c, nil
}

// adoptSaved gives the real file the attributes that the program set, and the view its own copy if nothing but a stamp was added.
func (v *View) adoptSaved(req workspace.SaveRequest, result *workspace.WriteResult, attr *fuse.Attr, w wanted) *content {
	name, k := req.Path, v.knownAt(req.Path)
	c := &content{bytes: req.Content, attr: *attr, isOwn: true}
	if k.own = nil; result.Status == workspace.Proposed {
		return c
	}
	file, err := v.readReal(name)
	isOurs := err == nil && file.version == result.Version && conflicts.SameText(name, req.Content, file.bytes)
	if err == nil {
		w.mode = w.mode && file.stat.Mode != attr.Mode && (!req.Appends || result.Status == workspace.Created || req.Base != "")
		w.times = w.times && isOurs
		if err := v.apply(name, attr, w); err != nil {
			_ = v.fail(name, ops.Errorf(workspace.IOError, "Set them again.", "%s is saved, but its mode, owner or time could not be set: %v", name, err))
		}
	}
	switch sent := history.Version(req.Content); {
	case isOurs:
		if st, err := v.lstat(name); err == nil && st.Ino == file.stat.Ino && w != (wanted{}) {
			file.stat = *st
		}
		k.own = newOwn(req.Content, file, attr.ModTime())
		c.version, c.state, c.attr = file.version, k.own.state, v.shown(name, &file.stat, false)
	case result.Base == sent:
		c.version = sent
	case !req.Appends:
		c.version = result.Version
	}
	return c
}

// advance follows the Store's rule: a targeted change advances only a base that was current.
func (k *known) advance(req workspace.SaveRequest, result *workspace.WriteResult, isOurs bool) {
	wasEditor := k.edits
	k.refused, k.copier, k.edits, k.removedByGit = 0, 0, false, false
	switch {
	case result.Status == workspace.Proposed:
	case !req.Targeted && !req.Appends:
		k.base, k.copied = result.Base, ""
	case result.Status == workspace.Created || isOurs && k.base != "" && k.base == req.Base:
		k.base, k.copied = result.Version, ""
	case wasEditor:
		k.copied = ""
	case isOurs && k.copied != "" && k.copied == req.Base: // so that putting the copy back undoes this change
		k.copied = result.Version
	}
}
