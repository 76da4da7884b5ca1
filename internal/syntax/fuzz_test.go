package syntax

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
)

func decoded(t *testing.T, text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		t.Fatalf("%q is not JSON: %v", text, err)
	}
	return value
}

func isPlainText(texts ...string) bool {
	return !slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, "\r") || !utf8.ValidString(text) })
}

// A tree prints back byte for byte, and means what the library reads.
func FuzzYAML(f *testing.F) {
	f.Add(awkwardYAML)
	f.Fuzz(func(t *testing.T, text string) {
		tree, err := ParseYAML(text)
		if err != nil || !isPlainText(text) {
			return
		}
		if tree.String() != text {
			t.Fatalf("%q prints as %q", text, tree.String())
		}
		if root, _ := document.SingleYAML(text); root != nil {
			if want, _ := document.NodeJSON(root); !reflect.DeepEqual(decoded(t, tree.Root.JSON()), decoded(t, string(want))) {
				t.Fatalf("%q is read as %s, want %s", text, tree.Root.JSON(), want)
			}
		}
	})
}

func FuzzJSON(f *testing.F) {
	f.Add("{\n  \"a\" : [ 1,2.50 ],\n\n  \"b\": {},\n  \"c\": [{\"k\": \"\\u00e9\"}] }\n", "a", `{"x":[1]}`)
	f.Fuzz(func(t *testing.T, text, key, value string) {
		tree, err := ParseJSON(text)
		if err != nil || !isPlainText(text, key, value) {
			return
		}
		want := decoded(t, text)
		if tree.String() != text || !reflect.DeepEqual(decoded(t, tree.Root.JSON()), want) {
			t.Fatalf("%q prints as %q, and is read as %s", text, tree, tree.Root.JSON())
		}
		if object, ok := want.(map[string]any); ok {
			object[key] = decoded(t, Guess(value).JSON())
			if got := tree.With(tree.Root.Set(key, Guess(value))).String(); !reflect.DeepEqual(decoded(t, got), want) {
				t.Fatalf("setting %q in %q gives %q", key, text, got)
			}
		}
	})
}
