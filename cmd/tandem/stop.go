package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

const (
	// strangerPatience is how long whoever has the workspace gets to let go of it, or to turn out to be a daemon.
	strangerPatience = 3 * time.Second
	// stopTimeout is how long a daemon gets to acknowledge, before it is taken to be suspended.
	stopTimeout = 2 * time.Second
)

// errUnproven is why a process is not signalled.
var errUnproven = errors.New("nothing shows that the process with that number is the daemon")

type stopArgs struct {
	Dir string `json:"dir" op:"positional" help:"the folder (default: the workspace around here)"`
}

type stopResult struct {
	Root     string             `json:"root"`
	Status   string             `json:"status" help:"stopped, or not_running"`
	PID      int                `json:"pid,omitempty" help:"the process that was stopped"`
	Warnings workspace.Warnings `json:"warnings"`
}

func (r *stopResult) Text() string {
	if r.PID == 0 {
		return r.Root + " is not being served.\n"
	}
	return fmt.Sprintf("Stopped serving %s (process %d).\n", r.Root, r.PID)
}

func (a *app) stopOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "stop", Summary: "Stop a folder's daemon",
		Details: "The daemon records the last saves, makes the automatic commits that are pending, and finishes its\n" +
			"requests. This returns once it has let go of the folder. With no daemon it does nothing, and exits 0.",
		Examples: "tandem stop\ntandem stop ~/notes",
		Local:    true, Standalone: true,
	}, a.stop)
}

func (a *app) stop(ctx context.Context, _ ops.Call, args stopArgs) (*stopResult, error) {
	root, err := a.folderToServe(args.Dir)
	if err != nil {
		return nil, err
	}
	if os.Getenv(gitsync.HookMark) == root {
		return nil, ops.Errorf(workspace.Unavailable, "Have the hook skip it when "+gitsync.HookMark+" is set.", "this runs in a git hook that Tandem is waiting for, so it cannot wait for Tandem")
	}
	for deadline := time.Now().Add(strangerPatience); isLocked(root); time.Sleep(lockPoll) {
		var obstacle error = ops.Errorf(workspace.Unavailable, "Wait for it, or end it where it was started, and try again.",
			"%s is open in a process that is not serving it: a command such as `tandem run` or `tandem mcp`, a program that embeds Tandem, or a daemon that is still starting or stopping", root)
		if d, ok := findDaemon(root); ok {
			if obstacle = d.askToStop(ctx); obstacle == nil {
				return &stopResult{Root: root, Status: "stopped", PID: d.PID}, d.awaitRelease(root)
			}
		}
		if time.Now().After(deadline) {
			return nil, obstacle
		}
	}
	return a.nothingToStop(root)
}

func (a *app) nothingToStop(root string) (*stopResult, error) {
	if !a.isDir(root) && !hasState(root) {
		return nil, ops.Errorf(workspace.NotFound, "Check the name.", "there is no folder %s", root)
	}
	result := &stopResult{Root: root, Status: "not_running"}
	if outer, found := findRoot(filepath.Dir(root), false); found && outer != root && isLocked(outer) {
		result.Warnings = workspace.Warnings{{
			Type: "nested_workspace", Severity: index.SeverityWarning,
			Message: "it is inside the workspace " + outer + ", which is open", SuggestedFix: "`tandem stop " + ops.ShellWord(outer) + "` stops that one's daemon.",
		}}
	}
	return result, nil
}

// askToStop goes by HTTP, which needs no process number and works on every system. A signal is
// only for a daemon that is suspended, or from before that route.
func (d daemon) askToStop(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, d.URL+server.StopRoute, nil)
	if err != nil {
		return d.errNoAnswer()
	}
	request.Header.Set("Authorization", "Bearer "+d.token)
	request.Header.Set(server.LocalHeader, d.LocalKey)
	var status int
	if response, err := direct.RoundTrip(request); err == nil {
		status = response.StatusCode
		_ = response.Body.Close()
	}
	if status == http.StatusOK {
		return nil
	}
	// A daemon writes its address before it answers, so one that has answered wrote what is there now.
	if now, ok := layout.Announced(d.stateDir); !ok || now.LocalKey != d.LocalKey || d.PID <= 0 {
		return d.errNoAnswer()
	}
	if err := terminate(d.PID, filepath.Join(d.stateDir, layout.LockFile), status == http.StatusNotFound); err != nil {
		return ops.Errorf(workspace.Unavailable, "End it where it was started, with Ctrl-C or its service manager.",
			"no daemon at %s agreed to stop, and process %d was not signalled: %v", d.URL, d.PID, err)
	}
	return nil
}

// awaitRelease also returns if a successor has taken over before the lock was seen free.
func (d daemon) awaitRelease(root string) error {
	for deadline := time.Now().Add(lockPatience); isLocked(root); time.Sleep(lockPoll) {
		if now, ok := findDaemon(root); ok && now.LocalKey != d.LocalKey {
			break
		}
		if time.Now().After(deadline) {
			return ops.Errorf(workspace.Unavailable, "Wait, or kill that process: no acknowledged write is lost to that.",
				"the daemon (process %d) was told to stop, but %s is still open after %s", d.PID, root, lockPatience)
		}
	}
	return nil
}
