package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// detachedMark tells a serve that `serve --detach` started it.
const detachedMark = "TANDEM_DETACHED"

// detach starts the daemon as a process of its own, and passes on the first line that it prints.
func (a *app) detach(ctx context.Context, root string, args serveArgs) (*serveResult, error) {
	command, err := daemonCommand(root, args)
	if err != nil {
		return nil, errNotStarted(err.Error())
	}
	// Its pipes lead only to this process, so the caller's close when this one ends.
	var complaints bytes.Buffer
	command.Stderr = &complaints
	output, err := command.StdoutPipe()
	if err == nil {
		err = startDetached(command)
	}
	if err != nil {
		return nil, errNotStarted(err.Error())
	}
	line, _ := bufio.NewReader(output).ReadBytes('\n')
	result := &serveResult{}
	if json.Unmarshal(line, result) != nil || result.URL == "" {
		_ = command.Wait()
		var failed ops.FailureReply
		if json.Unmarshal(line, &failed) == nil && failed.Error != nil {
			return nil, failed.Error
		}
		return nil, errNotStarted(cmp.Or(strings.TrimSpace(complaints.String()), command.ProcessState.String()))
	}
	if d, ok := findDaemon(root); !ok || d.ping(ctx, lockPatience) != nil {
		return nil, ops.Errorf(workspace.Unavailable, "See "+result.Log+". `tandem stop` ends it if it is still running.", "the daemon (process %d) started, but does not answer", result.PID)
	}
	return result, a.printStart(result, args)
}

// daemonCommand spells every path in full, since the daemon leaves the caller's directory free to be unmounted.
func daemonCommand(root string, args serveArgs) (*exec.Cmd, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	base, err := state.Base("")
	if err != nil {
		return nil, err
	}
	command := exec.Command(program, append([]string{"serve", root, "--json"}, args.flags()...)...)
	command.Dir = filepath.VolumeName(program) + string(filepath.Separator)
	command.Env = append(command.Environ(), detachedMark+"=1")
	if !filepath.IsAbs(cmp.Or(os.Getenv("TANDEM_STATE_DIR"), base)) {
		command.Env = append(command.Env, "TANDEM_STATE_DIR="+base)
	}
	return command, nil
}

func errNotStarted(cause string) error {
	return ops.Errorf(workspace.Unavailable, "Run it without --detach to see more.", "the daemon did not start: %s", cause)
}

// logIfDetached sends the messages of a detached daemon to its log. It returns nil in any other process.
func (a *app) logIfDetached() *daemonLog {
	if os.Getenv(detachedMark) == "" {
		return nil
	}
	_ = os.Unsetenv(detachedMark) // it is not for a tandem that a git hook starts
	log := &daemonLog{limit: maxLogSize}
	a.stderr = log
	return log
}
