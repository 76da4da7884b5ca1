// Package doctor examines a workspace's surroundings: its settings, watch limits,
// file system and state directory.
//
// It never opens the workspace. That is what may be failing, and it would read the
// whole journal, repair it, and make a state directory for a folder that has none.
// Nor does it write in the folder.
package doctor

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// Site is what the CLI has found out before the examination.
type Site struct {
	// Root is the workspace's canonical path, or if there is none, that of where the command runs.
	Root string
	// NoWorkspace says why Root is none.
	NoWorkspace error
	// InUse is set if another process has the workspace open.
	InUse bool
	// NoAnswer says why the daemon gave no report, if that process is one.
	NoAnswer error
}

// Locator finds the site for a call that comes with no workspace, or else brings the daemon's report.
type Locator func(context.Context, workspace.Actor, Args) (site Site, fromDaemon *Result)

// Subject is what an Examiner is told.
type Subject struct {
	Root string
	// StateDir need not exist. It is "" if there is nowhere for it.
	StateDir string
	// Settings are those in force, or the defaults if none are.
	Settings *config.Settings
}

// Examiner is an optional feature's part of the examination. It changes nothing.
type Examiner func(context.Context, Subject) []Check

// Args are the operation's.
type Args struct {
	Verify bool `json:"verify,omitempty" help:"also read back every version in history, and count damage as an error"`
}

// Op returns the operation.
func Op(locate Locator, examiners ...Examiner) *ops.Op {
	return ops.Define(ops.Spec{
		Name: "doctor", Summary: "Check the watch limits, file system, git, state and settings",
		Details:  "It changes nothing, and works when other commands cannot. It exits 1 if a check has the status error.",
		Examples: "tandem doctor\ntandem doctor --json\ntandem doctor --verify", Standalone: true,
	}, func(ctx context.Context, call ops.Call, args Args) (*Result, error) {
		if call.Workspace != nil {
			e := inDaemon(call.Workspace)
			e.verify = args.Verify
			return e.run(ctx, examiners), nil
		}
		site, fromDaemon := locate(ctx, call.Actor, args)
		if fromDaemon != nil {
			return fromDaemon, nil
		}
		e := at(site)
		e.verify = args.Verify
		return e.run(ctx, examiners), nil
	})
}

// exam is one examination.
type exam struct {
	site Site
	Subject
	host   host
	verify bool
	// watching is nil outside the daemon.
	watching *watcher.Status

	// noStateDir says why StateDir is "".
	noStateDir  error
	manifest    state.Manifest
	manifestErr error
	kept        []damage.Kept
}

func inDaemon(ws *workspace.Workspace) *exam {
	return &exam{Subject: Subject{Root: ws.Root(), StateDir: ws.StateDir()}, host: thisHost(), watching: new(ws.Vitals().Watcher)}
}

func at(site Site) *exam {
	e := &exam{site: site, Subject: Subject{Root: site.Root}, host: thisHost()}
	if base, err := state.Base(""); err != nil {
		e.noStateDir = err
	} else {
		e.StateDir = state.Find(base, site.Root)
	}
	return e
}

func (e *exam) run(ctx context.Context, examiners []Examiner) *Result {
	if e.manifestErr = e.noStateDir; e.noStateDir == nil {
		e.manifest, e.manifestErr = state.Inspect(e.StateDir)
	}
	checks := []Check{e.checkWorkspace()}
	if folder := e.openFolder(); folder != nil {
		defer folder.Close()
		checks = slices.Concat(checks, e.checkSettings(folder), e.checkDaemon(), e.checkWatching(ctx, folder), e.checkFolder(folder), e.checkAgents(folder))
		for _, examine := range examiners {
			checks = append(checks, examine(ctx, e.Subject)...)
		}
	} else {
		checks = append(checks, e.checkDaemon()...)
	}
	return resultOf(append(checks, e.checkState(ctx)...))
}

// stateBase holds every workspace's state.
func (e *exam) stateBase() string { return filepath.Dir(e.StateDir) }

// inFolder returns the workspace path of the OS path name, if it has one.
func (e *exam) inFolder(name string) (inside string, ok bool) {
	inside, err := filepath.Rel(e.Root, name)
	return filepath.ToSlash(inside), err == nil && filepath.IsLocal(inside)
}
