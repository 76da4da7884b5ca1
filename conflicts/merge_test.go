package conflicts_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/syntax"
	. "github.com/tandem/tandem/internal/testkit"
)

func merge(name, base, current, incoming string) (string, error) {
	merged, err := conflicts.Merge(name, []byte(base), []byte(current), []byte(incoming))
	return string(merged), err
}

func TestMergeCases(t *testing.T) {
	var cases []struct {
		Why, Name, Base, Current, Incoming, Result string
		ResultJSON                                 any `json:"result_json"`
		Conflict                                   bool
	}
	Check(t, json.Unmarshal([]byte(Read(t, "testdata", "merges.json")), &cases))
	for _, c := range cases {
		t.Run(c.Why, func(t *testing.T) {
			got, err := merge(c.Name, c.Base, c.Current, c.Incoming)
			var value any
			switch _, clashed := errors.AsType[*conflicts.Clash](err); {
			case clashed != c.Conflict:
				t.Fatalf("got %q, %v", got, err)
			case c.ResultJSON != nil:
				if err := json.Unmarshal([]byte(got), &value); err != nil || !reflect.DeepEqual(value, c.ResultJSON) {
					t.Fatalf("got %s", got)
				}
			case got != c.Result:
				t.Fatalf("got %q, want %q", got, c.Result)
			}
		})
	}
}

func TestMergeKeepsTheEncoding(t *testing.T) {
	for _, form := range []document.Form{{Charset: document.UTF16LE, BOM: true}, {Charset: document.UTF16BE}, {Charset: document.Legacy}} {
		spell := func(text string) string {
			content, err := form.Encode(text)
			Check(t, err)
			return string(content)
		}
		got, err := merge("a.md", spell("café\r\nthé\r\n"), spell("Café\r\nthé\r\n"), "café\nthé vert\n")
		if err != nil || got != spell("Café\r\nthé vert\r\n") {
			t.Errorf("%v: got %q, %v", form, got, err)
		}
	}
	if _, err := merge("a.md", "caf\xe9\n", "Caf\xe9\n", "café\n鯨\n"); err == nil || !strings.Contains(err.Error(), "鯨") {
		t.Errorf("a character that the code page lacks: got %v", err)
	}
	if got, err := merge("a.txt", "é\nb\n", "é\nb\n\xe2\x82\n", "É\nb\n"); got != "É\nb\n\xe2\x82\n" {
		t.Errorf("UTF-8 with a cut-off character: got %q, %v", got, err)
	}
	if got, err := merge("a.txt", "\xea\xe8\xf2\n", "\xea\xe8\xf2\n\xe0\n", "\xea\xe8\xf2\n\xe1\n"); got != "\xea\xe8\xf2\n\xe0\n\xe1\n" {
		t.Errorf("Cyrillic bytes: got %q, %v", got, err)
	}
}

// someProse has few distinct lines, so that diffs are ambiguous.
func someProse(t *rapid.T) []string {
	line := rapid.SampledFrom([]string{"", "", "***", "# Notes", "- milk", "- eggs", "```", "The sea was calm.", "We sail at dawn, with the tide.", "鯨は海にいる。"})
	return rapid.SliceOfN(line, 0, 14).Draw(t, "base")
}

// edited makes a few edits, and returns the words that they add, which occur nowhere else.
func edited(t *rapid.T, lines []string, who string) (text string, added []string) {
	lines = slices.Clone(lines)
	for i := range rapid.IntRange(1, 3).Draw(t, "edits") {
		at, word := rapid.IntRange(0, len(lines)).Draw(t, "line"), fmt.Sprintf("%s%c", who, 'a'+i)
		added = append(added, word)
		switch kind := rapid.IntRange(0, 5).Draw(t, "kind"); {
		case kind == 0 || at == len(lines):
			lines = slices.Insert(lines, at, "New "+word)
		case kind == 1:
			lines = slices.Insert(lines, at, "", "- milk", word, "")
		case kind == 2:
			lines = slices.Delete(lines, at, min(at+rapid.IntRange(1, 3).Draw(t, "count"), len(lines)))
		default:
			words := strings.Split(lines[at], " ")
			in := rapid.IntRange(0, len(words)-1).Draw(t, "word")
			lines[at] = strings.Join(slices.Replace(words, in, in+kind%2, word), " ")
		}
	}
	text = strings.Join(lines, "\n") + rapid.SampledFrom([]string{"\n", "\n", "\n", ""}).Draw(t, "end")
	return text, slices.DeleteFunc(added, func(word string) bool { return !strings.Contains(text, word) })
}

func TestAnUnchangedSideGivesTheOther(t *testing.T) {
	Property(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"a.md", "a.json", "a.go"}).Draw(t, "name")
		lines := append([]string{"---", "a: 1", "---"}, someProse(t)...)
		base := strings.Join(lines, "\n") + "\n"
		changed, _ := edited(t, lines, "x")
		windows := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") }
		for _, c := range [][4]string{
			{base, base, changed, changed}, {base, changed, base, changed}, {base, changed, changed, changed},
			{base, windows(base), changed, windows(changed)}, {base, changed, windows(base), changed},
		} {
			if got, err := merge(name, c[0], c[1], c[2]); err != nil || got != c[3] && changed != "" {
				t.Fatalf("%q gave %q, %v", c, got, err)
			}
		}
	})
}

func TestNoAddedWordVanishesOrDoubles(t *testing.T) {
	clean := 0
	Property(t, func(t *rapid.T) {
		lines := someProse(t)
		current, mine := edited(t, lines, "mine")
		incoming, yours := edited(t, lines, "yours")
		got, err := merge("a.md", strings.Join(lines, "\n")+"\n", current, incoming)
		if err != nil {
			return
		}
		clean++
		for _, word := range append(mine, yours...) {
			if strings.Count(got, word) != 1 {
				t.Fatalf("%s is not once in %q, from %q and %q", word, got, current, incoming)
			}
		}
	})
	if clean < 100 {
		t.Fatalf("only %d merges were clean", clean)
	}
}

// gitMerge is the peer.
func gitMerge(t testing.TB, dir, base, current, incoming string) (merged string, clean bool) {
	for name, text := range map[string]string{"base": base, "current": current, "incoming": incoming} {
		Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	command := exec.Command(Need(t, "git"), "merge-file", "-p", "current", "base", "incoming")
	command.Dir, command.Env = dir, BareEnv(dir)
	output, err := command.Output()
	return string(output), err == nil
}

func TestMergeAgreesWithGit(outer *testing.T) {
	dir, clean := outer.TempDir(), 0
	Need(outer, "git")
	Property(outer, func(t *rapid.T) {
		lines := append(someProse(t), someProse(t)...)
		base := strings.Join(lines, "\n") + "\n"
		current, _ := edited(t, lines, "mine")
		incoming, _ := edited(t, lines, "yours")
		want, ok := gitMerge(outer, dir, base, current, incoming)
		if got, err := merge("a.go", base, current, incoming); (err == nil) != ok || ok && got != want {
			t.Fatalf("code: got %q, %v; git gave %q", got, err, want)
		}
		if !ok {
			return
		}
		clean++
		if got, err := merge("a.md", base, current, incoming); got != want {
			t.Fatalf("prose: got %q, %v; git gave %q", got, err, want)
		}
	})
	if clean < 50 {
		outer.Fatalf("git merged only %d", clean)
	}
}

func someValue(depth int) *rapid.Generator[any] {
	word := rapid.SampledFrom([]string{"a", "b", "c", "d, e", "two\nlines"})
	choices := []*rapid.Generator[any]{word.AsAny(), rapid.IntRange(0, 1).AsAny(), rapid.Just[any](nil), rapid.SliceOfN(word, 0, 3).AsAny()}
	if depth > 0 {
		record := rapid.Custom(func(t *rapid.T) any {
			return map[string]any{"id": rapid.IntRange(1, 4).Draw(t, "id"), "v": someValue(0).Draw(t, "v")}
		})
		choices = append(choices, rapid.SliceOfN(record, 0, 3).AsAny(), rapid.MapOfN(word, someValue(depth-1), 0, 3).AsAny())
	}
	return rapid.OneOf(choices...)
}

// Each side is written in a style of its own, and changes keys of its own, so the merge must be clean and have both.
func TestKeysMergeInAnyStyle(t *testing.T) {
	Property(t, func(t *rapid.T) {
		isNote := rapid.Bool().Draw(t, "note")
		spell := func(mine, yours any) string {
			value := map[string]any{"nested": map[string]any{"mine": mine, "yours": yours}}
			indent := rapid.SampledFrom([]int{0, 2, 4}).Draw(t, "indent")
			text, _ := json.Marshal(value)
			if indent > 0 && isNote {
				var out strings.Builder
				encoder := yaml.NewEncoder(&out)
				encoder.SetIndent(indent)
				_ = encoder.Encode(value)
				return "---\n" + out.String() + "---\n"
			} else if indent > 0 {
				text, _ = json.MarshalIndent(value, "", strings.Repeat(" ", indent))
			}
			if isNote {
				return "---\n" + string(text) + "\n---\n"
			}
			return string(text)
		}
		v := rapid.SliceOfN(someValue(2), 4, 4).Draw(t, "values")
		name, parse := "a.json", syntax.ParseJSON
		if isNote {
			name, parse = "a.md", func(text string) (syntax.Tree, error) { return syntax.ParseYAML(document.Split(text).Inner) }
		}
		base, current, incoming := spell(v[0], v[1]), spell(v[2], v[1]), spell(v[0], v[3])
		merged, err := merge(name, base, current, incoming)
		got, parseErr := parse(merged)
		want, _ := parse(spell(v[2], v[3]))
		if err != nil || parseErr != nil || !syntax.Equal(got.Root, want.Root) {
			t.Fatalf("%v, %v from\n%s\n%s\n%s\ngot\n%s", err, parseErr, base, current, incoming, merged)
		}
	})
}
