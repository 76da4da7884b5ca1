package pathrule

import (
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

func TestPlainTextRulesOutNoMatch(t *testing.T) {
	// Each piece of a pattern, followed by texts that it can stand for.
	pieces := [][]string{
		{"a", "a"}, {"é", "é"}, {".", "."}, {"/", "/", ""}, {"*", "", "ab"}, {"**", "", "a", "a/b"}, {"?", "b", "é"},
		{"[ab]", "b"}, {"[!a]", "c"}, {`[\]a]`, "]"}, {"]", "]"}, {`\*`, "*"}, {`\a`, "a"}, {`\\`, `\`}, {`\{`, "{"}, {"{a,b}", "b"},
	}
	testkit.PropertyTimes(t, 3000, func(t *rapid.T) {
		var pattern, name strings.Builder
		for _, piece := range rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 6).Draw(t, "pieces") {
			pattern.WriteString(piece[0])
			name.WriteString(rapid.SampledFrom(piece[1:]).Draw(t, "text"))
		}
		g := newGlob(pattern.String())
		if got := g.matches(name.String()); got != doublestar.MatchUnvalidated(g.pattern, name.String()) {
			t.Fatalf("%q against %q: got %v", g.pattern, name.String(), got)
		}
	})
}

func BenchmarkClassify(b *testing.B) {
	ignored := "*.log\n*.py[cod]\nnode_modules/\n/dist\n.cache\ndocs/**/draft\nnpm-debug.log*\n**/build\n"
	rules := New(Options{ReadIgnoreFile: func(name string) string {
		if name != IgnoreFile {
			return ""
		}
		return strings.Repeat(ignored, 5)
	}})
	for _, name := range []string{"Meeting with the board.md", "Screenshot 2026-01-02 at 10.11.12.png"} {
		b.Run(name, func(b *testing.B) {
			name := "projects/garden/" + name
			for b.Loop() {
				rules.Classify(name, false)
			}
		})
	}
}
