package worddiff

import (
	"strings"
	"unicode/utf8"
)

const (
	// longSpan is the length from which an unchanged part of a line shows only spanContext bytes at either end.
	longSpan    = 2000
	spanContext = 160
	// maxSpan is where a part of a line is cut off.
	maxSpan = 128 << 10
)

// lineOf cuts a line at its marks, which are in order.
func lineOf(content string, number int, marks []stretch) Line {
	content, ended := strings.CutSuffix(content, "\n")
	line, done := Line{Number: number, Unended: !ended}, 0
	for _, m := range marks {
		line.addUnchanged(content[done:m.start])
		line.add(Span{Text: content[m.start:m.end], Changed: true, Blank: isBlank(content[m.start:m.end])})
		done = m.end
	}
	line.addUnchanged(content[done:])
	return line
}

func (line *Line) addUnchanged(text string) {
	if len(text) < longSpan {
		line.add(Span{Text: text})
		return
	}
	from, to := runeStart(text, spanContext), runeStart(text, len(text)-spanContext)
	line.add(Span{Text: text[:from]})
	line.add(Span{Text: text[from:to], Folded: true})
	line.add(Span{Text: text[to:]})
}

func (line *Line) add(span Span) {
	if len(span.Text) > maxSpan {
		end := runeStart(span.Text, maxSpan)
		span.Text, span.Omitted = span.Text[:end], len(span.Text)-end
	}
	if span.Text != "" {
		line.Spans = append(line.Spans, span)
	}
}

func runeStart(text string, i int) int {
	for back := 1; back < utf8.UTFMax && !utf8.RuneStart(text[i]); back++ {
		i--
	}
	return i
}
