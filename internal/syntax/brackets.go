package syntax

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

// ParseJSON reads one JSON value. A duplicate key is an error, since programs
// disagree on what it means. Errors are of type *document.SyntaxError or *LimitError.
func ParseJSON(text string) (Tree, error) {
	if err := document.CheckJSON([]byte(text)); err != nil {
		return Tree{}, err
	}
	if err := checkJSONSize(text); err != nil {
		return Tree{}, err
	}
	return scanJSON(text)
}

// scanJSON takes text that is known to be valid.
func scanJSON(text string) (Tree, error) {
	s := scanner{text: text, style: &style{}}
	t := Tree{Before: s.space(), Root: s.value(), style: s.style}
	t.After = text[s.at:]
	if s.duplicate != nil {
		return Tree{}, s.duplicate
	}
	if t.Root.Kind == Leaf || len(t.Root.Items) == 0 {
		s.style.indent, s.style.gap = "  ", " "
	} else if indent, broken := indentAfter(t.Root.layout.open); broken {
		s.style.indent = cmp.Or(indent, "  ")
	}
	return t, nil
}

// scanner reads JSON, and YAML's brackets, that are known to be valid.
type scanner struct {
	text      string
	at        int
	style     *style
	sawKey    bool
	duplicate *document.SyntaxError
}

func (s *scanner) space() string {
	start := s.at
	for s.at < len(s.text) && strings.IndexByte(" \t\r\n", s.text[s.at]) >= 0 {
		s.at++
	}
	return s.text[start:s.at]
}

func (s *scanner) take(c byte) bool {
	found := s.at < len(s.text) && s.text[s.at] == c
	if found {
		s.at++
	}
	return found
}

// value returns nil for YAML that it does not know how to take apart.
func (s *scanner) value() *Node {
	switch {
	case s.take('{'):
		return s.collection(Map, '}')
	case s.take('['):
		return s.collection(List, ']')
	}
	text := s.scalar()
	if text == "" {
		return nil
	}
	n := &Node{text: text, value: text}
	if !s.style.yaml && text[0] == '"' && strings.ContainsFunc(text, func(r rune) bool { return r == '\\' || r > '~' }) {
		n.value = quote(unquote(text))
	}
	return n
}

func unquote(quoted string) (text string) {
	if !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1]
	}
	_ = json.Unmarshal([]byte(quoted), &text)
	return text
}

func (s *scanner) scalar() string {
	rest := s.text[s.at:]
	end := quotedLength(rest)
	if end == 0 {
		for end < len(rest) && !endsPlain(rest[end:]) {
			end++
		}
		end = len(strings.TrimRight(rest[:end], " \t\r"))
	}
	if strings.HasPrefix(rest, "#") {
		return ""
	}
	s.at += end
	return rest[:end]
}

func endsPlain(rest string) bool {
	return strings.IndexByte(",[]{}\n", rest[0]) >= 0 || strings.HasPrefix(rest, ": ") || strings.HasPrefix(rest, " #") || strings.HasPrefix(rest, "\t#")
}

// quotedLength measures the quoted scalar that text starts with, or returns 0.
func quotedLength(text string) int {
	if text == "" || text[0] != '"' && text[0] != '\'' {
		return 0
	}
	for i := 1; i < len(text); i++ {
		switch {
		case text[0] == '"' && text[i] == '\\', text[0] == '\'' && strings.HasPrefix(text[i:], "''"):
			i++
		case text[i] == text[0]:
			return i + 1
		}
	}
	return 0
}

func (s *scanner) collection(kind Kind, closer byte) *Node {
	n := &Node{Kind: kind, layout: &layout{style: s.style}}
	keys := map[string]bool{}
	for comma := ""; ; {
		item := Item{Lead: s.space(), home: n.layout, first: len(n.Items) == 0}
		if s.take(closer) {
			n.layout.close, n.layout.empty = comma+item.Lead, item.first
			break
		}
		if kind == Map && !s.key(&item, keys) {
			return nil
		}
		if item.Node = s.value(); item.Node == nil {
			return nil
		}
		n.Items = append(n.Items, item)
		trail := s.space()
		if s.take(closer) {
			n.layout.close = trail
			break
		}
		if comma = ","; !s.take(',') {
			return nil
		}
		n.Items[len(n.Items)-1].Trail = trail
	}
	n.noteSpacing()
	return n
}

func (s *scanner) key(item *Item, seen map[string]bool) bool {
	start := s.at
	name := s.scalar()
	if s.space(); name == "" || !s.take(':') {
		return false
	}
	item.head = s.text[start:s.at]
	item.gap = s.space()
	if s.style.yaml {
		return true
	}
	if item.Key = unquote(name); seen[item.Key] && s.duplicate == nil {
		s.duplicate = &document.SyntaxError{Line: 1 + strings.Count(s.text[:start], "\n"), Reason: fmt.Sprintf("the key %q appears twice", item.Key)}
	}
	if seen[item.Key] = true; !s.sawKey && item.gap != "" {
		s.style.gap = " "
	}
	s.sawKey = true
	return true
}

// noteSpacing learns how to separate the items that a collection may gain.
func (n *Node) noteSpacing() {
	if len(n.Items) > 0 {
		n.layout.open = n.Items[0].Lead
	}
	if indent, broken := indentAfter(n.layout.open); broken {
		n.layout.separator = "\n" + indent
	}
	if len(n.Items) > 1 && (n.layout.separator == "" || !strings.Contains(n.Items[1].Lead, "\n")) {
		n.layout.separator = n.Items[1].Lead
	}
	n.layout.spaced = len(n.Items) > 1 || n.layout.separator != ""
}

// indentAfter returns what follows the last line break in space, if it has one.
func indentAfter(space string) (indent string, broken bool) {
	at := strings.LastIndexByte(space, '\n')
	return space[at+1:], at >= 0
}
