package action

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// Validator implements workspace.Validator with the action that a type names.
type Validator struct {
	// Lend, if not nil, lets the action's own `tandem` commands reach a workspace that no daemon has, by the variables that it returns.
	Lend func(*workspace.Workspace) (env []string, end func(), err error)
}

// candidate is a validator's input.
type candidate struct {
	Path     string `json:"path"`
	Type     string `json:"type"`
	Entity   string `json:"entity"`
	Actor    string `json:"actor"`
	Content  string `json:"content"`
	Encoding string `json:"encoding,omitempty"`
	// Fields are a note's frontmatter, or a data file's value.
	Fields json.RawMessage `json:"fields,omitempty"`
}

func validatorItem(name string, t config.Type) trust.Item {
	return trust.Item{
		Key: "validator " + name, What: fmt.Sprintf("let the action %s refuse saves in %s/", t.Validator, t.Dir),
		Text: fmt.Sprintf("dir: %q\nmain: %q\nvalidator: %s\n", t.Dir, t.Main, t.Validator),
	}
}

// Validate passes everything until the owner has trusted the setting. From then on, a validator that cannot run refuses everything.
func (v *Validator) Validate(ctx context.Context, ws *workspace.Workspace, save workspace.Candidate) error {
	settings, err := config.Parse(ws.Settings())
	if err != nil {
		return err
	}
	t := settings.Types[save.Type]
	item, ledger := validatorItem(save.Type, t), trust.Read(ws.StateDir())
	if _, wasTrusted := ledger.Text(item.Key); !wasTrusted || t.Validator == "" {
		return nil
	} else if !ledger.Allows(item) {
		return unjudged(save, ops.Errorf(workspace.Untrusted, "The folder's owner can review and allow it with `tandem trust`.", "its validator is untrusted, since the type %s has changed", save.Type))
	}
	c := Read(PlaceOf(ws))
	a, err := c.Find(t.Validator)
	if err != nil {
		return unjudged(save, err)
	}
	j := &job{Request: Request{Name: a.Name, Actor: save.Actor, Input: inputOf(save), Path: save.Path}, isQuiet: true}
	if j.process, err = c.prepare(a, &j.Request); err != nil {
		return unjudged(save, err)
	}
	if v.Lend != nil {
		env, end, err := v.Lend(ws)
		if err == nil { // without it the action still runs, and may need nothing of Tandem
			defer end()
			j.process.env = append(j.process.env, env...)
		}
	}
	o := j.process.run(ctx)
	if o.exit < 0 {
		failure := j.explain(o)
		_ = j.record(context.WithoutCancel(ctx), ws, workspace.ToolCall{}, o, failure) // the caller hears of it either way
		return unjudged(save, failure)
	}
	return refusal(a, save, o)
}

func inputOf(save workspace.Candidate) json.RawMessage {
	input := candidate{Path: save.Path, Type: save.Type, Entity: save.Entity, Actor: save.Actor.String()}
	if text, _, isText := document.Decode(save.Content); isText {
		input.Content = text
		input.Fields, _ = document.Fields(save.Path, document.WithLF(text)) // if they do not parse, there are none
	} else {
		input.Content, input.Encoding = ops.EncodeContent(save.Content)
	}
	encoded, _ := ops.Marshal(input) // strings, and JSON that has been checked
	return encoded
}

// refusal also heeds a validator that prints {"ok":false} and forgets its exit code.
func refusal(a *Action, save workspace.Candidate, o outcome) error {
	if object, err := asObject(o.stdout); o.exit == 0 && err == nil && string(document.Member(object, "ok")) == "false" {
		o.exit = 1
	}
	if o.exit == 0 {
		return nil
	}
	e := ops.Errorf(workspace.Invalid, "Change the content as the validator says, and save it again.",
		"the validator %s refused %s, which is left as it is: %s", a.Name, save.Path, cmp.Or(o.said(), fmt.Sprintf("it exited with %d, and gave no reason", o.exit)))
	if e.Path = save.Path; statedError(o) != nil {
		e.Line, e.SuggestedFix = statedError(o).Line, cmp.Or(statedError(o).SuggestedFix, e.SuggestedFix)
	}
	return e
}

// unjudged never has the code not_found, which a writer would take to be about its file.
func unjudged(save workspace.Candidate, cause error) *workspace.Error {
	e := *ops.AsError(cause)
	if e.Code == workspace.NotFound {
		e.Code = ops.FailedAction
	}
	e.Message, e.Path, e.Line = save.Path+" cannot be validated, and is left as it is: "+e.Message, save.Path, 0
	return &e
}

func missingValidators(ws *workspace.Workspace, c *Catalog) (warnings workspace.Warnings) {
	settings, err := config.Parse(ws.Settings())
	if err != nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(settings.Types)) {
		if validator := settings.Types[name].Validator; validator != "" {
			if _, err := c.Find(validator); err != nil {
				warnings = append(warnings, warningOf(problem(config.FileName, 0, ops.AsError(err).SuggestedFix, "the validator of the type %s is missing: %v", name, err)))
			}
		}
	}
	return warnings
}
