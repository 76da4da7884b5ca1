package conflicts

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/tandem/tandem/internal/syntax"
)

func parseAll(s sides[string], parse func(string) (syntax.Tree, error)) (trees sides[syntax.Tree], ok bool) {
	ok = true
	return each(s, func(text string) syntax.Tree {
		if !ok {
			return syntax.Tree{}
		}
		tree, err := parse(text)
		ok = err == nil
		return tree
	}), ok
}

func mergeJSON(s sides[string]) (string, *Clash) {
	parsed := s
	if strings.TrimSpace(s.base) == "" {
		parsed.base = "null"
	}
	if trees, ok := parseAll(parsed, syntax.ParseJSON); ok {
		return mergeTrees(trees)
	}
	return keepValid(s, likeGit, func(text string) error {
		_, err := syntax.ParseJSON(text)
		if _, isValid := errors.AsType[*syntax.LimitError](err); isValid {
			return nil
		}
		return err
	})
}

// mergeTrees merges by key, in current's layout, and reads the result back to prove it.
func mergeTrees(trees sides[syntax.Tree]) (string, *Clash) {
	item, clash := mergeItem("", each(trees, func(t syntax.Tree) syntax.Item { return syntax.Item{Node: t.Root} }))
	if clash != nil {
		return "", clash
	}
	tree := trees.current.With(item.Node)
	if tree.IsYAML() {
		tree.Before = mergeComments(each(trees, func(t syntax.Tree) string { return t.Before }))
		tree.After = mergeComments(each(trees, func(t syntax.Tree) string { return t.After }))
	}
	text := tree.String()
	again, err := tree.Reparse()
	switch {
	case err != nil:
		return "", errInvalidTogether(err)
	case !syntax.Equal(again.Root, item.Node):
		return "", &Clash{Reason: "one changed a value that the other refers to"}
	case tree.IsYAML() && dropsComment(each(trees, syntax.Tree.Comments), again.Comments()):
		return "", &Clash{Reason: "one wrote a comment where the other changed or removed something"}
	}
	return text, nil
}

// mergeComments leaves a clash to dropsComment, which sees what was lost.
func mergeComments(s sides[string]) string {
	if text, ok := pick(s); ok {
		return text
	}
	if text, clash := (dialect{}).merge(s); clash == nil {
		return text
	}
	return s.current
}

func dropsComment(s sides[map[string]bool], merged map[string]bool) bool {
	for _, side := range []map[string]bool{s.current, s.incoming} {
		for comment := range side {
			if !s.base[comment] && !merged[comment] {
				return true
			}
		}
	}
	return false
}

// mergeItem merges a value that both sides have. The base may lack it, and then has no Node.
func mergeItem(at string, s sides[syntax.Item]) (item syntax.Item, clash *Clash) {
	base, current, incoming := s.base.Node, s.current.Node, s.incoming.Node
	areCollections := current.Kind == incoming.Kind && current.Kind != syntax.Leaf
	if areCollections && (base == nil || base.IsNull()) {
		base = current.Empty()
	}
	item = s.current
	if areCollections && base.Kind == current.Kind {
		if keyed, ok := identify(sides[*syntax.Node]{base, current, incoming}); ok {
			if len(current.Items) == 0 && len(incoming.Items) > 0 {
				item = s.incoming // an empty collection has no layout worth keeping
			}
			items, clash := mergeMembers(at, current.Kind, keyed)
			item.Node = item.Node.WithItems(items)
			return withComments(item, s), clash
		}
	}
	switch {
	case base != nil && syntax.SameSpelling(base, current):
		item = s.incoming.In(s.current)
	case syntax.Equal(current, incoming), base != nil && syntax.Equal(base, incoming):
	case base != nil && syntax.Equal(base, current):
		item = s.incoming.In(s.current)
	// Removing the last item of a YAML list leaves its key without a value.
	case base != nil && current.IsOmitted() && incoming.Kind == syntax.List:
		s.current, s.current.Node = s.incoming, incoming.Empty()
		return mergeItem(at, s)
	case base != nil && incoming.IsOmitted() && current.Kind == syntax.List:
		s.incoming.Node = current.Empty()
		return mergeItem(at, s)
	default:
		return item, &Clash{Reason: "both changed " + cmp.Or(at, "the value")}
	}
	return withComments(item, s), nil
}

func withComments(item syntax.Item, s sides[syntax.Item]) syntax.Item {
	if !item.InBlock() || !s.current.InBlock() || !s.incoming.InBlock() {
		return item
	}
	if !s.base.InBlock() {
		s.base = syntax.Item{Trail: "\n"}
	}
	item.Lead = mergeComments(each(s, func(i syntax.Item) string { return i.Lead }))
	trail, _ := pick(each(s, func(i syntax.Item) string { return cmp.Or(i.Trail, "\n") }))
	item.Trail = trail
	return item
}

// members are a collection's items, each with what tells it from the others.
type members struct {
	order []string
	items map[string]*syntax.Item
}

func (m members) has(id string) bool { return m.items[id] != nil }

func (m members) item(id string) syntax.Item {
	if item := m.items[id]; item != nil {
		return *item
	}
	return syntax.Item{}
}

// identify goes by a map's keys, or in a list by distinct strings or distinct ids. It fails on any other list.
func identify(nodes sides[*syntax.Node]) (keyed sides[members], ok bool) {
	ok = true
	return each(nodes, func(n *syntax.Node) members {
		m := members{order: make([]string, 0, len(n.Items)), items: make(map[string]*syntax.Item, len(n.Items))}
		for i, item := range n.Items {
			id := item.Key
			if n.Kind == syntax.List {
				if _, isString := item.Node.AsString(); isString {
					id = item.Node.JSON()
				} else if own := item.Node.Get("id"); own != nil && !own.IsNull() {
					id = "id=" + own.Canonical()
				}
				ok = ok && id != "" && !m.has(id)
			}
			m.order, m.items[id] = append(m.order, id), &n.Items[i]
		}
		return m
	}), ok
}

func mergeMembers(at string, kind syntax.Kind, m sides[members]) ([]syntax.Item, *Clash) {
	order, agreed := mergeOrder(m)
	if !agreed && kind == syntax.List && !m.all(areStrings) {
		return nil, &Clash{Reason: "both changed the order of " + cmp.Or(at, "the list")}
	}
	items := make([]syntax.Item, 0, len(order))
	for _, id := range order {
		name := strings.TrimPrefix(at+"."+id, ".")
		if kind == syntax.List {
			name = at + "[" + id + "]"
		}
		s := each(m, func(side members) syntax.Item { return side.item(id) })
		only := s.current
		if only.Node == nil {
			only = s.incoming
		}
		switch {
		case s.current.Node != nil && s.incoming.Node != nil:
			item, clash := mergeItem(name, s)
			if clash != nil {
				return nil, clash
			}
			items = append(items, item)
		case s.base.Node == nil:
			items = append(items, only)
		case !syntax.Equal(s.base.Node, only.Node):
			return nil, &Clash{Reason: fmt.Sprintf("one removed %s, and the other changed it", name)}
		}
	}
	return items, nil
}

func areStrings(m members) bool { return len(m.order) == 0 || m.order[0][0] == '"' }

// mergeOrder lists what either side has. What they share comes in current's order, unless only
// incoming changed that. The rest follows the shared member that it followed, current's first.
func mergeOrder(m sides[members]) (order []string, agreed bool) {
	shared := func(id string) bool { return m.current.has(id) && m.incoming.has(id) }
	arrangements := each(m, func(side members) string {
		var ids strings.Builder
		for _, id := range side.order {
			if shared(id) && m.base.has(id) {
				ids.WriteString(id + "\x00")
			}
		}
		return ids.String()
	})
	arrangement, agreed := pick(arrangements)
	skeleton := m.current
	if arrangement != arrangements.current {
		skeleton = m.incoming
	}
	followers := map[string][]string{}
	for _, side := range []members{m.current, m.incoming} {
		last := -1
		for i, id := range side.order {
			switch {
			case shared(id):
				last = i
			case last < 0:
				order = append(order, id)
			default:
				followers[side.order[last]] = append(followers[side.order[last]], id)
			}
		}
	}
	for _, id := range skeleton.order {
		if shared(id) {
			order = append(append(order, id), followers[id]...)
		}
	}
	return order, agreed
}
