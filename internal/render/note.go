// Package render turns a file's text into HTML that is safe to put in the page.
// It takes text with LF line ends, and reads nothing: its caller says where links lead.
package render

import (
	"bufio"
	"bytes"
	"fmt"
	"html/template"
	"strings"
	"sync"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	extast "github.com/yuin/goldmark/extension/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/renderer"
	"github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
)

const (
	// MaxText is how many bytes of a file are shown.
	MaxText = 2 << 20
	// maxHTML stops a note that repeats a long definition, or is all tiny blocks.
	maxHTML      = 16 << 20
	maxNoteLines = 50_000
	maxTags      = 40_000
)

// Options say what a note can reach. With none it is read-only, and links only to the web and to itself.
type Options struct {
	// Locate says where a link into the folder leads.
	Locate func(markdown.Link) Target
	// TagURL gives a #tag's address.
	TagURL func(tag string) string
	// Tickable enables the task boxes.
	Tickable bool
	// Author says who wrote some lines, if blocks are to be shaded.
	Author func(first, last int) Author
}

// Author is who wrote a block, and the class that gives it their colour.
type Author struct{ Name, Class string }

// Output is a file's content as HTML.
type Output struct {
	HTML template.HTML
	// Notice tells the reader what was left out, or left plain.
	Notice string
	// Fault says where the file does not parse.
	Fault   string
	Outline []Heading
	// TitleSize is the size of the first block, if that has a top-level heading.
	TitleSize int
}

var noteParser = sync.OnceValue(func() parser.Parser {
	return goldmark.New(
		goldmark.WithExtensions(extension.Table, extension.Strikethrough, extension.Linkify, extension.Footnote, extension.DefinitionList),
		goldmark.WithParserOptions(markdown.Bounds()...),
		goldmark.WithParserOptions(
			parser.WithHeadingAttribute(),
			parser.WithInlineParsers(inlineParsers()...),
			parser.WithParagraphTransformers(util.Prioritized(calloutFinder{}, 50)),
		),
	).Parser()
})

// note is the state of one rendering.
type note struct {
	Options
	*source
	renderer  renderer.Renderer
	root      ast.Node
	isBounded bool

	anchors     anchors
	highlighter highlighter
	out         bytes.Buffer
	raw         rawState
	linkDepth   int
	titleSize   int
}

func parse(whole string) *note {
	pc := parser.NewContext()
	n := &note{source: newSource(whole, len(document.Split(whole).Front()))}
	n.root = noteParser().Parse(text.NewReader(n.body), parser.WithContext(pc))
	n.isBounded = markdown.Bounded(pc)
	return n
}

// Note renders the body of a whole Markdown file, as the children of an <article class="note">.
func Note(whole string, options Options) (output Output) {
	asSource := func(reason string) Output {
		plain := Code("", whole, options.Author)
		plain.Notice = strings.TrimSpace("This note is too " + reason + " to format, so it is shown as plain text. " + plain.Notice)
		return plain
	}
	if len(whole) > MaxText || strings.Count(whole, "\n") > maxNoteLines || strings.Count(whole, "<") > maxTags {
		return asSource("large")
	}
	// A note that trips the parser up must still be readable.
	defer func() {
		if recover() != nil {
			output = asSource("unusual")
		}
	}()
	n := parse(whole)
	n.Options = options
	n.renderer = renderer.NewRenderer(renderer.WithNodeRenderers(
		util.Prioritized(n, 0),
		util.Prioritized(extension.NewTableHTMLRenderer(extension.WithTableCellAlignMethod(extension.TableCellAlignAttribute)), 500),
		util.Prioritized(extension.NewStrikethroughHTMLRenderer(), 500),
		util.Prioritized(extension.NewFootnoteHTMLRenderer(extension.WithFootnoteBacklinkTitle("Back to the text")), 500),
		util.Prioritized(extension.NewDefinitionListHTMLRenderer(), 500),
		util.Prioritized(html.NewRenderer(), 1000),
	))
	n.annotate()
	blocks, err := n.blocks()
	if err != nil {
		return asSource("complex")
	}
	output = Output{HTML: template.HTML(blocks), Outline: n.anchors.outline, TitleSize: n.titleSize}
	if n.isBounded {
		output.Notice = "Parts of this note are too complex to format, so they are shown as plain text."
	}
	return output
}

// RegisterFuncs replaces goldmark's own output wherever that would carry something of the note's choosing.
func (n *note) RegisterFuncs(r renderer.NodeRendererFuncRegisterer) {
	for kind, write := range map[ast.NodeKind]func(node ast.Node, entering bool) string{
		ast.KindHeading:         n.heading,
		ast.KindBlockquote:      n.quote,
		ast.KindCodeBlock:       n.code,
		ast.KindFencedCodeBlock: n.code,
		ast.KindHTMLBlock:       n.rawHTML,
		ast.KindRawHTML:         n.rawHTML,
		ast.KindLink:            n.link,
		ast.KindAutoLink:        n.autoLink,
		ast.KindImage:           n.image,
		kindCalloutTitle:        n.calloutTitle,
		kindHighlight:           func(_ ast.Node, entering bool) string { return either(entering, "<mark>", "</mark>") },
		kindToken:               n.token,
	} {
		r.Register(kind, func(w util.BufWriter, _ []byte, node ast.Node, entering bool) (ast.WalkStatus, error) {
			if n.out.Len() > maxHTML {
				return ast.WalkStop, bytes.ErrTooLarge
			}
			_, err := w.WriteString(write(node, entering))
			return either(kind == ast.KindImage, ast.WalkSkipChildren, ast.WalkContinue), err
		})
	}
}

// piece is a top-level node, rendered to out[start:end].
type piece struct {
	node       ast.Node
	start, end int
	hasRaw     bool
	// until is the index of the piece that closes the last of the elements that this one opens.
	until int
}

// blocks wraps each top-level node. Those that one raw element spans, as <details> does, share a wrapper.
func (n *note) blocks() (string, error) {
	var pieces []piece
	w := bufio.NewWriter(&n.out)
	for node := n.root.FirstChild(); node != nil; node = node.NextSibling() {
		p := piece{node: node, start: n.out.Len()}
		n.raw.piece, n.raw.isUsed = len(pieces), false
		if err := n.renderer.Render(w, n.body, node); err != nil {
			return "", err
		}
		p.end, p.hasRaw = n.out.Len(), n.raw.isUsed
		pieces = append(pieces, p)
	}
	for _, s := range n.raw.spans {
		pieces[s.first].until = max(pieces[s.first].until, s.last)
	}
	var all strings.Builder
	for first, last := 0, 0; first < len(pieces); first = last + 1 {
		last = first
		for i := first; i <= last; i++ {
			last = max(last, pieces[i].until)
		}
		isFirst := all.Len() == 0
		if n.wrap(&all, pieces[first:last+1]); all.Len() > maxHTML {
			return "", bytes.ErrTooLarge
		}
		if isFirst && strings.Contains(all.String(), "<h1") {
			n.titleSize = all.Len()
		}
	}
	return all.String(), nil
}

func (n *note) wrap(all *strings.Builder, pieces []piece) {
	node, lines := pieces[0].node, lineRange{}
	var inner strings.Builder
	for _, p := range pieces {
		lines = lines.with(n.linesOf(p.node))
		if id := n.anchors.ids[p.node]; id != "" && len(pieces) > 1 {
			inner.WriteString(anchorTag(id))
		}
		inner.Write(n.out.Bytes()[p.start:p.end])
	}
	content := inner.String()
	if pieces[0].hasRaw {
		var ok bool
		if content, ok = balance(content); !ok {
			content, n.isBounded = "<pre>"+escape(n.textOf(lines))+"</pre>", true
		}
	}
	if content = strings.TrimSpace(content); content == "" {
		return
	}
	var author Author
	if n.Author != nil && node.Kind() != ast.KindList && node.Kind() != extast.KindTable { // whose items and rows have their own
		author = n.Author(lines.first, lines.last)
	}
	fmt.Fprintf(all, `<div class="%s" data-lines="%s" data-sum="%s"`, escape(strings.TrimSpace("block "+author.Class)), lines, n.sum(lines))
	if len(pieces) == 1 {
		all.WriteString(attribute("id", n.anchors.ids[node]))
	}
	all.WriteString(attribute("data-author", author.Name) + ">" + content + "</div>\n")
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func escape(text string) string { return template.HTMLEscapeString(text) }

// attribute is empty if value is.
func attribute(name, value string) string {
	if value == "" {
		return ""
	}
	return " " + name + `="` + escape(value) + `"`
}
