package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tandem/tandem/internal/hook"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/relay"
	"github.com/tandem/tandem/internal/rootfs"
)

const (
	// hookPatience is less than the time that `tandem connect` has the agents allow.
	hookPatience = 20 * time.Second
	// hookHealthTimeout keeps a suspended daemon from costing that much on every tool call.
	hookHealthTimeout = time.Second
)

// projectVariables name the folder that an agent was started in, wherever it has gone since.
var projectVariables = []string{"CLAUDE_PROJECT_DIR", "GEMINI_PROJECT_DIR", "CURSOR_PROJECT_DIR"}

// isHook is true of a hook's command line even if that has mistakes.
func isHook(root *cobra.Command, args []string) bool {
	at := slices.Index(args, hook.Name)
	if at < 0 || slices.Contains(args, "--help") || slices.Contains(args, "-h") {
		return false
	}
	command, _, _ := root.Find(args)
	return command.Name() == hook.Name || command == root && at+1 < len(args) && hook.CheckAgent(args[at+1]) == nil
}

// runAny runs a command line in this process.
func (a *app) runAny(ctx context.Context, args []string) (exit int) {
	root := a.rootCommand()
	if !isHook(root, args) {
		a.addActions(root, args)
		return a.run(ctx, root, args)
	}
	debug.SetTraceback("crash") // a fatal error would exit with 2
	payload := relay.Consumed
	if !isTerminal(a.stdin) {
		rest, _ := io.ReadAll(io.LimitReader(a.stdin, int64(relay.MaxInput+1-len(payload))))
		payload = append(payload, rest...)
	}
	return a.runHook(ctx, root, args, payload)
}

// runHook fails open. Agents take exit code 2 for a denial, and Gemini CLI any above 1. So a
// mistake in the command line gives 1, and all other trouble 0, with the reason on standard error.
func (a *app) runHook(ctx context.Context, root *cobra.Command, args []string, payload []byte) (exit int) {
	var agent string
	var answer bytes.Buffer
	stdout := a.stdout
	a.stdout = &answer
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(a.stderr, "tandem: the hook failed, and lets the agent go on: %v\n", cause)
			exit = 0
		}
		if answer.Len() == 0 {
			answer.WriteString(hook.Pass(agent, payload))
		}
		_, _ = answer.WriteTo(stdout)
	}()
	if len(payload) > relay.MaxInput {
		fmt.Fprintf(a.stderr, "tandem: the payload is larger than %d MiB (too_large), so nothing is checked\n", relay.MaxInput>>20)
		if slices.Contains(args, "cursor") { // which blocks a file tool unless it is told not to
			agent, payload = "cursor", []byte(`{"hook_event_name":"preToolUse"}`)
		}
		return 0
	}
	ctx, cancel := context.WithTimeout(ctx, hookPatience)
	defer cancel()
	content := string(bytes.ToValidUTF8(payload, []byte("\ufffd")))
	a.aimHook(content)
	command, _, _ := root.Find(args)
	if run := command.RunE; command.Name() == hook.Name {
		command.RunE = func(command *cobra.Command, given []string) error {
			agent = given[0]
			if err := hook.CheckAgent(agent); err != nil {
				return err
			}
			if !command.Flags().Changed("content") {
				_ = command.Flags().Set("content", content)
			}
			if !a.mayAnswerHook(ctx) {
				return nil
			}
			err := run(command, given)
			if failed, ok := errors.AsType[*failure](err); ok && isShutOut(failed.error) && a.place != nil {
				answer.WriteString(hook.ShutOut(agent, payload, a.place.root, ops.AsError(failed.error)))
			}
			return err
		}
	}
	if a.run(ctx, root, args) == exitUsage {
		return exitFailed
	}
	return 0
}

// aimHook makes the command run where the payload says. It also hides the marks of agents, since the hook knows better.
func (a *app) aimHook(payload string) {
	here, _ := a.getwd()
	var places []string
	if p, err := hook.Parse([]byte(payload)); err == nil {
		places = p.Places(here)
	}
	for _, name := range projectVariables {
		places = append(places, a.getenv(name))
	}
	for _, place := range places {
		if root, found := findRoot(existingPart(place), false); found && place != "" {
			a.getwd = func() (string, error) { return root, nil }
			break
		}
	}
	getenv := a.getenv
	a.getenv = func(name string) string {
		if strings.HasPrefix(name, "TANDEM_") {
			return getenv(name)
		}
		return ""
	}
}

func existingPart(dir string) string {
	for dir = rootfs.Canonical(dir); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(dir); err == nil {
			break
		}
	}
	return dir
}

// mayAnswerHook is false outside any workspace, where hooks in a person's own settings also run, and have nothing to say.
func (a *app) mayAnswerHook(ctx context.Context) bool {
	at, err := a.findPlace(false)
	if err != nil || a.relayed != nil {
		return err == nil
	}
	if d, ok := findDaemon(at.root); ok && isLocked(at.root) && d.isSilent(ctx, hookHealthTimeout) {
		fmt.Fprintf(a.stderr, "tandem: the daemon (process %d) seems to be suspended, so nothing is checked\n", d.PID)
		return false
	}
	return true
}
