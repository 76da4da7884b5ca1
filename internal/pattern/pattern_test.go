package pattern

import (
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

// On ASCII the two must agree, so Go's own engine is the oracle. Other scripts are held to ripgrep in workspace's tests.
func TestTheAutomatonAgreesWithRegexp(t *testing.T) {
	pieces := []string{"a", "b", "B", " ", "1", ".", "*", "+", "?", "|", "(", ")", "(?i)", "^", "$", `\b`, `\B`, `\w`, `\W`, `\d`, `\s`, "[ab]", `[^a\d]`, "{2}", "{1,3}"}
	testkit.PropertyTimes(t, 2000, func(t *rapid.T) {
		source := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 7).Draw(t, "pattern"), "")
		oracle, refused := regexp.Compile(source)
		p, err := Compile(source, Options{})
		if (err != nil) != (refused != nil) {
			t.Fatalf("got %v, want %v", err, refused)
		} else if err != nil {
			return
		}
		m := p.Matcher()
		for _, line := range rapid.SliceOfN(rapid.StringOfN(rapid.SampledFrom([]rune("abB 1_-")), 0, 8, -1), 5, 5).Draw(t, "lines") {
			got := false
			for range m.Lines([]byte(line + "\n")) {
				got = true
			}
			if got != oracle.MatchString(line) {
				t.Fatalf("%q on %q: got %v", source, line, got)
			}
		}
	})
}

func TestAPatternWithManyStatesStaysBounded(t *testing.T) {
	p, err := Compile(`a[ab]{14}c`, Options{})
	testkit.Check(t, err)
	var line []byte
	for n := range 1 << 13 {
		for bit := range 14 {
			line = append(line, "ab"[n>>bit&1])
		}
	}
	if m := p.Matcher(); m.Match(line) || !m.Match(append(line, "abbbbbbbbbbbbbbc"...)) || len(m.states) > maxStates {
		t.Fatalf("wrong answer, or %d states", len(m.states))
	}
}

func TestWhatIsNotSupportedIsNamed(t *testing.T) {
	for source, want := range map[string]string{
		`a(?=b)`: "look-ahead", `(?<!a)b`: "look-ahead", `(a)\1`: "backreferences", `a\nb`: "line break",
		`[a-z&&[^b]]`: "nested classes", `[[a]b]`: "nested classes", `\<a`: `\b is`, `(\w`: "missing closing )", `a\`: "backslash",
	} {
		if _, err := Compile(source, Options{}); err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 120 {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
}
