// Package guard runs a command in a view of the workspace, in which every read
// and write is checked. Where there can be no view, it credits the command's changes by inference.
package guard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Caller runs an operation in whichever process has the workspace.
type Caller func(ctx context.Context, actor workspace.Actor, name string, arguments []byte) ([]byte, error)

// Holder lets go of the workspace, and keeps a Caller from it until resume. A process that is stopped must not have it.
type Holder func() (resume func())

// Command is a program to run, and the workspace around it.
type Command struct {
	Args []string
	// Env should tell tandem commands who is acting.
	Env []string
	// Root is the workspace, and Dir the directory to start in. Both are canonical.
	Root, Dir string
	Actor     workspace.Actor
	// RequireGuard refuses to run without a view. NoNamespace mounts that beside the workspace, rather than over it.
	RequireGuard, NoNamespace bool
	// Effects returns what its text says that it does, for where there is no view.
	Effects func() workspace.ToolCall

	Call Caller
	Hold Holder
	// CallInside is Call for a tandem command in the view, which is mounted at dir.
	CallInside func(ctx context.Context, dir string, actor workspace.Actor, name string, arguments []byte) ([]byte, error)
	// Follow gives the events that actor may hear of, until ctx ends.
	Follow func(ctx context.Context, actor workspace.Actor, since string, globs []string, emit func(workspace.Event) error) error
	// Tell hears at once of each change that did not simply go through.
	Tell   func(Problem)
	Stderr io.Writer
}

// run is one run of a Command.
type run struct {
	*Command
	store      *store
	report     *report
	supervisor *supervisor
}

// Run returns once the command has ended, and all that it wrote is dealt with.
func (c *Command) Run(ctx context.Context) (*Summary, error) {
	r := &run{Command: c, store: &store{ctx: context.WithoutCancel(ctx), call: c.Call, actor: c.Actor}, report: &report{tell: c.Tell}}
	// Before anything starts, so that a workspace that cannot be used is the only error.
	about, err := r.store.describe()
	if err != nil {
		return nil, err
	}
	r.supervisor = supervise(c.Hold)
	defer r.supervisor.release()
	exit, err := r.runGuarded(about)
	lack, lacksView := errors.AsType[*noViewError](err)
	switch {
	case lacksView && IsView(c.Root):
		exit, err = r.runInOuterView(lack)
		lacksView = false
	case lacksView && c.RequireGuard:
		return nil, ops.Errorf(workspace.Unavailable, lack.fix+" Without --require-guard, the command runs unchecked.", "there can be no guarded view, so nothing was run: %s", lack.reason)
	case lacksView:
		fmt.Fprintf(c.Stderr, "tandem: running without the guard (%s): changes are credited as inferred, and overwrites are flagged afterwards\n", lack.reason)
		if about.Held {
			fmt.Fprintf(c.Stderr, "tandem: only the command's tandem commands are held to the grants of %s; --require-guard would refuse to run it\n", about.Actor)
		}
		exit, err = r.runUnguarded()
	}
	if err != nil {
		return nil, err
	}
	r.report.markResolved(r.store)
	summary := r.report.summary(exit, !lacksView)
	summary.Interrupted = r.supervisor.interrupted
	return summary, nil
}

// runInOuterView refuses another actor's command, since the view would take all its writes for its own actor's.
func (r *run) runInOuterView(lack *noViewError) (exit int, err error) {
	outer, err := ActorOf(r.store.ctx, r.Root)
	if err != nil {
		return 0, err
	} else if outer != r.Actor {
		return 0, ops.Errorf(workspace.Unavailable, "Run it outside this `tandem run`.", "there can be no view inside that of %s, so nothing was run: %s", outer, lack.reason)
	}
	return r.runPlain(), nil
}

// viewKind is a way to mount a view.
type viewKind int

const (
	noView viewKind = iota
	inMountNamespace
	inUserNamespace
	beside
)

// noViewError says why this machine cannot give a view.
type noViewError struct{ reason, fix string }

func (e *noViewError) Error() string { return e.reason }

// environment makes programs start in dir, and tandem commands find the workspace at top.
func (c *Command) environment(top, dir string) []string {
	var set []string
	if here, _ := os.Getwd(); here != dir {
		set = append(set, "PWD="+dir)
	}
	if slices.ContainsFunc(c.Env, func(entry string) bool { return strings.HasPrefix(entry, "TANDEM_WORKSPACE=") }) {
		set = append(set, "TANDEM_WORKSPACE="+top)
	}
	return WithVariables(c.Env, set...)
}

// WithVariables returns env with other values. It takes entries as NAME=VALUE. An empty value unsets the name.
func WithVariables(env []string, entries ...string) []string {
	for _, entry := range entries {
		name, value, _ := strings.Cut(entry, "=")
		if env = slices.DeleteFunc(slices.Clone(env), func(old string) bool { return strings.HasPrefix(old, name+"=") }); value != "" {
			env = append(env, entry)
		}
	}
	return env
}
