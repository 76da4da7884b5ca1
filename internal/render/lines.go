package render

import (
	"fmt"
	"hash/fnv"
	"sort"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"
	extast "github.com/yuin/goldmark/extension/ast"
)

// lineRange counts from 1 in the whole file, and includes both ends. Its zero value is empty.
type lineRange struct{ first, last int }

func (r lineRange) String() string { return fmt.Sprintf("%d-%d", r.first, r.last) }

func (r lineRange) with(other lineRange) lineRange {
	if r.first == 0 || other.first == 0 {
		return lineRange{r.first + other.first, r.last + other.last}
	}
	return lineRange{min(r.first, other.first), max(r.last, other.last)}
}

// source relates the parsed body of a note to the lines of its file.
type source struct {
	whole      string
	body       []byte
	bodyStart  int
	lineStarts []int
	known      map[ast.Node]lineRange
}

func newSource(whole string, bodyStart int) *source {
	s, at := &source{whole: whole, body: []byte(whole[bodyStart:]), bodyStart: bodyStart, known: map[ast.Node]lineRange{}}, 0
	for line := range strings.Lines(whole) {
		s.lineStarts, at = append(s.lineStarts, at), at+len(line)
	}
	return s
}

// lineAt returns the line of a byte of the body.
func (s *source) lineAt(offset int) int { return sort.SearchInts(s.lineStarts, s.bodyStart+offset+1) }

func (s *source) textOf(r lineRange) string {
	switch {
	case r.first == 0 || r.first > len(s.lineStarts):
		return ""
	case r.last >= len(s.lineStarts):
		return s.whole[s.lineStarts[r.first-1]:]
	}
	return s.whole[s.lineStarts[r.first-1]:s.lineStarts[r.last]]
}

// sum depends on what some lines say, and not on where they are.
func (s *source) sum(r lineRange) string { return Sum(s.textOf(r)) }

// Sum is the data-sum of some text.
func Sum(text string) string {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(strings.TrimRight(text, "\n")))
	return strconv.FormatUint(hash.Sum64()>>16, 36)
}

func (s *source) linesOf(node ast.Node) (r lineRange) {
	if r, ok := s.known[node]; ok || node.Type() != ast.TypeBlock {
		return r
	}
	add := func(offset int) {
		if offset >= 0 {
			line := s.lineAt(offset)
			r = r.with(lineRange{line, line})
		}
	}
	if lines := node.Lines(); lines.Len() > 0 {
		last := lines.At(lines.Len() - 1)
		add(lines.At(0).Start)
		add(max(last.Start, last.Stop-1))
	}
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		r = r.with(s.linesOf(child))
	}
	// goldmark keeps no place for a closing fence, an underline or a table's rule.
	switch node := node.(type) {
	case *ast.FencedCodeBlock:
		add(node.Pos())
		if next := s.textOf(lineRange{r.last + 1, r.last + 1}); isFence(next) {
			r.last++
		}
	case *ast.Heading:
		if add(node.Pos()); node.Lines().Len() > 0 && node.Pos() == node.Lines().At(0).Start {
			r.last++
		}
	case *ast.HTMLBlock:
		if node.HasClosure() {
			add(node.ClosureLine.Start)
		}
	case *extast.Table:
		r.last = max(r.last, r.first+1)
	case *ast.ListItem, *ast.Blockquote, *ast.ThematicBreak, *extast.TableRow, *extast.TableHeader, *extast.Footnote:
		add(node.Pos())
	}
	s.known[node] = r
	return r
}

func isFence(line string) bool {
	line = strings.Trim(line, " \t>\n")
	return len(line) >= 3 && (strings.Trim(line, "`") == "" || strings.Trim(line, "~") == "")
}

// annotate gives headings their anchors, and items and rows their lines.
func (n *note) annotate() {
	_ = ast.Walk(n.root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if !entering || node.Type() == ast.TypeInline {
			return ast.WalkSkipChildren, nil
		}
		switch node := node.(type) {
		case *ast.Heading:
			n.anchors.add(node, n.plainText(node), string(node.Lines().Value(n.body)))
		case *ast.ListItem, *extast.TableRow, *extast.TableHeader, *extast.Footnote:
			n.annotateItem(node)
		}
		return ast.WalkContinue, nil
	})
}

func (n *note) annotateItem(node ast.Node) {
	lines, classes := n.linesOf(node), []string{}
	node.SetAttributeString("data-lines", lines.String())
	node.SetAttributeString("data-sum", n.sum(lines))
	if box := taskOf(node); box != nil {
		classes = append(classes, either(box.isDone(), "task done", "task"))
		// A tick changes the sum, and must not make the item pass for another that reads the same.
		node.SetAttributeString("data-key", Sum(n.plainText(box.Parent())))
	}
	if n.Author != nil {
		if node.Kind() == ast.KindListItem && node.HasChildren() {
			lines = n.linesOf(node.FirstChild())
		}
		if author := n.Author(lines.first, lines.last); author.Name != "" {
			node.SetAttributeString("data-author", author.Name)
			classes = append(classes, author.Class)
		}
	}
	if len(classes) > 0 {
		node.SetAttributeString("class", strings.Join(classes, " "))
	}
}
