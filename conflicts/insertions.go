package conflicts

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/diff"
)

const (
	// Two new lines of at least paragraphLength words, with draftLikeness of them in common, are drafts of one paragraph.
	paragraphLength = 12
	draftLikeness   = 0.7
)

// insertBoth appends two insertions at one place, current first, and the text
// that they share once. It fails if that would put two drafts of a paragraph side by side.
func (m *lineMerge) insertBoth(out, current, incoming []string) (_ []string, ok bool) {
	// A diff reports a new block of code above an old one as starting inside it. Turn both back.
	var after []string
	m.fences.follow(out)
	if at := m.fences.opened; m.fences.fence != "" && endsWith(current, out[at:]) && endsWith(incoming, out[at:]) {
		out, after, m.fences = out[:at], slices.Clone(out[at:]), fences{scanned: at}
		current, incoming = slices.Concat(after, current[:len(current)-len(after)]), slices.Concat(after, incoming[:len(incoming)-len(after)])
	}
	first, second := unitsOf(current), unitsOf(incoming)
	if m.sentences && !reconcileDrafts(first, second) {
		return nil, false
	}
	shared := tally(spellings(first))
	for _, u := range second {
		if shared[u.text] > 0 && !isParagraph(u.text) {
			m.mayRepeat[u.text] = true
		}
	}
	for _, u := range unite(first, second) {
		out = append(out, linesOf(u.text)...)
	}
	return append(out, after...), true
}

func endsWith(lines, end []string) bool {
	return len(lines) >= len(end) && slices.Equal(lines[len(lines)-len(end):], end)
}

// texts returns the keys of the units that are text, and where those are.
func texts(units []unit) (keys []string, positions []int) {
	for i, u := range units {
		if u.key != "" {
			keys, positions = append(keys, u.key), append(positions, i)
		}
	}
	return keys, positions
}

func spellings(units []unit) []string {
	list := make([]string, len(units))
	for i, u := range units {
		list[i] = u.text
	}
	return list
}

// unite lines two insertions up on the text that they share.
func unite(first, second []unit) (out []unit) {
	firstKeys, firstAt := texts(first)
	secondKeys, secondAt := texts(second)
	switch {
	case len(secondKeys) > 0 && holdsRun(spellings(first), spellings(second)):
		return first
	case len(firstKeys) > 0 && holdsRun(spellings(second), spellings(first)):
		return second
	}
	hunks := diff.Of(firstKeys, secondKeys)
	unmatched := map[string]int{} // what first has out of order, and so second need not bring
	for _, h := range hunks {
		for _, key := range firstKeys[h.A0:h.A1] {
			unmatched[key]++
		}
	}
	i, j, doneFirst, doneSecond := 0, 0, 0, 0
	for _, h := range append(hunks, diff.Hunk{A0: len(firstKeys)}) {
		for ; i < h.A0; i, j = i+1, j+1 {
			out = appendGaps(out, first[doneFirst:firstAt[i]], dropShared(second[doneSecond:secondAt[j]], unmatched))
			out = append(out, first[firstAt[i]])
			doneFirst, doneSecond = firstAt[i]+1, secondAt[j]+1
		}
		i, j = h.A1, h.B1
	}
	rest := dropShared(second[doneSecond:], unmatched)
	if doneFirst == 0 {
		return slices.Concat(first, rest)
	}
	return appendGaps(out, first[doneFirst:], rest)
}

func dropShared(units []unit, shared map[string]int) []unit {
	return slices.DeleteFunc(slices.Clone(units), func(u unit) bool {
		shared[u.key]--
		return shared[u.key] >= 0
	})
}

// appendGaps appends what each side has beside a shared line. The spacing around that line is needed only once.
func appendGaps(out, first, second []unit) []unit {
	spaces := func(gap, other []unit) bool {
		keys, _ := texts(gap)
		return len(keys) == 0 && holdsRun(spellings(other), spellings(gap))
	}
	switch {
	case spaces(second, first):
		return append(out, first...)
	case spaces(first, second):
		return append(out, second...)
	}
	return append(append(out, first...), second...)
}

// reconcileDrafts makes a line that the other side has with more sentences the
// same as that one. It fails on two paragraphs that differ only a little otherwise.
func reconcileDrafts(first, second []unit) bool {
	own, theirs := unshared(first, second), unshared(second, first)
	if len(own)*len(theirs) > maxComparisons {
		return true
	}
	theirBags := make([]bag, len(theirs))
	for j, u := range theirs {
		theirBags[j] = bagOf(u.text)
	}
	for _, a := range own {
		words := bagOf(a.text)
		for j, b := range theirs {
			switch {
			case b == nil:
				continue
			case holdsSentences(b.text, a.text):
				*a = *b
			case holdsSentences(a.text, b.text):
				*b = *a
			case areDrafts(words, theirBags[j]) && isParagraph(a.text) && isParagraph(b.text):
				return false
			default:
				continue
			}
			theirs[j] = nil
			break
		}
	}
	return true
}

// unshared returns the lines of text in units that other lacks.
func unshared(units, other []unit) (lines []*unit) {
	known := tally(spellings(other))
	for i, u := range units {
		if u.key != "" && u.isLine() && known[u.text] == 0 {
			lines = append(lines, &units[i])
		}
	}
	return lines
}

// holdsSentences reports whether line is the whole sentences of part, with more before or after.
func holdsSentences(line, part string) bool {
	part = strings.TrimRight(part, " \n")
	before, after, found := strings.Cut(line, part)
	if !found || !endsSentence(part) || len(wordsOf(part)) < 2 {
		return false
	}
	return (before == "" || endsSentence(before)) && (after[0] == ' ' || after[0] == '\n' || !strings.HasSuffix(part, "."))
}

// isParagraph reports whether a line is too long to be written twice by chance.
// List items are often made from one pattern, and Chinese and Japanese count each character as a word.
func isParagraph(line string) bool {
	length, needed := 0.0, paragraphLength
	for _, word := range wordsOf(line) {
		if length++; utf8.RuneCountInString(word) == 1 && len(word) > 2 {
			length -= 0.5
		}
	}
	if marker, _, _ := strings.Cut(strings.TrimLeft(line, " \t"), " "); strings.Trim(marker, "-*+0123456789.") == "" {
		needed *= 2
	}
	return length >= float64(needed)
}

// areDrafts takes lines that differ in a number for two entries, however alike they are.
func areDrafts(a, b bag) bool {
	if min(len(a), len(b)) < paragraphLength || a.likeness(b) < draftLikeness {
		return false
	}
	hasDigit := func(word string) bool { return strings.ContainsFunc(word, unicode.IsDigit) }
	return !slices.ContainsFunc(a, hasDigit) || !slices.ContainsFunc(b, hasDigit) ||
		slices.Equal(slices.DeleteFunc(slices.Clone(a), not(hasDigit)), slices.DeleteFunc(slices.Clone(b), not(hasDigit)))
}

func not[T any](holds func(T) bool) func(T) bool { return func(v T) bool { return !holds(v) } }
