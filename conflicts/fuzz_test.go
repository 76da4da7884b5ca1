package conflicts_test

import (
	"encoding/json"
	"errors"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/syntax"
)

// mergedOrClash checks what holds of every merge, and reports whether this one is clean and of plain text.
func mergedOrClash(t *testing.T, name, base, current, incoming string) (merged string, ok bool) {
	if got, err := merge(name, base, current, base); err != nil || got != current {
		t.Fatalf("%s: no change turned %q into %q, %v", name, current, got, err)
	}
	merged, err := merge(name, base, current, incoming)
	if _, isClash := errors.AsType[*conflicts.Clash](err); err != nil && !isClash {
		t.Fatalf("%s: %v is no clash", name, err)
	}
	all := base + " " + current + " " + incoming
	return merged, err == nil && utf8.ValidString(all) && !strings.ContainsAny(all, "\r\x00\ufeff")
}

var someWord = regexp.MustCompile(`[a-z]+`)

// A word that one side added is in the result, and no word is there that neither side has.
func FuzzMerge(f *testing.F) {
	f.Add("one two\nthree\n", "one two four\nthree\n", "five one two\nthree\nsix\n")
	f.Add("# a\n\n- b\n", "# a\n\n- b\n- c\n```\nx\n```\n", "# a\n\n- b\n- d\n\n| e |\n|-|\n")
	f.Add("we sail on monday. pack rope", "we sail on friday. pack rope", "we sail on monday. pack rope and tea.\n")
	f.Fuzz(func(t *testing.T, base, current, incoming string) {
		for _, name := range []string{"a.md", "a.txt", "a.log", "a.csv", ".gitignore", "a.jsonl", "a.yaml", "context.md"} {
			merged, ok := mergedOrClash(t, name, base, current, incoming)
			hasKeys := name == "a.jsonl" || name == "context.md" || name == "a.md" && strings.ContainsAny(base+current+incoming, ":{+;") || name == "a.md" && strings.Contains(base+current+incoming, "---")
			if !ok || hasKeys {
				continue
			}
			for _, word := range someWord.FindAllString(current+" "+incoming, -1) {
				if !strings.Contains(base, word) && !strings.Contains(merged, word) {
					t.Fatalf("%s: %q is lost from %q", name, word, merged)
				}
			}
			for _, word := range someWord.FindAllString(merged, -1) {
				if !strings.Contains(current+" "+incoming, word) {
					t.Fatalf("%s: nobody wrote %q in %q", name, word, merged)
				}
			}
		}
	})
}

// wantKeysMerged is the merge by key, as far as it is plain: what one side left alone is the other's.
func wantKeysMerged(t *testing.T, base, current, incoming, merged any) {
	same := reflect.DeepEqual
	b, _ := base.(map[string]any)
	c, _ := current.(map[string]any)
	i, _ := incoming.(map[string]any)
	m, _ := merged.(map[string]any)
	switch {
	case same(base, current) && !same(merged, incoming), (same(base, incoming) || same(current, incoming)) && !same(merged, current):
		t.Fatalf("%v, %v and %v give %v", base, current, incoming, merged)
	case c != nil && i != nil:
		for _, side := range []map[string]any{b, c, i, m} {
			for key := range side {
				at := func(object map[string]any) any {
					if value, ok := object[key]; ok {
						return value
					}
					return struct{}{}
				}
				wantKeysMerged(t, at(b), at(c), at(i), at(m))
			}
		}
	}
}

func valueOf(text []byte) (value any, ok bool) {
	decoder := json.NewDecoder(strings.NewReader(string(text)))
	decoder.UseNumber()
	return value, json.Valid(text) && decoder.Decode(&value) == nil
}

func FuzzMergeJSON(f *testing.F) {
	f.Add(`{"a":[{"id":1}]}`, `{"a":[{"id":1,"b":2}]}`, `{"a":[{"id":1},{"id":2}],"c":1}`)
	f.Add("{\n  \"a\": {\"x\": 1},\n  \"b\": [\"s\"]\n}\n", "{\n  \"a\": {\"x\": 2},\n  \"b\": []\n}\n", `{"a":{"x":1,"y":null},"b":["s","t"]}`)
	f.Fuzz(func(t *testing.T, base, current, incoming string) {
		merged, ok := mergedOrClash(t, "a.json", base, current, incoming)
		var values [4]any
		for i, text := range []string{base, current, incoming} {
			_, err := syntax.ParseJSON(text)
			values[i], _ = valueOf([]byte(text))
			ok = ok && err == nil
		}
		if !ok {
			return
		}
		if values[3], ok = valueOf([]byte(merged)); !ok {
			t.Fatalf("%q is not JSON", merged)
		}
		wantKeysMerged(t, values[0], values[1], values[2], values[3])
	})
}

// The keys merge as in JSON, and the body is one side's when the other left it alone.
func FuzzMergeFrontmatter(f *testing.F) {
	f.Add("a: [x]\n", "a: [x, y] # why\n", "a:\n- x\n- z\nb: 1\n")
	f.Add("# top\na:\n  b: 1\n  c: |\n    text\n", "# top\na:\n    b: 2\n    c: |\n        text\n", "a: &k\n  b: 1\n  c: more\nd: *k\n")
	f.Fuzz(func(t *testing.T, base, current, incoming string) {
		notes := []string{"---\n" + base + "\n---\nOne.\n", "---\n" + current + "\n---\nOne.\n", "---\n" + incoming + "\n---\nTwo.\n", ""}
		var ok bool
		if notes[3], ok = mergedOrClash(t, "a.md", notes[0], notes[1], notes[2]); !ok || stamp.Mentioned(base+current+incoming) {
			return
		}
		var values [4]any
		for i, text := range notes {
			note, err := document.ParseNote(text)
			values[i], ok = valueOf(note.Frontmatter)
			switch {
			case i < 3 && (!ok || len(note.Body) != len("One.\n")):
				return
			case i == 3 && (err != nil || document.Split(text).Body != "Two.\n"):
				t.Fatalf("got %q, %v", text, err)
			case !ok:
				values[i] = map[string]any{}
			}
		}
		wantKeysMerged(t, values[0], values[1], values[2], values[3])
	})
}
