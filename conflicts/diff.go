package conflicts

import (
	"fmt"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

const contextLines = 3

// Diff returns the unified diff between two versions of a file, or "" if they
// are the same. Text is shown decoded, whatever its encoding.
func Diff(fromLabel, toLabel string, from, to []byte) string {
	if string(from) == string(to) {
		return ""
	}
	fromText, _, fromIsText := document.Decode(from)
	toText, _, toIsText := document.Decode(to)
	if !fromIsText || !toIsText {
		return fmt.Sprintf("Binary files %s (%d bytes) and %s (%d bytes) differ\n", fromLabel, len(from), toLabel, len(to))
	}
	fromText, toText = document.WithLF(fromText), document.WithLF(toText)
	if fromText == toText {
		return fmt.Sprintf("%s and %s differ only in encoding or line ends\n", fromLabel, toLabel)
	}
	if isTooLong(fromText) || isTooLong(toText) {
		return fmt.Sprintf("%s and %s differ, and over 4 million lines are too many to compare\n", fromLabel, toLabel)
	}
	var out strings.Builder
	fmt.Fprintf(&out, "--- %s\n+++ %s\n", fromLabel, toLabel)
	writeHunks(&out, diffLines(fromText, toText))
	return out.String()
}

// DiffText is Diff for two versions of the file name, without their provenance stamps
// or what is between the markers of a context.md. Line numbers leave those out too.
func DiffText(name, fromLabel, toLabel string, from, to []byte) string {
	fromText, fromIsText := substance(name, from)
	toText, toIsText := substance(name, to)
	if !fromIsText || !toIsText {
		return Diff(fromLabel, toLabel, from, to)
	}
	return Diff(fromLabel, toLabel, []byte(fromText), []byte(toText))
}

type diffLine struct {
	mark byte // ' ', '-' or '+'
	text string
}

func diffLines(from, to string) []diffLine {
	before, after := linesOf(from), linesOf(to)
	lines := make([]diffLine, 0, max(len(before), len(after)))
	add := func(mark byte, texts []string) {
		for _, text := range texts {
			lines = append(lines, diffLine{mark, text})
		}
	}
	done := 0
	for _, e := range editsOf(before, after) {
		add(' ', before[done:e.lo])
		add('-', before[e.lo:e.hi])
		add('+', e.with)
		done = e.hi
	}
	add(' ', before[done:])
	return lines
}

func writeHunks(out *strings.Builder, lines []diffLine) {
	fromLine, toLine, done := 0, 0, 0
	for i := 0; i < len(lines); i++ {
		if lines[i].mark == ' ' {
			continue
		}
		last := i
		for j := i; j < len(lines) && j <= last+2*contextLines+1; j++ {
			if lines[j].mark != ' ' {
				last = j
			}
		}
		start, end := max(i-contextLines, 0), min(last+1+contextLines, len(lines))
		fromLine, toLine = fromLine+start-done, toLine+start-done
		hunk := lines[start:end]
		fromCount, toCount := countWithout(hunk, '+'), countWithout(hunk, '-')
		fmt.Fprintf(out, "@@ -%d,%d +%d,%d @@\n", fromLine+min(fromCount, 1), fromCount, toLine+min(toCount, 1), toCount)
		for _, line := range hunk {
			out.WriteByte(line.mark)
			out.WriteString(line.text)
			if !strings.HasSuffix(line.text, "\n") {
				out.WriteString("\n\\ No newline at end of file\n")
			}
		}
		fromLine, toLine, done, i = fromLine+fromCount, toLine+toCount, end, end-1
	}
}

func countWithout(lines []diffLine, mark byte) (n int) {
	for _, line := range lines {
		if line.mark != mark {
			n++
		}
	}
	return n
}
