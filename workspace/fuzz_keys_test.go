package workspace

import (
	"encoding/json"
	"maps"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/syntax"
)

var spliceSeeds = []string{
	"", "Body.\n", "---\n---\n", "---\na: 1\n---",
	"---\n# top\ntitle: 'It''s'  # why\n\n# about tags\ntags:\n  - a\n  - b # last\nn: [1, {k: v}]\ntext: |+\n  # kept\n\nz:\n...\n# Body\n---\n",
	"\n---\n  a: &x {b: 1}\n  c: *x\n  \"d e\": >-\n    folded\n---\nBody\n",
	"---\n{a: 1, b: [x]}\n---\n",
}

func isPlainText(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsAny(text, "\r\x00\ufeff")
}

// fieldsOf reads a note as the index does, which is not by the parser that splices.
func fieldsOf(t *testing.T, text string) (fields map[string]any, body string) {
	note, err := document.ParseNote(text)
	if err != nil {
		t.Fatalf("%q does not parse: %v", text, err)
	}
	fields = map[string]any{}
	if note.Frontmatter == nil {
		return fields, document.Split(text).Body
	}
	if err := json.Unmarshal(note.Frontmatter, &fields); err != nil {
		t.Skip("a number is out of range")
	}
	return fields, note.Body
}

// changedPart strips what two texts start and end with.
func changedPart(before, after string) (removed string) {
	for before != "" && after != "" && before[0] == after[0] {
		before, after = before[1:], after[1:]
	}
	for before != "" && after != "" && before[len(before)-1] == after[len(after)-1] {
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	return before
}

// A set or an unset that is accepted changes the key that it names, and no other key or byte.
func FuzzFrontmatterSplice(f *testing.F) {
	for _, note := range spliceSeeds {
		f.Add(note, "tags", `["x", {"y": null}]`, false)
		f.Add(note, "a", "two\nlines", false)
		f.Add(note, "title", "", true)
	}
	f.Fuzz(func(t *testing.T, note, key, value string, unset bool) {
		if !isPlainText(note+" "+key+" "+value) || key == "" {
			return
		}
		tree, enclose, err := keysOf("a.md", note)
		if err != nil || tree.Root.Kind != syntax.Map {
			return
		}
		want, body := fieldsOf(t, note)
		changed, node := tree.With(tree.Root.Unset(key)), syntax.Guess(value)
		if delete(want, key); !unset {
			var meant any
			if json.Unmarshal([]byte(node.JSON()), &meant) != nil {
				return
			}
			changed, want[key] = tree.With(tree.Root.Set(key, node)), meant
		}
		if changed.String() == tree.String() || checkReadsBack("a.md", changed) != nil {
			return
		}
		after := enclose(changed.String())
		if got, gotBody := fieldsOf(t, after); !reflect.DeepEqual(got, want) || gotBody != body {
			t.Fatalf("%q became %q, which has %v, want %v", note, after, got, want)
		}
		if tree.Root.Get(key) == nil && changedPart(note, after) != "" && document.Split(note).Language == document.YAML {
			t.Fatalf("adding %q turned %q into %q", key, note, after)
		}
		again, _ := changed.Reparse()
		for _, item := range tree.Root.Items {
			if own := tree.With(item.Node).String(); item.Key != key && item.InBlock() && own != tree.With(again.Root.Get(item.Key)).String() {
				t.Fatalf("%q is spelled anew: %q became %q", item.Key, note, after)
			}
		}
	})
}

// A stamp reads back, changes nothing else, and comes off without a trace.
func FuzzStamp(f *testing.F) {
	for _, note := range spliceSeeds {
		f.Add(note)
	}
	f.Add("---\ncreated_by: me # not Tandem's\nlast_modified_at: [1]\n---\n")
	s := stamp.Stamp{Created: stamp.Mark{By: "user", At: "2026-01-02T03:04:05Z"}, Modified: stamp.Mark{By: "agent:scout", At: "2026-02-03T04:05:06Z"}}
	f.Fuzz(func(t *testing.T, note string) {
		stamped := stamp.Apply(note, s)
		if !isPlainText(note) || stamped == note {
			return
		}
		if got, _ := stamp.Read(stamped); got != s || stamp.Apply(stamped, s) != stamped {
			t.Fatalf("%q is stamped as %q, which holds %v", note, stamped, got)
		}
		want, body := fieldsOf(t, note)
		maps.Copy(want, map[string]any{"created_by": s.Created.By, "created_at": s.Created.At, "last_modified_by": s.Modified.By, "last_modified_at": s.Modified.At})
		if got, gotBody := fieldsOf(t, stamped); !reflect.DeepEqual(got, want) || gotBody != body {
			t.Fatalf("%q is stamped as %q, which has %v", note, stamped, got)
		}
		if !stamp.Mentioned(note) && (changedPart(note, stamped) != "" || stamp.Strip(stamped) != stamp.Strip(note)) {
			t.Fatalf("%q is stamped as %q, and stripped as %q", note, stamped, stamp.Strip(stamped))
		}
	})
}
