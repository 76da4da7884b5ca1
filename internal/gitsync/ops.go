package gitsync

import (
	"context"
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
		ops.Define(ops.Spec{
			Name: "trust", Summary: "Allow what tandem.yaml asks Tandem to do by itself, on this machine", Local: true, Confirm: true,
			Details:  "Automatic commits and syncing at an interval run git, with its hooks. The settings travel with\na clone, so they wait for the owner of each machine. On a terminal it asks first.",
			Examples: "tandem trust\ntandem trust --revoke",
		}, grant),
	}
}

type trustArgs struct {
	Revoke bool `json:"revoke" help:"take it all back"`
	ops.DryRunArgs
}

// TrustResult lists what is allowed now, or in a dry run would be.
type TrustResult struct {
	Status   workspace.Outcome  `json:"status"`
	DryRun   bool               `json:"dry_run"`
	Trusted  []string           `json:"trusted"`
	Warnings workspace.Warnings `json:"warnings"`
}

func grant(_ context.Context, call ops.Call, args trustArgs) (*TrustResult, error) {
	if call.Actor.IsAgent() {
		return nil, ops.Errorf(workspace.Forbidden, "Ask the folder's owner to run it.", "only a person can give or take trust")
	}
	a := arrangementOf(call.Workspace)
	if problem := a.Problem(); problem != "" && !args.Revoke {
		return nil, ops.Errorf(workspace.Invalid, "Correct it in tandem.yaml.", "%s", problem)
	}
	before, result := a.consent, &TrustResult{Status: "trusted", DryRun: args.DryRun}
	if args.Revoke {
		result.Status, a.consent = "revoked", consent{Inode: before.Inode, Born: before.Born}
	} else if a.hasRepo {
		a.consent = a.asked()
	}
	granted, _ := a.describe()
	if result.Trusted = append([]string{}, granted...); !a.hasRepo {
		result.Warnings = a.warnings()
	}
	if a.consent == before {
		result.Status = workspace.Unchanged
	} else if !args.DryRun {
		if err := a.consent.save(call.Workspace.StateDir()); err != nil {
			return nil, ops.Errorf(workspace.IOError, "Check its permissions and free space.", "cannot write to %s: %v", call.Workspace.StateDir(), err)
		}
	}
	return result, nil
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
