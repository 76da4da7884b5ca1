package markdown

import (
	"bytes"
	"slices"
	"sort"
	"strings"
	"sync"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

var noteParser = sync.OnceValue(func() parser.Parser {
	return goldmark.New(goldmark.WithExtensions(extension.Footnote), goldmark.WithParserOptions(Bounds()...)).Parser()
})

func walk(body []byte, visit func(ast.Node)) {
	_ = ast.Walk(noteParser().Parse(text.NewReader(body)), func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering {
			visit(node)
		}
		return ast.WalkContinue, nil
	})
}

type span struct{ start, end int }

// spans are sorted, and do not overlap.
type spans []span

func (all spans) covers(at int) bool {
	i := sort.Search(len(all), func(i int) bool { return all[i].end > at })
	return i < len(all) && all[i].start <= at
}

// codeOf returns the parts of a note that are not prose: code, HTML comments and display maths.
func codeOf(note string) (code spans) {
	offset := bodyStart(note)
	body := []byte(note[offset:])
	add := func(segments ...text.Segment) {
		if len(segments) > 0 {
			code = append(code, span{offset + segments[0].Start, offset + segments[len(segments)-1].Stop})
		}
	}
	all := func(segments *text.Segments) []text.Segment { return slices.Clip(segments.Sliced(0, segments.Len())) }
	walk(body, func(node ast.Node) {
		switch n := node.(type) {
		case *ast.FencedCodeBlock, *ast.CodeBlock:
			add(all(n.Lines())...)
		case *ast.Text:
			if n.Parent().Kind() == ast.KindCodeSpan {
				add(n.Segment)
			}
		case *ast.HTMLBlock:
			if lines := all(n.Lines()); n.HTMLBlockType <= ast.HTMLBlockType2 && n.HasClosure() {
				add(append(lines, n.ClosureLine)...)
			} else if n.HTMLBlockType <= ast.HTMLBlockType2 {
				add(lines...)
			}
		case *ast.RawHTML:
			if parts := all(n.Segments); bytes.HasPrefix(parts[0].Value(body), []byte("<!--")) {
				add(parts...)
			}
		}
	})
	return code.sorted().with(note, offset, "$$", "$$").with(note, offset, "<code>", "</code>")
}

func (all spans) sorted() (merged spans) {
	slices.SortFunc(all, func(a, b span) int { return a.start - b.start })
	for _, s := range all {
		if last := len(merged) - 1; last >= 0 && s.start <= merged[last].end {
			merged[last].end = max(merged[last].end, s.end)
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

// with adds what lies between two marks of one paragraph, unless the first is in code.
func (all spans) with(note string, from int, open, closing string) spans {
	var more spans
	for {
		n := strings.Index(note[from:], open)
		if n < 0 {
			return append(all, more...).sorted()
		}
		from += n + len(open)
		inner, _, closed := strings.Cut(note[from:min(from+4*maxLinkSize, len(note))], closing)
		if closed && !all.covers(from-1) && !strings.Contains(inner, "\n\n") {
			more = append(more, span{from, from + len(inner)})
			from += len(inner) + len(closing)
		}
	}
}

// Prose returns a test of whether a byte of the note is outside code.
func Prose(note string) func(at int) bool {
	code := codeOf(note)
	return func(at int) bool { return !code.covers(at) }
}
