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

// Command is a program to run, and the workspace around it.
type Command struct {
	Args []string
	Env  []string
	// Root is the workspace, and Dir the directory to start in. Both are canonical.
	Root, Dir string
	Actor     workspace.Actor
	// RequireGuard refuses to run without a view. NoNamespace mounts that beside the workspace, rather than over it.
	RequireGuard, NoNamespace bool
	// Effects is what its text says that it writes, for where there is no view.
	Effects workspace.ToolCommand

	Call Caller
	// CallInside is Call for a tandem command in the view, which is mounted at dir.
	CallInside func(ctx context.Context, dir string, actor workspace.Actor, name string, arguments []byte) ([]byte, error)
	// Follow gives the workspace's events until ctx ends.
	Follow func(ctx context.Context, since string, globs []string, emit func(workspace.Event) error) error
	// Tell hears at once of each change that did not simply go through.
	Tell   func(Problem)
	Stderr io.Writer
}

// Run returns once the command has ended, and all that it wrote is dealt with.
func (c *Command) Run(ctx context.Context) (*Summary, error) {
	s := &store{ctx: context.WithoutCancel(ctx), call: c.Call, actor: c.Actor}
	// Before anything starts, so that a workspace that cannot be used is the only error.
	about, err := s.describe()
	if err != nil {
		return nil, err
	}
	report := &report{tell: c.Tell}
	exit, err := c.runGuarded(s, about, report)
	unavailable, lacksView := errors.AsType[*noViewError](err)
	switch {
	case lacksView && c.RequireGuard:
		return nil, ops.Errorf(workspace.Unavailable, unavailable.fix+" Without --require-guard, the command runs unchecked.", "there can be no guarded view, so nothing was run: %s", unavailable.reason)
	case lacksView:
		fmt.Fprintf(c.Stderr, "tandem: running without the guard (%s): changes are credited as inferred, and overwrites are flagged afterwards\n", unavailable.reason)
		exit, err = c.runUnguarded(s, report)
	}
	if err != nil {
		return nil, err
	}
	return report.summary(exit, !lacksView), nil
}

// noViewError says why this machine cannot give a view.
type noViewError struct{ reason, fix string }

func (e *noViewError) Error() string { return e.reason }

// environment makes tandem commands act as the same actor, and find the workspace at top.
func (c *Command) environment(top, dir string) []string {
	set := []string{"TANDEM_ACTOR=" + c.Actor.String(), "TANDEM_SESSION=" + c.Actor.Session()}
	if here, _ := os.Getwd(); here != dir {
		set = append(set, "PWD="+dir)
	}
	if slices.ContainsFunc(c.Env, func(entry string) bool { return strings.HasPrefix(entry, "TANDEM_WORKSPACE=") }) {
		set = append(set, "TANDEM_WORKSPACE="+top)
	}
	return withVariables(c.Env, set...)
}

// withVariables takes entries as NAME=VALUE. An empty value unsets the name.
func withVariables(env []string, entries ...string) []string {
	for _, entry := range entries {
		name, value, _ := strings.Cut(entry, "=")
		if env = slices.DeleteFunc(slices.Clone(env), func(old string) bool { return strings.HasPrefix(old, name+"=") }); value != "" {
			env = append(env, entry)
		}
	}
	return env
}
