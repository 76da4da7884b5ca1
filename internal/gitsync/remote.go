package gitsync

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// maxWait ends a fetch, a push or a hook that hangs.
const maxWait = 10 * time.Minute

var errLostRace = errors.New("another machine pushed first")

// offlineError is a remote that cannot be reached.
type offlineError struct{ said string }

func (e *offlineError) Error() string { return e.said }

// What git says when it is not let in, and when it cannot get through. A path that is missing may be an unmounted disk.
var (
	refusals = []string{
		"authentication failed", "permission denied", "could not read username", "could not read password", "host key verification",
		"returned error: 40", "repository not found", "' not found", "certificate",
	}
	outages = []string{
		"could not resolve", "unable to access", "unable to connect", "unable to look up", "connection", "unreachable", "timed out",
		"does not appear to be a git repository", "could not read from remote", "hung up", "early eof",
	}
	races = []string{"[rejected]", "failed to update ref", "cannot lock ref", "incorrect old value", "reference already exists"}
)

func saysAny(text string, phrases []string) bool {
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(strings.ToLower(text), phrase) })
}

// upstream is a branch of a remote.
type upstream struct{ remote, branch string }

func (u upstream) tracking() string { return "refs/remotes/" + u.remote + "/" + u.branch }

func (g git) requireRemote(name string) error {
	remotes, err := g.line("remote")
	if err == nil && !slices.Contains(strings.Fields(remotes), name) {
		return ops.Errorf(workspace.NotFound, "Add it with `git remote add "+name+" URL`, or name another as git.remote in tandem.yaml.", "the repository has no remote called %s", name)
	}
	return err
}

func (s *session) upstream() (u upstream, err error) {
	u.remote = s.settings.Remote
	if err := s.requireRemote(u.remote); err != nil {
		return u, err
	}
	ref, err := s.line("symbolic-ref", "HEAD")
	u.branch = strings.TrimPrefix(ref, "refs/heads/")
	return u, err
}

func (s *session) transfer(args ...string) (string, error) {
	g := s.git
	var cancel context.CancelFunc
	g.ctx, cancel = context.WithTimeout(s.ctx, maxWait)
	defer cancel()
	out, err := g.pipe("", args...)
	failed, ok := errors.AsType[*gitError](err)
	switch {
	case !ok, s.ctx.Err() != nil, strings.Contains(failed.said, "failed to push some refs"): // the last is a hook's or the remote's own answer
		return out, err
	case saysAny(failed.said, refusals):
		return out, ops.Errorf(workspace.Forbidden, "Check that `git fetch` works here without asking, through a credential helper or an ssh agent.", "%v", err)
	case g.ctx.Err() != nil:
		return out, &offlineError{"the remote did not finish within " + maxWait.String()}
	case saysAny(failed.said, outages):
		first, _, _ := strings.Cut(failed.said, "\n")
		return out, &offlineError{strings.TrimPrefix(first, "fatal: ")}
	}
	return out, err
}

// fetch returns the remote's commit, or "" if it has no such branch yet.
func (s *session) fetch(u upstream) (string, error) {
	tracking := u.tracking()
	_, err := s.transfer("fetch", "--quiet", "--no-tags", "--no-recurse-submodules", u.remote, "+refs/heads/"+u.branch+":"+tracking)
	if err != nil && strings.Contains(err.Error(), "couldn't find remote ref") {
		return "", nil
	} else if err != nil {
		return "", err
	}
	return s.commitAt(tracking)
}

// checkNotRewritten fails if this branch has commits that the remote once had and has dropped, perhaps for a secret in them.
func (s *session) checkNotRewritten(u upstream, theirs string) error {
	fork, _ := s.line("merge-base", "--fork-point", u.tracking(), "HEAD") // it has no answer for a new branch
	if fork == "" {
		return nil
	}
	if _, err := s.line("merge-base", "--is-ancestor", fork, theirs); !answeredNo(err) {
		return err
	}
	return ops.Errorf(workspace.Conflict, "Nothing was merged or pushed. `git pull --rebase "+u.remote+" "+u.branch+"` puts this machine's own work on the new history.",
		"%s/%s was rewritten, and a sync would bring back the commits that were taken out", u.remote, u.branch)
}

func (s *session) push(u upstream, commit string) error {
	out, err := s.transfer("push", "--porcelain", u.remote, commit+":refs/heads/"+u.branch)
	switch _, failed := errors.AsType[*gitError](err); {
	case !failed || s.ctx.Err() != nil:
		return err
	case strings.Contains(out, "\n!\t") && saysAny(out, races):
		return errLostRace
	}
	return ops.Errorf(workspace.Forbidden, "The work is committed here. Put the cause right, and sync again.", "%s did not take the push: %s", u.remote, strings.TrimSpace(err.Error()+"\n"+out))
}
