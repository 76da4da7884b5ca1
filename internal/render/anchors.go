package render

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/util"

	"github.com/tandem/tandem/internal/markdown"
)

// anchorPrefix keeps a note's ids apart from the page's. static/anchors.js finds them without it.
const anchorPrefix = "note_"

// Heading is an entry of a note's outline.
type Heading struct {
	Level    int
	Text, ID string
}

type anchors struct {
	outline []Heading
	ids     map[ast.Node]string
	byKey   map[string]string
	uses    map[string]int
}

func (a *anchors) add(node *ast.Heading, shown, written string) {
	if a.ids == nil {
		a.ids, a.byKey, a.uses = map[ast.Node]string{}, map[string]string{}, map[string]int{}
	}
	given, _ := node.AttributeString("id")
	custom, _ := given.([]byte)
	base := cmp.Or(slug(string(custom)), slug(shown), "section")
	name := base
	for a.uses[name] > 0 { // as GitHub numbers repeats
		name = base + "-" + strconv.Itoa(a.uses[base])
		a.uses[base]++
	}
	a.uses[name]++
	id := anchorPrefix + name
	a.ids[node] = id
	for _, spelling := range []string{name, shown, written} {
		key := markdown.AnchorKey(spelling)
		a.byKey[key] = cmp.Or(a.byKey[key], id)
	}
	if shown != "" {
		a.outline = append(a.outline, Heading{Level: node.Level, Text: shown, ID: id})
	}
}

// find returns the id that a fragment names in this note.
func (a *anchors) find(fragment string) string {
	if a.uses[slug(fragment)] > 0 {
		return anchorPrefix + slug(fragment)
	}
	last := fragment[strings.LastIndexByte(fragment, '#')+1:]
	if id := cmp.Or(a.byKey[markdown.AnchorKey(fragment)], a.byKey[markdown.AnchorKey(last)]); id != "" || fragment == "top" {
		return cmp.Or(id, fragment)
	}
	return anchorPrefix + slug(last)
}

// slug spells a heading as GitHub's addresses do. A block's id keeps its ^.
func slug(text string) string {
	text = strings.TrimSpace(text)
	return either(strings.HasPrefix(text, "^"), "^", "") + strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return '-'
		case r == '-' || r == '_' || unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark):
			return unicode.ToLower(r)
		}
		return -1
	}, text)
}

func anchorTag(id string) string { return "<span" + attribute("id", id) + "></span>" }

// heading leaves the anchor of a top-level one to its wrapper.
func (n *note) heading(node ast.Node, entering bool) string {
	level := node.(*ast.Heading).Level
	if !entering {
		return fmt.Sprintf("</h%d>\n", level)
	}
	return fmt.Sprintf("<h%d%s>", level, attribute("id", either(node.Parent() == n.root, "", n.anchors.ids[node])))
}

// plainText is what a node says, without its formatting.
func (n *note) plainText(parent ast.Node) string {
	var text strings.Builder
	_ = ast.Walk(parent, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if !entering {
			return ast.WalkContinue, nil
		}
		switch node := node.(type) {
		case *ast.Text:
			text.WriteString(either(node.IsRaw(), string(node.Value(n.body)), unescape(node.Value(n.body))))
			text.WriteString(either(node.SoftLineBreak() || node.HardLineBreak(), " ", ""))
		case *ast.AutoLink:
			text.Write(node.Label(n.body))
		case *token:
			text.WriteString(node.plainText())
		}
		return ast.WalkContinue, nil
	})
	return strings.TrimSpace(text.String())
}

func unescape(written []byte) string {
	return string(util.ResolveEntityNames(util.ResolveNumericReferences(util.UnescapePunctuations(written))))
}
