package main

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

func positionals(op *ops.Op) []ops.Param {
	return slices.DeleteFunc(slices.Clone(op.Params), func(p ops.Param) bool { return !p.Positional })
}

// parentOf returns root, or for an operation with a name of two words, the command for the first.
func parentOf(root *cobra.Command, op *ops.Op) *cobra.Command {
	name, own, isGrouped := strings.Cut(op.Name, " ")
	if !isGrouped {
		return root
	}
	for _, group := range root.Commands() {
		if group.Name() == name {
			if group.Long == "" {
				group.Short += "; " + own + ": " + strings.ToLower(op.Summary)
			}
			return group
		}
	}
	group := &cobra.Command{
		Use: name, Short: cmp.Or(op.Family, own+": "+strings.ToLower(op.Summary)), Long: op.Family, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	root.AddCommand(group)
	return group
}

// command derives a subcommand from an operation.
func (a *app) command(op *ops.Op) *cobra.Command {
	command := &cobra.Command{
		Use: op.Name[strings.Index(op.Name, " ")+1:], Short: op.Summary, Long: strings.TrimSpace(op.Summary + ".\n\n" + op.Details), Example: indent(op.Examples),
		Args: func(command *cobra.Command, given []string) error { return checkPositionals(op, command, given) },
		RunE: func(command *cobra.Command, given []string) error {
			badFields := op.CheckFields(a.fields)
			if badFields != nil && !op.OwnFields {
				return badFields
			}
			if _, err := strconv.Atoi(a.dir); err == nil && command.Flags().Lookup("context") != nil && !a.isDir(a.dir) {
				return ops.Errorf(workspace.Invalid, "For lines of context, use --context "+a.dir+".", "-C names a directory, and there is none called %s", a.dir)
			}
			if !slices.Contains(colourModes, a.colour) {
				return ops.Errorf(workspace.Invalid, "Use auto, always or never.", "--color cannot be %q", a.colour)
			}
			if filter := command.Flags().Lookup("of-session"); filter != nil && !filter.Changed && a.session != "" && a.as == "" {
				return ops.Errorf(workspace.Invalid, "Use --of-session to select changes. If you do mean your own session, add --as.", "--session says who is asking, and selects nothing")
			}
			a.json = a.json || a.compact || len(a.fields) > 0
			actor, err := a.actor()
			if err != nil {
				return err
			}
			switch err := a.execute(command, op, actor, given); {
			case err == nil:
				return nil
			case badFields != nil && a.place == nil: // with no workspace, no file has them either
				return badFields
			case ops.AsError(err).Field != "":
				return err
			default:
				return &failure{err}
			}
		},
		ValidArgsFunction: a.completePositional(op),
	}
	if op.Name == runName { // what follows the program is its own
		command.Flags().SetInterspersed(false)
	}
	for _, p := range op.Params {
		switch flags := command.Flags(); {
		case p.Pairs:
			command.Use += " [KEY=VALUE...]"
		case p.Positional && p.Required:
			command.Use += " " + strings.ToUpper(p.Name)
		case p.Positional:
			command.Use += " [" + strings.ToUpper(p.Name) + "]"
		case p.Kind == reflect.Bool:
			flags.BoolP(p.Flag(), p.Short, false, p.Help)
		case p.Kind == reflect.Int:
			flags.IntP(p.Flag(), p.Short, 0, p.Help)
		case p.Kind == reflect.Slice:
			flags.StringArrayP(p.Flag(), p.Short, nil, p.Help)
		default:
			flags.StringP(p.Flag(), p.Short, "", p.Help)
			a.completeWith(command, p.Flag(), completeFlag(p))
		}
		if p.AlsoFlag {
			command.Flags().String(p.Flag(), "", p.Help)
		}
		if p.Required && !p.Positional && !p.Stdin {
			_ = command.MarkFlagRequired(p.Flag())
		}
	}
	return command
}

func checkPositionals(op *ops.Op, command *cobra.Command, given []string) error {
	params := positionals(op)
	fix := "Usage: " + command.UseLine()
	if last := len(params) - 1; last >= 0 && params[last].Pairs && len(given) > last {
		if i := slices.IndexFunc(given[last:], func(pair string) bool { return strings.Index(pair, "=") < 1 }); i >= 0 {
			return ops.Errorf(workspace.Invalid, "Put a value that has spaces in quotes. "+fix, "%q is not KEY=VALUE", given[last+i])
		}
		return nil
	}
	if len(given) > len(params) && !slices.ContainsFunc(params, func(p ops.Param) bool { return p.Words }) {
		if slices.ContainsFunc(op.Params, func(p ops.Param) bool { return p.Stdin }) {
			fix = "Give the text on standard input, or with --content. " + fix
		}
		return ops.Errorf(workspace.Invalid, fix, "%s does not expect %q", op.Name, given[len(params)])
	}
	if len(given) < len(params) && params[len(given)].Required {
		p := params[len(given)]
		if len(p.Choices) > 0 {
			fix = "Choose from: " + strings.Join(p.Choices, ", ") + ". " + fix
		}
		return ops.Errorf(workspace.Invalid, fix, "%s needs %s: %s", op.Name, strings.ToUpper(p.Name), p.Help)
	}
	return nil
}

// execute takes all its input before it opens the workspace, and prints after
// closing it, so that the commands of a pipeline never wait for each other's lock.
func (a *app) execute(command *cobra.Command, op *ops.Op, actor workspace.Actor, given []string) (err error) {
	if !op.Standalone {
		// A workspace that was asked for by name must be there.
		optional := op.PrefersWorkspace && a.dir == "" && a.getenv(workspaceVariable) == ""
		if a.place, err = a.findPlace(op.Revives); err != nil && !optional {
			return err
		}
	}
	a.words = given
	args, err := a.gather(command, op, given)
	if err != nil {
		return err
	}
	if err := a.admit(command.Context(), op, actor, args); err != nil {
		return err
	}
	if err := a.confirm(command.Context(), op, actor, args); err != nil {
		return err
	}
	reply, err := a.invoke(command.Context(), op, actor, args)
	if err != nil {
		return a.streamInstead(op, args, err)
	}
	if err = a.printReply(op, reply); err == nil && ops.IsFailedVerdict(reply) {
		return errFailedVerdict
	}
	return err
}
