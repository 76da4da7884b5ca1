package index_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tandem/tandem/index"
)

func build(pairs ...string) *index.Index {
	x := index.New()
	for i := 0; i < len(pairs); i += 2 {
		x.Put(index.Describe(pairs[i], []byte(pairs[i+1])))
	}
	return x
}

func TestRemoveDirTakesEverythingBelow(t *testing.T) {
	x := build("a/b/1", "", "a/b/c/2", "", "a/3", "", "a/3", "again", "ab/4", "")
	x.RemoveDir("a/b")
	if dirs := slices.Sorted(x.Dirs(".", true)); x.Len() != 2 || !slices.Equal(dirs, []string{"a", "ab"}) {
		t.Errorf("%d files in %v", x.Len(), dirs)
	}
}

func TestEntities(t *testing.T) {
	types := index.Types{{Name: "book", Dir: "research/books", Main: "about.md"}}
	x := build(
		"research/books/walden/about.md", "---\ntitle: Walden\n---\n", "research/books/walden/index.md", "# Not this",
		"research/books/1984/about.md", "---\ntitle: 1984\n---\n",
		"research/papers/only.md", "\n# The only note\n", "people/two/a.md", "# A", "people/two/b.md", "# B",
		".obsidian/plugins/x", "", "people/.trash/x", "", "people/loose.md", "", "top.md", "")
	want := "[{people two people/two two} {book 1984 research/books/1984 1984} {book walden research/books/walden Walden} {research papers research/papers The only note}]"
	if got := fmt.Sprint(x.Entities(types)); got != want {
		t.Errorf("got %s", got)
	}
	for name, want := range map[string]string{
		"research/books/walden/sources/a.md": "book/walden", "people/two/a.md": "people/two",
		"research/books/list.md": "", "people/loose.md": "", "top.md": "", ".obsidian/plugins/x": "",
	} {
		if got := types.Of(name); got != want {
			t.Errorf("%s is in %q, want %q", name, got, want)
		}
	}
}

func TestDescribeWarns(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"a.md", "---\na: 1\na: 2\n---\n", "invalid_frontmatter error 3"},
		{"a.JSON", "{\n\"a\": 1,\n}", "invalid_json error 3"},
		{"a.json", "", "invalid_json error 1"},
		{"a.md", "\x00\x01", "binary warning 0"},
		{"a.png", "\x00\x01", "binary info 0"},
		{"a.md", "caf\xe9", "unknown_encoding warning 0"},
		{"a.json", "\xef\xbb\xbf{\n\"a\": 1\n}\n", ""},
		{"a.yaml", "---\na: {{b}}\n---\n", ""},
	} {
		got := ""
		for _, w := range index.Describe(c.name, []byte(c.content)).Warnings {
			got += fmt.Sprintf("%s %s %d", w.Type, w.Severity, w.Line)
		}
		if got != c.want {
			t.Errorf("%s with %q: got %q, want %q", c.name, c.content, got, c.want)
		}
	}
}
