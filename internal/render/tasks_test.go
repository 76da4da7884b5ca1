package render

import (
	"errors"
	"testing"
)

func TestTick(t *testing.T) {
	const refused = ""
	for name, c := range map[string]struct {
		shown         string
		line          int
		current, want string
	}{
		"among twins":         {"- [ ] a\n- [ ] a\n- [ ] a", 2, "- [ ] a\n- [ ] a\n- [ ] a", "- [ ] a\n- [x] a\n- [ ] a"},
		"after another tick":  {"- [ ] a\n- [ ] a\n", 2, "---\nk: v\n---\n- [x] a\n- [ ] a\n", "---\nk: v\n---\n- [x] a\n- [x] a\n"},
		"below frontmatter":   {"---\nk: v\n---\n- [ ] a\n- [ ] b", 4, "- [ ] a\n- [ ] b", "- [x] a\n- [ ] b"},
		"nested and quoted":   {"> 1. é\n>\t- [ ] [ ] a", 2, "> 1. é\n>\t- [ ] [ ] a", "> 1. é\n>\t- [x] [ ] a"},
		"already done":        {"- [ ] a", 1, "- [X] a", "- [X] a"},
		"moved":               {"- [ ] a\n- [ ] b\n- [ ] c", 1, "- [ ] b\n- [ ] c\n- [ ] a", "- [ ] b\n- [ ] c\n- [x] a"},
		"a twin elsewhere":    {"# 1\n- [ ] a\n", 2, "# 0\n- [ ] a\n# 1\n- [ ] a\n", "# 0\n- [ ] a\n# 1\n- [x] a\n"},
		"a task put above":    {"- [ ] a\n- [ ] a", 2, "- [ ] new\n- [ ] a\n- [ ] a", "- [ ] new\n- [ ] a\n- [x] a"},
		"reworded":            {"- [ ] a", 1, "- [ ] b", refused},
		"one twin is gone":    {"- [ ] a\n- [ ] a\n", 1, "- [ ] a\n", refused},
		"its section is gone": {"# 1\n- [ ] a\n# 2\n- [ ] a\n", 2, "# 2\n- [ ] a\n", refused},
		"now in code":         {"- [ ] a", 1, "```\n- [ ] a\n```", refused},
		"not a task":          {"a [ ] b", 1, "a [ ] b", refused},
		"no such line":        {"- [ ] a", 9, "- [ ] a", refused},
	} {
		got, err := Tick(c.shown, c.line, c.current, true)
		if got != c.want || errors.Is(err, ErrTaskChanged) != (c.want == refused) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := Tick("* [X] a", 1, "* [X] a", false); got != "* [ ] a" {
		t.Errorf("unticked: got %q, %v", got, err)
	}
}
