package syntax

import (
	"encoding/json"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

const awkwardYAML = `# above
title: 'It''s'   # beside

"quoted: key": "two
  lines"
empty:
nothing: ~ # null
plain: one
  two
literal: |
  # not a comment

  text
# a comment
kept: |+
  text

folded: >-   # why
    text
tags: # these
  # first
  - a
  -
  - [b, 'c' , {d: e},]
  - k: v
    l:
    - - x
      - y
flush:
- 日本語 # 🐋
broken: [
  a,
  b
]
commented: [
  a, # one
  b
]
anchor: &x
  a: 1
alias: *x
tagged: !!str 5
url: https://example.com/#top
separator: "a\u2028b"
below:
  later
none: []
# below
`

func mustParse(t testing.TB, text string, isYAML bool) Tree {
	t.Helper()
	parse := ParseJSON
	if isYAML {
		parse = ParseYAML
	}
	tree, err := parse(text)
	testkit.Check(t, err)
	if tree.String() != text {
		t.Fatalf("%q prints as %q", text, tree.String())
	}
	return tree
}

func TestSet(t *testing.T) {
	for _, c := range []struct{ before, key, value, after string }{
		{"a: 1 # one\nb: 2\n", "a", "5", "a: 5 # one\nb: 2\n"},
		{"a:   'x'\n", "a", "it's", "a:   'it''s'\n"},
		{"a: \"x\"\n", "a", "y", "a: \"y\"\n"},
		{"a: # soon\nb: 2\n", "a", "x: y", "a: \"x: y\" # soon\nb: 2\n"},
		{"a: 1\n\n# end\n", "b", "no", "a: 1\nb: \"no\"\n\n# end\n"},
		{"a: 1", "b", "2026-01-02", "a: 1\nb: 2026-01-02"},
		{"  a: 1\n", "b", "4.50", "  a: 1\n  b: 4.50\n"},
		{"# only\n", "a", "[[Moby Dick]]", "# only\na: \"[[Moby Dick]]\"\n"},
		{"", "a", "010", "a: \"010\"\n"},
		{"", "a", "1234e56", "a: \"1234e56\"\n"},
		{"", "a", "[1e-3]", "a: [1.0e-3]\n"},
		{"", "a", "", "a: \"\"\n"},
		{"", "a", "[x, y z]", "a: [x, y z]\n"},
		{"", "a", `{"b":[{"c":1,"d":2}]}`, "a:\n  b:\n    - c: 1\n      d: 2\n"},
		{"a:\n- 'x' # first\n- 'y'\nb: 1\n", "a", "[x, z, w]", "a:\n- 'x' # first\n- 'z'\n- 'w'\nb: 1\n"},
		{"a: # list\n  - x\nb: 1\n", "a", "[]", "a: [] # list\nb: 1\n"},
		{"a:\n  - x\nb: 1\n", "a", "y", "a: y\nb: 1\n"},
		{"a: [ x ]\n", "a", `["x","p, q"]`, "a: [ x, \"p, q\" ]\n"},
		{"a: []\n", "a", "[x, y]", "a: [x, y]\n"},
		{"a: |\n  x\n  # y\n# z\nb: 1\n", "a", "w", "a: w\n# z\nb: 1\n"},
		{"{a: 1}\n", "b", "x", "{a: 1, b: x}\n"},
		{"{\n\t\"a\": 1.50\n}\n", "b", `[1,{"c":"<é>"}]`, "{\n\t\"a\": 1.50,\n\t\"b\": [\n\t\t1,\n\t\t{\n\t\t\t\"c\": \"<é>\"\n\t\t}\n\t]\n}\n"},
		{`{"a":1}`, "b", "[x, y]", `{"a":1,"b":["x","y"]}`},
		{`{ "a" : [1, 2] }`, "a", "[0,1,2]", `{ "a" : [0, 1, 2] }`},
	} {
		tree := mustParse(t, c.before, !json.Valid([]byte(c.before)))
		if got := tree.With(tree.Root.Set(c.key, Guess(c.value))).String(); got != c.after {
			t.Errorf("%q with %s=%s is %q, want %q", c.before, c.key, c.value, got, c.after)
		}
	}
}

func TestUnsetKeepsOtherComments(t *testing.T) {
	tree := mustParse(t, "a: 1\n# about the rest\nb: 2 # goes\nc: 3\n# about d\nd:\n  - 4\n", true)
	if got, want := tree.With(tree.Root.Unset("b").Unset("d")).String(), "a: 1\n# about the rest\nc: 3\n# about d\n"; got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestPatch(t *testing.T) {
	// An empty after is an error.
	for _, c := range []struct{ before, patch, after string }{
		{`{"a":[1,null]}`, `{"op":"test","path":"/a","value":[1.0,null]}`, `{"a":[1,null]}`},
		{`{"a":12345678901234567890}`, `{"op":"test","path":"/a","value":12345678901234567891}`, ""},
		{`{"a":1}`, `{"op":"test","path":"/b","value":null}`, ""},
		{`{"a":1}`, `{"op":"add","path":"x/a","value":2}`, ""},
		{`{"a":1}`, `{"op":"add","path":"/a/b","value":2}`, ""},
		{`{"a":1}`, `{"op":"add","path":"/~0~1","value":null}`, `{"a":1,"~/":null}`},
		{`{"a":1}`, `{"op":"replace","path":"","value":[]}`, `[]`},
		{`{"a":{"b":1}}`, `{"op":"move","from":"/a","path":"/a/b/c"}`, ""},
		{`{"a":{"b":1}}`, `{"op":"copy","from":"/a","path":"/a/c"}`, `{"a":{"b":1,"c":{"b":1}}}`},
		{`[1, 2, 3]`, `{"op":"move","from":"/0","path":"/2"},{"op":"add","path":"/0","value":0}`, `[0, 2, 3, 1]`},
		{`[1]`, `{"op":"add","path":"/2","value":0}`, ""},
		{`[1]`, `{"op":"remove","path":"/00"}`, ""},
		{`[1]`, `{"op":"remove","path":"/-"}`, ""},
		{"l:\n- id: 1 # one\n- id: 2 # two\n  s: b\n", `{"op":"remove","path":"/l/0"},{"op":"replace","path":"/l/0/s","value":"c"}`, "l:\n- id: 2 # two\n  s: c\n"},
		{"a:\n  # why\n  x: 010\nb: 1\n", `{"op":"move","from":"/a","path":"/c"}`, "b: 1\nc:\n  # why\n  x: 010\n"},
		{"a: 1\n", `{"op":"add","path":"/l","value":[]},{"op":"add","path":"/l/-","value":{"k":"v"}}`, "a: 1\nl: [{k: v}]\n"},
		{"m: &m\n  k: 1 # keep\n", `{"op":"replace","path":"/m/k","value":5}`, ""},
	} {
		patch, err := ParsePatch("[" + c.patch + "]")
		got, tree := "", mustParse(t, c.before, !json.Valid([]byte(c.before)))
		if err == nil {
			tree, err = patch.Apply(tree, 1000)
		}
		if err == nil {
			got = tree.String()
		}
		if got != c.after {
			t.Errorf("%s on %q gave %q, %v", c.patch, c.before, got, err)
		}
	}
}

func TestInvalidDocuments(t *testing.T) {
	for _, text := range []string{"a: 1\na: 2\n", "a: {{date}}\n", "a: &x [*x]\n", "a: 1\n---\nb: 2\n"} {
		if _, err := ParseYAML(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
	if _, err := ParseJSON(`[{"a":1,"\u0061":2}]`); err == nil {
		t.Error("a duplicate key was accepted")
	}
}

func anyValue(depth int) *rapid.Generator[any] {
	words := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"a", "b", "k", "null", "1", "- x", "a: b", "# c", " d ", "e\n", "---", "'", "[", "*x"}))
	choices := []*rapid.Generator[any]{words.AsAny(), rapid.IntRange(-2, 2).AsAny(), rapid.Bool().AsAny(), rapid.Just[any](nil)}
	if depth > 0 {
		choices = append(choices, rapid.SliceOfN(anyValue(depth-1), 0, 4).AsAny(), rapid.MapOfN(words, anyValue(depth-1), 0, 3).AsAny())
	}
	return rapid.OneOf(choices...)
}

func TestSetChangesOneKey(t *testing.T) {
	for _, tree := range []Tree{
		mustParse(t, awkwardYAML, true),
		mustParse(t, "{\n  \"a\" : [ 1,2 ],\n\n  \"b\": {},\n  \"c\": [\n    {\"k\": \"\\u00e9\"}\n  ] ,\n  \"d\": 1e3 }\n", false),
	} {
		testkit.Property(t, func(t *rapid.T) {
			key := rapid.SampledFrom(tree.Root.Items).Filter(func(item Item) bool { return item.Key != "anchor" }).Draw(t, "item").Key
			encoded, _ := json.Marshal(anyValue(3).Draw(t, "value"))
			value, _ := ParseJSON(string(encoded))
			changed := tree.With(tree.Root.Set(key, value.Root))
			again, err := changed.Reparse()
			if err != nil || !Equal(again.Root.Get(key), value.Root) {
				t.Fatalf("%v in\n%s", err, changed)
			}
			// The comment above a list's first item outlives that item.
			others := func(tree Tree) string {
				return strings.Replace(tree.With(tree.Root.Unset(key)).String(), "  # first\n", "", 1)
			}
			if got := others(again); got != others(tree) {
				t.Fatalf("the other keys are now\n%s", got)
			}
		})
	}
}

// Whatever a patch does to YAML must read back as what it does to the same value in JSON.
func TestPatchMeansTheSameInYAML(t *testing.T) {
	const text = "a: # one\n- b: 1\n  a: [x, {b: 2}]\n- - y\n  - 'z'\nb:\n    # two\n    a: |\n      text\n    b:\n"
	testkit.Property(t, func(r *rapid.T) {
		place := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]string{"/a", "/b", "/c", "/0", "/1", "/-"}), 1, 3), func(tokens []string) string { return strings.Join(tokens, "") })
		inYAML := mustParse(t, text, true)
		inJSON := mustParse(t, inYAML.Root.JSON(), false)
		for range 12 {
			step, _ := json.Marshal([]map[string]any{{
				"op":   rapid.SampledFrom([]string{"add", "remove", "replace", "move", "copy"}).Draw(r, "op"),
				"path": place.Draw(r, "path"), "from": place.Draw(r, "from"), "value": anyValue(2).Draw(r, "value"),
			}})
			patch, _ := ParsePatch(string(step))
			nextYAML, yamlErr := patch.Apply(inYAML, 1<<20)
			nextJSON, jsonErr := patch.Apply(inJSON, 1<<20)
			if (yamlErr == nil) != (jsonErr == nil) {
				r.Fatalf("%s: %v, but %v", step, yamlErr, jsonErr)
			} else if yamlErr != nil {
				continue
			}
			inYAML, inJSON = nextYAML, nextJSON
			for _, tree := range []Tree{inYAML, inJSON} {
				if again, err := tree.Reparse(); err != nil || !Equal(again.Root, inJSON.Root) {
					r.Fatalf("%s: %v in\n%s", step, err, tree)
				}
			}
		}
	})
}
