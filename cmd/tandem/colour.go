package main

import (
	"io"
	"os"
	"slices"
	"strings"

	"github.com/clipperhouse/uax29/v2/words"
	"golang.org/x/term"

	"github.com/tandem/tandem/internal/diff"
)

const (
	red, green, cyan, bold = "\x1b[31m", "\x1b[32m", "\x1b[36m", "\x1b[1m"
	inverse, upright       = "\x1b[7m", "\x1b[27m"
	plain                  = "\x1b[0m"
	// maxWordDiff is the size of the largest change whose words are compared.
	maxWordDiff = 256 << 10
)

var colourModes = []string{"auto", "always", "never"}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// paint colours a unified diff that is bound for stream, if that is wanted there.
func (a *app) paint(stream io.Writer, text string) string {
	if a.colour == "always" || a.colour == "auto" && isTerminal(stream) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" {
		return colourDiff(text)
	}
	return text
}

// colourDiff makes removed lines red and added ones green, and inverts the words in which they differ.
func colourDiff(text string) string {
	var out strings.Builder
	lines := slices.Collect(strings.Lines(text))
	take := func(mark byte) (block string, notes string) {
		var joined strings.Builder
		for ; len(lines) > 0 && lines[0][0] == mark; lines = lines[1:] {
			joined.WriteString(lines[0][1:])
		}
		if joined.Len() > 0 && len(lines) > 0 && lines[0][0] == '\\' {
			notes, lines = lines[0], lines[1:]
		}
		return joined.String(), notes
	}
	for inHunk := false; len(lines) > 0; {
		line := lines[0]
		switch inHunk = inHunk || line[0] == '@'; {
		case !inHunk:
			out.WriteString(bold + strings.TrimSuffix(line, "\n") + plain + "\n")
		case line[0] == '@':
			out.WriteString(cyan + strings.TrimSuffix(line, "\n") + plain + "\n")
		case line[0] == '-' || line[0] == '+':
			removed, removedNote := take('-')
			added, addedNote := take('+')
			removed, added = markWords(removed, added)
			out.WriteString(colourLines(red+"-", removed) + removedNote + colourLines(green+"+", added) + addedNote)
			continue
		default:
			out.WriteString(line)
		}
		lines = lines[1:]
	}
	return out.String()
}

func colourLines(lead, block string) string {
	var out strings.Builder
	for line := range strings.Lines(block) {
		out.WriteString(lead + strings.TrimSuffix(line, "\n") + plain + "\n")
	}
	return out.String()
}

func markWords(removed, added string) (string, string) {
	if removed == "" || added == "" || len(removed)+len(added) > maxWordDiff {
		return removed, added
	}
	from, to := wordsOf(removed), wordsOf(added)
	for _, h := range diff.Of(from, to) {
		invert(from[h.A0:h.A1])
		invert(to[h.B0:h.B1])
	}
	join := func(words []string) string { return strings.ReplaceAll(strings.Join(words, ""), upright+inverse, "") }
	return join(from), join(to)
}

func wordsOf(text string) (all []string) {
	for segments := words.FromString(text); segments.Next(); {
		all = append(all, segments.Value())
	}
	return all
}

func invert(words []string) {
	for i, word := range words {
		if word != "\n" {
			words[i] = inverse + word + upright
		}
	}
}
