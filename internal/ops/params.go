package ops

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// FieldsArg is the argument, common to all operations, that cuts a reply down to some of its fields.
const FieldsArg = "fields"

// CompactArg is the argument, common to all operations, that cuts a reply down to what the next step needs.
const CompactArg = "compact"

// DryRunArg is the argument that DryRunArgs declares.
const DryRunArg = "dry_run"

// Param is one argument, declared by the tags of a struct field:
//
//	Path string `json:"path" op:"positional,required,path" help:"the file"`
type Param struct {
	Name  string
	Help  string
	Kind  reflect.Kind // String, Bool, Int, or a Slice of strings
	Short string       // a one-letter flag, from the tag `short`
	// Choices are the only values allowed, from the tag `choices`, as in choices:"a,b".
	Choices []string

	Positional bool
	// AlsoFlag gives a Positional a flag as well. That of Pairs takes the object as JSON.
	AlsoFlag bool
	// Required parameters must be present, but may be empty.
	Required bool
	// Path is a workspace path, which the CLI takes relative to the current directory.
	Path bool
	// Anywhere makes a Path that is left out the whole workspace, rather than the current directory.
	Anywhere bool
	// File is a file outside any workspace.
	File bool
	// Pairs is a JSON object, which the CLI takes as the last positionals, each KEY=VALUE.
	Pairs bool
	// JSON is any JSON value, which the CLI takes as the text of a flag. Its Go type is of the kind string.
	JSON bool
	// Words is text that the CLI takes as the last positionals, joined by spaces unless it is a Slice.
	Words bool
	// Stdin is read from standard input, unless its flag is given, or the one that the tag `unless` names.
	Stdin  bool
	Unless string
	// Invocation is filled in by the CLI, unless it is given: the program, with the flags that name the actor and the workspace.
	Invocation bool

	goType reflect.Type
}

func paramsOf(args reflect.Type) (params []Param) {
	for _, field := range reflect.VisibleFields(args) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous || name == "-" || !field.IsExported() {
			continue
		}
		traits := strings.Split(field.Tag.Get("op"), ",")
		if field.Type.Kind() == reflect.Pointer { // which tells a zero from an argument that is left out
			field.Type = field.Type.Elem()
		}
		params = append(params, Param{
			Name: name, Help: field.Tag.Get("help"), Kind: field.Type.Kind(), Short: field.Tag.Get("short"),
			Choices: strings.FieldsFunc(field.Tag.Get("choices"), func(r rune) bool { return r == ',' }), Invocation: slices.Contains(traits, "invocation"), goType: field.Type,
			Positional: slices.Contains(traits, "positional"), AlsoFlag: slices.Contains(traits, "flag"), Required: slices.Contains(traits, "required"),
			Path: slices.Contains(traits, "path"), Anywhere: slices.Contains(traits, "anywhere"), File: slices.Contains(traits, "file"),
			JSON: slices.Contains(traits, "json"), Words: slices.Contains(traits, "words"), Pairs: slices.Contains(traits, "pairs"), Stdin: slices.Contains(traits, "stdin"), Unless: field.Tag.Get("unless"),
		})
	}
	return params
}

// decode is strict, because a misspelled or missing argument must not turn into
// an empty file or a skipped check.
func (op *Op) decode(arguments []byte) (args any, wanted shape, err error) {
	if op.Offer != nil {
		return json.RawMessage(arguments), wanted, nil
	} else if len(bytes.TrimSpace(arguments)) == 0 {
		arguments = []byte("{}")
	}
	if !utf8.Valid(arguments) {
		return nil, wanted, Errorf(workspace.Invalid, `Send other bytes as base64, with "encoding":"base64".`, "the arguments are not UTF-8")
	}
	var given map[string]json.RawMessage
	if err := json.Unmarshal(arguments, &given); err != nil {
		if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, wanted, Errorf(workspace.Invalid, op.howToSend(), "the arguments must be a JSON object")
		}
		return nil, wanted, Errorf(workspace.Invalid, op.howToSend(), "the arguments are not valid JSON: %v", err)
	}
	if err := op.checkNames(given); err != nil {
		return nil, wanted, err
	}
	if wanted.fields, err = op.decodeFields(given[FieldsArg]); err != nil {
		return nil, wanted, err
	}
	if raw := given[CompactArg]; raw != nil && json.Unmarshal(raw, &wanted.compact) != nil {
		return nil, wanted, Errorf(workspace.Invalid, "Send true or false.", "%s must be of type bool", CompactArg)
	}
	value := reflect.New(op.args)
	if err := json.Unmarshal(arguments, value.Interface()); err != nil {
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			name := mismatch.Field[strings.LastIndex(mismatch.Field, ".")+1:]
			return nil, wanted, Errorf(workspace.Invalid, op.howToSend(), "%s must be of type %s, not %s", name, mismatch.Type, mismatch.Value)
		}
		return nil, wanted, Errorf(workspace.Invalid, op.howToSend(), "%v", err)
	}
	return value.Elem().Interface(), wanted, nil
}

func (op *Op) checkNames(given map[string]json.RawMessage) error {
	known := []string{FieldsArg, CompactArg}
	for _, p := range op.Params {
		known = append(known, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !slices.Contains(known, name) {
			return Errorf(workspace.Invalid, fmt.Sprintf("The nearest is %q. %s", spell.Nearest(name, known), op.howToSend()), "%s has no argument %q", op.Name, name)
		}
	}
	for _, p := range op.Params {
		if value, ok := given[p.Name]; p.Required && (!ok || string(value) == "null") {
			return Errorf(workspace.Invalid, op.howToSend(), "%s needs the argument %q", op.Name, p.Name)
		}
		var choice string
		if len(p.Choices) > 0 && json.Unmarshal(given[p.Name], &choice) == nil && choice != "" && !slices.Contains(p.Choices, choice) {
			return Errorf(workspace.Invalid, ChooseFrom(choice, p.Choices), "%s cannot be %q", p.Name, choice)
		}
	}
	return nil
}

func (op *Op) howToSend() string {
	if len(op.Params) == 0 {
		return "Send an empty JSON object."
	}
	described := make([]string, len(op.Params))
	for i, p := range op.Params {
		if described[i] = p.Name; p.Required {
			described[i] += " (required)"
		}
	}
	return "Send a JSON object with: " + strings.Join(described, ", ") + "."
}
