package conflicts

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// Ancestor infers what other, which was made on another machine, and the file here
// were both made from. past is the file's revisions, newest first; a Foreign one is
// known to have been on both machines. It returns nil if there is no telling.
//
// A merge drops the lines of its base that one side lacks. So the result leaves out
// those that other may never have had, unless other has what looks like an edit of them.
func Ancestor(name string, other []byte, past iter.Seq[Revision]) []byte {
	theirs, isText := sampleOf(name, Revision{Content: other})
	if !isText {
		return nil
	}
	has, certain := trimmedLines(theirs.text), map[string]bool{}
	var base, shared, last []byte
	var after sample
	count, budget := 0, maxInspected
	for revision := range past {
		before, _ := sampleOf(name, revision)
		if count++; count > 1 {
			if theirs.mark.At != "" && theirs.mark == after.mark && theirs.mark != before.mark {
				shared = last // only that revision had this stamp
				break
			}
			// Two machines can make the same change, so having one says nothing of those before it.
			switch t := traceChange(has, before.text, after.text); {
			case t.oldLeft > 0:
				base = nil
			// Both may edit a line alike, but they hardly write the same new lines.
			case t.newFound-t.removed > 1 && count > 2:
				maps.Copy(certain, t.added)
				fallthrough
			// The latest change is most likely the one that the other side has not seen, so it takes more.
			case t.isWhole(), count > 2 && judge(before, after, theirs, &budget) == kept:
				if base == nil {
					base = last
				}
			}
		}
		if last, after = revision.Content, before; count > 1 && revision.Foreign {
			shared = last
			break
		}
	}
	if shared == nil && theirs.mark.At != "" && theirs.mark == after.mark {
		shared = last
	}
	switch {
	case base != nil:
	case shared != nil:
		base = shared
	case count > 1: // both have changed it since, or there would be no copy
		base = last
	default:
		return nil
	}
	common, _ := substance(name, shared)
	maps.Copy(certain, trimmedLines(common))
	return withoutUnshared(name, base, certain, theirs.text)
}

func trimmedLines(text string) map[string]bool {
	lines := map[string]bool{}
	for line := range strings.Lines(text) {
		lines[strings.TrimSpace(line)] = true
	}
	lines[""] = true
	return lines
}

// lineTrace is what a text has of a change: of the lines that it added, and of those that it removed.
type lineTrace struct {
	added                      map[string]bool
	removed, newFound, oldLeft int
}

func (t lineTrace) isWhole() bool {
	return len(t.added)+t.removed > 0 && t.newFound == len(t.added) && t.oldLeft == 0
}

func traceChange(has map[string]bool, before, after string) lineTrace {
	old, now, t := trimmedLines(before), trimmedLines(after), lineTrace{added: map[string]bool{}}
	for line := range now {
		if !old[line] {
			if t.added[line] = true; has[line] {
				t.newFound++
			}
		}
	}
	for line := range old {
		if !now[line] {
			if t.removed++; has[line] {
				t.oldLeft++
			}
		}
	}
	return t
}

// withoutUnshared takes out of base the lines that theirs lacks, unless it is certain to have had them or seems to have edited them.
func withoutUnshared(name string, base []byte, certain map[string]bool, theirs string) []byte {
	own, _ := substance(name, base)
	lines, has := linesOf(own), trimmedLines(theirs)
	doubtful := map[int]bool{}
	for _, e := range editsOf(lines, linesOf(theirs)) {
		isDoubtful := func(line string) bool { return !certain[strings.TrimSpace(line)] && !has[strings.TrimSpace(line)] }
		for i := e.lo; i < e.hi; i++ { // a paragraph takes its blank line along
			doubtful[i] = isDoubtful(lines[i]) || e.deletes() && strings.TrimSpace(lines[i]) == "" && slices.ContainsFunc(lines[max(i-1, e.lo):min(i+2, e.hi)], isDoubtful)
		}
		for _, p := range alike(lowered(lines[e.lo:e.hi]), lowered(e.with)) {
			doubtful[e.lo+p.old] = false
		}
	}
	var kept []string
	for i, line := range lines {
		if !doubtful[i] {
			kept = append(kept, line)
		}
	}
	if len(kept) == len(lines) {
		return base
	}
	text, _ := document.ReadText(base)
	plain := join(kept)
	if marks, ok := stamp.Read(text.Plain); ok && stamp.Suits(name) {
		plain = stamp.Apply(plain, marks)
	}
	if content, err := text.With(plain); err == nil && !breaks(name, plain) {
		return content
	}
	return nil
}

func lowered(lines []string) []string {
	lines = slices.Clone(lines)
	for i := range lines {
		lines[i] = strings.ToLower(lines[i])
	}
	return lines
}
