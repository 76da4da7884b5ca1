//go:build unix

package main

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const (
	referenceFile = "../../docs/reference.md"
	regenerate    = "go test ./cmd/tandem -run TestReference -update"
)

var updateReference = flag.Bool("update", false, "write docs/reference.md from the table of operations")

func TestReferenceIsUpToDate(t *testing.T) {
	want := reference(newApp())
	if *updateReference {
		Check(t, os.WriteFile(referenceFile, []byte(want), 0o666))
	}
	if Read(t, ".", referenceFile) != want {
		t.Errorf("docs/reference.md is out of date. Run: %s", regenerate)
	}
}

func newApp() *app {
	a := &app{}
	a.table = a.operations()
	return a
}

func reference(a *app) string {
	var page strings.Builder
	row := func(cells ...string) {
		for _, cell := range cells {
			page.WriteString("| " + strings.ReplaceAll(cell, "|", `\|`) + " ")
		}
		page.WriteString("|\n")
	}
	head := func(titles ...string) {
		page.WriteString("\n")
		row(titles...)
		page.WriteString(strings.Repeat("|---", len(titles)) + "|\n")
	}
	fmt.Fprintf(&page, "# Reference\n\nThis page is generated from the table of operations, by `%s`. "+
		"[`tandem docs`](self-description.md) gives the same as JSON Schema.\n", regenerate)
	head("Operation", "Does")
	for _, op := range a.table {
		row(fmt.Sprintf("[`%s`](#%s)", op.Name, strings.ReplaceAll(op.Name, " ", "-")), prose(op.Summary))
	}
	page.WriteString("\n## Common to all\n")
	head("Flag", "Meaning")
	a.rootCommand().PersistentFlags().VisitAll(func(flag *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(flag)
		row(code(withShort(flag.Shorthand, strings.TrimSpace("--"+flag.Name+" "+value))), prose(usage))
	})
	fmt.Fprintf(&page, "\nIn JSON, `%s` and `%s` are arguments of every operation. Every result also has `ok` and `warnings`. A field marked ? can be absent or null.\n\n"+
		"A warning has %s.\n\nA failure has `ok` and `error`, which has %s.\n",
		ops.FieldsArg, ops.CompactArg, fieldsOf(ops.SchemaOf[workspace.Warning]()), fieldsOf(ops.SchemaOf[workspace.Error]()))
	for _, op := range a.table {
		door := "Over HTTP it is `POST " + op.Route() + "`."
		if op.Local {
			door = "It is local: only the command line can run it."
		} else if op.Personal {
			door += " There only a person may run it, and MCP does not have it."
		}
		fmt.Fprintf(&page, "\n## %s\n\n%s\n\n%s\n\n```sh\n%s\n```\n", op.Name, prose(strings.TrimSpace(op.Summary+". "+op.Description())), door, op.Examples)
		if len(op.Params) > 0 {
			head("Argument", "In JSON", "Type", "Meaning")
		}
		for _, p := range op.Params {
			kind := typeOf(op.ArgsSchema().Properties[p.Name])
			if p.Required {
				kind += ", required"
			}
			row(code(withShort(p.Short, p.Spelling())), code(p.Name), kind, prose(p.Help))
		}
		result := op.ResultSchema()
		for _, common := range []string{"ok", "warnings", "error"} {
			delete(result.Properties, common)
		}
		if len(result.Properties) > 0 {
			head("Result", "Type")
		}
		for _, name := range slices.Sorted(maps.Keys(result.Properties)) {
			field := result.Properties[name]
			row(fieldName(result, name), strings.TrimSuffix(typeOf(field)+": "+prose(field.Description), ": "))
		}
	}
	return page.String()
}

func code(text string) string { return "`" + text + "`" }

// prose keeps help, which is plain text but for its code spans, from being taken for Markdown.
func prose(text string) string {
	spans := strings.Split(text, "`")
	for i := 0; i < len(spans); i += 2 {
		spans[i] = strings.NewReplacer("*", `\*`, "<", `\<`, "[", `\[`).Replace(spans[i])
	}
	return strings.Join(spans, "`")
}

func withShort(short, spelling string) string {
	if short == "" {
		return spelling
	}
	return "-" + short + ", " + spelling
}

func fieldName(parent *ops.Schema, name string) string {
	if !slices.Contains(parent.Required, name) || slices.Contains(parent.Properties[name].Type, "null") {
		return code(name) + "?"
	}
	return code(name)
}

func fieldsOf(schema *ops.Schema) string {
	var names []string
	for _, name := range slices.Sorted(maps.Keys(schema.Properties)) {
		names = append(names, fieldName(schema, name))
	}
	return strings.Join(names, ", ")
}

func typeOf(schema *ops.Schema) string {
	var kinds []string
	for _, kind := range schema.Type {
		switch {
		case kind == "null":
		case kind == "array":
			kinds = append(kinds, "list of "+typeOf(schema.Items))
		case len(schema.Properties) > 0:
			kinds = append(kinds, "{"+fieldsOf(schema)+"}")
		case schema.Format == "date-time":
			kinds = append(kinds, "time")
		case len(schema.Enum) > 0:
			kinds = append(kinds, code(strings.Join(schema.Enum, "` or `")))
		default:
			kinds = append(kinds, kind)
		}
	}
	if len(kinds) == 0 {
		return "any JSON"
	}
	return strings.Join(kinds, " or ")
}
