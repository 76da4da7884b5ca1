package conflicts

import (
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// Revert takes the change from before to after out of current, and keeps what has
// changed since. If the two cannot be separated the error is a *Clash, and the
// result has the lines in question as they were before.
func Revert(name string, before, after, current []byte) ([]byte, error) {
	result, clash := revertText(name, before, after, current)
	areText := true
	read := func(content []byte) document.Text {
		text, ok := document.ReadText(content)
		areText = areText && ok
		return text
	}
	// Encoding and line ends are a change like any other: a later one stays, and the undone one goes.
	text, form, was := read(result), read(current), read(after)
	if older := read(before); sameForm(form, was) && !sameForm(older, was) {
		form = older
	}
	if respelled, err := form.With(text.Plain); areText && err == nil && !sameForm(text, form) {
		result = respelled
	}
	return result, clash
}

// sameForm goes only by what the texts show: one line has no line end, and ASCII no code page.
func sameForm(a, b document.Text) bool {
	isNarrow := func(t document.Text) bool {
		return !strings.HasPrefix(string(t.Charset), "utf-16") && !strings.HasPrefix(string(t.Charset), "utf-32")
	}
	isASCII := func(t document.Text) bool {
		return !strings.ContainsFunc(t.Plain, func(r rune) bool { return r >= utf8.RuneSelf })
	}
	return a.BOM == b.BOM && (a.Charset == b.Charset || isNarrow(a) && isNarrow(b) && (isASCII(a) || isASCII(b))) &&
		(a.LineEnd() == b.LineEnd() || !strings.Contains(a.Plain, "\n") || !strings.Contains(b.Plain, "\n"))
}

func revertText(name string, before, after, current []byte) ([]byte, error) {
	if SameText(name, after, current) || SameText(name, before, current) {
		return before, nil
	}
	merged, clash := Merge(name, after, current, before)
	if clash == nil {
		return merged, nil
	}
	now, isText := document.ReadText(current)
	texts := each(sides[[]byte]{after, current, before}, func(content []byte) string {
		text, ok := substance(name, content)
		isText = isText && ok
		return text
	})
	if !isText {
		return before, clash
	}
	text, forced := revertLines(texts)
	if breaks(name, text) && !breaks(name, texts.current) {
		return before, clash
	}
	if own, ok := stamp.Read(now.Plain); ok && stamp.Suits(name) {
		text = stamp.Apply(text, own)
	}
	content, err := now.With(text)
	switch {
	case err != nil:
		return before, clash
	case forced:
		return content, clash
	}
	return content, nil
}

// revertLines is a merge by whole lines, in which incoming is the older text. It
// can part what a merge of two new edits must not: a line that was put into the
// middle of an added passage stays, and neighbouring lines of code are independent.
func revertLines(s sides[string]) (text string, forced bool) {
	lines := each(s, func(text string) []string { return linesOf(strings.TrimSuffix(text, "\n") + "\n") })
	var undo []edit
	for _, e := range pairLines(lines.base, editsOf(lines.base, lines.incoming)) {
		for ; e.deletes() && e.hi-e.lo > 1; e.lo++ {
			undo = append(undo, edit{lo: e.lo, hi: e.lo + 1})
		}
		undo = append(undo, e)
	}
	regions := regionsOf(pairLines(lines.base, editsOf(lines.base, lines.current)), undo, overlaps)
	out, _ := weave(nil, lines.base, 0, len(lines.base), regions, func(out []string, r region) ([]string, *Clash) {
		if r.only(edit.deletes) {
			return out, nil
		}
		forced = true
		return append(out, r.versions(lines.base).incoming...), nil
	})
	counts := each(lines, tally)
	for line, n := range tally(out) {
		forced = forced || strings.TrimSpace(line) != "" && n > max(counts.current[line], counts.incoming[line])
	}
	if text = join(out); !strings.HasSuffix(s.current, "\n") {
		text = strings.TrimSuffix(text, "\n")
	}
	return text, forced
}

// breaks reports whether text fails to parse as what its name says.
func breaks(name, text string) bool {
	var err error
	switch {
	case document.IsMarkdown(name):
		_, err = document.ParseNote(text)
	case document.IsJSON(name):
		err = document.CheckJSON([]byte(text))
	case document.IsYAML(name):
		_, err = document.ParseNote("---\n" + text + "\n---\n")
	}
	return err != nil
}
