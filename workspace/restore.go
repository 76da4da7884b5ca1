package workspace

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
)

// RestoreRequest names a file or a directory, and at most one of Version, At and
// Seq. With none, a deleted file comes back, and so do the files that a directory lost last.
type RestoreRequest struct {
	// Path may end in "@v3".
	Path string
	// Version is as in a ReadRequest. For a directory it stands for the moment at which a file in it got that version.
	Version string
	At      time.Time
	// Seq stands for the moment just after that change.
	Seq uint64
	// Delete also removes the files in a directory that were made since.
	Delete bool
	DryRun bool
	// Force allows replacing what is read-only, or too large for history.
	Force   bool
	Preview Preview
}

// RestoreResult is a Report. For one file it also has the Version that is there now.
type RestoreResult struct {
	Path    string `json:"path"`
	Version string `json:"version,omitempty"`
	Report
}

// Restore writes earlier versions back, byte for byte. What it replaces stays in history, so it needs no earlier Read.
func (w *Workspace) Restore(ctx context.Context, actor Actor, req RestoreRequest) (*RestoreResult, error) {
	if moments := slices.DeleteFunc([]bool{req.Version != "", !req.At.IsZero(), req.Seq != 0}, func(set bool) bool { return !set }); len(moments) > 1 {
		return nil, errorf(Invalid, "a version, a time and a sequence number each name a moment").fix("Give only one of them.")
	}
	if err := w.reviveFolder(req.DryRun); err != nil {
		return nil, err
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	var t target
	err := w.exclusively(ctx, func(a attempt) (err error) {
		t, req.Version, err = a.locateVersion(req.Path, req.Version)
		return err
	})
	if w.auditRefusal(actor, "restore", req.Path, err); err != nil {
		return nil, err
	}
	var p plan
	var notes Warnings
	in := w.newIntent(actor, t.name)
	in.Force, in.Restore = req.Force, &restoreIntent{Version: req.Version, At: req.At, Seq: req.Seq, Delete: req.Delete}
	isFile := !t.isDir() && w.lastChange(t.name) != nil
	if isFile {
		p, err = w.planFile(ctx, in)
	} else {
		p, notes, err = w.planTree(in)
	}
	if err != nil {
		return nil, err
	}
	report, err := (&execution{w: w, ctx: ctx, actor: actor, via: ViaRestore, dryRun: req.DryRun, force: req.Force, preview: req.Preview}).runWhole(p, Restored, in)
	if err != nil {
		return nil, err
	}
	report.Warnings = append(report.Warnings, notes...)
	result := &RestoreResult{Path: t.name, Report: *report}
	if head := w.history.Head(t.name); isFile && head != nil {
		result.Version = head.Version
	}
	return result, nil
}

// reviveFolder makes a deleted folder again, with one file in it: an empty one is taken for an unmounted disk.
func (w *Workspace) reviveFolder(dryRun bool) error {
	heads := slices.DeleteFunc(w.history.Heads(), func(r *history.Record) bool { return !w.history.Holds(r.Version) || w.hidden(r.Path, false) })
	if _, err := w.fs.Attach(); err == nil || dryRun || w.limit != nil || len(heads) == 0 {
		return nil
	}
	seed := heads[max(slices.IndexFunc(heads, func(r *history.Record) bool { return r.Path == config.FileName }), 0)]
	content, err := w.content(seed.Path, seed.Version)
	if err != nil {
		return err
	}
	if state.Recreate(w.opts.StateDir, w.root) != nil {
		return w.errPaused()
	}
	folder, err := rootfs.Open(w.root)
	if err == nil {
		err = errors.Join(folder.CreateAtomic(seed.Path, content, cmp.Or(seed.Mode, 0o666), w.state.Manifest.ID), folder.Close())
	}
	return explain("restore", seed.Path, err)
}

func (w *Workspace) planFile(ctx context.Context, in *intent) (plan, error) {
	name, req := in.Path, in.Restore
	p, _, err := w.lookBack(ctx, name, "")
	if err != nil {
		return plan{}, err
	}
	version, i := "", len(p.versions)-1
	switch {
	case req.Version != "":
		version, i, err = w.find(p, req.Version)
	case !req.At.IsZero() || req.Seq != 0:
		tree, _, err := w.planTree(in)
		return tree, err
	case p.latest.exists():
		return plan{}, errorf(Invalid, "%s exists, so restore needs to know which version to bring back", name).at(name).
			fix("`tandem log %s` lists them. The one before this is `tandem restore %s`.", quote(name), quote(name+"@"+p.label("", max(i-1, 0))))
	case w.whereIs(name) != name:
		return plan{}, w.errMissing(name)
	case i < 0:
		err = errNoHistory(name)
	default:
		version = p.versions[i].Version
	}
	if err == nil {
		_, err = w.fetch(p, version)
	}
	if err != nil {
		return plan{}, err
	}
	var mode fs.FileMode
	if i >= 0 {
		mode = cmp.Or(p.timeline[len(p.timeline)-1].Mode, p.versions[i].Mode)
	}
	return plan{late: []revision{setTo(name, version, mode)}}, nil
}

// setTo makes name a stored version, or with "" removes it.
func setTo(name, version string, mode fs.FileMode) revision {
	return revision{path: name, mode: mode, decide: func(a attempt, current *diskFile) (v verdict, err error) {
		if v.keep = version == current.Version; !v.keep {
			v.side, err = a.sideAt(current, version)
		}
		return v, err
	}}
}
