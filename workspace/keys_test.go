package workspace_test

import (
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) patch(name, patch string) error {
	_, err := f.Patch(f.t.Context(), scout, workspace.PatchRequest{Path: name, Patch: []byte(patch)})
	return err
}

func TestSetChangesOnlyItsKeys(t *testing.T) {
	for _, c := range []struct{ name, before, after string }{
		{"n.md", "Body.", "---\na: new\nm.x: 4.50\n---\nBody."},
		{"n.md", "\ufeff---\r\n# c\r\na:  'old' # d\r\ngone: 1\r\nm:\r\n    x: 1\r\n---\r\nBody.\n", "\ufeff---\r\n# c\r\na:  'new' # d\r\nm:\r\n    x: 4.50\r\n---\r\nBody.\n"},
		{"n.md", "---\n# Keep this.\n---\n", "---\n# Keep this.\na: new\nm.x: 4.50\n---\n"},
		{"n.md", "---\nsjis: \x93\xfa\x81\x41\n---\n", "---\nsjis: \x93\xfa\x81\x41\na: new\nm.x: 4.50\n---\n"},
		{"n.yaml", "a: 1\n# end\n...\n", "a: new\nm.x: 4.50\n# end\n...\n"},
		{"n.yaml", "---\nm: {x: 1, y: 2}\n\n# end", "---\nm: {x: 4.50, y: 2}\na: new\n\n# end"},
		{"n.json", "{\r\n\t\"big\": 12345678901234567890,\r\n\t\"gone\": 1\r\n}", "{\r\n\t\"big\": 12345678901234567890,\r\n\t\"a\": \"new\",\r\n\t\"m.x\": 4.50\r\n}"},
	} {
		f := open(t, watcher.OnDemand, c.name, c.before)
		Check(t, f.set(c.name, `{"a":"new","m.x":4.50}`, "gone"))
		f.wantText(c.name, c.after)
		once := Read(t, f.dir, c.name)
		Check(t, f.set(c.name, `{"a":"new"}`, "gone"))
		f.wantOnDisk(c.name, once)
	}
}

func TestPatchChangesOnlyItsValues(t *testing.T) {
	const before = "{\n    \"z\": 1.50, \"e\": \"\\u00e9<\",\n    \"books\": [\n        {\"id\": 1,  \"read\": false},\n        {\"id\": 2}\n    ]\n}\n"
	f := open(t, watcher.OnDemand, "n.json", before, "n.md", "---\ntags:\n- a # first\n---\n")
	Check(t, f.patch("n.json", `[{"op":"test","path":"/books/0/id","value":1},{"op":"replace","path":"/books/0/read","value":true}]`))
	f.wantOnDisk("n.json", strings.Replace(before, "false", "true", 1))
	Check(t, f.patch("n.json", `[{"op":"remove","path":"/books/0"},{"op":"add","path":"/books/-","value":[3]}]`))
	f.wantOnDisk("n.json", "{\n    \"z\": 1.50, \"e\": \"\\u00e9<\",\n    \"books\": [\n        {\"id\": 2},\n        [\n            3\n        ]\n    ]\n}\n")
	Check(t, f.patch("n.md", `[{"op":"add","path":"/tags/-","value":"b"}]`))
	f.wantText("n.md", "---\ntags:\n- a # first\n- b\n---\n")
}

func TestKeysThatCannotBeChanged(t *testing.T) {
	files := []string{
		"template.md", "---\ncreated: {{date}}\n---\n", "twice.md", "---\na: 1\na: 2\n---\n", "open.md", "---\na: 1\n", "toml.md", "+++\na = 1\n+++\n",
		"anchor.md", "---\na: &x 1\nb: *x\n---\n", "broken.json", "{", "twice.json", `{"a":1,"a":2}`, "list.json", "[]", "n.txt", "a: 1\n",
	}
	f := open(t, watcher.OnDemand, append(files, "n.json", `{"a":1}`)...)
	before := Tree(t, f.dir)
	for i := 0; i < len(files); i += 2 {
		wantCode(t, f.set(files[i], `{"a":5}`), workspace.Invalid)
	}
	wantCode(t, f.set("missing.md", `{"a":5}`), workspace.NotFound)
	wantCode(t, f.set("n.json", `{}`), workspace.Invalid)
	for _, patch := range []string{
		``, `null`, `{"a":2}`, `[{"op":"jump","path":"/a"}]`, `[{"op":"add","path":"/b"}]`, `[{"op":"replace","path":"/b","value":1}]`,
		`[{"op":"remove","path":"/a"},{"op":"test","path":"/a","value":1}]`,
	} {
		wantCode(t, f.patch("n.json", patch), workspace.Invalid)
	}
	if diff := Differences(Tree(t, f.dir), before); diff != nil {
		t.Error(diff)
	}
}
