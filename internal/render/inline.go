package render

import (
	"bytes"
	"strings"
	"unicode"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"

	"github.com/tandem/tandem/internal/markdown"
)

// maxToken keeps the search for a token's end short in a long line.
const maxToken = 4096

var (
	kindToken     = ast.NewNodeKind("Token")
	kindHighlight = ast.NewNodeKind("Highlight")
)

type tokenType int

const (
	wikilinkToken tokenType = iota
	tagToken
	blockIDToken
	mathToken
	shortcodeToken
	taskToken
)

// token is one of the pieces of syntax that goldmark lacks, and that have no children.
type token struct {
	ast.BaseInline
	is   tokenType
	text string
	link markdown.Link
	// mark is where the character between a task's brackets is in the body.
	mark int
}

func (*token) Kind() ast.NodeKind { return kindToken }

func (t *token) Dump(source []byte, level int) { ast.DumpHelper(t, source, level, nil, nil) }

func (t *token) plainText() string {
	switch t.is {
	case wikilinkToken:
		return label(t.link)
	case tagToken:
		return "#" + t.text
	case mathToken, shortcodeToken:
		return t.text
	}
	return ""
}

func (n *note) token(node ast.Node, entering bool) string {
	t := node.(*token)
	switch {
	case !entering:
		return ""
	case t.is == wikilinkToken:
		return n.wikilink(t.link)
	case t.is == tagToken:
		return n.tag(t.text)
	case t.is == blockIDToken:
		return anchorTag(anchorPrefix + slug(t.text))
	case t.is == shortcodeToken:
		return `<code class="shortcode">` + escape(t.text) + "</code>"
	case t.is == mathToken:
		return `<code class="math` + either(t.Parent().ChildCount() == 1 || strings.Contains(t.text, "\n"), " alone", "") + `">` + escape(t.text) + "</code>"
	}
	return n.taskBox(t)
}

// inlineParser is a function, and the characters at which it is tried.
type inlineParser struct {
	triggers string
	parse    func(parent ast.Node, block text.Reader, pc parser.Context) ast.Node
}

func (p *inlineParser) Trigger() []byte { return []byte(p.triggers) }

func (p *inlineParser) Parse(parent ast.Node, block text.Reader, pc parser.Context) ast.Node {
	return p.parse(parent, block, pc)
}

// inlineParsers come before goldmark's for links and footnotes, which would take the brackets.
func inlineParsers() (all []util.PrioritizedValue) {
	for i, p := range []*inlineParser{
		{"[", parseTask}, {"![", parseWikilink}, {"#", parseTag}, {"^", parseBlockID}, {"$", parseMath}, {"{", parseShortcode}, {"=", parseHighlight},
	} {
		all = append(all, util.Prioritized(p, i))
	}
	return all
}

func ahead(block text.Reader) string {
	line, _ := block.PeekLine()
	return string(line[:min(len(line), maxToken)])
}

func startsWord(parent ast.Node, block text.Reader) bool {
	return !parent.HasChildren() || unicode.IsSpace(block.PrecendingCharacter())
}

func parseWikilink(_ ast.Node, block text.Reader, _ parser.Context) ast.Node {
	if line, _ := block.PeekLine(); !bytes.HasPrefix(bytes.TrimPrefix(line, []byte("!")), []byte("[[")) {
		return nil
	}
	link, size := markdown.LeadingWikilink(ahead(block))
	if size == 0 {
		return nil
	}
	block.Advance(size)
	return &token{is: wikilinkToken, link: link}
}

func parseTag(parent ast.Node, block text.Reader, _ parser.Context) ast.Node {
	if !startsWord(parent, block) {
		return nil
	}
	tag := markdown.LeadingTag(ahead(block)[1:])
	if tag == "" {
		return nil
	}
	block.Advance(1 + len(tag))
	return &token{is: tagToken, text: strings.Clone(tag)}
}

func parseBlockID(parent ast.Node, block text.Reader, _ parser.Context) ast.Node {
	id := strings.TrimRight(ahead(block), " \t\n")
	isOther := func(r rune) bool {
		return r > unicode.MaxASCII || r != '-' && r != '_' && !util.IsAlphaNumeric(byte(r))
	}
	if len(id) < 2 || !startsWord(parent, block) || strings.ContainsFunc(id[1:], isOther) {
		return nil
	}
	block.Advance(len(id))
	return &token{is: blockIDToken, text: id}
}

// parseMath keeps $$…$$ as it is written, since its underscores and stars are not emphasis.
func parseMath(_ ast.Node, block text.Reader, _ parser.Context) ast.Node {
	if line, _ := block.PeekLine(); !bytes.HasPrefix(line, []byte("$$")) {
		return nil
	}
	block.Advance(2)
	var formula []byte
	for line, _ := block.PeekLine(); line != nil && len(formula) < maxToken; line, _ = block.PeekLine() {
		before, _, isClosed := bytes.Cut(line, []byte("$$"))
		if formula = append(formula, before...); isClosed {
			if formula = bytes.TrimSpace(formula); len(formula) == 0 {
				return nil
			}
			block.Advance(len(before) + 2)
			return &token{is: mathToken, text: string(formula)}
		}
		block.AdvanceLine()
	}
	return nil
}

// parseShortcode sets apart what a site's generator would replace: {{< … >}}, {{% … %}} or {% … %}.
func parseShortcode(_ ast.Node, block text.Reader, _ parser.Context) ast.Node {
	line, _ := block.PeekLine()
	for _, marks := range [][2]string{{"{{<", ">}}"}, {"{{%", "%}}"}, {"{%", "%}"}} {
		if !bytes.HasPrefix(line, []byte(marks[0])) {
			continue
		}
		if inner, _, isClosed := strings.Cut(ahead(block)[len(marks[0]):], marks[1]); isClosed {
			code := marks[0] + inner + marks[1]
			block.Advance(len(code))
			return &token{is: shortcodeToken, text: code}
		}
	}
	return nil
}

type highlight struct{ ast.BaseInline }

func (*highlight) Kind() ast.NodeKind { return kindHighlight }

func (h *highlight) Dump(source []byte, level int) { ast.DumpHelper(h, source, level, nil, nil) }

type highlightDelimiter struct{}

func (highlightDelimiter) IsDelimiter(b byte) bool { return b == '=' }

func (highlightDelimiter) CanOpenCloser(opener, closer *parser.Delimiter) bool {
	return opener.Char == closer.Char
}

func (highlightDelimiter) OnMatch(int) ast.Node { return &highlight{} }

func parseHighlight(_ ast.Node, block text.Reader, pc parser.Context) ast.Node {
	before := block.PrecendingCharacter()
	if before == '=' {
		return nil
	}
	line, segment := block.PeekLine()
	delimiter := parser.ScanDelimiter(line, before, 2, highlightDelimiter{})
	if delimiter == nil || delimiter.OriginalLength != 2 {
		return nil
	}
	delimiter.Segment = segment.WithStop(segment.Start + 2)
	block.Advance(2)
	pc.PushDelimiter(delimiter)
	return delimiter
}
