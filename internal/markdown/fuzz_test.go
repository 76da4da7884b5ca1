package markdown

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func moveOf(from, to string) Move {
	return Move{
		From: "n.md", To: "n.md", Before: namesOf("n.md", from), After: namesOf("n.md", to),
		Renamed:  func(name string) string { return map[bool]string{true: to, false: name}[name == from] },
		Unlisted: func(string) bool { return false },
	}
}

// After b.md is renamed, the note has the same links, those to b.md lead to the new name, and no other byte has changed.
func FuzzLinks(f *testing.F) {
	f.Add("---\na: '[[b''c]]'\nb: \"[[b]]\"\n---\n[x](<b.md> 't') <a href=\"b\"> [[b\\|c]]\n\n[r]: b\n$$ `", "c d")
	f.Add("![[b#h|x]] [![i](b.md#f)](./b.md?q) `[[b]]` <img src='/b.md'>\n| [[B]] |\n", "é(1)'s")
	f.Fuzz(func(t *testing.T, note, name string) {
		AnchorsOf(note)
		Tags(note)
		if got, changed, err := moveOf("b.md", "b.md").Rewrite(note); got != note || changed > 0 || err != nil {
			t.Fatalf("a move of nothing gives %q, %v", got, err)
		}
		links := Links(note)
		for _, l := range links {
			if l.start > l.end || l.end > len(note) || l.Line != 1+strings.Count(note[:l.start], "\n") {
				t.Fatalf("%+v is misplaced", l)
			}
		}
		if !utf8.ValidString(note+" "+name) || strings.ContainsAny(note+name, "\r\x00") || strings.Contains(name, "/") || name == "" || len(name) > 250 || Key(name) == "n" {
			return
		}
		m := moveOf("b.md", name+".md")
		rewritten, _, err := m.Rewrite(note)
		if err != nil {
			return
		}
		after := Links(rewritten)
		if len(after) != len(links) {
			t.Fatalf("%q has other links than %q", rewritten, note)
		}
		done, doneAfter := 0, 0
		for i, l := range links {
			old, route := Resolve(l, "n.md", m.Before)
			if now, _ := Resolve(after[i], "n.md", m.After); route != Nowhere && now != m.Renamed(old) || after[i].Fragment != l.Fragment && l.start >= done {
				t.Fatalf("in %q, %+v leads to %q", rewritten, after[i], now)
			}
			if old == "b.md" && l.start >= done {
				if note[done:l.start] != rewritten[doneAfter:after[i].start] {
					t.Fatalf("%q became %q", note, rewritten)
				}
				done, doneAfter = l.end, after[i].end
			}
		}
		if note[done:] != rewritten[doneAfter:] {
			t.Fatalf("%q became %q", note, rewritten)
		}
	})
}
