package conflicts

import (
	"iter"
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
	has := trimmedLines(theirs.text)
	var base, shared, last []byte
	var after sample
	count, budget := 0, maxInspected
	for revision := range past {
		before, _ := sampleOf(name, revision)
		if count++; count > 1 {
			all, added := traceChange(has, before.text, after.text)
			// Two machines can make one small change alike, but hardly several, or the same stamp.
			if added > 1 && (all || count > 2) || theirs.mark.At != "" && theirs.mark == after.mark && theirs.mark != before.mark {
				shared = last
				break
			}
			// The latest change is most likely the one that the other side has not seen, so it takes more.
			if base == nil && (all || count > 2 && judge(before, after, theirs, &budget) == kept) {
				base = last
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
	return withoutUnshared(name, base, shared, theirs.text)
}

func trimmedLines(text string) map[string]bool {
	lines := map[string]bool{}
	for line := range strings.Lines(text) {
		lines[strings.TrimSpace(line)] = true
	}
	lines[""] = true
	return lines
}

// traceChange reports whether a text with those lines has all of a change, and how many of the lines that it added.
func traceChange(has map[string]bool, before, after string) (all bool, added int) {
	old, now := trimmedLines(before), trimmedLines(after)
	changed, alike := 0, 0
	for _, lines := range []map[string]bool{old, now} {
		for line := range lines {
			if old[line] == now[line] {
				continue
			}
			if changed++; has[line] == now[line] {
				alike++
			}
			if has[line] && now[line] {
				added++
			}
		}
	}
	return changed > 0 && alike == changed, added
}

func withoutUnshared(name string, base, shared []byte, theirs string) []byte {
	own, _ := substance(name, base)
	common, _ := substance(name, shared)
	lines, certain, has := linesOf(own), trimmedLines(common), trimmedLines(theirs)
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
