package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// usageError gives a mistake in the command line its fix. For an unknown name, that lists the valid ones.
func usageError(table ops.Table, command *cobra.Command, err error) *workspace.Error {
	if usage, ok := errors.AsType[*workspace.Error](err); ok {
		return usage
	}
	fix := "Run `" + command.CommandPath() + " --help`."
	// As in `tandem comment plan.md`, which lacks its second word. A flag after the path is not the mistake.
	if given := command.Flags().Args(); command.HasSubCommands() && len(given) > 0 && strings.ContainsAny(given[0], "./") {
		if family := table.Family(command.Name()); len(family) > 0 {
			return ops.Errorf(workspace.Invalid, usagesOf(family), "%s needs a subcommand before %q", command.Name(), given[0])
		}
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() != "" {
		fix = "Text that starts with - goes last, after --. The flags are: " + strings.Join(flagsOf(command, true), ", ") + "."
	} else if ok {
		fix = ops.ChooseFrom("--"+unknown.GetSpecifiedName(), flagsOf(command, false))
	} else if rest, ok := strings.CutPrefix(err.Error(), `unknown command "`); ok { // cobra has no type for it
		name, _, _ := strings.Cut(rest, `"`)
		fix = ops.ChooseFrom(name, subcommandsOf(command))
		if family := table.Family(name); len(family) > 0 && !command.HasParent() {
			fix = usagesOf(family)
		} else if spaced := table.Spaced(name); spaced != name {
			fix = "Write it as `tandem " + spaced + "`."
		}
	}
	return ops.Errorf(workspace.Invalid, fix, "%s", strings.TrimSpace(err.Error()))
}

func usagesOf(family ops.Table) string {
	usages := "Choose from:"
	for _, op := range family {
		usages += "\n  " + op.Usage()
	}
	return usages
}

func flagsOf(command *cobra.Command, withShort bool) (names []string) {
	for _, flags := range []*pflag.FlagSet{command.LocalFlags(), command.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			if withShort && flag.Shorthand != "" {
				names = append(names, "-"+flag.Shorthand+"/--"+flag.Name)
			} else {
				names = append(names, "--"+flag.Name)
			}
		})
	}
	return names
}

func subcommandsOf(command *cobra.Command) (names []string) {
	for _, sub := range command.Commands() {
		if !sub.Hidden {
			names = append(names, sub.Name())
		}
	}
	return names
}

// refuseUnknownTopics is for cobra's own commands, which would answer an unknown name with help and exit 0.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "completion":
			command.RunE = func(command *cobra.Command, _ []string) error { return command.Help() }
		case "help":
			command.Args = func(_ *cobra.Command, given []string) error {
				if found, rest, _ := root.Find(given); len(rest) > 0 && found.HasSubCommands() {
					return ops.Errorf(workspace.Invalid, ops.ChooseFrom(rest[0], subcommandsOf(found)), "there is no command %q", rest[0])
				}
				return nil
			}
		}
	}
}

// asksForJSON looks for the flags that imply it, in a command line that did not parse.
func asksForJSON(args []string) bool {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	return slices.ContainsFunc(args, func(arg string) bool {
		arg = strings.TrimSuffix(arg, "=true")
		return arg == "--json" || arg == "--"+ops.CompactArg
	})
}
