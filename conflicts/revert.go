package conflicts

import (
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/stamp"
)

// Revert takes the change from before to after out of current, and keeps what has
// changed since. Lines in which the two cannot be separated make the error a *Clash:
// result then has those lines as they are, and overruled has them as they were before.
func Revert(name string, before, after, current []byte) (result, overruled []byte, clash error) {
	result, overruled, clash = revertText(name, before, after, current)
	return inForm(result, before, after, current), inForm(overruled, before, after, current), clash
}

// inForm treats encoding and line ends as a change like any other: a later one stays, and the undone one goes.
func inForm(result, before, after, current []byte) []byte {
	areText := true
	read := func(content []byte) document.Text {
		text, ok := document.ReadText(content)
		areText = areText && ok
		return text
	}
	text, form, was := read(result), read(current), read(after)
	if older := read(before); sameForm(form, was) && !sameForm(older, was) {
		form = older
	}
	if respelled, err := form.With(text.Plain); areText && err == nil && !sameForm(text, form) {
		return respelled
	}
	return result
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

func revertText(name string, before, after, current []byte) (result, overruled []byte, clash error) {
	if SameText(name, after, current) || SameText(name, before, current) {
		return before, before, nil
	}
	result, clash = Merge(name, after, current, before)
	now, isText := document.ReadText(current)
	texts := each(sides[[]byte]{after, current, before}, func(content []byte) string {
		text, ok := substance(name, content)
		isText = isText && ok
		return text
	})
	switch merged, _ := substance(name, result); {
	case clash == nil && isText && !document.IsJSON(name) && doubles(texts, merged):
		return current, result, &Clash{Reason: "the text that would come back has been put back elsewhere"}
	case clash == nil:
		return result, result, nil
	case !isText, !texts.all(not(isTooLong)), document.IsJSON(name), document.IsYAML(name): // by lines, a value could end up under another key
		return current, before, clash
	}
	spell := func(text string, fallback []byte) (_ []byte, ok bool) {
		if breaks(name, text) && !breaks(name, texts.current) {
			return fallback, false
		}
		if own, ok := stamp.Read(now.Plain); ok && stamp.Suits(name) {
			text = stamp.Apply(text, own)
		}
		if generated.In(name) {
			text = refilled(text, generated.Split(now.Plain).Inner)
		}
		if content, err := now.With(text); err == nil {
			return content, true
		}
		return fallback, false
	}
	var fronts sides[string]
	bodies := texts
	if document.IsMarkdown(name) {
		parts := each(texts, document.Split)
		fronts, bodies = each(parts, document.Parts.Front), each(parts, func(p document.Parts) string { return p.Body })
	}
	yielding, overruling := fronts.current, fronts.incoming
	if front, clash := mergeText(name, fronts); clash == nil {
		yielding, overruling = front, front
	}
	yielding, overruling = yielding+revertLines(name, bodies, false), overruling+revertLines(name, bodies, true)
	if overruled, _ = spell(overruling, before); doubles(texts, yielding) {
		return current, overruled, clash
	}
	if result, ok := spell(yielding, current); !ok || yielding != overruling {
		return result, overruled, clash
	}
	return overruled, overruled, nil
}

// revertLines is a merge by whole lines, in which incoming is the older text. It
// can part what a merge of two new edits must not: a line that was put into the
// middle of an added passage stays, and neighbouring lines of code are independent.
func revertLines(name string, s sides[string], overrule bool) string {
	lines := each(s, endedLines)
	var undo []edit
	for _, e := range pairLines(lines.base, editsOf(lines.base, lines.incoming)) {
		for ; e.deletes() && e.hi-e.lo > 1; e.lo++ {
			undo = append(undo, edit{lo: e.lo, hi: e.lo + 1})
		}
		undo = append(undo, e)
	}
	regions := regionsOf(pairLines(lines.base, editsOf(lines.base, lines.current)), undo, overlaps)
	out, _ := weave(nil, lines.base, 0, len(lines.base), regions, func(out []string, r region) ([]string, *Clash) {
		v := r.versions(lines.base)
		if r.only(edit.deletes) {
			return out, nil
		}
		// One line by itself may merge, by word if it is prose.
		if len(v.base) == 1 && len(v.current) == 1 && len(v.incoming) == 1 {
			if merged, clash := mergeText(name, each(v, join)); clash == nil {
				return append(out, merged), nil
			}
		}
		if overrule {
			return append(out, v.incoming...), nil
		}
		return append(out, v.current...), nil
	})
	if s.current != "" && !strings.HasSuffix(s.current, "\n") {
		return strings.TrimSuffix(join(out), "\n")
	}
	return join(out)
}

func endedLines(text string) []string {
	if text == "" {
		return nil
	}
	return linesOf(strings.TrimSuffix(text, "\n") + "\n")
}

// doubles reports whether text has a line more often than either side, as when a person has already put it back elsewhere.
func doubles(s sides[string], text string) bool {
	const fewWords = 3 // such lines repeat by themselves: fences, rules, brackets
	counts := each(each(s, endedLines), tally)
	for line, n := range tally(endedLines(text)) {
		if n > max(counts.current[line], counts.incoming[line], 1) && len(wordsOf(line)) > fewWords {
			return true
		}
	}
	return false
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
