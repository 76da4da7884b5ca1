package syntax

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/diff"
)

// ErrSealed is for a change inside YAML that can only be replaced whole.
var ErrSealed = errors.New("the value has a YAML anchor, alias or tag, or comments inside its brackets, so only all of it can be replaced")

// IsSealed reports whether n is a collection that was not taken apart.
func (n *Node) IsSealed() bool { return n.Kind == Leaf && (n.value[0] == '{' || n.value[0] == '[') }

// spliced returns the collection n with other items in the place of Items[from:to].
func (n *Node) spliced(from, to int, items ...Item) *Node {
	if n.draft != nil {
		n.spliceInPlace(from, to, items)
		return n
	}
	return &Node{Kind: n.Kind, Items: slices.Concat(n.Items[:from], items, n.Items[to:]), layout: n.layout, coda: n.coda}
}

// without keeps the comments above the item that goes, which may head the ones that follow.
func (n *Node) without(i int) *Node {
	lead := n.Items[i].Lead
	rest := n.spliced(i, i+1)
	if n.layout.block && i < len(rest.Items) {
		rest.Items[i].Lead = lead + rest.Items[i].Lead
	} else if n.layout.block {
		rest.coda = lead + rest.coda
	}
	return rest
}

// Set returns the Map n with key holding value. A new key goes last.
func (n *Node) Set(key string, value *Node) *Node {
	if i := n.index(key); i >= 0 {
		return n.spliced(i, i+1, n.assign(n.Items[i], value))
	}
	return n.spliced(len(n.Items), len(n.Items), n.newItem(key, value, ""))
}

// Unset returns the Map n without key.
func (n *Node) Unset(key string) *Node {
	if i := n.index(key); i >= 0 {
		return n.without(i)
	}
	return n
}

// At applies change to the Map that a dotted key leads to: a.b is b within a if n has a map a, and no key a.b.
func (n *Node) At(key string, change func(parent *Node, key string) *Node) (_ *Node, err error) {
	outer, rest, _ := strings.Cut(key, ".")
	i := n.index(outer)
	if rest == "" || i < 0 || n.index(key) >= 0 {
		return change(n, key), nil
	}
	item := n.child(i)
	switch {
	case item.Node.IsSealed():
		return nil, ErrSealed
	case item.Node.Kind != Map:
		return change(n, key), nil
	}
	item.Node, err = item.Node.At(rest, change)
	return n.spliced(i, i+1, item), err
}

// Assign returns the document changed as little as it takes to mean want.
func (t Tree) Assign(want *Node) Tree {
	switch {
	case t.Root.Kind == want.Kind && want.Kind != Leaf:
		return t.With(t.Root.becoming(want))
	case Equal(t.Root, want):
		return t
	case t.IsYAML():
		return t.With(t.style.inline(want, "", true))
	}
	return t.With(want)
}

// becoming takes a collection of n's own kind.
func (n *Node) becoming(want *Node) *Node {
	out := collector{Node: &Node{Kind: n.Kind, layout: n.layout, coda: n.coda}}
	if n.Kind == List {
		n.collectElements(want, &out)
		return out.finish()
	}
	wanted := make(map[string]*Node, len(want.Items))
	for _, item := range want.Items {
		wanted[item.Key] = item.Node
	}
	for _, item := range n.Items {
		if value, ok := wanted[item.Key]; ok {
			out.keep(n.assign(item, value))
		} else {
			out.drop(item)
		}
		delete(wanted, item.Key)
	}
	for _, item := range want.Items {
		if wanted[item.Key] != nil {
			out.keep(n.newItem(item.Key, item.Node, ""))
		}
	}
	return out.finish()
}

func (n *Node) collectElements(want *Node, out *collector) {
	done, like := 0, ""
	if len(n.Items) > 0 {
		like = n.Items[0].Node.text
	}
	end := diff.Hunk{A0: len(n.Items), A1: len(n.Items)}
	for _, h := range append(diff.Of(n.meanings(), want.meanings()), end) {
		for _, item := range n.Items[done:h.A0] {
			out.keep(item)
		}
		old := n.Items[h.A0:h.A1]
		for _, item := range want.Items[h.B0:h.B1] {
			if len(old) == 0 {
				out.keep(n.newItem("", item.Node, like))
				continue
			}
			out.keep(n.assign(old[0], item.Node))
			old = old[1:]
		}
		for _, item := range old {
			out.drop(item)
		}
		done = h.A1
	}
}

func (n *Node) meanings() []string {
	meanings := make([]string, len(n.Items))
	for i, item := range n.Items {
		meanings[i] = item.Node.Canonical()
	}
	return meanings
}

// collector gathers a collection's items, and the comments that stood above those that go.
type collector struct {
	*Node
	orphaned string
}

func (c *collector) keep(item Item) {
	item.Lead, c.orphaned = c.orphaned+item.Lead, ""
	c.Items = append(c.Items, item)
}

func (c *collector) drop(item Item) {
	if c.layout.block {
		c.orphaned += item.Lead
	}
}

func (c *collector) finish() *Node {
	c.coda = c.orphaned + c.coda
	return c.Node
}

// assign changes one of n's items to mean want.
func (n *Node) assign(item Item, want *Node) Item {
	switch old := item.Node; {
	case old == want:
	case old.Kind == want.Kind && old.Kind != Leaf:
		item.Node = old.becoming(want)
	case Equal(old, want):
	default:
		fresh := (&Node{Kind: n.Kind, layout: item.home}).newItem(item.Key, want, old.text) // the item may have moved from another column
		if item.Node = fresh.Node; !n.layout.block {
			break
		}
		if fresh.Node.isBlock() || old.isBlock() || item.gap == "" || strings.HasPrefix(item.gap, "\n") {
			item.gap = fresh.gap
		}
		item.Trail = cmp.Or(item.Trail, "\n")
	}
	return item
}
