package worddiff

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

// spell writes a line as "3 a [changed] word", with _ for a change that cannot be seen and $ for a missing newline.
func spell(line Line) string {
	if line.Number == 0 {
		return ""
	}
	out := fmt.Sprint(line.Number, " ")
	for _, span := range line.Spans {
		switch {
		case span.Blank:
			out += "[" + strings.Repeat("_", len(span.Text)) + "]"
		case span.Changed:
			out += "[" + span.Text + "]"
		case span.Folded:
			out += "…"
		default:
			out += span.Text
		}
	}
	if line.Unended {
		out += "$"
	}
	return out
}

func spellAll(d Diff) string {
	var rows []string
	for _, section := range d.Sections {
		if section.Folded > 0 {
			rows = append(rows, fmt.Sprintf("(%d)", section.Folded))
			continue
		}
		for _, row := range section.Rows {
			rows = append(rows, spell(row.Left)+"|"+spell(row.Right))
		}
	}
	return strings.Join(rows, "\n")
}

func TestRows(t *testing.T) {
	const stamped = "---\nlast_modified_by: agent:scout\nlast_modified_at: 2026-01-02T15:04:05Z\n---\n"
	for name, c := range map[string]struct{ left, right, want string }{
		"a word":           {"We sail on Friday.\n", "We sail on Sunday.\n", "1 We sail on [Friday].|1 We sail on [Sunday]."},
		"a new file":       {"", "One.\n\n", "|1 [One.]\n|2 "},
		"a line above":     {"Bring the maps.\n", "First, eat.\nBring the old maps.\n", "|1 [First, eat.]\n1 Bring the maps.|2 Bring the [old ]maps."},
		"chance matches":   {"Cats of Rome sleep\n", "Dogs of Paris sleep\n", "1 [Cats of Rome] sleep|1 [Dogs of Paris] sleep"},
		"a trailing space": {"end\n", "end  \n", "1 end|1 end[__]"},
		"an indent":        {"\tx\n", "  x\n", "1 [_]x|1 [__]x"},
		"a final newline":  {"end", "end\n", "1 end$|1 end"},
		"a rewrapped line": {"one two three\n", "one two\nthree\n", "1 one two[_]three|1 one two\n|2 three"},
		"Japanese":         {"今日は晴れ\n", "今日は雨\n", "1 今日は[晴れ]|1 今日は[雨]"},
		"a stamp":          {"Old text\n", stamped + "New text\n", "1 [Old] text|5 [New] text"},
		"only a stamp":     {"Text\n", stamped + "Text\n", ""},
		"UTF-16":           {"\xff\xfea\x00 \x00b\x00\r\x00\n\x00", "a c\n", "1 a [b]|1 a [c]"},
		"a fold":           {"a\nb\nc\nd\ne\nf\nx\n", "a\nb\nc\nd\ne\nf\ny\n", "(3)\n4 d|4 d\n5 e|5 e\n6 f|6 f\n7 [x]|7 [y]"},
	} {
		if got := spellAll(Of("n.md", []byte(c.left), []byte(c.right), 100)); got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, c.want)
		}
	}
}

func TestWhatRowsCannotShow(t *testing.T) {
	if d := Of("n.txt", []byte("a\r\n"), []byte("a\n"), 100); d.Sections != nil || d.LeftForm != "UTF-8, CRLF" || d.RightForm != "UTF-8, LF" {
		t.Errorf("line ends: %+v", d)
	}
	if d := Of("n.png", []byte("\x89PNG\x00\x00\x01"), nil, 100); !d.Binary {
		t.Errorf("an image: %+v", d)
	}
	if d := Of("n.txt", make([]byte, MaxSize+1), nil, 100); !d.TooLarge {
		t.Errorf("a huge file: %+v", d)
	}
}

func TestLargeInputsAreBounded(t *testing.T) {
	half := strings.Repeat("some words ", 3000)
	if got := spellAll(Of("n.txt", []byte(half+"old "+half), []byte(half+"new "+half), 2000)); len(got) > 3000 || !strings.Contains(got, " [new] ") {
		t.Errorf("one word in a long line takes %d bytes: %.200s", len(got), got)
	}
	for name, right := range map[string]string{"many lines": strings.Repeat("line\n", 200_000), "long lines": strings.Repeat(strings.Repeat("x", 1<<20)+"\n", 8)} {
		d := Of("n.txt", []byte("old\n"), []byte(right), 100)
		if got := spellAll(d); !d.Cut || d.Added != strings.Count(right, "\n") || len(got) > 2*maxSpan || strings.Count(got, "\n") >= 100 {
			t.Errorf("%s: cut %t, %d added, %d bytes", name, d.Cut, d.Added, len(got))
		}
	}
	same := strings.Repeat("line\n", 5000)
	if d := Of("n.txt", []byte(same+"a\n"), []byte(same+"b\n"), 100); d.Cut || d.Sections[0].Rows != nil || !strings.HasSuffix(spellAll(d), "5001 [b]") {
		t.Errorf("a change after a long stretch: %s", spellAll(d))
	}
}

func TestRowsGiveBothTextsBack(t *testing.T) {
	pieces := rapid.SliceOfN(rapid.SampledFrom([]string{"\n", "\n", " ", " ", "\t", "sail", "maps", "a", ".", "é", "晴", "\u0301", "\u00a0", "👩‍🔬", strings.Repeat("line\n", 9), strings.Repeat("晴", 700)}), 0, 30)
	testkit.Property(t, func(t *rapid.T) {
		shared := strings.Join(pieces.Draw(t, "shared"), "")
		var texts, got, unmarked [2]string
		for i := range texts {
			texts[i] = strings.Join(pieces.Draw(t, "head"), "") + shared + strings.Join(pieces.Draw(t, "tail"), "")
		}
		d := Of("n.txt", []byte(texts[0]), []byte(texts[1]), 10_000)
		if texts[0] == texts[1] {
			return
		}
		for _, section := range d.Sections {
			for _, row := range section.Rows {
				for i, line := range []Line{row.Left, row.Right} {
					if line.Number == 0 {
						continue
					} else if line.Number != strings.Count(got[i], "\n")+1 {
						t.Fatalf("line %d follows %q", line.Number, got[i])
					}
					for _, span := range line.Spans {
						if got[i] += span.Text; !span.Changed {
							unmarked[i] += strings.Join(strings.Fields(span.Text), "")
						}
					}
					if !line.Unended {
						got[i] += "\n"
					}
				}
			}
		}
		if got != texts || unmarked[0] != unmarked[1] {
			t.Fatalf("the rows give %q, of which %q is not marked", got, unmarked)
		}
	})
}
