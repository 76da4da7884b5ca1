package render

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

var (
	kindCalloutTitle = ast.NewNodeKind("CalloutTitle")
	calloutPattern   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*\[!([\w-]+)(?:\|[^\]]*)?\]([+-]?)(?:\s+|$)`) })
)

// calloutTones sorts GitHub's and Obsidian's types by colour. Any other is a note.
var calloutTones = []struct {
	tone  string
	types []string
}{
	{"tip", []string{"tip", "hint", "success", "check", "done"}},
	{"important", []string{"important", "example"}},
	{"warning", []string{"warning", "attention", "question", "help", "faq"}},
	{"danger", []string{"caution", "danger", "error", "bug", "failure", "fail", "missing"}},
	{"quote", []string{"quote", "cite"}},
}

// calloutTitle is the first child of a quote that starts with [!type].
type calloutTitle struct {
	ast.BaseBlock
	// fold is "+" for one that starts open, "-" for one that starts closed, or "".
	typeName, fold string
}

func (*calloutTitle) Kind() ast.NodeKind { return kindCalloutTitle }

func (c *calloutTitle) Dump(source []byte, level int) { ast.DumpHelper(c, source, level, nil, nil) }

type calloutFinder struct{}

func (calloutFinder) Transform(node *ast.Paragraph, reader text.Reader, _ parser.Context) {
	quote, lines := node.Parent(), node.Lines()
	if quote.Kind() != ast.KindBlockquote || quote.FirstChild() != node || lines.Len() == 0 {
		return
	}
	first := lines.At(0)
	first = first.TrimLeftSpace(reader.Source())
	found := calloutPattern().FindSubmatch(first.Value(reader.Source()))
	if found == nil {
		return
	}
	title := &calloutTitle{typeName: strings.ToLower(string(found[1])), fold: string(found[2])}
	if rest := first.WithStart(first.Start + len(found[0])); rest.Len() > 0 {
		title.Lines().Append(rest.TrimRightSpace(reader.Source()))
	}
	quote.InsertBefore(quote, node, title)
	if lines.SetSliced(1, lines.Len()); lines.Len() == 0 {
		quote.RemoveChild(quote, node)
	}
}

func (n *note) quote(node ast.Node, entering bool) string {
	title, isCallout := node.FirstChild().(*calloutTitle)
	if !isCallout {
		return either(entering, "<blockquote>\n", "</blockquote>\n")
	}
	element, tone := either(title.fold == "", "div", "details"), ""
	if !entering {
		return "</" + element + ">\n"
	}
	for _, t := range calloutTones {
		if slices.Contains(t.types, title.typeName) {
			tone = t.tone
		}
	}
	return "<" + element + ` class="callout" data-tone="` + cmp.Or(tone, "note") + `"` + either(title.fold == "+", " open", "") + ">"
}

func (n *note) calloutTitle(node ast.Node, entering bool) string {
	title := node.(*calloutTitle)
	element := either(title.fold == "", "p", "summary")
	if !entering {
		return "</" + element + ">\n"
	}
	return "<" + element + ` class="callout-title">` + either(title.HasChildren(), "", strings.ToUpper(title.typeName[:1])+title.typeName[1:])
}
