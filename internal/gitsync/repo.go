// Package gitsync uses the user's own git repository: it commits each actor's
// work, syncs with a remote, and tells git's writes from a person's. All of it
// runs the user's git, so that their hooks, signing and credentials apply.
package gitsync

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// repo is the repository that a workspace is in.
type repo struct {
	// top is the root of the work tree, and prefix the workspace's path from there, or ".".
	top, prefix string
	// dir is this work tree's git directory, and common the one that all work trees share.
	dir, common string
}

// findRepo starts no process, since it is asked about every plain write.
func findRepo(root string) (r repo, ok bool) {
	for r.top = root; ; r.top = filepath.Dir(r.top) {
		r.dir = filepath.Join(r.top, ".git")
		if link, isLink := strings.CutPrefix(readLine(r.dir), "gitdir: "); isLink {
			r.dir = resolve(r.top, link)
		}
		if r.has("HEAD") {
			break
		}
		if r.top == filepath.Dir(r.top) {
			return r, false
		}
	}
	prefix, err := filepath.Rel(r.top, root)
	r.prefix, r.common = filepath.ToSlash(prefix), resolve(r.dir, readLine(r.file("commondir")))
	return r, err == nil
}

func requireRepo(root string) (repo, error) {
	if _, err := exec.LookPath("git"); err != nil {
		return repo{}, ops.Errorf(workspace.Unavailable, "Install git. Tandem's own history needs none.", "git is not installed")
	}
	r, ok := findRepo(root)
	if !ok {
		return r, ops.Errorf(workspace.NotFound, "Make one with `tandem init`, unless a sync service keeps the folder in step.", "%s is not in a git repository", root)
	}
	return r, nil
}

func readLine(name string) string {
	content, _ := os.ReadFile(name)
	return strings.TrimSpace(string(content))
}

func resolve(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

func (r repo) file(name string) string { return filepath.Join(r.dir, name) }

func (r repo) has(name string) bool {
	_, err := os.Lstat(r.file(name))
	return err == nil
}

// modified is the zero time for a file that is not there.
func modified(name string) time.Time {
	if info, err := os.Lstat(name); err == nil {
		return info.ModTime()
	}
	return time.Time{}
}

// A path is git's, from the top, and a name is the workspace's.

func (r repo) pathOf(name string) string { return path.Join(r.prefix, name) }

func (r repo) nameOf(gitPath string) (name string, inside bool) {
	if r.prefix == "." {
		return gitPath, true
	}
	return strings.CutPrefix(gitPath, r.prefix+"/")
}

func (r repo) onDisk(gitPath string) string { return filepath.Join(r.top, filepath.FromSlash(gitPath)) }

// underway maps the files by which git marks unfinished work to what that is.
var underway = [][2]string{
	{"rebase-merge", "a rebase"}, {"rebase-apply", "a rebase or git am"}, {"MERGE_HEAD", "a merge"}, {"SQUASH_MSG", "a squash merge"},
	{"CHERRY_PICK_HEAD", "a cherry-pick"}, {"REVERT_HEAD", "a revert"}, {"sequencer", "a cherry-pick or a revert"}, {"BISECT_LOG", "a bisection"},
}

// checkIdle fails while the user's git is at work. Editors run git all the time, so a young lock is waited for.
func (r repo) checkIdle() error {
	if err := r.checkNothingUnderway(); err != nil {
		return err
	}
	if r.awaitLock(time.Second) {
		return ops.Errorf(workspace.Locked, "Try again when it has finished. If no git is running, delete that file.", "another git holds %s", r.file("index.lock"))
	}
	return r.checkOnBranch()
}

func (r repo) checkNothingUnderway() error {
	for _, mark := range underway {
		if r.has(mark[0]) {
			return errBusy("git is in the middle of " + mark[1])
		}
	}
	return nil
}

func (r repo) checkOnBranch() error {
	if !strings.HasPrefix(readLine(r.file("HEAD")), "ref: ") {
		return ops.Errorf(workspace.Locked, "Switch to a branch. History keeps every change meanwhile.", "git's HEAD is not on a branch")
	}
	return nil
}

// isWritingMessage guesses whether a `git commit` is waiting for its editor, during which it holds no lock.
func (r repo) isWritingMessage() bool {
	const patience = 15 * time.Minute // an abandoned commit looks the same
	begun := modified(r.file("COMMIT_EDITMSG"))
	return time.Since(begun) < patience && begun.After(modified(r.file("logs/HEAD")))
}

func errBusy(what string) error {
	return ops.Errorf(workspace.Locked, "Finish or abort that first. History keeps every change meanwhile.", "%s", what)
}

// awaitLock waits until the index's lock is gone or has reached that age, and reports whether it is still held.
func (r repo) awaitLock(age time.Duration) (held bool) {
	for began := time.Now(); ; time.Sleep(2 * time.Millisecond) {
		touched := modified(r.file("index.lock"))
		if touched.IsZero() || time.Since(touched) >= age || time.Since(began) >= age {
			return !touched.IsZero()
		}
	}
}
