package main

import (
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// arguments is the JSON object that an operation is called with, whichever process runs it.
type arguments map[string]json.RawMessage

func (args arguments) set(name string, value any) {
	args[name], _ = ops.Marshal(value) // a string, a number, a bool or a list of strings
}

func flagName(p ops.Param) string { return strings.ReplaceAll(p.Name, "_", "-") }

func positionals(op *ops.Op) []ops.Param {
	return slices.DeleteFunc(slices.Clone(op.Params), func(p ops.Param) bool { return !p.Positional })
}

// command derives a subcommand from an operation.
func (a *app) command(op *ops.Op) *cobra.Command {
	command := &cobra.Command{
		Use: op.Name, Short: op.Summary, Long: strings.TrimSpace(op.Summary + ".\n\n" + op.Details), Example: indent(op.Examples),
		Args: func(command *cobra.Command, given []string) error { return checkPositionals(op, command, given) },
		RunE: func(command *cobra.Command, given []string) error {
			if err := op.CheckFields(a.fields); err != nil {
				return err
			}
			a.json = a.json || len(a.fields) > 0
			actor, err := a.actor()
			if err != nil {
				return err
			}
			if err := a.execute(command, op, actor, given); err != nil {
				return &failure{err}
			}
			return nil
		},
		ValidArgsFunction: a.completePositional(op),
	}
	for _, p := range op.Params {
		switch flags := command.Flags(); {
		case p.Positional && p.Required:
			command.Use += " " + strings.ToUpper(p.Name)
		case p.Positional:
			command.Use += " [" + strings.ToUpper(p.Name) + "]"
		case p.Kind == reflect.Bool:
			flags.BoolP(flagName(p), p.Short, false, p.Help)
		case p.Kind == reflect.Int:
			flags.IntP(flagName(p), p.Short, 0, p.Help)
		default:
			flags.StringP(flagName(p), p.Short, "", p.Help)
			_ = command.RegisterFlagCompletionFunc(flagName(p), completeFlag(p))
		}
		if p.Required && !p.Positional && !p.Stdin {
			_ = command.MarkFlagRequired(flagName(p))
		}
	}
	return command
}

func checkPositionals(op *ops.Op, command *cobra.Command, given []string) error {
	params := positionals(op)
	fix := "Usage: " + command.UseLine()
	if len(given) > len(params) {
		if slices.ContainsFunc(op.Params, func(p ops.Param) bool { return p.Stdin }) {
			fix = "Give the text on standard input, or with --content. " + fix
		}
		return ops.Errorf(workspace.Invalid, fix, "%s does not expect %q", op.Name, given[len(params)])
	}
	if len(given) < len(params) && params[len(given)].Required {
		p := params[len(given)]
		return ops.Errorf(workspace.Invalid, fix, "%s needs %s: %s", op.Name, strings.ToUpper(p.Name), p.Help)
	}
	return nil
}

// execute takes all its input before it opens the workspace, and prints after
// closing it, so that the commands of a pipeline never wait for each other's lock.
func (a *app) execute(command *cobra.Command, op *ops.Op, actor workspace.Actor, given []string) (err error) {
	if !op.Standalone {
		if a.place, err = a.findPlace(); err != nil {
			return err
		}
	}
	args, err := a.gather(command, op, given)
	if err != nil {
		return err
	}
	reply, err := a.invoke(command.Context(), op, actor, args)
	if err != nil {
		return err
	}
	return a.printReply(op, reply)
}

func (a *app) gather(command *cobra.Command, op *ops.Op, given []string) (arguments, error) {
	args := arguments{}
	for _, p := range op.Params {
		var text string
		switch flag := command.Flags().Lookup(flagName(p)); {
		case p.Positional && len(given) > 0:
			text, given = given[0], given[1:]
		case p.Positional && p.Path:
			text = "."
		case p.Stdin && !flag.Changed:
			if err := a.gatherStdin(p, args); err != nil {
				return nil, err
			}
			continue
		case p.Positional, !flag.Changed:
			continue
		case p.Kind != reflect.String:
			args[p.Name] = json.RawMessage(flag.Value.String())
			continue
		default:
			text = flag.Value.String()
		}
		if p.Path {
			var err error
			if text, err = a.place.toWorkspace(text); err != nil {
				return nil, err
			}
		}
		if !utf8.ValidString(text) { // JSON would replace the bytes without a word
			return nil, ops.Errorf(workspace.Invalid, "Give it as UTF-8.", "the %s %q is not UTF-8 text", p.Name, text)
		}
		args.set(p.Name, text)
	}
	if len(a.fields) > 0 {
		args.set(ops.FieldsArg, a.fields)
	}
	if op.Name == "read" && !a.json {
		args.set("raw", true) // text output is the file's own bytes
	}
	return args, nil
}

func (a *app) gatherStdin(p ops.Param, args arguments) error {
	if term.IsTerminal(int(a.stdin.Fd())) {
		fmt.Fprintln(a.stderr, "Type the text, then Ctrl-D to finish or Ctrl-C to cancel.")
	}
	content, err := io.ReadAll(io.LimitReader(a.stdin, workspace.MaxFileSize+1))
	if err != nil {
		return ops.Errorf(workspace.IOError, "Pipe or redirect the text into the command.", "cannot read standard input: %v", err)
	}
	if len(content) > workspace.MaxFileSize {
		return ops.Errorf(workspace.TooLarge, "Copy a file of that size into the folder with ordinary tools.", "standard input is larger than %d MiB", workspace.MaxFileSize>>20)
	}
	text, encoding := ops.EncodeContent(content)
	if args.set(p.Name, text); encoding != "" {
		args.set("encoding", encoding)
	}
	return nil
}
