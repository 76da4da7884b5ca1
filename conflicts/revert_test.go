package conflicts_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/conflicts"
	. "github.com/tandem/tandem/internal/testkit"
)

func TestRevert(t *testing.T) {
	for _, c := range []struct {
		name, before, after, current, want string
		// overruled is set if they clash.
		overruled string
	}{
		{"n.md", "a\n", "a\nb\n", "a\nb\n", "a\n", ""},
		{"n.md", "a\r\nz\r\n", "a\r\nb\r\nc\r\nz\r\n", "a\r\nb\r\nmine\r\nc\r\nz\r\n", "a\r\nmine\r\nz\r\n", ""},
		{"n.txt", "a\r\nb\r\n", "A\r\nb\r\n", "\ufeffA\nb\n", "\ufeffa\nb\n", ""},
		{"n.txt", "a\r\nb\r\n", "A\nb\n", "A\nb\nmine\n", "a\r\nb\r\nmine\r\n", ""},
		{"n.csv", "1,a\n2,b\n", "1,A\n2,b\n", "1,A\n2,B\n", "1,a\n2,B\n", ""},
		{"n.json", `{"a":1,"b":1}`, `{"a":2,"b":1}`, `{"a":2,"b":3}`, `{"a":1,"b":3}`, ""},
		{"n.txt", "red\n\nx\n", "green\n\nx\n", "blue\n\ny\n", "blue\n\ny\n", "red\n\ny\n"},
		{
			"n.md", "red\n\nWe sail on Monday at dawn.\n\none\n", "green\n\nWe sail on Friday at dawn.\n\nONE\n", "blue\n\nWe sail on Friday at dusk.\n\nONE\n",
			"blue\n\nWe sail on Monday at dusk.\n\none\n", "red\n\nWe sail on Monday at dusk.\n\none\n",
		},
		{"n.txt", "a\n", "a\nthe agent's line\n", "a\nthe agent's line, improved\n", "a\nthe agent's line, improved\n", "a\n"},
		{
			"n.md", "---\nrating: 7\n---\none\n", "---\nrating: 7\ntags:\n  - noir\n---\nONE\n", "---\nrating: 7\ntags:\n  - noir\n  - mine\n---\nONE\n",
			"---\nrating: 7\ntags:\n  - noir\n  - mine\n---\none\n", "---\nrating: 7\n---\none\n",
		},
		{"n.yaml", "db:\n  host: a\n", "db:\n  host: a\ncache:\n  host: b\n", "db:\n  host: a\ncache:\n  host: b\n  port: 9\n", "db:\n  host: a\ncache:\n  host: b\n  port: 9\n", "db:\n  host: a\n"},
		{
			"n.md", "A paragraph of some length.\n\nb\n\nc\n", "b\n\nc\n", "b\n\nc\n\nA paragraph of some length.\n",
			"b\n\nc\n\nA paragraph of some length.\n", "A paragraph of some length.\n\nb\n\nc\n\nA paragraph of some length.\n",
		},
		{"n.bin", "\x00a", "\x00b", "\x00c", "\x00c", "\x00a"},
	} {
		got, overruled, err := conflicts.Revert(c.name, []byte(c.before), []byte(c.after), []byte(c.current))
		if string(got) != c.want || string(overruled) != cmp.Or(c.overruled, c.want) || (err != nil) != (c.overruled != "") {
			t.Errorf("%+v: got %q, %q, %v", c, got, overruled, err)
		}
	}
}

func TestOriginalOf(t *testing.T) {
	for name, want := range map[string]string{
		"d/n.sync-conflict-20060102-150405-ABCDEFG.md": "d/n.md", "Makefile.sync-conflict-20060102-150405-ABCDEFG": "Makefile",
		"n (conflicted copy 2026-10-21 101010).md": "n.md", "n (Conflicted copy iPhone 202610211010).md": "n.md",
		"n (a) (Jo's conflicted copy 2026-10-21 (1)).md": "n (a).md", "n (conflict).md": "n.md", "n_conflict-20260102-150405.md": "n.md",
		"n.sync-conflict-20060102-150405-ABCDEFG.sync-conflict-20060102-150406-HIJKLMN.md": "n.md",
		"n 2.md": "", "n (1).md": "", "n-LAPTOP.md": "", "conflict.md": "", "On conflicted copies.md": "", "x (conflict)/n.md": "",
	} {
		if got, ok := conflicts.OriginalOf(name); ok != (want != "") || ok && got != want {
			t.Errorf("%s: got %q, %v", name, got, ok)
		}
	}
}

func TestAMergeOnTheInferredAncestorDropsNoText(t *testing.T) {
	const stamped = "---\nlast_modified_by: user\nlast_modified_at: 2026-01-02T15:04:05Z\n---\n"
	for name, c := range map[string]struct {
		past        []string // oldest first; a leading ! marks one that both machines are known to have had
		other, want string
	}{
		"edits apart":        {[]string{"one a\n\ntwo b\n", "one A\n\ntwo b\n"}, "one a\n\ntwo B\n", "one A\n\ntwo B\n"},
		"a known deletion":   {[]string{"!one\nold\n\ntwo\n", "one\nold\n\ntwo\nmine\n"}, "one\n\ntwo\n", "one\n\ntwo\nmine\n"},
		"a stamped deletion": {[]string{"x\n", stamped + "one\nold\n\ntwo\n", stamped + "one\nold\n\ntwo\nmine\n"}, stamped + "one\n\ntwo\n", stamped + "one\n\ntwo\nmine\n"},
		"the same typo fixed": {
			[]string{"!We recieve it.\n\nEnd.\n", "We recieve it.\n\nMy paragraph.\n\nEnd.\n", "We receive it.\n\nMy paragraph.\n\nEnd.\n"},
			"We receive it.\n\nEnd.\nTheirs.\n", "We receive it.\n\nMy paragraph.\n\nEnd.\nTheirs.\n",
		},
		"the same boxes ticked": {
			[]string{"!- [ ] milk\n- [ ] eggs\n\nBudget is 40.\n", "- [ ] milk\n- [ ] eggs\n\nBudget is 50.\n\nMy paragraph.\n", "- [x] milk\n- [x] eggs\n\nBudget is 50.\n\nMy paragraph.\n"},
			"Theirs.\n\n- [x] milk\n- [x] eggs\n\nBudget is 40.\n", "Theirs.\n\n- [x] milk\n- [x] eggs\n\nBudget is 50.\n\nMy paragraph.\n",
		},
		"the same boxes ticked, among other changes": {
			[]string{"!- [ ] milk\n- [ ] eggs\n\nBudget is 40.\n\nAsk Ann.\n", "- [x] milk\n- [x] eggs\n- [ ] coffee\n\nBudget is 50.\n\nAsk Ann.\n", "- [x] milk\n- [x] eggs\n- [ ] coffee\n\nBudget is 50.\n\nAsk Bob.\n"},
			"Theirs.\n\n- [x] milk\n- [x] eggs\n\nBudget is 40.\n\nAsk Ann.\n", "Theirs.\n\n- [x] milk\n- [x] eggs\n- [ ] coffee\n\nBudget is 50.\n\nAsk Bob.\n",
		},
		"the same boxes ticked, beside an addition": {
			[]string{"!- [ ] milk\n- [ ] eggs\n\nAsk Ann.\n", "- [x] milk\n- [x] eggs\n- [ ] coffee\n\nAsk Ann.\n", "- [x] milk\n- [x] eggs\n- [ ] coffee\n\nAsk Bob.\n"},
			"Theirs.\n\n- [x] milk\n- [x] eggs\n\nAsk Ann.\n", "Theirs.\n\n- [x] milk\n- [x] eggs\n- [ ] coffee\n\nAsk Bob.\n",
		},
		"an addition before them": {
			[]string{"!- [ ] milk\n- [ ] eggs\n", "- [ ] milk\n- [ ] eggs\n\nMy paragraph.\n", "- [x] milk\n- [x] eggs\n\nMy paragraph.\n"},
			"Theirs.\n\n- [x] milk\n- [x] eggs\n", "Theirs.\n\n- [x] milk\n- [x] eggs\n\nMy paragraph.\n",
		},
		"similar additions": {[]string{"!# Do\n", "# Do\n- call Bob about the invoice\n"}, "# Do\n- call Ann about the invoice\n", "# Do\n- call Bob about the invoice\n- call Ann about the invoice\n"},
		"created on both":   {[]string{"# Today\n- dentist\n", "# Today\n- dentist\n- milk\n"}, "# Today\n- gym\n", "# Today\n- dentist\n- milk\n- gym\n"},
		"only one version":  {[]string{"!# Today\n- dentist\n"}, "# Today\n- gym\n", "# Today\n- dentist\n- gym\n"},
	} {
		var past []conflicts.Revision
		for _, text := range slices.Backward(c.past) {
			text, known := strings.CutPrefix(text, "!")
			past = append(past, conflicts.Revision{Content: []byte(text), Foreign: known})
		}
		base := conflicts.Ancestor("n.md", []byte(c.other), slices.Values(past))
		if got, err := conflicts.Merge("n.md", base, past[0].Content, []byte(c.other)); err != nil || string(got) != c.want {
			t.Errorf("%s: got %q, %v, from the base %q", name, got, err, base)
		}
	}
}

// Each edit brings a word of its own, so that a lost one shows.
func TestAMergeOnTheInferredAncestorKeepsBothSidesWords(t *testing.T) {
	Property(t, func(rt *rapid.T) {
		count := 0
		edit := func(text string) (string, string) {
			count++
			lines, word := slices.Collect(strings.Lines(text)), fmt.Sprintf("new%dx", count)
			switch at := rapid.IntRange(0, len(lines)-1).Draw(rt, "line"); rapid.IntRange(0, 3).Draw(rt, "action") {
			case 0:
				lines[at] = strings.TrimSuffix(lines[at], "\n") + " " + word + "\n"
			case 1:
				lines = append(lines, fmt.Sprintf("%s a%d b%d\n", word, count, count))
			default:
				lines = slices.Insert(lines, at, fmt.Sprintf("%s c%d d%d\n", word, count, count))
			}
			return strings.Join(lines, ""), word
		}
		var words []string
		var past []conflicts.Revision
		grow := func(text string, least int, isHere bool) string {
			for range rapid.IntRange(least, 4).Draw(rt, "edits") {
				var word string
				if text, word = edit(text); isHere {
					past = slices.Insert(past, 0, conflicts.Revision{Content: []byte(text)})
				}
				words = append(words, word)
			}
			return text
		}
		const start = "alpha one two\nbeta three four\ngamma five six\n"
		past = []conflicts.Revision{{Content: []byte(start), Foreign: rapid.Bool().Draw(rt, "known")}}
		agreed := grow(start, 0, true)
		here, there := grow(agreed, 1, true), grow(agreed, 1, false)
		merged, err := conflicts.Merge("n.md", conflicts.Ancestor("n.md", []byte(there), slices.Values(past)), []byte(here), []byte(there))
		for _, word := range words {
			if err == nil && !strings.Contains(string(merged), word) {
				rt.Fatalf("%s is lost from:\n%s", word, merged)
			}
		}
	})
}
