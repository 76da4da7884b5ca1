package conflicts

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/syntax"
)

// mergeNote merges frontmatter by key, and the body as prose.
func mergeNote(s sides[string]) (string, *Clash) {
	if base := document.Split(s.base); displaces(s.current, base) || displaces(s.incoming, base) {
		return prose.merge(s)
	}
	s = withOneStamp(s)
	if text, ok := pick(s); ok {
		return text, nil
	}
	parts := each(s, document.Split)
	front, clash := mergeFront(parts)
	if clash != nil {
		return "", clash
	}
	// Git's text is the one that people expect, wherever it means the same.
	if text, clash := likeGit(s); clash == nil && (front == "" || sameFront(document.Split(text).Front(), front)) {
		return text, nil
	} else if clash.isTooCostly() {
		return "", clash
	}
	body, clash := prose.merge(each(parts, func(p document.Parts) string { return p.Body }))
	if clash != nil {
		if clash.Line > 0 {
			clash.Line += strings.Count(parts.base.Front(), "\n")
		}
		return "", clash
	}
	if front != "" && body != "" && !strings.HasSuffix(front, "\n") {
		front += "\n"
	}
	return front + body, nil
}

// displaces reports whether text still has the base's keys, but no longer as frontmatter, as after typing above them.
func displaces(text string, base document.Parts) bool {
	if base.Inner == "" || document.Split(text).Front() != "" {
		return false
	}
	lines, inBody := tally(linesOf(text)), tally(linesOf(base.Body))
	return slices.ContainsFunc(linesOf(base.Inner), func(line string) bool { return isWord(line) && lines[line] > inBody[line] })
}

// withOneStamp gives every side the later stamp, so that stamps never conflict.
func withOneStamp(s sides[string]) sides[string] {
	base, _ := stamp.Read(s.base)
	current, currentHolds := stamp.Read(s.current)
	incoming, incomingHolds := stamp.Read(s.incoming)
	if current == base && incoming == base {
		return s
	}
	if !currentHolds || !incomingHolds {
		// One side's frontmatter is broken or in another language, and the other may only have been stamped.
		bare := each(s, stamp.Strip)
		if front := document.Split(bare.base).Front(); currentHolds && document.Split(bare.current).Front() == front {
			s.current = document.Split(s.base).Front() + document.Split(s.current).Body
		} else if incomingHolds && document.Split(bare.incoming).Front() == front {
			s.incoming = document.Split(s.base).Front() + document.Split(s.incoming).Body
		}
		return s
	}
	later := stamp.Stamp{Created: cmp.Or(current.Created, incoming.Created), Modified: cmp.Or(current.Modified, incoming.Modified)}
	if incoming.Modified.After(current.Modified) {
		later.Modified = incoming.Modified
	}
	return each(s, func(text string) string { return stamp.Apply(text, later) })
}

func sameFront(a, b string) bool {
	if a == b {
		return true
	}
	first, firstErr := syntax.ParseYAML(document.Split(a).Inner)
	second, secondErr := syntax.ParseYAML(document.Split(b).Inner)
	return firstErr == nil && secondErr == nil && len(first.Root.Items) > 0 && syntax.Equal(first.Root, second.Root)
}

func mergeFront(parts sides[document.Parts]) (string, *Clash) {
	fronts := each(parts, document.Parts.Front)
	if front, ok := pick(fronts); ok {
		return front, nil
	}
	if parts.all(func(p document.Parts) bool { return p.Language == document.YAML || p.Front() == "" }) {
		if trees, ok := parseAll(each(parts, func(p document.Parts) string { return p.Inner }), syntax.ParseYAML); ok {
			return mergeYAMLFront(parts, trees)
		}
	}
	if fronts.base == "" || fronts.current == "" || fronts.incoming == "" {
		return "", &Clash{Reason: "both changed the frontmatter, and it is not valid YAML", Line: 1}
	}
	if parts.all(func(p document.Parts) bool { return strings.TrimSpace(p.Open) == "{" }) {
		return mergeJSON(fronts)
	}
	front, clash := keepValid(fronts, dialect{}.merge, func(text string) error {
		_, err := document.ParseNote(text)
		return err
	})
	if clash == nil && parts.current.Language == document.YAML && exceeds(topKeys(front), topKeys(fronts.current), topKeys(fronts.incoming)) {
		return "", &Clash{Reason: "both added the same key to the frontmatter"}
	}
	return front, clash
}

// topKeys counts the keys of YAML that does not parse.
func topKeys(text string) map[string]int {
	keys := map[string]int{}
	for line := range strings.Lines(text) {
		if key, _, found := strings.Cut(line, ":"); found && strings.IndexByte(" \t-#", line[0]) < 0 {
			keys[strings.Trim(key, `"' `)]++
		}
	}
	return keys
}

func mergeYAMLFront(parts sides[document.Parts], trees sides[syntax.Tree]) (string, *Clash) {
	inner, clash := mergeTrees(trees)
	if clash != nil {
		return "", clash
	}
	if inner == "" && (parts.current.Front() == "" || parts.incoming.Front() == "") {
		return "", nil
	}
	opening, _ := pick(each(parts, func(p document.Parts) string { return p.Open }))
	closing, _ := pick(each(parts, func(p document.Parts) string { return p.Close }))
	return cmp.Or(opening, "---\n") + inner + cmp.Or(closing, "---\n"), nil
}
