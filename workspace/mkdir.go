package workspace

import (
	"context"
	"path"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
)

// MkdirResult names a directory. Its Status is Created or Unchanged.
type MkdirResult struct {
	Path     string   `json:"path"`
	Status   Outcome  `json:"status"`
	Warnings Warnings `json:"warnings"`
}

// Mkdir makes a directory, and those above it. History holds only files, so it raises no event.
func (w *Workspace) Mkdir(ctx context.Context, actor Actor, name string) (result *MkdirResult, err error) {
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(name)
		if err != nil {
			return err
		}
		if result = (&MkdirResult{Path: t.name, Status: Unchanged}); t.isDir() {
			return nil
		}
		if t.info != nil {
			return errorf(Exists, "%s already exists, and is not a directory", t.name).at(t.name).fix("Choose another name, or move the file away.")
		}
		if a.policy.Load().rules.Classify(t.name, true) == pathrule.Protected {
			return errProtected(t.name)
		}
		if err := a.mayChange(actor, name); err != nil {
			return err
		}
		if err := a.mayTouch(actor, t.name, true); err != nil {
			return err
		}
		if err := rootfs.MakeDirs(a.fs, t.name, 0o777); err != nil {
			return diskError("make", t.name, err)
		}
		b := a.newBatch(exactly(actor, false))
		for dir := t.name; dir != "."; dir = path.Dir(dir) {
			if !a.hidden(dir, true) {
				b.putDirs = append(b.putDirs, dir)
			}
		}
		result.Status = Created
		return a.commitOwn(b)
	})
	if w.auditRefusal(actor, "mkdir", name, err); err != nil {
		return nil, err
	}
	return result, nil
}
