package passage

import (
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/thread"
)

// Hint chooses between the occurrences of a quote.
type Hint struct {
	// Line is one on which the passage is, or with Before, on which its block starts. It may be 0.
	Line int
	// Before is the text that precedes the passage, if that is known.
	Before *string
}

// Find returns the places that a quote may mean. It may be source text, or text as it is rendered.
func (t *Text) Find(quote string, hint Hint) []Span {
	quote = strings.TrimSpace(quote)
	exact := t.exact(quote)
	if hint.Before != nil {
		return t.following(quote, exact, hint)
	}
	found := exact
	if len(t.onLine(found, hint.Line)) == 0 {
		found = t.alsoRendered(quote, exact)
	}
	if onLine := t.onLine(found, hint.Line); len(onLine) > 0 {
		return onLine
	}
	return found // a line that is a little off does no harm to a quote that is there once
}

// alsoRendered adds to the exact places of quote those that differ in markup or wrapping.
func (t *Text) alsoRendered(quote string, exact []Span) []Span {
	found, next := slices.Clone(exact), 0
	places := t.asRendered(quote)
	if len(places) == 0 && len(exact) == 0 && t.isNote { // its own markup may be what differs
		own := In("quote.md", quote)
		places = t.asRendered(own.Rendered(Span{0, len(quote)}))
	}
	for _, s := range places {
		for next < len(exact) && exact[next].End <= s.Start {
			next++
		}
		if next == len(exact) || !s.overlaps(exact[next]) {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, func(a, b Span) int { return a.Start - b.Start })
	return found
}

func (t *Text) onLine(places []Span, line int) []Span {
	return slices.DeleteFunc(slices.Clone(places), func(s Span) bool { return line != 0 && (line < t.LineAt(s.Start) || line > t.LineAt(s.End-1)) })
}

// following is for a selection. The note may have changed since, or be rendered in a way that Find does not know.
func (t *Text) following(quote string, exact []Span, hint Hint) []Span {
	for _, s := range t.onLine(exact, hint.Line) { // what was selected may be the source itself
		if hint.Line > 0 && t.LineAt(s.Start) == hint.Line && strings.TrimSpace(t.source[t.lines[hint.Line-1]:s.Start]) == strings.TrimSpace(*hint.Before) {
			return []Span{s}
		}
	}
	found, before := t.alsoRendered(quote, exact), letters(*hint.Before)
	if len(found) == 0 {
		if s, ok := t.approximately(thread.Anchor{Quote: quote, Line: hint.Line}); ok {
			return []Span{s}
		}
	}
	found = best(found, func(s Span) int {
		score := 2 * commonSuffix(t.lettersBefore(s.Start), before)
		if t.Rendered(s) != "" { // and not in a link's address, say
			score++
		}
		return score
	})
	if hint.Line == 0 {
		return found
	}
	if later := slices.IndexFunc(found, func(s Span) bool { return t.LineAt(s.Start) >= hint.Line }); later >= 0 {
		return found[later : later+1]
	}
	return found[max(len(found)-1, 0):]
}

// best returns the places that share the highest score.
func best(places []Span, score func(Span) int) (top []Span) {
	highest := 0
	for _, s := range places {
		if n := score(s); len(top) == 0 || n > highest {
			top, highest = []Span{s}, n
		} else if n == highest {
			top = append(top, s)
		}
	}
	return top
}
