package passage

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"

	"github.com/tandem/tandem/internal/thread"
)

// These are guesses, which the tests' cases bear out.
const (
	// firmContext is how many bytes of the letters beside a quote show that it is in its old place.
	firmContext = 16
	// neighbours is how many words on each side frame a passage that has changed.
	neighbours = 3
	// maxComparisons bounds the search for one passage that has changed.
	maxComparisons = 4 << 20
)

// Again finds a passage in a file that may have changed. It would rather give up than point at other text.
func (t *Text) Again(a thread.Anchor) (Span, bool) {
	exact := t.exact(a.Quote)
	if a.Before == "" && a.After == "" && len(exact) > 0 { // written by hand
		return t.nearest(exact, a.Line), true
	}
	if len(exact) == 1 && !a.Repeated && len(a.Quote) > 2*firmContext {
		return exact[0], true
	}
	before, after := letters(a.Before), letters(a.After)
	firm := min(firmContext, len(before)+len(after))
	agreement := func(s Span) int {
		return commonSuffix(letters(t.source[max(s.Start-2*contextSize, 0):s.Start]), before) +
			commonPrefix(letters(t.source[s.End:min(s.End+2*contextSize, len(t.source))]), after)
	}
	if len(exact) > 0 {
		if s := t.nearest(best(exact, agreement), a.Line); agreement(s) >= firm {
			return s, true
		}
	}
	if s, ok := t.between(a); ok {
		return s, true
	}
	switch {
	case a.Repeated && len(exact) > 0: // these are the others
		return Span{}, false
	case len(exact) > 0:
		return t.nearest(best(exact, agreement), a.Line), true
	}
	s, ok := t.approximately(a)
	if !ok || letters(t.Of(s)) == letters(a.Quote) && !a.Repeated {
		return s, ok
	}
	// Lists are made of lines that are alike, so a mere likeness must be long, or have the old neighbours.
	return s, !t.isNeighbour(s, a) && (agreement(s) >= firm || len(a.Quote) > 2*contextSize)
}

// isNeighbour reports whether s is text that used to stand beside the quote.
func (t *Text) isNeighbour(s Span, a thread.Anchor) bool {
	found, before, after := letters(t.Of(s)), letters(a.Before), letters(a.After)
	return found != "" && (strings.Contains(before, found) || strings.Contains(after, found) ||
		len(before) >= firmContext && strings.HasSuffix(found, before) || len(after) >= firmContext && strings.HasPrefix(found, after))
}

func (t *Text) nearest(places []Span, line int) Span {
	return best(places, func(s Span) int { return -distance(t.LineAt(s.Start), line) })[0]
}

// word is a run of letters, or one letter of a script that has no spaces.
type word struct {
	Span
	text string
}

func wordsOf(text string) (words []word) {
	joins := false
	for at, r := range text {
		end, standsAlone := at+utf8.RuneLen(r), r >= 0xE00 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai)
		switch {
		case !isLetter(r) || r == utf8.RuneError:
			joins = joins && unicode.IsMark(r)
			continue
		case joins && !standsAlone:
			words[len(words)-1].End = end
		default:
			words = append(words, word{Span: Span{at, end}})
		}
		joins = !standsAlone
	}
	for i, w := range words {
		words[i].text = strings.ToLower(text[w.Start:w.End])
	}
	return words
}

// allWords are those of the body.
func (t *Text) allWords() []word {
	if t.words == nil {
		t.words = slices.DeleteFunc(wordsOf(t.source), func(w word) bool { return w.Start < t.body })
	}
	return t.words
}

func sameWords(a, b []word) bool {
	return slices.EqualFunc(a, b, func(a, b word) bool { return a.text == b.text })
}

// between finds text that is much like the quote, between the words that were on either side of it.
func (t *Text) between(a thread.Anchor) (Span, bool) {
	words, before, after, size := t.allWords(), wordsOf(a.Before), wordsOf(a.After), len(wordsOf(a.Quote))
	before, after = before[max(len(before)-neighbours, 0):], after[:min(len(after), neighbours)]
	var found []Span
	for start := len(before); start < len(words) && (len(before) > 0 || start == 0); start++ {
		if !sameWords(words[start-len(before):start], before) {
			continue
		}
		for end := start + 1; end <= min(start+2*size+neighbours, len(words)-len(after)); end++ {
			if !sameWords(words[end:end+len(after)], after) || len(after) == 0 && end < len(words) {
				continue
			}
			if s := (Span{words[start].Start, words[end-1].End}); isAlike(t.Of(s), a.Quote) {
				found = append(found, t.rounded(s, a.Quote))
			}
			break
		}
	}
	if len(found) == 0 {
		return Span{}, false
	}
	return t.nearest(found, a.Line), true
}

func isAlike(a, b string) bool {
	a, b = strings.ToLower(letters(a)), strings.ToLower(letters(b))
	return len(a)*len(b) <= maxComparisons && 2*levenshtein.ComputeDistance(a, b) <= max(utf8.RuneCountInString(a), utf8.RuneCountInString(b))
}

// approximately finds the run of words that the fewest edits turn into the quote, if that is at most a third of them.
func (t *Text) approximately(a thread.Anchor) (Span, bool) {
	words, wanted := t.allWords(), wordsOf(a.Quote)
	if len(wanted) == 0 {
		return Span{}, false
	}
	middle, _ := slices.BinarySearchFunc(words, a.Line, func(w word, line int) int { return t.LineAt(w.Start) - line })
	reach := maxComparisons / 2 / len(wanted)
	words = words[max(middle-reach, 0):min(middle+reach, len(words))]

	// Sellers' algorithm: column[i] is the best match of wanted[:i] that ends at the present word.
	type match struct{ edits, start int }
	column := make([]match, len(wanted)+1)
	for i := range column {
		column[i].edits = i
	}
	var found []Span
	least := len(wanted) / 3
	for at, w := range words {
		diagonal := column[0]
		column[0] = match{0, at + 1}
		for i := 1; i < len(column); i++ {
			next := diagonal
			if w.text != wanted[i-1].text {
				next.edits++
			}
			for _, skip := range [...]match{column[i], column[i-1]} {
				if skip.edits+1 < next.edits {
					next = match{skip.edits + 1, skip.start}
				}
			}
			diagonal, column[i] = column[i], next
		}
		whole := column[len(wanted)]
		if whole.edits > least {
			continue
		}
		s := Span{words[whole.start].Start, w.End}
		if whole.edits < least {
			least, found = whole.edits, nil
		} else if last := len(found) - 1; last >= 0 && found[last].overlaps(s) {
			found = found[:last] // the same place, with the last word changed rather than gone
		}
		found = append(found, s)
	}
	if len(found) == 0 {
		return Span{}, false
	}
	return t.rounded(t.nearest(found, a.Line), a.Quote), true
}
