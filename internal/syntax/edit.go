package syntax

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/diff"
)

// Set returns the Map n with key holding value. A new key goes last.
func (n *Node) Set(key string, value *Node) *Node {
	items := slices.Clone(n.Items)
	if i := n.index(key); i >= 0 {
		items[i] = n.assign(items[i], value)
	} else {
		items = append(items, n.newItem(key, value, ""))
	}
	return &Node{Kind: Map, Items: items, layout: n.layout, coda: n.coda}
}

// Replace is Set for a key that n has, and a value that was made from the one that it holds.
func (n *Node) Replace(key string, value *Node) *Node {
	items := slices.Clone(n.Items)
	items[n.index(key)].Node = value
	return &Node{Kind: Map, Items: items, layout: n.layout, coda: n.coda}
}

// Assign returns the document changed as little as it takes to mean want.
func (t Tree) Assign(want *Node) Tree {
	switch {
	case t.Root.Kind == want.Kind && want.Kind != Leaf:
		return t.With(t.Root.becoming(want))
	case Equal(t.Root, want):
		return t
	case t.IsYAML():
		return t.With(&Node{text: spellInline(want, "", true), value: want.Canonical()})
	}
	return t.With(want)
}

// Unset returns the Map n without key. The comments above the key stay.
func (n *Node) Unset(key string) *Node {
	i := n.index(key)
	if i < 0 {
		return n
	}
	return n.becoming(&Node{Kind: Map, Items: slices.Delete(slices.Clone(n.Items), i, i+1)})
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
		fresh := n.newItem(item.Key, want, old.text)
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
