package syntax

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/document"
)

// ParseYAML reads one YAML document. Text with nothing but comments is an empty
// Map. Errors are of type *document.SyntaxError or *LimitError.
func ParseYAML(text string) (Tree, error) {
	if err := checkYAMLSize(text); err != nil {
		return Tree{}, err
	}
	root, err := document.SingleYAML(text)
	if err != nil {
		return Tree{}, err
	}
	// yaml.v3 says what the values are and where they start. Where they end is worked out here.
	r := yamlReader{text: text, lines: lineStarts(text), style: &style{yaml: true, gap: " "}}
	t := Tree{style: r.style}
	if text != "" && !strings.HasSuffix(text, "\n") {
		r.text, t.unfinished = text+"\n", true
	}
	if root == nil {
		t.Before, t.Root = r.text, &Node{Kind: Map, layout: &layout{style: r.style, block: true}}
		return t, nil
	}
	if _, err := document.NodeJSON(root); err != nil {
		return Tree{}, err
	}
	start := r.offset(root)
	node, end := r.value(root, start, r.documentEnd(start), -1)
	if node.isBlock() {
		start = r.lineStart(start)
	} else {
		t.trail, end = r.text[end:r.lineEnd(end)], r.lineEnd(end)
	}
	if t.Before, t.Root, t.After = r.text[:start], node, r.text[end:]; t.String() != text {
		t.Before, t.Root, t.trail, t.After = "", leaf(root, strings.TrimSuffix(r.text, "\n")), "", ""
	}
	return t, nil
}

// lineStarts counts lines as yaml.v3 does.
func lineStarts(text string) []int {
	starts := []int{0}
	for i, r := range text {
		if r == '\n' || r == '\r' && !strings.HasPrefix(text[i:], "\r\n") || r == '\u0085' || r == '\u2028' || r == '\u2029' {
			starts = append(starts, i+utf8.RuneLen(r))
		}
	}
	return starts
}

type yamlReader struct {
	text  string // ends in a newline
	lines []int
	style *style
}

func (r *yamlReader) offset(y *yaml.Node) int {
	if y.Line > len(r.lines) {
		return len(r.text)
	}
	at := r.lines[y.Line-1]
	for range y.Column - 1 {
		_, size := utf8.DecodeRuneInString(r.text[at:])
		at += size
	}
	return at
}

func (r *yamlReader) lineStart(at int) int { return strings.LastIndexByte(r.text[:at], '\n') + 1 }

// lineEnd returns the offset after the line that at is in.
func (r *yamlReader) lineEnd(at int) int { return at + strings.IndexByte(r.text[at:], '\n') + 1 }

// documentEnd finds the `...` or `---` that ends the document.
func (r *yamlReader) documentEnd(start int) int {
	for at := r.lineEnd(start); at > start && at < len(r.text); at = r.lineEnd(at) {
		if line := r.text[at:r.lineEnd(at)]; (strings.HasPrefix(line, "...") || strings.HasPrefix(line, "---")) && line[3] <= ' ' {
			return at
		}
	}
	return len(r.text)
}

func leaf(y *yaml.Node, text string) *Node {
	value, _ := document.NodeJSON(y) // the whole document converted
	if y.Kind == yaml.ScalarNode && !bytes.ContainsFunc(value, func(r rune) bool { return r == '\\' || r > '~' }) {
		return &Node{text: text, value: string(value)}
	}
	if parsed, err := ParseJSON(string(value)); err == nil {
		return &Node{text: text, value: parsed.Root.Canonical()}
	}
	return &Node{text: text, value: string(value)}
}

func (n *Node) isBlock() bool { return n.Kind != Leaf && n.layout.block }

// value reads y from text[start:limit], in an item at column. A block ends after a newline, and anything else before one.
func (r *yamlReader) value(y *yaml.Node, start, limit, column int) (n *Node, end int) {
	rest := r.text[start:limit]
	switch decorated := y.Anchor != "" || y.Style&yaml.TaggedStyle != 0; {
	case y.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		end = start + blockScalarLength(rest, column)
		return leaf(y, r.text[start:end]), end
	case decorated:
	case y.Kind == yaml.ScalarNode && quotedLength(rest) > 0:
		return leaf(y, rest[:quotedLength(rest)]), start + quotedLength(rest)
	case y.Kind == yaml.ScalarNode, y.Kind == yaml.AliasNode:
		text, _, _ := strings.Cut(withoutComments(rest), " #")
		text, _, _ = strings.Cut(text, "\t#")
		text = strings.TrimRight(text, " \t")
		return leaf(y, text), start + len(text)
	case y.Style&yaml.FlowStyle != 0:
		s := scanner{text: rest, style: r.style}
		if n = s.value(); n != nil && attach(n, y) {
			return n, start + s.at
		}
	default:
		if n, end = r.block(y, start, limit); n != nil {
			return n, end
		}
	}
	text := withoutComments(rest)
	return leaf(y, text), start + len(text)
}

// withoutComments drops the last newline, and the blank and comment lines at the end.
func withoutComments(text string) string {
	for {
		text = strings.TrimSuffix(text, "\n")
		at := strings.LastIndexByte(text, '\n')
		if last := strings.TrimSpace(text[at+1:]); at < 0 || last != "" && last[0] != '#' {
			return text
		}
		text = text[:at+1]
	}
}

func indentOf(line string) int { return len(line) - len(strings.TrimLeft(line, " ")) }

// blockScalarLength measures a `|` or `>` value, in which a line that starts with # is text.
func blockScalarLength(text string, column int) int {
	header, body, _ := strings.Cut(text, "\n")
	indicators, _, _ := strings.Cut(header, "#")
	end, at, indent := len(header), len(header)+1, 0
	if strings.ContainsAny(indicators, "123456789") {
		indent = column + 1
	}
	for line := range strings.Lines(body) {
		blank := indentOf(line) == len(line)-1 && (indent == 0 || indentOf(line) <= indent)
		if !blank && indent == 0 {
			indent = max(indentOf(line), column+1)
		}
		if !blank && indentOf(line) < indent {
			break
		}
		if at += len(line); !blank || strings.Contains(indicators, "+") {
			end = at - 1
		}
	}
	return end
}

// attach gives what the scanner took apart the keys and values that yaml.v3 found.
func attach(n *Node, y *yaml.Node) bool {
	switch {
	case n.Kind == Leaf:
		n.value = leaf(y, "").value
		return len(y.Content) == 0
	case n.Kind == List && (y.Kind != yaml.SequenceNode || len(y.Content) != len(n.Items)),
		n.Kind == Map && (y.Kind != yaml.MappingNode || len(y.Content) != 2*len(n.Items)):
		return false
	}
	for i := range n.Items {
		value := y.Content[i]
		if n.Kind == Map {
			n.Items[i].Key, value = y.Content[2*i].Value, y.Content[2*i+1]
		}
		if !attach(n.Items[i].Node, value) {
			return false
		}
	}
	return true
}

// block returns nil for a collection that it does not know how to take apart.
func (r *yamlReader) block(y *yaml.Node, start, limit int) (n *Node, end int) {
	n = &Node{Kind: List, layout: &layout{style: r.style, block: true, column: y.Column - 1}}
	starts, values := r.dashes(start, limit, n.layout.column), y.Content
	if y.Kind == yaml.MappingNode {
		n.Kind, starts, values = Map, nil, nil
		for i := 0; i < len(y.Content); i += 2 {
			if y.Content[i].Column != y.Column {
				return nil, 0
			}
			starts, values = append(starts, r.offset(y.Content[i])), append(values, y.Content[i+1])
		}
	}
	if len(starts) != len(values) {
		return nil, 0
	}
	n.Items = make([]Item, 0, len(starts))
	for i, at := range starts {
		item, next := Item{head: "-", home: n.layout}, limit
		if i+1 < len(starts) {
			next = r.lineStart(starts[i+1])
		}
		if next <= at || i > 0 && end > r.lineStart(at) {
			return nil, 0
		}
		if i > 0 {
			item.Lead = r.text[end:r.lineStart(at)]
		}
		if n.Kind == Map {
			item.Key, item.head = y.Content[2*i].Value, keyHead(r.text[at:r.lineEnd(at)])
		}
		if item.head == "" {
			return nil, 0
		}
		end = r.itemValue(&item, values[i], at+len(item.head), next)
		n.Items = append(n.Items, item)
	}
	return n, end
}

// dashes finds where the items of a list start.
func (r *yamlReader) dashes(start, limit, column int) []int {
	starts := []int{start}
	for at := r.lineEnd(start); at > start && at < limit; at = r.lineEnd(at) {
		if line := r.text[at:r.lineEnd(at)]; indentOf(line) == column && line[column] == '-' && strings.IndexByte(" \t\n", line[column+1]) >= 0 {
			starts = append(starts, at+column)
		}
	}
	return starts
}

// keyHead returns the key that line starts with, and its colon.
func keyHead(line string) string {
	for i := quotedLength(line); i+1 < len(line); i++ {
		if line[i] == ':' && strings.IndexByte(" \t\n", line[i+1]) >= 0 {
			return line[:i+1]
		}
	}
	return ""
}

// itemValue reads what follows an item's head, and returns where the item ends.
func (r *yamlReader) itemValue(item *Item, y *yaml.Node, afterHead, limit int) (end int) {
	start := r.offset(y)
	if isOmitted := y.Tag == "!!null" && y.Value == "" && y.Anchor == "" && y.Style == 0; isOmitted || start < afterHead || start >= limit {
		item.Node, end = leaf(y, ""), afterHead
	} else {
		item.gap = r.text[afterHead:start]
		item.Node, end = r.value(y, start, limit, item.home.column)
	}
	if !item.Node.isBlock() {
		item.Trail = r.text[end:r.lineEnd(end)]
		return r.lineEnd(end)
	}
	// The rest of the head's line is the item's; the lines between it and the block lead the block's first item.
	if ownLine := r.lineEnd(afterHead); ownLine <= start {
		item.gap, item.Trail, item.Node.Items[0].Lead = "\n", r.text[afterHead:ownLine], r.text[ownLine:r.lineStart(start)]
	}
	return end
}
