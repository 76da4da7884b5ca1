package passage

import (
	"html"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"

	"github.com/tandem/tandem/internal/markdown"
)

// isLetter says what counts when rendered text is compared with its source. Spaces and
// punctuation do not, since markup, wrapping and typography all change them. static/passage.js agrees.
func isLetter(r rune) bool { return unicode.In(r, unicode.Letter, unicode.Number, unicode.So) }

// letters returns those of text that count.
func letters(text string) string {
	return strings.Map(func(r rune) rune {
		if isLetter(r) {
			return r
		}
		return -1
	}, text)
}

// outline is what a reader sees of a file.
type outline struct {
	// shown has the runs of the source that are shown, in order.
	shown []Span
	// letters are theirs, and offsets has for each byte of those its place in the source.
	letters string
	offsets []int32
}

func (t *Text) outline() *outline {
	if t.rendered != nil {
		return t.rendered
	}
	o := &outline{shown: []Span{{0, len(t.source)}}}
	if t.isNote {
		o.shown = append(t.fieldRuns(), t.withoutHidden(t.proseRuns())...)
	}
	var kept strings.Builder
	for _, run := range o.shown {
		for i, r := range t.Of(run) {
			if isLetter(r) && r != utf8.RuneError {
				kept.WriteRune(r)
				for n := range utf8.RuneLen(r) {
					o.offsets = append(o.offsets, int32(run.Start+i+n))
				}
			}
		}
	}
	o.letters, t.rendered = kept.String(), o
	return o
}

// fieldRuns is the frontmatter, which is shown as properties, without its stamp.
func (t *Text) fieldRuns() (runs []Span) {
	start := 0
	for _, stamp := range t.stamps {
		runs, start = append(runs, Span{start, stamp.Start}), stamp.End
	}
	return append(runs, Span{start, max(start, t.body)})
}

// run is a piece of a note's text. In code, what looks like markup is shown as it is.
type run struct {
	Span
	isCode, isHTML bool
}

// proseRuns leaves out what Markdown itself hides: marks, the addresses of links, and images.
func (t *Text) proseRuns() (runs []run) {
	body := []byte(t.source[t.body:])
	add := func(start, end int, r run) {
		r.Span = Span{t.body + start, t.body + end}
		if last := len(runs) - 1; last >= 0 && runs[last].End == r.Start && runs[last].isCode == r.isCode && runs[last].isHTML == r.isHTML {
			runs[last].End = r.End
		} else {
			runs = append(runs, r)
		}
	}
	reader := goldmark.New(goldmark.WithParserOptions(markdown.Bounds()...), goldmark.WithExtensions(extension.Table, extension.Strikethrough, extension.TaskList, extension.Footnote))
	_ = ast.Walk(reader.Parser().Parse(text.NewReader(body)), func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if !entering {
			return ast.WalkContinue, nil
		}
		switch n := node.(type) {
		case *ast.Image:
			return ast.WalkSkipChildren, nil
		case *ast.Text:
			add(n.Segment.Start, n.Segment.Stop, run{isCode: n.Parent().Kind() == ast.KindCodeSpan})
		case *ast.AutoLink:
			label := n.Label(body) // a part of body, and the node does not say which
			add(cap(body)-cap(label), cap(body)-cap(label)+len(label), run{isCode: true})
		case *ast.CodeBlock, *ast.FencedCodeBlock, *ast.HTMLBlock:
			isHTML := n.Kind() == ast.KindHTMLBlock
			for _, line := range n.Lines().Sliced(0, n.Lines().Len()) {
				add(line.Start, line.Stop, run{isCode: !isHTML, isHTML: isHTML})
			}
		}
		return ast.WalkContinue, nil
	})
	runs = slices.DeleteFunc(runs, func(r run) bool { return r.Start < t.body || r.End > len(t.source) })
	slices.SortFunc(runs, func(a, b run) int { return a.Start - b.Start }) // footnotes were moved to the end
	return runs
}

// withoutHidden cuts out what the parser took for text.
func (t *Text) withoutHidden(runs []run) (shown []Span) {
	for _, r := range runs {
		start := r.Start
		for at := r.Start; at < r.End && !r.isCode; at++ {
			if size := hiddenAt(t.source[at:r.End], r.isHTML); size > 0 {
				shown, start = append(shown, Span{start, at}), at+size
				at = start - 1
			}
		}
		shown = append(shown, Span{start, r.End})
	}
	return shown
}

// hiddenAt measures the entity, tag, embed or wikilink's target with which text starts, if it does.
func hiddenAt(text string, isHTML bool) int {
	const longest = 1000
	upTo := func(end string) int {
		if at := strings.Index(text[:min(len(text), longest)], end); at >= 0 {
			return at + len(end)
		}
		return 0
	}
	switch {
	case text[0] == '&':
		if entity := text[:upTo(";")]; !strings.ContainsAny(entity, " \n") && html.UnescapeString(entity) != entity {
			return len(entity)
		}
	case text[0] == '<' && isHTML:
		return upTo(">")
	case strings.HasPrefix(text, "![["):
		return upTo("]]")
	case strings.HasPrefix(text, "[["):
		return strings.IndexByte(text[:upTo("]]")], '|') + 1
	}
	return 0
}

// asRendered returns where a reader would see quote.
func (t *Text) asRendered(quote string) (found []Span) {
	o, wanted := t.outline(), letters(quote)
	for at := 0; wanted != ""; {
		next := strings.Index(o.letters[at:], wanted)
		if next < 0 {
			break
		}
		at += next + len(wanted)
		found = append(found, t.rounded(Span{int(o.offsets[at-len(wanted)]), int(o.offsets[at-1]) + 1}, quote))
	}
	return found
}

// rounded adds to a run of letters the punctuation that quote has around them, and the rest of the markup that it cuts through.
func (t *Text) rounded(s Span, quote string) Span {
	lead := quote[:len(quote)-len(strings.TrimLeftFunc(quote, isNoLetter))]
	tail := quote[len(strings.TrimRightFunc(quote, isNoLetter)):]
	if t.isNote {
		s = t.withMarkup(s)
	}
	s.Start -= commonSuffix(t.source[:s.Start], lead)
	s.End += commonPrefix(t.source[s.End:], tail)
	for !utf8.RuneStart(t.source[s.Start]) {
		s.Start++
	}
	for s.End < len(t.source) && !utf8.RuneStart(t.source[s.End]) {
		s.End--
	}
	return s
}

func isNoLetter(r rune) bool { return !isLetter(r) }

func (t *Text) withMarkup(s Span) Span {
	const marks = "*_~`="
	inside, before, after := t.Of(s), t.source[:s.Start], t.source[s.End:]
	opening, closing := before[len(strings.TrimRight(before, marks+"[")):], after[:len(after)-len(strings.TrimLeft(after, marks+"]"))]
	if link := strings.LastIndex(before, "[["); link >= 0 && strings.Contains(inside, "]]") && !strings.ContainsAny(before[link:], "]\n") {
		s.Start = link
	} else if strings.ContainsAny(inside, strings.ReplaceAll(opening, "[", "]")) {
		s.Start -= len(opening)
	}
	if strings.ContainsAny(inside, strings.ReplaceAll(closing, "]", "[")) {
		s.End += len(closing)
		if line, _, _ := strings.Cut(t.source[s.End:], "\n"); strings.HasSuffix(closing, "]") && strings.HasPrefix(line, "(") {
			s.End += strings.IndexByte(line, ')') + 1
		}
	}
	return s
}

// Rendered returns s as a reader sees it, on one line.
func (t *Text) Rendered(s Span) string {
	var out strings.Builder
	shown, last := t.outline().shown, s.Start
	first, _ := slices.BinarySearchFunc(shown, s.Start, func(run Span, at int) int { return run.End - at })
	for _, run := range shown[first:] {
		if run.Start >= s.End {
			break
		}
		run = Span{max(run.Start, last), min(run.End, s.End)}
		if run.Start >= run.End {
			continue
		}
		if strings.ContainsAny(t.source[last:run.Start], " \n") {
			out.WriteByte(' ')
		}
		out.WriteString(t.Of(run))
		last = run.End
	}
	text := out.String()
	if t.isNote {
		text = strings.NewReplacer("[[", "", "]]", "").Replace(text)
	}
	return strings.Join(strings.Fields(text), " ")
}

// lettersBefore returns the last of the letters that a reader sees before an offset.
func (t *Text) lettersBefore(offset int) string {
	o := t.outline()
	end, _ := slices.BinarySearch(o.offsets, int32(offset))
	return o.letters[:end]
}

// Lead returns a few of the letters that a reader sees before an offset, to tell one occurrence from another.
func (t *Text) Lead(offset int) string {
	before := t.lettersBefore(offset)
	return strings.ToValidUTF8(before[max(len(before)-contextSize, 0):], "")
}
