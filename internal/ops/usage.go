package ops

import (
	"net/url"
	"reflect"
	"strings"
)

// Flag is the name of the parameter's flag, without its dashes.
func (p Param) Flag() string { return strings.ReplaceAll(p.Name, "_", "-") }

// Spelling is how a command line gives the parameter, as in PATH or --old OLD.
func (p Param) Spelling() string {
	switch {
	case p.Pairs:
		return "KEY=VALUE..."
	case p.Positional:
		return strings.ToUpper(p.Name)
	case p.Kind == reflect.Bool:
		return "--" + p.Flag()
	case len(p.Choices) > 0:
		return "--" + p.Flag() + " " + strings.Join(p.Choices, "|")
	case p.Kind == reflect.Int:
		return "--" + p.Flag() + " N"
	}
	return "--" + p.Flag() + " " + strings.ToUpper(p.Name)
}

// Usage is the operation's command line, with what may be left out in brackets.
func (op *Op) Usage() string {
	if op.Offer != nil {
		return op.Offer.Usage
	}
	var positionals, flags string
	for _, p := range op.Params {
		word := " [" + p.Spelling() + "]"
		if p.Required && !p.Stdin {
			word = " " + p.Spelling()
		}
		if p.Positional {
			positionals += word
		} else {
			flags += word
		}
	}
	return "tandem " + op.Name + positionals + flags
}

// Route is the path to which HTTP posts the operation. A local one has none.
func (op *Op) Route() string {
	if op.Local {
		return ""
	}
	return "/api/ops/" + url.PathEscape(op.Name)
}

// Description is Details as one paragraph, without the line breaks that suit a terminal.
func (op *Op) Description() string { return strings.ReplaceAll(op.Details, "\n", " ") }

// ExampleLines returns the examples one by one.
func (op *Op) ExampleLines() []string {
	return strings.FieldsFunc(op.Examples, func(r rune) bool { return r == '\n' })
}
