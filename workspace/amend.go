package workspace

import (
	"context"
	"path"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/rootfs"
)

// Amendment is a file's content, before or after Amend.
type Amendment struct {
	// Path has its symlinks resolved, so two names for one file have the same.
	Path    string
	Content []byte
	Exists  bool
}

// AmendRequest changes a few files that configure other programs.
type AmendRequest struct {
	// Plan returns what the files should become, each of which it has read. It runs under the
	// workspace's lock, and again if another program writes first, even when some files are done.
	// It must pass on any error of read that is not an *Error.
	Plan func(read func(name string) (Amendment, error)) ([]Amendment, error)
	// KeepDirs stay even if a removal leaves them empty. Other directories go.
	KeepDirs []string
	DryRun   bool
}

// Amend writes exact bytes, with no stamp, as one step that an undo takes back. Every
// file is checked before any is changed. It also changes ignored files, which history
// cannot bring back, so for those the report has the diff. Only a person may call it.
func (w *Workspace) Amend(ctx context.Context, actor Actor, req AmendRequest) (*Report, error) {
	if err := w.requireWhole("change other programs' settings"); err != nil {
		return nil, err
	}
	if actor.IsAgent() {
		return nil, errorf(Forbidden, "%s may not change other programs' settings", actor).fix("Ask the folder's owner to make the change.")
	}
	report := &Report{DryRun: req.DryRun, Files: []FileOutcome{}, Conflicts: []string{}}
	r := rewrite{targeted: true, force: true, part: &part{group: newID()}}
	err := w.exclusively(ctx, func(a attempt) error {
		steps, err := a.planAmendments(actor, r, req)
		if err != nil {
			return err
		}
		for _, s := range steps {
			done := req.DryRun
			if !done {
				done, err = a.amend(actor, r, s, req.KeepDirs)
			}
			if done {
				report.Files = append(report.Files, s.outcome(req.DryRun))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	report.conclude(Written)
	return report, nil
}

// amendStep is one file that changes.
type amendStep struct {
	target
	read, next *diskFile
}

func (s amendStep) outcome(dryRun bool) FileOutcome {
	o, from, to := FileOutcome{Path: s.name, Status: Written, Version: s.next.Version}, "a/"+s.name, "b/"+s.name
	if !s.read.exists() {
		o.Status, from = Created, "/dev/null"
	} else if !s.next.exists() {
		o.Status, to = Removed, "/dev/null"
	}
	if dryRun || s.ignored && s.read.exists() {
		o.Diff = conflicts.Diff(from, to, s.read.content, s.next.content)
	}
	return o
}

func (a attempt) planAmendments(actor Actor, r rewrite, req AmendRequest) (steps []amendStep, err error) {
	seen := map[string]amendStep{}
	wanted, err := req.Plan(func(name string) (Amendment, error) {
		t, err := a.locate(name)
		if err != nil {
			return Amendment{}, err
		}
		s, known := seen[t.name]
		if !known {
			if s.read, err = a.readTarget(t); err != nil {
				return Amendment{}, err
			} else if s.read.oversized {
				return Amendment{}, errOutgrown(t.name)
			}
			s.target = t
			seen[t.name] = s
		}
		return Amendment{Path: t.name, Content: s.read.content, Exists: s.read.exists()}, nil
	})
	if err != nil {
		return nil, err
	}
	for _, want := range wanted {
		s, known := seen[want.Path]
		if !known {
			return nil, errorf(Unread, "the plan changes %s without reading it", want.Path).at(want.Path).fix("Use the path that read returned.")
		}
		if s.next = absent(s.name); want.Exists {
			s.next = describe(s.name, want.Content)
		}
		if s.next.Version == s.read.Version {
			continue
		}
		if err := a.checkAmendment(actor, r, s); err != nil {
			return nil, err
		}
		steps = append(steps, s)
	}
	return steps, nil
}

func (a attempt) checkAmendment(actor Actor, r rewrite, s amendStep) error {
	if err := a.mayTouch(actor, s.name, false); err != nil {
		return err
	}
	dir := path.Dir(s.name)
	info, err := a.fs.Lstat(dir)
	for rootfs.IsMissing(err) && dir != "." {
		dir = path.Dir(dir)
		info, err = a.fs.Lstat(dir)
	}
	switch {
	case err != nil:
		return diskError("reach", dir, err)
	case !info.IsDir():
		return errorf(Invalid, "%s is a file, so %s cannot be made", dir, s.name).at(dir).fix("Move it out of the way.")
	case !a.fs.Writable(dir):
		return errorf(Forbidden, "the directory of %s is read-only", s.name).at(dir).fix("Make it writable with `chmod u+w %s`.", quote(dir))
	case s.read.exists() && !a.fs.Writable(s.name):
		return errorf(Forbidden, "%s is read-only", s.name).at(s.name).fix("Make it writable with `chmod u+w %s`.", quote(s.name))
	case !s.next.exists():
		return a.checkAppendOnly(s.read, s.next)
	}
	return a.checkPut(actor, r, s.target, s.read, s.next)
}

// amend reports whether the file has changed, which it may have in spite of an error.
func (a attempt) amend(actor Actor, r rewrite, s amendStep, keepDirs []string) (done bool, err error) {
	current, err := a.current(s.target)
	if err != nil {
		return false, err
	}
	if current.Version != s.read.Version {
		return false, &busyError{s.name}
	}
	if s.next.exists() {
		_, err := a.put(actor, r, s.target, current, draft{content: s.next.content, exact: true})
		return err == nil, err
	}
	entries := append(a.dirsOnlyOf(s.name, keepDirs), s.target)
	files := append(make([]*diskFile, len(entries)-1), current)
	by := exactly(actor, false)
	by.part = r.part
	var result RemoveResult
	err = a.removeAll(a.newBatch(by), entries, files, &result)
	return result.Files > 0, err
}

// dirsOnlyOf lists, parents first, the directories that hold nothing but the file name and can go with it.
func (a attempt) dirsOnlyOf(name string, keep []string) (dirs []target) {
	for dir := path.Dir(name); dir != "." && !slices.Contains(keep, dir); dir = path.Dir(dir) {
		children, listErr := a.fs.ReadDir(dir)
		info, err := a.fs.Lstat(dir)
		if listErr != nil || err != nil || len(children) != 1 || !a.fs.Writable(path.Dir(dir)) {
			break
		}
		dirs = slices.Insert(dirs, 0, target{name: dir, info: info})
	}
	return dirs
}
