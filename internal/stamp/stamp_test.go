package stamp

import "testing"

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

func TestSuits(t *testing.T) {
	for name, want := range map[string]bool{
		"a.md": true, "readme-notes.md": true, "a.txt": false, "docs/ReadMe.md": false, "CLAUDE.local.md": false, "x/SKILL.md": false, "AGENTS.md": false,
	} {
		if Suits(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}
