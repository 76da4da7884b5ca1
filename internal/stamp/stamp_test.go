package stamp

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

func TestApply(t *testing.T) {
	s := Stamp{Modified: Mark{"agent:scout", "2026-01-02T03:04:05Z"}}
	const keys = "last_modified_by: agent:scout\nlast_modified_at: 2026-01-02T03:04:05Z\n"
	for before, after := range map[string]string{
		"":                                    "---\n" + keys + "---\n",
		"Body.":                               "---\n" + keys + "---\nBody.",
		"\n---\na: 'x' # y\n...\nBody.\n":     "\n---\na: 'x' # y\n" + keys + "...\nBody.\n",
		"---\n\"created_by\": me\na: 1\n---":  "---\na: 1\n" + keys + "---",
		"---\nlast_modified_by: [x]\n---\n\n": "---\n" + keys + "---\n\n",
	} {
		got := Apply(before, s)
		if read, _ := Read(got); got != after || read != s || Strip(got) != Strip(before) {
			t.Errorf("%q is stamped as %q, want %q", before, got, after)
		}
	}
	for _, text := range []string{
		"---\na: {{date}}\n---\n", "---\na: 1\n", "+++\na = 1\n+++\n", "{\n\"a\": 1\n}\n", "---\n# Slide\n---\n", "---\nJust prose.\n---\n", "---\n- a: 1\n---\n", "---\n{\"a\": 1}\n---\n",
	} {
		if _, ok := Read(text); ok || Apply(text, s) != text {
			t.Errorf("%q was stamped", text)
		}
	}
}

func TestFoldingChangesNoStamp(t *testing.T) {
	const short = "long: x\n"
	long := "long: " + strings.Repeat("x", minFolded) + "\n"
	entries := []string{
		short, "# above\n", "  # indented\n", "\n", "a: 1 # not simple\n", "list:\n- a\n# within\n- b\n", "map:\n  created_by: me\n  b:\n", "none:\n",
		"created_by: 'me'\n", "created_at:\n- x\n", "last_modified_by:\n  a: 1\n", "last_modified_at: 2026-01-02\n",
	}
	folded := 0
	testkit.PropertyTimes(t, 300, func(t *rapid.T) {
		inner := strings.Join(rapid.Permutation(entries).Draw(t, "entries")[:rapid.IntRange(1, len(entries)).Draw(t, "count")], "")
		text := "---\n" + inner + "---\nBody.\n"
		lengthen := strings.NewReplacer(short, long).Replace
		if own, _ := fold(lengthen(inner)); own != lengthen(inner) {
			folded++
		}
		for _, s := range []Stamp{{}, {Mark{"user", "2026-01-02T03:04:05Z"}, Mark{"agent:scout", "2026-01-03T03:04:05Z"}}} {
			if got, want := Apply(lengthen(text), s), Apply(text, s); got != lengthen(want) {
				t.Fatalf("got %q, want %q", strings.Replace(got, long, short, 1), want)
			}
		}
	})
	if folded == 0 {
		t.Error("nothing was folded")
	}
}

func TestSuits(t *testing.T) {
	for name, want := range map[string]bool{
		"a.md": true, "readme-notes.md": true, "a.txt": false, "docs/ReadMe.md": false, "CLAUDE.local.md": false, "x/SKILL.md": false, "AGENTS.md": false,
	} {
		if Suits(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}
