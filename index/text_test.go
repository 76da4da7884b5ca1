package index_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/testkit"
)

var pieces = []string{
	"whale", "Whale", "WHALES", "sea", "é", "e\u0301", "É", "ß", "ſ", "K", "k", "ς", "Σ", "東", "京", "都", "か\u3099", "が", "ไทย", "🐋", "—", "_", "1", ".",
	" ", " ", "\n", "\n# ", "[[a]]", "[x](b.md)", " #tag", "---\ntitle: sea\n---\n", strings.Repeat("w", 250),
}

func texts(most int) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, most), func(parts []string) string { return strings.Join(parts, "") })
}

func described(name, text string) index.File {
	file := index.Describe(name, []byte(text))
	file.Version = testkit.Version(text)
	return file
}

// answers is all that an index says, in a form that can be compared.
func answers(x *index.Index, query string) (all []any) {
	for _, file := range slices.SortedFunc(x.Files(".", true), func(a, b index.File) int { return strings.Compare(a.Path, b.Path) }) {
		all = append(all, file.Path, file.Version, file.Title, string(file.Frontmatter), file.Tags(), file.Warnings)
	}
	if q, err := index.ParseQuery(query); err == nil {
		all = append(all, x.Rank(q, func(string) bool { return true }))
	}
	return append(all, x.Len(), x.Linking("a"), x.Linking(), fmt.Sprint(x.Namesakes("a")))
}

func TestAnUpdatedIndexEqualsARebuiltOneAndMissesNoMatch(t *testing.T) {
	var ballast strings.Builder // so many words that removing them makes the index compact itself
	for i := range 70_000 {
		fmt.Fprintf(&ballast, "n%d ", i)
	}
	heavy := described("heavy.txt", ballast.String())
	heavy.Prepare()
	names := rapid.SampledFrom([]string{"a.md", "b.md", "d/a.md", "d/e/A.md", "d/sea.md"})
	testkit.PropertyTimes(t, 100, func(t *rapid.T) {
		x, folder := index.New(), map[string]string{}
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) {
				name, text := names.Draw(t, "name"), texts(12).Draw(t, "text")
				x.Put(described(name, text))
				folder[name] = text
			},
			"remove": func(t *rapid.T) {
				name := names.Draw(t, "name")
				x.Remove(name)
				delete(folder, name)
			},
			"move": func(t *rapid.T) {
				from, to := names.Draw(t, "from"), names.Draw(t, "to")
				if file, ok := x.File(from); ok && from != to {
					x.Remove(from)
					x.Put(file.MovedTo(to))
					folder[to] = folder[from]
					delete(folder, from)
				}
			},
			"restart or compact": func(t *rapid.T) {
				if rapid.IntRange(0, 40).Draw(t, "which") == 20 {
					x.Put(heavy)
					x.Remove(heavy.Path)
					return
				}
				var saved bytes.Buffer
				if err := x.Save(&saved, func(string) bool { return true }); err != nil {
					t.Fatal(err)
				}
				var err error
				if x, err = index.Load(saved.Bytes()); err != nil {
					t.Fatal(err)
				}
			},
			"": func(t *rapid.T) {
				rebuilt, query := index.New(), texts(3).Draw(t, "query")
				for name, text := range folder {
					rebuilt.Put(described(name, text))
				}
				if got, want := answers(x, query), answers(rebuilt, query); !reflect.DeepEqual(got, want) {
					t.Fatalf("got %v, want %v", got, want)
				}
				if p, err := index.NewPattern(query, index.PatternOptions{Fixed: true, IgnoreCase: rapid.Bool().Draw(t, "any case")}); err == nil {
					wantEveryMatch(t, x, folder, p)
				}
			},
		})
	})
}

func wantEveryMatch(t *rapid.T, x *index.Index, folder map[string]string, p *index.Pattern) {
	candidates := x.Candidates(p)
	for name, text := range folder {
		matches := false
		for range p.Lines([]byte(text)) {
			matches = true
		}
		i := slices.IndexFunc(candidates, func(c index.Candidate) bool { return c.Path == name })
		if matches && i < 0 || !matches && i >= 0 && candidates[i].Certain {
			t.Fatalf("%s, with %q, matches: %v; the candidates are %v", name, text, matches, candidates)
		}
	}
}

func TestTheIndexRulesFilesOut(t *testing.T) {
	x := index.New()
	for name, text := range map[string]string{"a.md": "white whale 東京", "b.md": "a whaler, white 京都", "c.md": "sea", "d.bin": "\x00whale"} {
		x.Put(described(name, text))
	}
	for source, want := range map[string]string{
		"hale": "[{a.md true} {b.md true}]", "white whale$": "[{a.md false} {b.md false}]", `\bwhale 東`: "[{a.md false}]", "東京": "[{a.md true}]",
		"sea|whaler": "[{b.md false} {c.md false}]", "(?i)SEA": "[{c.md true}]", "SEA": "[]", ".": "[{a.md false} {b.md false} {c.md false}]",
	} {
		p, err := index.NewPattern(source, index.PatternOptions{})
		testkit.Check(t, err)
		got := slices.SortedFunc(slices.Values(x.Candidates(p)), func(a, b index.Candidate) int { return strings.Compare(a.Path, b.Path) })
		if fmt.Sprint(got) != want {
			t.Errorf("%s: got %v, want %s", source, got, want)
		}
	}
}
