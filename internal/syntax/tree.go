// Package syntax holds JSON and YAML as a tree that prints back byte for byte,
// so that one value can change while comments, order, quoting and layout stay.
// Text goes in and comes out with LF line ends.
package syntax

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
)

// Kind is the shape of a value.
type Kind int

const (
	// Leaf is a scalar, or YAML that is only ever replaced whole: anchors, tags, brackets with comments inside.
	Leaf Kind = iota
	// Map has items with keys.
	Map
	// List has items without.
	List
)

// Tree is a parsed document. Nodes are never changed outside a Batch, so trees can share them.
type Tree struct {
	Root *Node
	// Before and After are the space and comments around Root.
	Before, After string

	trail      string // in YAML, the rest of the line on which a Root without a block ends
	unfinished bool   // YAML without a final newline
	style      *style
}

// With returns the document with another root.
func (t Tree) With(root *Node) Tree {
	t.Root = root
	return t
}

// IsYAML tells the two languages apart.
func (t Tree) IsYAML() bool { return t.style.yaml }

// Reparse reads the document back from its own text, which proves that an edit left it valid.
func (t Tree) Reparse() (Tree, error) {
	if t.IsYAML() {
		return ParseYAML(t.String())
	}
	return ParseJSON(t.String())
}

// Node is a value.
type Node struct {
	Kind  Kind
	Items []Item

	text   string  // of a Leaf, as written
	value  string  // of a Leaf, as JSON
	layout *layout // of a Map or List
	coda   string  // comment lines after a block's last item
	draft  *draft
}

// Item is a member of a Map or an element of a List.
type Item struct {
	Key  string
	Node *Node
	// Lead is what precedes the item: in a YAML block, whole lines of comments.
	// Trail is what follows its value: in a YAML block, the rest of the line.
	Lead, Trail string

	head, gap string  // `key:` or `-`, and what lies between that and the value
	home      *layout // of the collection in which it was written
	first     bool
}

// InBlock reports whether the item is YAML outside brackets, and so can have comments.
func (i Item) InBlock() bool { return i.home != nil && i.home.block }

// In returns the item in the place of old, spaced as old is if that is in brackets.
func (i Item) In(old Item) Item {
	if old.home == nil || old.InBlock() || i.InBlock() {
		return i
	}
	old.Node = i.Node
	return old
}

// layout is how one collection is written.
type layout struct {
	style *style
	// block is YAML's form without brackets, whose items start at column.
	block  bool
	column int
	// The space after the opening bracket, after a comma, and before the closing bracket.
	open, separator, close string
	// empty is set if it was written without items, and spaced if separator is known.
	empty, spaced bool
}

// style is how a document is written. New values follow it.
type style struct {
	yaml bool
	// indent is one level of JSON, or "" if the document is on one line. gap follows a colon.
	indent, gap string
}

// WithItems returns a collection like n that holds items, which may come from other documents.
func (n *Node) WithItems(items []Item) *Node {
	items = slices.Clone(items)
	for i, item := range items {
		if item.home.block != n.layout.block {
			items[i] = n.newItem(item.Key, item.Node, "")
		}
	}
	return &Node{Kind: n.Kind, Items: items, layout: n.layout, coda: n.coda}
}

// Empty returns a collection like n with nothing in it.
func (n *Node) Empty() *Node { return n.WithItems(nil) }

// Get returns the value of a Map's key, or nil.
func (n *Node) Get(key string) *Node {
	if i := n.index(key); i >= 0 {
		return n.Items[i].Node
	}
	return nil
}

func (n *Node) index(key string) int {
	if n.Kind != Map {
		return -1
	}
	if n.draft != nil {
		if i, ok := n.draft.lookUp(n.Items, key); ok {
			return i
		}
	}
	return slices.IndexFunc(n.Items, func(item Item) bool { return item.Key == key })
}

// AsString returns the value of a string.
func (n *Node) AsString() (text string, ok bool) {
	if n == nil || !strings.HasPrefix(n.value, `"`) {
		return "", false
	}
	if inner, closed := strings.CutSuffix(n.value[1:], `"`); closed && !strings.ContainsAny(inner, `\"`) && utf8.ValidString(inner) {
		return inner, true
	}
	err := json.Unmarshal([]byte(n.value), &text)
	return text, err == nil
}

// IsNull reports whether n is null, as a YAML key without a value is.
func (n *Node) IsNull() bool { return n.value == "null" }

// JSON returns the value as compact JSON, with keys in their order.
func (n *Node) JSON() string { return string(n.appendJSON(nil, false)) }

// Canonical is the same for two nodes just if they mean the same.
func (n *Node) Canonical() string { return string(n.appendJSON(nil, true)) }

// Equal compares meaning, not spelling or the order of keys.
func Equal(a, b *Node) bool {
	if a == b || a.Kind == Leaf && b.Kind == Leaf {
		return a.value == b.value
	}
	inOrder := a.Kind == b.Kind && slices.EqualFunc(a.Items, b.Items, func(x, y Item) bool { return x.Key == y.Key })
	if inOrder { // as nearly always, and then nothing needs sorting
		return slices.EqualFunc(a.Items, b.Items, func(x, y Item) bool { return Equal(x.Node, y.Node) })
	}
	return a.Canonical() == b.Canonical()
}

// SameSpelling reports whether a and b are leaves that are written alike.
func SameSpelling(a, b *Node) bool { return a.Kind == Leaf && b.Kind == Leaf && a.text == b.text }

func (n *Node) appendJSON(out []byte, sorted bool) []byte {
	if n.Kind == Leaf {
		return append(out, n.value...)
	}
	items, brackets := n.Items, n.brackets()
	if sorted && n.Kind == Map {
		items = slices.SortedFunc(slices.Values(items), func(a, b Item) int { return strings.Compare(a.Key, b.Key) })
	}
	out = append(out, brackets[0])
	for i, item := range items {
		if i > 0 {
			out = append(out, ',')
		}
		if n.Kind == Map {
			out = append(append(out, quote(item.Key)...), ':')
		}
		out = item.Node.appendJSON(out, sorted)
	}
	return append(out, brackets[1])
}

func (n *Node) brackets() string {
	if n.Kind == Map {
		return "{}"
	}
	return "[]"
}

// String returns a node for text.
func String(text string) *Node { return &Node{text: quote(text), value: quote(text)} }

// quote spells text as JSON, with no more escapes than it needs.
func quote(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return `"` + text + `"`
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // cannot fail on a string
	return strings.TrimSuffix(out.String(), "\n")
}

// IsOmitted reports whether n is the value of a YAML key that has none.
func (n *Node) IsOmitted() bool { return n.Kind == Leaf && n.text == "" }

// Comments returns the set of a YAML document's comments.
func (t Tree) Comments() map[string]bool {
	comments := map[string]bool{}
	note := func(text string) {
		for line := range strings.Lines(text) {
			if _, comment, found := strings.Cut(line, "#"); found {
				comments[strings.TrimSpace(comment)] = true
			}
		}
	}
	var walk func(n *Node)
	walk = func(n *Node) {
		if note(n.coda); n.IsSealed() {
			note(n.text)
		}
		for _, item := range n.Items {
			note(item.Lead + item.gap + item.Trail)
			walk(item.Node)
		}
	}
	note(t.Before + t.trail + t.After)
	walk(t.Root)
	return comments
}
