package action

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// Field is one of the arguments that an action's schema names.
type Field struct {
	Name, Description string
	// Type is JSON Schema's name for it, or "" if the schema allows several.
	Type     string
	Required bool
	Choices  []string
}

// Fields are in the schema's order.
func (a *Action) Fields() (fields []Field) {
	var top objectSchema
	_ = json.Unmarshal(a.Args, &top) // without a schema there are none
	for name, raw := range document.Members(top.Properties) {
		var property struct {
			Type        ops.Types         `json:"type"`
			Description string            `json:"description"`
			Enum        []json.RawMessage `json:"enum"`
		}
		_ = json.Unmarshal(raw, &property) // true is a schema too
		f := Field{Name: name, Description: property.Description, Required: slices.Contains(top.Required, name)}
		if types := slices.DeleteFunc(property.Type, func(t string) bool { return t == "null" }); len(types) == 1 {
			f.Type = types[0]
		}
		for _, choice := range property.Enum {
			f.Choices = append(f.Choices, document.Scalar(choice))
		}
		fields = append(fields, f)
	}
	return fields
}

// With adds to a JSON object the values of flags, or of a URL. They are text, unless the schema gives them another type.
func (a *Action) With(object []byte, texts map[string][]string) ([]byte, error) {
	object, err := asObject(object)
	if err != nil || len(texts) == 0 {
		return object, err
	}
	types := map[string]string{}
	for _, f := range a.Fields() {
		types[f.Name] = f.Type
	}
	var members map[string]json.RawMessage
	if err := json.Unmarshal(object, &members); err != nil {
		return nil, err
	}
	for name, values := range texts {
		if !utf8.ValidString(name + strings.Join(values, " ")) {
			return nil, ops.Errorf(workspace.Invalid, "Give it as UTF-8.", "the argument %q is not UTF-8 text", name)
		}
		switch kind, last := cmp.Or(types[name], "string"), values[len(values)-1]; {
		case kind == "array" && !strings.HasPrefix(last, "["), types[name] == "" && len(values) > 1:
			members[name], _ = ops.Marshal(values)
		case kind != "string" && json.Valid([]byte(last)):
			members[name] = json.RawMessage(last)
		default:
			members[name], _ = ops.Marshal(last) // if that is the wrong type, the schema says so
		}
	}
	return ops.Marshal(members)
}

// asObject puts a JSON object on one line, so that a shell script can take it with read.
func asObject(given []byte) ([]byte, error) {
	const fix = `Give a JSON object, as in {"name":"value"}.`
	if given = bytes.TrimSpace(given); len(given) == 0 || string(given) == "null" {
		return []byte("{}"), nil
	}
	var line bytes.Buffer
	if err := json.Compact(&line, given); err != nil {
		return nil, ops.Errorf(workspace.Invalid, fix, "the arguments are not valid JSON: %v", err)
	} else if given[0] != '{' || !utf8.Valid(given) {
		return nil, ops.Errorf(workspace.Invalid, fix, "the arguments must be a JSON object, in UTF-8")
	}
	return line.Bytes(), nil
}

// checkArgs also refuses a name that is there twice, since the schema would see one value and the program might take the other.
func (a *Action) checkArgs(object []byte) error {
	if a.manifest.schema == nil {
		return nil
	}
	var reasons []string
	seen := map[string]bool{}
	for name := range document.Members(object) {
		if seen[name] {
			reasons = append(reasons, name+": it is there twice")
		}
		seen[name] = true
	}
	for _, violation := range a.manifest.schema.Check(object, nil) {
		reasons = append(reasons, violation.String())
	}
	if len(reasons) == 0 {
		return nil
	}
	const shown = 5
	return ops.Errorf(workspace.Invalid, "`tandem docs "+a.Name+"` shows the schema.", "the arguments do not fit the action %s: %s", a.Name, strings.Join(reasons[:min(len(reasons), shown)], "; "))
}
