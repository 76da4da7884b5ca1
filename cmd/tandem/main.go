// Tandem lets people and AI agents share a folder without losing each other's work.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tandem/tandem/internal/access/token"
	"github.com/tandem/tandem/internal/attention"
	"github.com/tandem/tandem/internal/automation/trigger"
	"github.com/tandem/tandem/internal/gitsync"
	"github.com/tandem/tandem/internal/guard"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/telemetry"
)

const (
	exitFailed   = 1
	exitUsage    = 2
	exitHeldBack = 3
)

// app is one run of the CLI.
type app struct {
	stdin          *os.File
	stdout, stderr io.Writer
	getenv         func(string) string
	getwd          func() (string, error)
	relayed        *relayed
	table          ops.Table
	git            gitsync.Service
	attention      attention.Service
	tracker        telemetry.Tracker
	triggers       trigger.Service

	dir, as, session string
	colour           string
	json, compact    bool
	fields           []string

	// place is set once the workspace has been found.
	place *place
	// words are the command's positionals, and exit its code if it does not fail.
	words []string
	exit  int
	// interrupted is set if Ctrl-C ended the program that it ran.
	interrupted bool
}

func main() {
	guard.Launch()
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv, getwd: os.Getwd}
	a.table = a.operations()
	cobra.EnableCommandSorting = false
	exit := a.runAny(token.Presenting(context.Background(), os.Getenv(token.Variable)), os.Args[1:])
	if a.interrupted {
		guard.Interrupt()
	}
	os.Exit(exit)
}

func (a *app) run(ctx context.Context, root *cobra.Command, args []string) (exit int) {
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return a.exit
	}
	if failed, ok := errors.AsType[*failure](err); ok {
		if errors.Is(failed.error, errFailedVerdict) {
			return exitFailed
		}
		a.printError(ops.AsError(failed.error))
		if ops.AsError(failed.error).Code.HeldBack() {
			return exitHeldBack
		}
		return exitFailed
	}
	// Parsing stops at the first mistake, which may come before --json.
	a.json = a.json || asksForJSON(args)
	a.printError(usageError(a.table, command, err))
	return exitUsage
}

// failure marks an error from running an operation. Any other is a mistake in the command line.
type failure struct{ error }

// errFailedVerdict only sets the exit code: the result has been printed, and says what is wrong.
var errFailedVerdict = errors.New("the result is a failure")

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "tandem",
		Short: "Share a folder between people and AI agents, without losing anyone's edit",
		Long: `Tandem shares a folder between people and AI agents, without losing anyone's edit.

Every command works with or without a daemon. The workspace is the nearest
folder with a tandem.yaml, at or above the current one.

For agents: "tandem prompt" briefs one on a task, and "tandem docs" gives JSON Schemas.

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 held back to protect someone's work.`,
		Example: indent(`tandem serve ~/notes
tandem --as scout read ideas.md
echo '- One more.' | tandem --as scout append ideas.md`),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", "", "run as if started in `DIR` (default: $TANDEM_WORKSPACE, or here)")
	flags.StringVar(&a.as, "as", "", "act as `ACTOR`: user, agent, user:NAME, agent:NAME, or an agent's bare name")
	flags.StringVar(&a.session, "session", "", "tell this run of the actor apart from others by `ID`")
	flags.BoolVar(&a.json, "json", false, "print the result, or the error, as JSON")
	flags.StringSliceVar(&a.fields, ops.FieldsArg, nil, "print JSON with only these fields, as in `a,b`")
	flags.BoolVar(&a.compact, ops.CompactArg, false, "print JSON with only what the next step needs")
	flags.StringVar(&a.colour, "color", "auto", "colour diffs: `WHEN` is auto, always or never")
	a.completeWith(root, "color", cobra.FixedCompletions(colourModes, cobra.ShellCompDirectiveNoFileComp))
	_ = root.MarkPersistentFlagDirname("directory")
	a.completeWith(root, "as", cobra.FixedCompletions([]string{"user", "agent"}, cobra.ShellCompDirectiveNoFileComp))
	for _, op := range a.table {
		parentOf(root, op).AddCommand(a.command(op))
	}
	if a.relayed == nil { // the daemon leaves help to the CLI
		refuseUnknownTopics(root)
		addVersionFlag(root)
	}
	return root
}

// addVersionFlag runs the command, so that --json applies. The flag is the root's alone: to others, a version is a file's.
func addVersionFlag(root *cobra.Command) {
	wanted := root.Flags().Bool("version", false, "show Tandem's version")
	root.RunE = func(command *cobra.Command, _ []string) error {
		version, _, err := root.Find([]string{"version"})
		if err != nil || !*wanted {
			return command.Help()
		}
		version.SetContext(command.Context())
		return version.RunE(version, nil)
	}
}

func indent(lines string) string { return "  " + strings.ReplaceAll(lines, "\n", "\n  ") }
