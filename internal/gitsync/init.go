package gitsync

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/state"
)

// Init makes root a repository, and turns automatic commits on for this machine.
// Inside another repository it does nothing. The error says why else it made none.
func Init(ctx context.Context, root string) (made bool, err error) {
	for dir := root; ; dir = filepath.Dir(dir) {
		if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
			return false, nil
		}
		if dir == filepath.Dir(dir) {
			break
		}
	}
	if pathrule.UnderSyncService(root) {
		return false, errors.New("the folder is under a sync service, which can corrupt one")
	}
	if _, err := exec.LookPath("git"); err != nil {
		return false, errors.New("git is not installed")
	}
	if _, err := (git{repo: repo{top: root}, ctx: ctx}).line("init", "--quiet"); err != nil {
		return false, err
	}
	r, _ := findRepo(root)
	c := noConsent(r)
	c.Made, c.Commit = true, true
	base, err := state.Base("")
	if err == nil {
		err = errors.Join(c.save(state.Find(base, root)), r.writeExcludes(nil))
	}
	return true, err
}
