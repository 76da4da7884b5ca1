package ops

import (
	"context"
	"encoding/json"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

type setArgs struct {
	Path   string          `json:"path" op:"positional,required,path" help:"a note, or a JSON or YAML file"`
	Values json.RawMessage `json:"values" op:"positional,pairs" help:"the keys to set, with their values"`
	Unset  oneOrMore       `json:"unset" help:"remove this key (can be repeated)"`
	Force  bool            `json:"force" short:"f" help:"change a file that is ignored or read-only"`
}

// oneOrMore is a list of strings that may be given as just one.
type oneOrMore []string

func (list *oneOrMore) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		data = []byte("[" + string(data) + "]")
	}
	return json.Unmarshal(data, (*[]string)(list))
}

func (oneOrMore) schema() *Schema {
	return &Schema{Type: Types{"string", "array"}, Items: ofType("string")}
}

func setOp() *Op {
	return Define(Spec{
		Name: "set", Role: access.Editor, Summary: "Set keys in a note's frontmatter, or in a JSON or YAML file",
		Details: "Only the bytes of those keys change, and it needs no earlier read. A value is a number, true,\n" +
			"false, null, [a, list], {a: map} or a \"quoted string\" if it looks like one, and otherwise text.\n" +
			"a.b is the key b within a, if the file has a map a.",
		Examples: "tandem set notes.md status=finished rating=5\ntandem set notes.md 'tags=[sea, classic]' --unset draft",
	}, func(ctx context.Context, call Call, args setArgs) (*workspace.WriteResult, error) {
		return call.Workspace.Set(ctx, call.Actor, workspace.SetRequest{Path: args.Path, Values: args.Values, Unset: args.Unset, Force: args.Force})
	})
}

type patchArgs struct {
	Path     string   `json:"path" op:"positional,required,path" help:"a JSON or YAML file, or a note"`
	Content  jsonText `json:"content" op:"stdin,required" help:"the patch, instead of standard input"`
	Encoding string   `json:"encoding" help:"base64, if that is how the patch is given"`
	Force    bool     `json:"force" short:"f" help:"change a file that is ignored or read-only"`
}

// jsonText is JSON that may be given as itself, or in a string.
type jsonText string

func (text *jsonText) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, (*string)(text))
	}
	*text = jsonText(data)
	return nil
}

func (jsonText) schema() *Schema {
	return &Schema{Type: Types{"string", "array"}, Items: ofType("object")}
}

func patchOp() *Op {
	return Define(Spec{
		Name: "patch", Role: access.Editor, Summary: "Apply a JSON Patch to a JSON or YAML file, or to frontmatter",
		Details: "The patch (RFC 6902) comes from standard input, and applies whole or not at all.\n" +
			"Only the bytes of the values that it changes do, and it needs no earlier read.",
		Examples: `echo '[{"op":"add","path":"/books/-","value":{"id":"walden"}}]' | tandem patch library.json`,
	}, func(ctx context.Context, call Call, args patchArgs) (*workspace.WriteResult, error) {
		patch, err := DecodeContent(string(args.Content), args.Encoding)
		if err != nil {
			return nil, err
		}
		return call.Workspace.Patch(ctx, call.Actor, workspace.PatchRequest{Path: args.Path, Patch: patch, Force: args.Force})
	})
}
