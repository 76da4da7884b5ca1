package conflicts

import (
	"slices"
	"strings"
)

// dialect is a kind of text whose lines stand on their own, so that changes to neighbouring lines merge.
type dialect struct {
	// within merges lines that both sides changed. Without it, they clash.
	within func(sides[string]) (string, *Clash)
	// sentences is set for prose, where two similar lines are likely to be drafts of one. In a log they are two entries.
	sentences bool
}

var prose = dialect{within: mergeWords, sentences: true}

func (d dialect) merge(s sides[string]) (string, *Clash) {
	if merged, clash := likeGit(s); clash == nil || clash.isTooCostly() {
		return merged, clash
	}
	// Whether the last line ends is a change of its own, or appending would count as editing that line.
	ends := each(s, func(text string) bool { return text == "" || strings.HasSuffix(text, "\n") })
	if s.base == "" {
		ends.base = ends.incoming
	}
	lines := each(s, func(text string) []string {
		if text != "" && !strings.HasSuffix(text, "\n") {
			text += "\n"
		}
		return linesOf(text)
	})
	m := &lineMerge{dialect: d, base: lines.base, mayRepeat: map[string]bool{}}
	merged, clash := byLine(lines, m.refine)
	if clash != nil {
		return "", clash
	}
	if doublesLine(lines, merged, m.mayRepeat) {
		return "", &Clash{Reason: "both added the same text, in different places"}
	}
	if finished, _ := pick(ends); !finished {
		return strings.TrimSuffix(join(merged), "\n"), nil
	}
	return join(merged), nil
}

type lineMerge struct {
	dialect
	base   []string
	fences fences // of the result so far
	// mayRepeat is the lines that both sides inserted at one place, where each may need its own.
	mayRepeat map[string]bool
	effort    effort
}

// refine takes a region that git would refuse apart, into the edits of single lines.
func (m *lineMerge) refine(out []string, r region) ([]string, *Clash) {
	if !m.effort.spend(refining(m.base, r)) {
		return nil, errTooCostly(r.lo + 1)
	}
	current, incoming := pairLines(m.base, r.current), pairLines(m.base, r.incoming)
	current, incoming = peel(current, incoming), peel(incoming, current)
	regions := regionsOf(current, incoming, overlaps)
	if m.sentences && doublesPassage(m.base, regions) {
		return nil, &Clash{Reason: "both added the same text, in different places", Line: r.lo + 1}
	}
	return weave(out, m.base, r.lo, r.hi, regions, m.settle)
}

func (m *lineMerge) settle(out []string, r region) ([]string, *Clash) {
	v := r.versions(m.base)
	clash := &Clash{Reason: "both changed the same line", Line: r.lo + 1}
	switch {
	case r.only(edit.deletes):
		return out, nil
	case r.only(edit.inserts):
		if m.sentences && !m.effort.spend(comparing(v.current, v.incoming)) {
			return nil, errTooCostly(r.lo + 1)
		}
		if out, ok := m.insertBoth(out, v.current, v.incoming); ok {
			return out, nil
		}
		clash.Reason = "both added a paragraph, and the two are nearly the same"
	case slices.ContainsFunc(slices.Concat(r.current, r.incoming), edit.deletes):
		clash.Reason = "one removed text that the other changed"
	case m.within != nil:
		if !m.effort.spend(wordEffort * min(sizeOf(v.current), maxWordMerge)) {
			return nil, errTooCostly(r.lo + 1)
		}
		merged, inner := m.within(each(v, join))
		if inner == nil {
			return append(out, linesOf(merged)...), nil
		}
		clash.Reason = inner.Reason
	}
	return nil, clash
}
