package render

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark/ast"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/tandem/tandem/internal/markdown"
)

// maxOpen is how many of the latest unclosed elements an end tag is looked for in.
const maxOpen = 64

// sanitiser sees only the HTML that a note has written. The addresses and ids that it keeps are replaced in rewrite.
var sanitiser = sync.OnceValue(func() *bluemonday.Policy {
	p := bluemonday.NewPolicy()
	p.AllowNoAttrs().OnElements(strings.Fields(`a abbr b bdi blockquote br caption center cite code dd del details dfn div dl dt em
		figcaption figure h1 h2 h3 h4 h5 h6 hr i ins kbd li mark ol p picture pre q rp rt ruby s samp small span strike strong sub summary sup
		table tbody td tfoot th thead tr tt u ul var wbr`)...)
	p.AllowAttrs("id", "title", "lang").Globally()
	p.AllowAttrs("dir").Matching(bluemonday.Direction).Globally()
	p.AllowAttrs("align").Matching(bluemonday.CellAlign).Globally()
	p.AllowAttrs("href", "name").OnElements("a")
	p.AllowAttrs("src", "alt").OnElements("img", "audio", "video", "source", "iframe")
	p.AllowAttrs("width", "height").Matching(bluemonday.NumberOrPercent).OnElements("img", "video")
	p.AllowAttrs("colspan", "rowspan", "start").Matching(bluemonday.Integer).OnElements("td", "th", "ol")
	p.AllowAttrs("open").OnElements("details")
	return p
})

var bareTag = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^<(/?)([\w-]+)>$`) })

// rawState follows a note's own elements from one piece to the next.
type rawState struct {
	piece  int
	isUsed bool
	open   []openElement
	spans  []pieceSpan
	// literal are the names of the tags that were shown as text.
	literal map[string]bool
}

type openElement struct {
	name  string
	piece int
}

type pieceSpan struct{ first, last int }

func (r *rawState) isInLink() bool {
	return slices.Contains(r.open, openElement{"a", r.piece})
}

func (r *rawState) start(name string) {
	if name != "br" && name != "hr" && name != "wbr" {
		r.open = append(r.open[max(len(r.open)-maxOpen, 0):], openElement{name, r.piece})
	}
}

func (r *rawState) end(name string) {
	for i, e := range slices.Backward(r.open) {
		if e.name == name {
			r.spans, r.open = append(r.spans, pieceSpan{e.piece, r.piece}), r.open[:i]
			return
		}
	}
}

func (n *note) rawHTML(node ast.Node, entering bool) string {
	if !entering {
		return ""
	}
	n.raw.isUsed = true
	var written string
	if block, ok := node.(*ast.HTMLBlock); !ok {
		written = string(node.(*ast.RawHTML).Segments.Value(n.body))
	} else if written = string(block.Lines().Value(n.body)); block.HasClosure() {
		written += string(block.ClosureLine.Value(n.body))
	}
	clean := sanitiser().Sanitize(written)
	// In List<String> or <your-name>, the tag is part of what the note says.
	if tag := bareTag().FindStringSubmatch(written); tag != nil && clean == "" && (tag[1] == "" || n.raw.literal[tag[2]]) {
		if n.raw.literal == nil {
			n.raw.literal = map[string]bool{}
		}
		n.raw.literal[tag[2]] = true
		return escape(written)
	}
	var out strings.Builder
	for tokens := html.NewTokenizer(strings.NewReader(clean)); tokens.Next() != html.ErrorToken; {
		out.WriteString(n.rewrite(tokens.Token()))
	}
	return out.String()
}

// rewrite treats a sanitised token's addresses and ids as it does those of Markdown.
func (n *note) rewrite(t html.Token) string {
	if t.Type == html.TextToken {
		return escape(t.Data)
	}
	isEmbed := slices.Contains([]atom.Atom{atom.Img, atom.Audio, atom.Video, atom.Source, atom.Iframe}, t.DataAtom)
	if t.Type == html.EndTagToken {
		n.raw.end(t.Data)
		return either(isEmbed, "", t.String())
	}
	values, anchor := map[string]string{}, ""
	t.Attr = slices.DeleteFunc(t.Attr, func(a html.Attribute) bool {
		if values[a.Key] = a.Val; a.Key == "id" || a.Key == "name" {
			anchor = anchorTag(anchorPrefix + slug(a.Val))
			return true
		}
		return false
	})
	switch {
	case isEmbed && values["src"] == "":
		return anchor
	case isEmbed:
		d := parseDestination(markdown.HTML, values["src"])
		if t.DataAtom != atom.Img && !d.isLocal {
			return anchor + n.wholeLink(d, "embed", "", d.address)
		}
		return anchor + n.embed(d, picture{values["alt"], values["title"], values["width"], values["height"], values["align"]})
	}
	n.raw.start(t.Data)
	if t.DataAtom == atom.A {
		return anchor + n.openLink(parseDestination(markdown.HTML, values["href"]), "", values["title"])
	}
	return t.String() + anchor
}

// balance closes what is open and drops stray end tags. A tree does not always read back as itself, so it
// repeats until the text stays the same: only then is it known to leave the elements around it alone.
func balance(fragment string) (_ string, ok bool) {
	for range 4 {
		nodes, err := html.ParseFragment(strings.NewReader(fragment), &html.Node{Type: html.ElementNode, Data: "div", DataAtom: atom.Div})
		var out strings.Builder
		for _, node := range nodes {
			if err == nil {
				err = html.Render(&out, node)
			}
		}
		if err != nil || out.Len() > maxHTML {
			break
		}
		if out.String() == fragment {
			return fragment, true
		}
		fragment = out.String()
	}
	return "", false
}
