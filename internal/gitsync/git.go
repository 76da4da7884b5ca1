package gitsync

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// git runs commands at the top of a repository. It is a value: with makes a variant.
type git struct {
	repo
	ctx context.Context
	env []string
	// interactive lets git ask for a password on the terminal.
	interactive bool
}

// inherited are the variables by which a git that runs Tandem from a hook would redirect ours.
var inherited = []string{"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY", "GIT_AUTHOR_DATE", "GIT_LITERAL_PATHSPECS"}

func (g git) with(env ...string) git {
	g.env = slices.Concat(g.env, env)
	return g
}

// gitError is a command that failed, with what it said.
type gitError struct {
	command, said string
	cause         error
}

func (e *gitError) Error() string { return "git " + e.command + ": " + cmp.Or(e.said, e.cause.Error()) }

func (e *gitError) Unwrap() error { return e.cause }

// answeredNo tells exit code 1, by which many commands answer a question, from a failure.
func answeredNo(err error) bool {
	exit, ok := errors.AsType[*exec.ExitError](err)
	return ok && exit.ExitCode() == 1
}

// pipe returns the standard output, also on failure.
func (g git) pipe(stdin string, args ...string) (string, error) {
	command := exec.CommandContext(g.ctx, "git", args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return slices.Contains(inherited, name)
	})
	// Messages are matched in English. LANGUAGE leaves the hooks their character set.
	command.Env = append(append(command.Env, "LANGUAGE=en", "GIT_OPTIONAL_LOCKS=0"), g.env...)
	if !g.interactive {
		command.Env = append(command.Env, "GIT_TERMINAL_PROMPT=0")
	}
	var stdout, stderr bytes.Buffer
	command.Dir, command.Stdin, command.Stdout, command.Stderr = g.top, strings.NewReader(stdin), &stdout, &stderr
	command.WaitDelay = 2 * time.Second // a hook may leave a process behind that holds the pipes
	stopGently(command, g.interactive)
	run := (*exec.Cmd).Run
	if args[0] == "commit" { // others are left to finish: a signal in the instant after git has made index.lock leaves that behind
		run = runTied
	}
	if err := run(command); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		return stdout.String(), &gitError{command: args[0], said: strings.TrimSpace(stderr.String()), cause: cmp.Or(g.ctx.Err(), err)}
	}
	return stdout.String(), nil
}

// line returns the output without its line end.
func (g git) line(args ...string) (string, error) {
	out, err := g.pipe("", args...)
	return strings.TrimSpace(out), err
}

// fields splits output that -z has delimited.
func (g git) fields(args ...string) ([]string, error) {
	out, err := g.pipe("", args...)
	return splitZ(out), err
}

func splitZ(out string) []string { return strings.FieldsFunc(out, func(r rune) bool { return r == 0 }) }

// feed sends items, each ended by NUL, to a command. With none it does not run.
func (g git) feed(items []string, args ...string) (err error) {
	if len(items) > 0 {
		_, err = g.pipe(strings.Join(items, "\x00")+"\x00", args...)
	}
	return err
}

// commitAt returns "" if there is none, as on a new branch.
func (g git) commitAt(ref string) (string, error) {
	id, err := g.line("rev-parse", "--quiet", "--verify", ref+"^{commit}")
	if answeredNo(err) {
		return "", nil
	}
	return id, err
}

// orEmpty gives "no commit" a name that git takes for a tree.
func (g git) orEmpty(commit string) (string, error) {
	if commit != "" {
		return commit, nil
	}
	return g.line("mktree")
}

func literal(gitPath string) string { return ":(literal)" + gitPath }

// uninterrupted is for the steps that must follow once an earlier one has been taken.
func (g git) uninterrupted() git {
	g.ctx = context.WithoutCancel(g.ctx)
	return g
}
