package document

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

const usualFrontmatter = "title: A <b> café\n# note\ntags: [a, 'b, c', \"d\"]\ndate: 2026-01-02\nparams:\n  list:\n  - 1.10\n  - ~\n  none:\nurl: http://a.b/#c\n"

func differsFromTheLibrary(text string) (difference string) {
	got, ok := simpleYAML(text)
	if want, err := yamlToJSON([]byte(text)); ok && (err != nil || string(got) != string(want)) {
		return "got " + string(got) + ", want " + string(want)
	}
	return ""
}

func TestSimpleYAMLAgreesWithTheLibrary(t *testing.T) {
	if _, ok := simpleYAML(usualFrontmatter); !ok || differsFromTheLibrary(usualFrontmatter) != "" {
		t.Fatal("usual frontmatter takes the slow way, or comes out wrong")
	}
	line := rapid.Custom(func(t *rapid.T) string {
		start := rapid.SampledFrom([]string{"a:", "b: ", "c d: ", "e: ", "  f: ", "  g:", "    h: ", "- ", "  - ", "   - ", "", " ", "i: [", "#"}).Draw(t, "start")
		parts := rapid.SampledFrom([]string{"x", "x", "1", "010", "true", "Null", " ", ", ", "]", "'q'", `"r"`, "'", `"`, `\`, ":", "#", "-", "[", "{", "é", "\t", "&", "2026-01-02"})
		return start + strings.Join(rapid.SliceOfN(parts, 0, 4).Draw(t, "parts"), "") + "\n"
	})
	testkit.PropertyTimes(t, 20_000, func(t *rapid.T) {
		if difference := differsFromTheLibrary(strings.Join(rapid.SliceOfN(line, 1, 4).Draw(t, "lines"), "")); difference != "" {
			t.Fatal(difference)
		}
	})
}

func FuzzSimpleYAML(f *testing.F) {
	f.Add(usualFrontmatter)
	f.Fuzz(func(t *testing.T, text string) {
		if difference := differsFromTheLibrary(text); difference != "" {
			t.Fatal(difference)
		}
	})
}
