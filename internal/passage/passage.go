// Package passage finds a quoted passage in a file: when it is first named, by its source or
// as it is rendered, and again after the file has changed. It takes text with LF line ends.
package passage

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/thread"
)

// Span is text[Start:End].
type Span struct{ Start, End int }

func (s Span) overlaps(other Span) bool { return s.Start < other.End && other.Start < s.End }

// Text is a file that is searched. What it works out for one search, it keeps for the next.
type Text struct {
	source string
	isNote bool
	// lines has where each line starts, and stamps the provenance, which nobody means by "user".
	lines  []int
	stamps []Span
	body   int

	rendered *outline
	words    []word
}

// In prepares the text of the file name.
func In(name, text string) *Text {
	t := &Text{source: text, isNote: document.IsMarkdown(name)}
	if t.isNote {
		t.body = len(document.Split(text).Front())
	}
	at := 0
	for line := range strings.Lines(text) {
		if key, _, _ := strings.Cut(line, ":"); at < t.body && slices.Contains(stamp.Keys[:], key) {
			t.stamps = append(t.stamps, Span{at, at + len(line)})
		}
		t.lines, at = append(t.lines, at), at+len(line)
	}
	return t
}

// Of returns the source of a span.
func (t *Text) Of(s Span) string { return t.source[s.Start:s.End] }

// LineCount is 0 for an empty file.
func (t *Text) LineCount() int { return len(t.lines) }

// LineAt returns the line of an offset, from 1.
func (t *Text) LineAt(offset int) int {
	line, _ := slices.BinarySearch(t.lines, offset+1)
	return line
}

// Line returns a line that the file has, without the space around it.
func (t *Text) Line(number int) Span {
	start := t.lines[number-1]
	line, _, _ := strings.Cut(t.source[start:], "\n")
	text := strings.TrimSpace(line)
	start += strings.Index(line, text)
	return Span{start, start + len(text)}
}

// exact returns where quote stands as it is.
func (t *Text) exact(quote string) (found []Span) {
	for at := 0; quote != ""; {
		next := strings.Index(t.source[at:], quote)
		if next < 0 {
			break
		}
		s := Span{at + next, at + next + len(quote)}
		if at = s.End; !slices.ContainsFunc(t.stamps, func(stamp Span) bool { return stamp.Start <= s.Start && s.End <= stamp.End }) {
			found = append(found, s)
		}
	}
	return found
}

// contextSize is how many bytes on each side of a quote are kept.
const contextSize = 48

// Anchor returns what it takes to find s again.
func (t *Text) Anchor(s Span) thread.Anchor {
	start, end := max(s.Start-contextSize, 0), min(s.End+contextSize, len(t.source))
	if s.Start >= t.body {
		start = max(start, t.body) // the stamp changes with every write
	}
	for start < s.Start && !utf8.RuneStart(t.source[start]) {
		start++
	}
	for end > s.End && end < len(t.source) && !utf8.RuneStart(t.source[end]) {
		end--
	}
	return thread.Anchor{
		Quote: t.Of(s), Line: t.LineAt(s.Start), Before: t.source[start:s.Start], After: t.source[s.End:end], Repeated: len(t.exact(t.Of(s))) > 1,
	}
}

func distance(a, b int) int { return max(a-b, b-a) }

func commonPrefix(a, b string) (n int) {
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

func commonSuffix(a, b string) (n int) {
	for n < len(a) && n < len(b) && a[len(a)-1-n] == b[len(b)-1-n] {
		n++
	}
	return n
}
