package main

import (
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/syntax"
	"github.com/tandem/tandem/workspace"
)

// arguments is the JSON object that an operation is called with, whichever process runs it.
type arguments map[string]json.RawMessage

func (args arguments) set(name string, value any) {
	args[name], _ = ops.Marshal(value) // a string, a number, a bool or a list of strings
}

// gather turns a command line into an operation's arguments.
func (a *app) gather(command *cobra.Command, op *ops.Op, given []string) (_ arguments, err error) {
	args, flags := arguments{}, command.Flags()
	for _, p := range op.Params {
		var text string
		switch flag := flags.Lookup(p.Flag()); {
		case p.Pairs:
			if args[p.Name], err = objectOf(given); err == nil && p.AlsoFlag && flag.Changed {
				args[p.Name], err = joinObjects(p, flag.Value.String(), args[p.Name])
			}
			if err != nil {
				return nil, err
			}
			continue
		case p.AlsoFlag && flag.Changed:
			text = flag.Value.String()
		case p.AlsoFlag && len(given) > 0 && strings.Contains(given[0], "="):
			continue // it is left out, and the pairs begin
		case p.Words && p.Kind == reflect.Slice:
			args.set(p.Name, given)
			continue
		case p.Words:
			text = strings.Join(given, " ")
		case p.Positional && len(given) > 0:
			text, given = given[0], given[1:]
		case p.Positional && p.Path && !p.Anywhere:
			text = "."
		case p.Stdin && !flag.Changed && !flags.Changed(p.Unless):
			if err := a.gatherStdin(p, args); err != nil {
				return nil, err
			}
			continue
		case p.Invocation && !flag.Changed:
			text = a.invocation()
		case p.Positional, !flag.Changed:
			continue
		case p.Kind == reflect.Slice:
			list, _ := flags.GetStringArray(p.Flag())
			args.set(p.Name, list)
			continue
		case p.Kind != reflect.String:
			args[p.Name] = json.RawMessage(flag.Value.String())
			continue
		default:
			text = flag.Value.String()
		}
		if p.Path && a.place != nil {
			if text, err = a.place.toWorkspace(text); err != nil {
				return nil, err
			}
		}
		if !utf8.ValidString(text) {
			return nil, errNotUTF8(p.Name, text)
		}
		if args.set(p.Name, text); p.JSON {
			if err := json.Unmarshal([]byte(text), new(json.RawMessage)); err != nil {
				return nil, ops.Errorf(workspace.Invalid, `Give one JSON value, quoted for the shell, as in '{"id":7}'.`, "--%s is not JSON: %v", p.Flag(), err)
			}
			args[p.Name] = json.RawMessage(text)
		}
	}
	if len(a.fields) > 0 {
		args.set(ops.FieldsArg, a.fields)
	}
	if a.compact {
		args.set(ops.CompactArg, true)
	}
	if op.Name == "read" && !a.json {
		args.set("raw", true) // text output is the file's own bytes
	}
	return args, nil
}

// invocation starts a command that runs as this one does, and takes paths from the workspace's root.
func (a *app) invocation() string {
	var root string
	if a.place != nil && (a.dir != "" || a.place.here != a.place.root) {
		root = a.place.root
	}
	return "tandem" + a.identifyingFlags(root)
}

// errNotUTF8 is for text whose bytes JSON would replace without a word.
func errNotUTF8(what, text string) error {
	return ops.Errorf(workspace.Invalid, "Give it as UTF-8.", "the %s %q is not UTF-8 text", what, text)
}

// objectOf turns KEY=VALUE pairs into a JSON object, in their order.
func objectOf(pairs []string) (json.RawMessage, error) {
	members := make([]string, len(pairs))
	for i, pair := range pairs {
		if !utf8.ValidString(pair) {
			return nil, errNotUTF8("value", pair)
		} else if strings.Index(pair, "=") < 1 {
			return nil, ops.Errorf(workspace.Invalid, "Give it once: as a flag, or before the pairs.", "%q is not KEY=VALUE", pair)
		}
		key, value, _ := strings.Cut(pair, "=")
		members[i] = syntax.String(key).JSON() + ":" + syntax.Guess(value).JSON()
	}
	return json.RawMessage("{" + strings.Join(members, ",") + "}"), nil
}

// joinObjects puts pairs over the object that p's flag gave.
func joinObjects(p ops.Param, text string, pairs json.RawMessage) (json.RawMessage, error) {
	var members arguments
	if !utf8.ValidString(text) {
		return nil, errNotUTF8(p.Name, text)
	} else if json.Unmarshal([]byte(text), &members) != nil {
		return nil, ops.Errorf(workspace.Invalid, `Give one, quoted for the shell, as in '{"id":7}'.`, "--%s is not a JSON object", p.Flag())
	}
	if err := json.Unmarshal(pairs, &members); err != nil {
		return nil, err
	}
	return ops.Marshal(members)
}

func (a *app) gatherStdin(p ops.Param, args arguments) error {
	if typed := isTerminal(a.stdin); typed && !p.Required {
		return nil
	} else if typed {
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
