package gitsync

import (
	"context"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// Ops returns the operations. They are local, since git runs hooks.
func (service *Service) Ops() ops.Table {
	return ops.Table{
		ops.Define(ops.Spec{
			Name: "commit", Summary: "Commit each actor's work to your git repository", Local: true,
			Details:  "It makes one commit for each actor, with the actor as author. Protected files are never committed.\nWith `git: {commit: auto}` and `tandem trust`, the daemon does this after each burst of work.",
			Examples: "tandem commit",
		}, func(ctx context.Context, call ops.Call, _ struct{}) (*CommitResult, error) {
			return service.Commit(ctx, call.Workspace)
		}),
		ops.Define(ops.Spec{
			Name: "sync", Summary: "Commit, fetch, merge and push", Local: true,
			Details: "It uses origin and the current branch. Changes that clash become conflicts, never markers.\n" +
				"A remote that cannot be reached is the status offline, and no failure.",
			Examples: "tandem sync\ntandem sync --json",
		}, func(ctx context.Context, call ops.Call, _ struct{}) (*SyncResult, error) {
			return service.Sync(ctx, call.Workspace)
		}),
	}
}

// Asked implements ops.Consent.
func (*Service) Asked(ws *workspace.Workspace, revoke bool) (*ops.TrustResult, error) {
	before := arrangementOf(ws)
	if problem := before.Problem(); problem != "" && !revoke {
		return nil, ops.Errorf(workspace.Invalid, "Correct it in tandem.yaml.", "%s", problem)
	}
	after, result := before.afterTrust(revoke), &ops.TrustResult{}
	if result.Trusted, _ = after.describe(); !after.hasRepo {
		result.Warnings = after.warnings()
	}
	granted, _ := before.describe()
	for _, what := range slices.Concat(result.Trusted, granted) {
		if !slices.Contains(granted, what) {
			result.Changes = append(result.Changes, ops.TrustChange{Kind: ops.TrustAdded, What: what})
		} else if !slices.Contains(result.Trusted, what) {
			result.Changes = append(result.Changes, ops.TrustChange{Kind: ops.TrustRemoved, What: what})
		}
	}
	if len(result.Changes) == 0 && after.consent != before.consent {
		result.Changes = []ops.TrustChange{{Kind: ops.TrustRemoved, What: "use git in ways that the settings no longer ask for"}}
	}
	return result, nil
}

// Give implements ops.Consent.
func (*Service) Give(ws *workspace.Workspace, revoke bool) error {
	before := arrangementOf(ws)
	if after := before.afterTrust(revoke); after.consent != before.consent {
		return after.consent.save(ws.StateDir())
	}
	return nil
}

// Report adds git to the status. It starts no process.
func (service *Service) Report(ws *workspace.Workspace, status *ops.StatusResult) {
	a := arrangementOf(ws)
	if status.Warnings = append(status.Warnings, a.warnings()...); !a.hasRepo {
		return
	}
	status.Git = &ops.GitStatus{Commit: config.CommitNever}
	if a.commits() {
		status.Git.Commit = config.CommitAuto
	}
	if a.syncs() {
		status.Git.SyncEvery = a.Sync.String()
	}
	state.ReadJSON(ws.StateDir(), syncFile, &status.Git.LastSync)
	if stuck := service.stuck.Load(); stuck != nil && a.commits() {
		status.Warnings = append(status.Warnings, workspace.Warning{
			Type: "not_committing", Severity: index.SeverityWarning, Message: "nothing is committed for now: " + stuck.Message, SuggestedFix: stuck.SuggestedFix,
		})
	}
}

func (a arrangement) warnings() workspace.Warnings {
	warning := workspace.Warning{Severity: index.SeverityWarning, Path: config.FileName}
	switch _, wanted := a.describe(); {
	case a.Problem() != "":
		warning.Type, warning.Message, warning.SuggestedFix = "invalid_git_settings", a.Problem(), "Correct it. Until then, nothing is committed or synced."
	case len(wanted) == 0:
		return nil
	case !a.hasRepo:
		warning.Type, warning.Message, warning.SuggestedFix = "no_git", "the settings use git, but the folder is in no repository", "Make one with `tandem init`, or take `git` out of the settings."
	default:
		warning.Type, warning.SuggestedFix = "untrusted", "Run `tandem trust` to allow it on this machine."
		warning.Message = "Tandem does not yet " + strings.Join(wanted, ", or ")
	}
	return workspace.Warnings{warning}
}
