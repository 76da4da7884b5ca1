package syntax

import (
	"cmp"
	"strings"
)

// String returns the document's text. What was parsed comes back as it was
// written, and what came from elsewhere is laid out like its neighbours.
func (t Tree) String() string {
	p := printer{style: t.style}
	p.WriteString(t.Before)
	if t.Root.isBlock() {
		p.block(t.Root, false)
	} else {
		p.inline(t.Root, "", true)
		if t.IsYAML() {
			p.WriteString(cmp.Or(t.trail, "\n"))
		}
	}
	p.WriteString(t.After)
	if t.unfinished {
		return strings.TrimSuffix(p.String(), "\n")
	}
	return p.String()
}

type printer struct {
	strings.Builder
	style *style
}

// block prints whole lines. With continued, the first has begun already, as after a dash.
func (p *printer) block(n *Node, continued bool) {
	for i, item := range n.Items {
		own := printer{style: p.style}
		own.blockItem(item)
		text := shift(own.String(), n.layout.column-item.home.column)
		if i == 0 && continued {
			text = strings.TrimLeft(text, " ")
		} else {
			p.WriteString(shift(item.Lead, n.layout.column-item.home.column))
		}
		p.WriteString(text)
	}
	p.WriteString(n.coda)
}

func (p *printer) blockItem(item Item) {
	p.WriteString(strings.Repeat(" ", item.home.column) + item.head)
	switch n := item.Node; {
	case !n.isBlock():
		p.WriteString(item.gap)
		p.inline(n, "", false)
		p.WriteString(item.Trail)
	case len(n.Items) == 0:
		p.WriteString(" " + n.brackets() + cmp.Or(item.Trail, "\n") + n.coda)
	case item.gap == "\n" || n.Items[0].Lead != "":
		p.WriteString(cmp.Or(item.Trail, "\n"))
		p.block(n, false)
	default:
		p.WriteString(item.gap)
		p.block(n, true)
	}
}

// shift moves lines right, or with a negative count left.
func shift(text string, by int) string {
	if by == 0 {
		return text
	}
	var out strings.Builder
	for line := range strings.Lines(text) {
		if line != "\n" {
			out.WriteString(strings.Repeat(" ", max(indentOf(line)+by, 0)))
		}
		out.WriteString(line[indentOf(line):])
	}
	return out.String()
}

// inline prints a leaf or brackets, on a line that starts with indent. roomy says that what is new may take several lines.
func (p *printer) inline(n *Node, indent string, roomy bool) {
	if n.Kind == Leaf {
		p.WriteString(n.text)
		return
	}
	l := p.layoutOf(n, indent, roomy)
	p.WriteByte(n.brackets()[0])
	for i, item := range n.Items {
		lead, gap, atHome := l.open, p.style.gap, item.home == l
		if i > 0 {
			p.WriteByte(',')
			if lead = l.separator; !l.spaced {
				lead = p.style.gap
			}
		}
		if atHome && item.first == (i == 0) {
			lead = item.Lead
		}
		if atHome || n.Kind == List {
			gap = item.gap
		}
		p.WriteString(lead + item.head + gap)
		own, broken := indentAfter(lead)
		if !broken {
			own = indent
		}
		p.inline(item.Node, own, broken)
		if atHome && (i+1 < len(n.Items) || strings.HasPrefix(l.close, ",")) {
			p.WriteString(item.Trail)
		}
	}
	if l.empty == (len(n.Items) == 0) {
		p.WriteString(l.close)
	}
	p.WriteByte(n.brackets()[1])
}

func (p *printer) layoutOf(n *Node, indent string, roomy bool) *layout {
	l := n.layout
	if p.style.yaml || l.style == p.style && (!l.empty || len(n.Items) == 0) {
		return l
	}
	// Brackets that were on one line of an indented document stay on one.
	wasBroken := strings.Contains(l.open, "\n") || l.empty || l.style.indent == ""
	if !roomy || !wasBroken || p.style.indent == "" {
		return &layout{}
	}
	inner := "\n" + indent + p.style.indent
	return &layout{open: inner, separator: inner, close: "\n" + indent, spaced: true}
}
