package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tandem/tandem/internal/automation/action"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

const (
	argsFlag = "args"

	builtInGroup = "built-in"
	actionsGroup = "actions"
)

// locateActions finds the workspace without opening it.
func (a *app) locateActions() (_ action.Place, found bool) {
	at, err := a.findPlace(false)
	if err != nil {
		return action.Place{}, false
	}
	base, err := state.Base("")
	return action.Place{Root: at.root, StateDir: state.Find(base, at.root)}, err == nil
}

// addActions makes each action a command, if the command line names none that is built in.
func (a *app) addActions(root *cobra.Command, args []string) {
	if found, _, _ := root.Find(args); found != root && found.Name() != "help" {
		return
	}
	early := pflag.NewFlagSet("", pflag.ContinueOnError)
	early.ParseErrorsAllowlist.UnknownFlags = true
	early.BoolP("help", "h", false, "")
	early.StringVarP(&a.dir, "directory", "C", "", "")
	_ = early.Parse(args) // the real parse explains a mistake
	at, found := a.locateActions()
	if !found {
		return
	}
	builtIn := slices.Clone(root.Commands())
	runner, _, _ := root.Find([]string{action.OpName})
	for _, each := range action.Read(at).Actions {
		if !slices.Contains(subcommandsOf(root), each.Name) {
			root.AddCommand(a.actionCommand(runner, each))
		}
	}
	if len(root.Commands()) > len(builtIn) {
		root.AddGroup(&cobra.Group{ID: builtInGroup, Title: "Available Commands:"}, &cobra.Group{ID: actionsGroup, Title: "Actions:"})
		for _, command := range builtIn {
			command.GroupID = builtInGroup
		}
	}
}

// actionCommand has a flag for each argument in the schema, and hands over to runner, which is `tandem action`.
func (a *app) actionCommand(runner *cobra.Command, each *action.Action) *cobra.Command {
	description := inert(cmp.Or(each.Description, "Run "+each.Path))
	summary, _, _ := strings.Cut(description, "\n")
	command := &cobra.Command{Use: each.Name, Short: strings.TrimSuffix(summary, "."), Long: description, GroupID: actionsGroup}
	command.Args = func(_ *cobra.Command, given []string) error {
		if len(given) > 0 {
			return ops.Errorf(workspace.Invalid, "Give its arguments as flags, or with --args JSON.", "%s does not expect %q", each.Name, given[0])
		}
		return nil
	}
	if each.Problem != nil { // which is also why a flag would be unknown
		command.SetFlagErrorFunc(func(*cobra.Command, error) error { return &failure{each.Problem} })
	}
	object := command.Flags().String(argsFlag, "", "its arguments, as a `JSON` object")
	texts := map[string][]string{}
	for _, field := range each.Fields() {
		name := strings.ReplaceAll(field.Name, "_", "-")
		if !isFreeFlag(runner.Root(), command, name) {
			continue // --args reaches it
		}
		flag := command.Flags().VarPF(fieldFlag{field, texts}, name, "", helpOf(field))
		if field.Type == "boolean" {
			flag.NoOptDefVal = "true"
		}
	}
	command.RunE = func(command *cobra.Command, _ []string) error {
		args, err := each.With([]byte(*object), texts)
		if err != nil {
			return err
		}
		_ = runner.Flags().Set(argsFlag, string(args))
		runner.SetContext(command.Context())
		return runner.RunE(runner, []string{each.Name})
	}
	return command
}

// fieldFlag is a pflag.Value that collects what is given for a field.
type fieldFlag struct {
	action.Field
	texts map[string][]string
}

func (f fieldFlag) Set(text string) error {
	f.texts[f.Name] = append(f.texts[f.Name], text)
	return nil
}

func (fieldFlag) String() string { return "" }

// Type says bool as pflag spells it, which then shows no value.
func (f fieldFlag) Type() string { return strings.TrimSuffix(cmp.Or(f.Field.Type, "string"), "ean") }

func helpOf(field action.Field) string {
	help := field.Description
	if len(field.Choices) > 0 {
		help += " (one of " + strings.Join(field.Choices, ", ") + ")"
	}
	if field.Required {
		help += " (required)"
	}
	return printable(strings.TrimSpace(help))
}

func isFreeFlag(root, command *cobra.Command, name string) bool {
	return name != "" && name != "help" && !strings.HasPrefix(name, "-") && !strings.ContainsAny(name, "= ") && name == printable(name) &&
		command.Flags().Lookup(name) == nil && root.PersistentFlags().Lookup(name) == nil
}

// printAction passes on what the action printed, as if it had been run directly.
func (a *app) printAction(out io.Writer, r *action.Reply) error {
	if r.Stderr != "" {
		_, _ = io.WriteString(a.stderr, inert(r.Stderr)+"\n")
	}
	switch {
	case r.Format == ops.Base64:
		return printContent(out, r.Text(), ops.Base64)
	case r.Actions != nil:
		return printContent(out, inert(r.Text()), "")
	}
	return printContent(out, r.Text(), "")
}

// loan is a workspace that this process has opened for one operation.
type loan struct {
	app *app
	*workspace.Workspace
}

// yield implements ops.Call.Yield. An action has a session of its own, so it hears of Ctrl-C only from here.
func (l *loan) yield(ctx context.Context, work func(context.Context)) (*workspace.Workspace, error) {
	_ = l.Close() // every change has been flushed
	signalled, release := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	work(signalled)
	release()
	ws, err := openOrAsk(context.WithoutCancel(ctx), l.Root(), l.app.commandOptions(), func(daemon) error {
		return ops.Errorf(workspace.Unavailable, "Run it again if need be.", "a daemon has started meanwhile")
	})
	if err == nil {
		l.Workspace = ws
	}
	return ws, err
}
