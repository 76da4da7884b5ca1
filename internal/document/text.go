package document

import (
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/diff"
)

// Text is a text file's content apart from its form, so that it can be changed
// as if it were clean, and saved as it was found.
type Text struct {
	// Plain is UTF-8 with LF line ends and no byte-order mark.
	Plain string
	Form
	decoded string
}

// ReadText decodes content. ok is false for a binary file.
func ReadText(content []byte) (t Text, ok bool) {
	t.decoded, t.Form, ok = Decode(content)
	t.Plain = WithLF(t.decoded)
	return t, ok
}

// LineEnd returns the line end that most of the file uses.
func (t Text) LineEnd() string { return LineEnd(t.decoded) }

// HasCR reports whether any line ends in something other than a plain newline.
func (t Text) HasCR() bool { return t.decoded != t.Plain }

// With spells plain in t's form. In a file that mixes line ends, each line that
// remains keeps its own. It fails on a character that the charset lacks.
func (t Text) With(plain string) ([]byte, error) {
	end := t.LineEnd()
	if crlf := strings.Count(t.decoded, "\r\n"); crlf == 0 || crlf == strings.Count(t.decoded, "\n") {
		return t.Encode(strings.ReplaceAll(plain, "\n", end))
	}
	spelled, lines := slices.Collect(strings.Lines(t.decoded)), slices.Collect(strings.Lines(plain))
	var out strings.Builder
	done := 0
	for _, h := range diff.Of(slices.Collect(strings.Lines(t.Plain)), lines) {
		out.WriteString(strings.Join(spelled[done:h.A0], ""))
		for i, line := range lines[h.B0:h.B1] {
			own := end
			if h.A0+i < h.A1 && strings.HasSuffix(spelled[h.A0+i], "\n") {
				own = LineEnd(spelled[h.A0+i])
			}
			out.WriteString(strings.Replace(line, "\n", own, 1))
		}
		done = h.A1
	}
	out.WriteString(strings.Join(spelled[done:], ""))
	return t.Encode(out.String())
}
