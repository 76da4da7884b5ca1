// Package worddiff lays two versions of a file side by side, as rows in which
// the words that differ are marked. Its effort and its result are bounded.
package worddiff

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/diff"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/stamp"
)

// MaxSize is the size of the largest version that is compared.
const MaxSize = 16 << 20

// Diff is how two versions differ.
type Diff struct {
	Sections []Section
	// Removed and Added count lines, shown or not.
	Removed, Added int
	// Cut says that the budget ended before the changes did.
	Cut bool
	// Binary and TooLarge each say why there are no sections.
	Binary, TooLarge bool
	// LeftForm and RightForm name the encodings and line ends, if those differ.
	LeftForm, RightForm string
}

// Section is consecutive rows.
type Section struct {
	Rows []Row
	// Folded counts the lines of an unchanged stretch, which has Rows only if the budget allowed.
	Folded int
}

// Row is a line of each version, or of only one.
type Row struct {
	Left, Right Line
	Changed     bool
}

// Line is one side of a row.
type Line struct {
	// Number is its place in the whole file, from 1, or 0 where this side has no line.
	Number int
	Spans  []Span
	// IsLeft says that its changed spans are removed, rather than added.
	IsLeft bool
	// Unended marks a last line that has no newline.
	Unended bool
}

// Span is a part of a line.
type Span struct {
	Text    string
	Changed bool
	// Blank marks a change that cannot be seen, such as a space.
	Blank bool
	// Folded marks the middle of a long unchanged part.
	Folded bool
	// Omitted counts the bytes that follow Text, and are left out.
	Omitted int
}

// Of compares two versions of the file name, either of which may be nil, in at most maxRows rows.
// Stamps and the generated part of a context.md are left out, since they are nobody's edit.
func Of(name string, left, right []byte, maxRows int) Diff {
	if max(len(left), len(right)) > MaxSize {
		return Diff{TooLarge: !bytes.Equal(left, right)}
	}
	from, fromIsText := document.ReadText(left)
	to, toIsText := document.ReadText(right)
	if !fromIsText || !toIsText {
		return Diff{Binary: true}
	}
	d := layOut(substance(name, from.Plain), substance(name, to.Plain), maxRows)
	if strings.Contains(from.Plain, "\n") && strings.Contains(to.Plain, "\n") && formOf(from) != formOf(to) {
		d.LeftForm, d.RightForm = formOf(from), formOf(to)
	}
	return d
}

func formOf(t document.Text) string {
	form := strings.ToUpper(string(t.Charset))
	if t.BOM {
		form += " with BOM"
	}
	return form + ", " + cmp.Or(map[string]string{"\r\n": "CRLF", "\r": "CR"}[t.LineEnd()], "LF")
}

// text is lines, each with its newline and its number in the file.
type text struct {
	lines   []string
	numbers []int
}

func (t text) slice(from, to int) text { return text{t.lines[from:to], t.numbers[from:to]} }

func substance(name, plain string) text {
	all := slices.Collect(strings.Lines(plain))
	t := text{lines: all}
	var leftOut []diff.Hunk
	if stamp.Suits(name) {
		if kept := generated.Strip(name, stamp.Strip(plain)); kept != plain {
			t.lines = slices.Collect(strings.Lines(kept))
			leftOut = diff.Of(all, t.lines)
		}
	}
	shift := 0
	for i := range t.lines {
		for ; len(leftOut) > 0 && leftOut[0].B1 <= i; leftOut = leftOut[1:] {
			shift = leftOut[0].A1 - leftOut[0].B1
		}
		t.numbers = append(t.numbers, i+shift+1)
	}
	return t
}
