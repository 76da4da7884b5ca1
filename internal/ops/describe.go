package ops

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// schemaDialect is the version of JSON Schema that Schema follows.
const schemaDialect = "https://json-schema.org/draft/2020-12/schema"

// SelfDescribing adds to t the operations that describe it, themselves included.
func SelfDescribing(t Table) Table {
	var whole Table
	whole = slices.Concat(t, Table{docsOp(&whole), promptOp(&whole)})
	return whole
}

type docsArgs struct {
	Operation string `json:"operation" op:"positional,words" help:"an operation's name (default: all of them)"`
	Actions   bool   `json:"actions" help:"only those that are files in actions/"`
}

type docsResult struct {
	Operations []operationDoc     `json:"operations"`
	Warnings   workspace.Warnings `json:"warnings"`
}

type operationDoc struct {
	Name      string          `json:"name"`
	Summary   string          `json:"summary"`
	Details   string          `json:"details,omitempty" compact:"-"`
	Usage     string          `json:"usage,omitempty"`
	Examples  []string        `json:"examples,omitempty" compact:"-"`
	Local     bool            `json:"local" help:"only the command line can run it"`
	Action    bool            `json:"action,omitempty" help:"it is a file in actions/"`
	Route     string          `json:"route,omitempty" compact:"-" help:"where HTTP posts it"`
	Arguments json.RawMessage `json:"arguments,omitempty" help:"a JSON Schema"`
	Result    json.RawMessage `json:"result,omitempty" compact:"-" help:"a JSON Schema of the whole reply"`
}

func docsOp(table *Table) *Op {
	return Define(Spec{
		Name: "docs", Role: access.Viewer, Summary: "Describe operations, with JSON Schemas of their arguments and results", Standalone: true,
		Details:  "With no operation it lists them, and --json adds all their schemas. --compact gives a short\nindex, or for one operation what it takes to call it.",
		Examples: "tandem docs\ntandem docs write\ntandem docs --compact",
	}, func(_ context.Context, call Call, args docsArgs) (*docsResult, error) {
		name := table.Spaced(strings.Join(strings.Fields(args.Operation), " "))
		chosen, err := table.WithOffers(call).named(call, name)
		if err != nil {
			return nil, err
		}
		result := &docsResult{Operations: []operationDoc{}}
		for _, op := range chosen {
			if args.Actions && op.Offer == nil {
				continue
			}
			doc := operationDoc{Name: op.Name, Summary: op.Summary, Local: op.Local, Action: op.Offer != nil}
			if name != "" || !call.compact || len(call.fields) > 0 {
				doc.Details, doc.Usage, doc.Examples, doc.Route = op.Description(), op.Usage(), op.ExampleLines(), op.Route()
				doc.Arguments, doc.Result = standalone(op.ArgsSchema()), standalone(op.ResultSchema())
				if op.Offer != nil {
					doc.Arguments = op.Offer.Takes
				}
			}
			result.Operations = append(result.Operations, doc)
		}
		return result, nil
	})
}

// named returns all that the caller can reach for "", the operations of a group such as history, or else just one.
func (t Table) named(call Call, name string) (Table, error) {
	group := slices.DeleteFunc(t.Reachable(call), func(op *Op) bool { return name != "" && !strings.HasPrefix(op.Name+" ", name+" ") })
	if len(group) > 0 {
		return group, nil
	}
	op, err := t.find(call, name)
	return Table{op}, err
}

// standalone encodes a schema as a document of its own, which names its dialect.
func standalone(schema *Schema) json.RawMessage {
	document, _ := Marshal(struct { // strings, and lists and maps of them
		Dialect string `json:"$schema"`
		*Schema
	}{schemaDialect, schema})
	return document
}

// Text is an index, or for one operation its JSON, since --help has its prose.
func (r *docsResult) Text() string {
	var out bytes.Buffer
	if len(r.Operations) == 1 {
		doc, _ := Marshal(r.Operations[0]) // it has been JSON before
		_ = json.Indent(&out, doc, "", "  ")
		return out.String() + "\n"
	}
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, doc := range r.Operations {
		fmt.Fprintf(table, "%s\t%s\n", doc.Name, doc.Summary)
	}
	_ = table.Flush() // a buffer takes it all
	return out.String() + "\n`tandem docs OPERATION` gives the JSON Schemas of one, and `tandem docs --json` those of all.\n"
}
