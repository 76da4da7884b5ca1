package render

import (
	"strings"

	"github.com/yuin/goldmark/ast"

	"github.com/tandem/tandem/internal/markdown"
)

// How many bytes of an excerpt are kept on each side of its link, and how long a line is read.
const (
	excerptBefore = 80
	excerptAfter  = 160
	maxExcerpted  = 16 << 10
)

// Excerpt is the prose around a link.
type Excerpt struct{ Before, Link, After string }

// Around returns a line of a note without its markup, cut at the first link to target.
func Around(line, target string) (e Excerpt) {
	const mark = "\x00"
	n := parse(strings.ReplaceAll(strings.Trim(line[:cutAt(line, maxExcerpted)], " \t|"), mark, ""))
	var link ast.Node
	_ = ast.Walk(n.root, func(node ast.Node, _ bool) (ast.WalkStatus, error) {
		var l markdown.Link
		switch node := node.(type) {
		case *token:
			l = node.link
		case *ast.Link:
			l, _ = markdown.ParseURL(markdown.Inline, string(node.Destination))
		case *ast.Image:
			l, _ = markdown.ParseURL(markdown.Inline, string(node.Destination))
		}
		if l.Target == target && target != "" {
			link = node
			return ast.WalkStop, nil
		}
		return ast.WalkContinue, nil
	})
	if link != nil {
		e.Link = n.plainText(link)
		link.Parent().ReplaceChild(link.Parent(), link, &token{is: mathToken, text: mark})
	}
	e.Before, e.After, _ = strings.Cut(n.plainText(n.root), mark)
	if link == nil {
		return Excerpt{Before: shorten(e.Before, excerptBefore+excerptAfter)}
	}
	if over := len(e.Before) - excerptBefore; over > 0 {
		e.Before = "…" + e.Before[cutAt(e.Before, over):]
	}
	e.After = shorten(e.After, excerptAfter)
	return e
}
