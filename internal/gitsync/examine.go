package gitsync

import (
	"cmp"
	"context"
	"errors"
	"os/exec"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/doctor"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

const (
	examineTimeout = 5 * time.Second
	// staleLock is a guess. Git holds the index's lock for longer only while a hook runs or a message is written.
	staleLock = time.Minute
)

// Examine is git's part of the doctor. Its commands only read: none runs a hook or reaches a remote.
func (service *Service) Examine(ctx context.Context, subject doctor.Subject) []doctor.Check {
	ctx, cancel := context.WithTimeout(ctx, examineTimeout)
	defer cancel()
	a := arrange(subject.Root, subject.StateDir, subject.Settings.Git)
	g := git{repo: a.repo, ctx: ctx}
	installed := g.examineProgram(a.hasRepo)
	if installed.Status != doctor.OK {
		return []doctor.Check{installed}
	}
	repository, usable := g.examineRepository(a)
	if !usable {
		return []doctor.Check{installed, repository}
	}
	return []doctor.Check{
		installed, repository, a.examineCommits(service.stuck.Load()), g.examineIdentity(), g.examineWork(), g.examineLock(),
		g.examineRemote(a.WithDefaults().Remote, a.Sync > 0 || subject.Settings.Git.Remote != ""), a.examineSync(subject.StateDir),
	}
}

func (g git) examineProgram(hasRepo bool) doctor.Check {
	const name = doctor.Name("git")
	version, err := g.line("--version")
	switch missing := errors.Is(err, exec.ErrNotFound); {
	case missing && hasRepo:
		return name.Warning("git_not_installed", "Install git, or put it on PATH. Tandem's own history needs none.", "git is not installed, so nothing is committed or synced")
	case missing:
		return name.Info("git_not_installed", "Install git if you want `tandem commit` and `tandem sync`. Tandem's own history needs none.", "git is not installed")
	case err != nil:
		return name.Warning("git_broken", "See to it that `git --version` works.", "%v", err)
	}
	return name.OK("%s", strings.TrimPrefix(version, "git "))
}

func (g git) examineRepository(a arrangement) (_ doctor.Check, usable bool) {
	const name = doctor.Name("git_repository")
	if !a.hasRepo {
		if warnings := a.warnings(); len(warnings) > 0 {
			return checkOf(name, warnings[0]), false
		}
		return name.OK("none; Tandem's own history needs none"), false
	}
	// This is where git refuses another user's repository, or a broken config.
	if _, err := g.line("rev-parse", "--git-dir"); err != nil {
		return name.Warning("git_broken", "Put that right, so that `git status` works in the folder. History keeps every change meanwhile.", "%v", err), false
	}
	if pathrule.UnderSyncService(g.common) {
		return name.Warning("git_synced", "Have the service ignore .git, or use `tandem sync` in place of the service.", "%s is under a sync service, which can corrupt it", g.common), true
	}
	return name.OK("%s", g.top), true
}

func checkOf(name doctor.Name, w workspace.Warning) doctor.Check {
	return name.Warning(w.Type, w.SuggestedFix, "%s", w.Message).At(w.Path, w.Line)
}

func (a arrangement) examineCommits(stuck *workspace.Error) doctor.Check {
	const name = doctor.Name("git_commits")
	switch warnings := a.warnings(); {
	case len(warnings) > 0:
		return checkOf(name, warnings[0])
	case !a.commits():
		return name.OK("on request")
	case stuck != nil:
		return name.Warning("not_committing", stuck.SuggestedFix, "nothing is committed for now: %s", stuck.Message)
	}
	return name.OK("by the daemon, after %v of quiet", a.Quiet)
}

func (g git) examineIdentity() doctor.Check {
	const name = doctor.Name("git_identity")
	identity, err := g.identity()
	if err != nil {
		return name.Info("no_git_identity", "Run `git config --global user.name NAME` and `git config --global user.email ADDRESS`.", "git has not been told who you are, so Tandem is the committer")
	}
	return name.OK("%s", identity[:strings.LastIndex(identity, ">")+1])
}

func (g git) examineWork() doctor.Check {
	const name = doctor.Name("git_state")
	if err := cmp.Or(g.checkNothingUnderway(), g.checkOnBranch()); err != nil {
		return name.Warning("git_busy", ops.AsError(err).SuggestedFix, "%v, so nothing is committed or synced", err)
	}
	return name.OK("on the branch %s, with nothing under way", strings.TrimPrefix(readLine(g.file("HEAD")), "ref: refs/heads/"))
}

func (r repo) examineLock() doctor.Check {
	const name = doctor.Name("git_lock")
	lock := r.file("index.lock")
	if touched := modified(lock); touched.IsZero() {
		return name.OK("free")
	} else if age := time.Since(touched).Abs(); age >= staleLock {
		return name.Warning("stale_git_lock", "If no git is running, delete that file.", "%s has been there for %v, and nothing is committed or synced until it goes", lock, age.Round(time.Second))
	}
	return name.Info("git_locked", "Ask again in a minute. If it is still there and no git is running, delete that file.", "a git holds %s", lock)
}

// examineRemote does not show the address, which may hold a password.
func (g git) examineRemote(remote string, wanted bool) doctor.Check {
	const name = doctor.Name("git_remote")
	switch err := g.requireRemote(remote); {
	case err == nil:
		return name.OK("%s", remote)
	case errors.Is(err, workspace.NotFound) && !wanted:
		return name.OK("none called %s; only `tandem sync` needs one", remote)
	default:
		return name.Because(doctor.Warning, "no_remote", err)
	}
}

func (a arrangement) examineSync(stateDir string) doctor.Check {
	const name = doctor.Name("git_sync")
	var last ops.LastSync
	schedule, lastGood := "on request", "none has succeeded yet"
	if a.syncs() {
		schedule = "every " + a.Sync.String()
	}
	if stateDir == "" || !state.ReadJSON(stateDir, syncFile, &last) {
		return name.OK("%s; none yet", schedule)
	}
	if !last.Succeeded.IsZero() {
		lastGood = "the last good one was at " + last.Succeeded.Format(time.RFC3339)
	}
	switch at := last.Time.Format(time.RFC3339); last.Status {
	case Synced:
		return name.OK("%s; %s", schedule, lastGood)
	case Offline:
		return name.Warning("sync_offline", "Check the network and the remote's address, and run `tandem sync`. Your work is committed here.", "the remote could not be reached at %s, and %s: %s", at, lastGood, last.Reason)
	default:
		return name.Warning("sync_failed", "Run `tandem sync`, which says what to do.", "the sync at %s failed, and %s: %s", at, lastGood, last.Reason)
	}
}
