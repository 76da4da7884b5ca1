package syntax

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Patch is a JSON Patch (RFC 6902). It is applied to the tree step by step, so
// that what it moves or leaves keeps its spelling and comments. Patching the
// value alone would leave it to guess which items those are.
type Patch []step

type step struct {
	op, name   string
	path, from []string
	value      *Node
}

// ParsePatch reads a list of operations.
func ParsePatch(text string) (Patch, error) {
	t, err := ParseJSON(text)
	if err != nil {
		return nil, err
	}
	if t.Root.Kind != List {
		return nil, errors.New("it is not a list of operations")
	}
	patch := make(Patch, len(t.Root.Items))
	for i, item := range t.Root.Items {
		if patch[i], err = parseStep(item.Node); err != nil {
			return nil, fmt.Errorf("operation %d: %w", i+1, err)
		}
	}
	return patch, nil
}

func parseStep(n *Node) (s step, err error) {
	s.op, _ = n.Get("op").AsString()
	s.name, _ = n.Get("path").AsString()
	switch s.value = n.Get("value"); s.op {
	case "add", "replace", "test":
		if s.value == nil {
			return s, errors.New(`"value" is missing`)
		}
		if err := s.value.CheckNew(); err != nil {
			return s, err
		}
		s.value = s.value.plain() // to be laid out as the file is, not as the patch was
	case "move", "copy":
		if s.from, err = pointer(n, "from"); err != nil {
			return s, err
		}
	case "remove":
	default:
		return s, errors.New(`"op" must be add, remove, replace, move, copy or test`)
	}
	s.path, err = pointer(n, "path")
	return s, err
}

func pointer(n *Node, key string) ([]string, error) {
	text, ok := n.Get(key).AsString()
	if !ok || text != "" && text[0] != '/' {
		return nil, fmt.Errorf("%q must be a string that starts with /", key)
	}
	tokens := strings.Split(text, "/")[1:]
	for i, token := range tokens {
		tokens[i] = strings.ReplaceAll(strings.ReplaceAll(token, "~1", "/"), "~0", "~")
	}
	return tokens, nil
}

// Apply returns the patched document. Its copies may add up to maxCopied bytes.
func (p Patch) Apply(t Tree, maxCopied int) (Tree, error) {
	root, err := t.Root.Batch(len(p), func(i int, root *Node) (*Node, error) {
		s := p[i]
		next, err := t.With(root), s.afford(root, &maxCopied)
		if err == nil {
			next, err = s.apply(next)
		}
		if err != nil {
			return nil, fmt.Errorf("operation %d (%s %.200s): %w", i+1, s.op, s.name, err)
		}
		return next.Root, nil
	})
	if err != nil {
		return t, err
	}
	return t.With(root), nil
}

// afford charges the batch for a move or a copy, by which a short patch could build a huge or a bottomless document.
func (s step) afford(root *Node, maxCopied *int) error {
	if s.op != "move" && s.op != "copy" {
		return nil
	}
	source, err := lookup(root, s.from)
	if err != nil {
		return err
	}
	values, depth := source.Node.measure()
	if *root.draft.work += values * valueWork; len(s.path)+depth > maxDepth {
		return errTooDeep(maxDepth)
	}
	if s.op == "copy" {
		if *maxCopied -= len(source.Node.JSON()); *maxCopied < 0 {
			return &LimitError{"its copies are too large"}
		}
		source.Node.settle() // it is about to be in two places
	}
	return nil
}

func (s step) apply(t Tree) (_ Tree, err error) {
	item := Item{Node: s.value}
	switch s.op {
	case "test":
		if item, err = lookup(t.Root, s.path); err == nil && !sameValue(item.Node.plain(), s.value) {
			err = fmt.Errorf("the value is %.200s", item.Node.JSON())
		}
		return t, err
	case "move", "copy":
		if item, err = lookup(t.Root, s.from); err != nil || s.op == "move" && slices.Equal(s.from, s.path) {
			return t, err
		}
	}
	root := t.Root
	switch {
	case len(s.path) == 0 && s.op == "remove":
		return t, errors.New("the whole document cannot be removed")
	case len(s.path) == 0:
		return t.Assign(item.Node.plain()), nil
	case s.op == "move" && len(s.from) < len(s.path) && slices.Equal(s.from, s.path[:len(s.from)]):
		return t, errors.New("a value cannot move into itself")
	case s.op == "move":
		if root, err = changeAt(root, s.from, (*Node).remove); err != nil {
			return t, err
		}
	}
	root, err = changeAt(root, s.path, func(parent *Node, token string) (*Node, error) {
		switch s.op {
		case "remove":
			return parent.remove(token)
		case "replace":
			return parent.replace(token, item.Node)
		}
		return parent.add(token, item)
	})
	return t.With(root), err
}

// plain returns the value alone, as if it had just been read from JSON.
func (n *Node) plain() *Node {
	t, _ := scanJSON(n.JSON())
	return t.Root
}

// sameValue takes 1 and 1.0 for one number, as the RFC asks. Both values are plain.
func sameValue(a, b *Node) bool {
	if a.Kind == Leaf || b.Kind == Leaf {
		x, xErr := strconv.ParseFloat(a.value, 64)
		y, yErr := strconv.ParseFloat(b.value, 64)
		return Equal(a, b) || xErr == nil && yErr == nil && x == y && strings.ContainsAny(a.value+b.value, ".eE")
	}
	if a.Kind != b.Kind || len(a.Items) != len(b.Items) {
		return false
	}
	places := placesOf(b.Items)
	for i, item := range a.Items {
		found := true
		if b.Kind == Map {
			i, found = places[item.Key]
		}
		if !found || !sameValue(item.Node, b.Items[i].Node) {
			return false
		}
	}
	return true
}

// find returns the position that token names. In a list, that may be up to slack past the last item.
func (n *Node) find(token string, slack int) (int, error) {
	switch i, err := strconv.Atoi(token); {
	case n.IsSealed():
		return 0, ErrSealed
	case n.Kind == Map && n.index(token) >= 0:
		return n.index(token), nil
	case n.Kind != List:
		return 0, fmt.Errorf("there is no key %q", token)
	case token == "-" && slack > 0:
		return len(n.Items), nil
	case err != nil || strconv.Itoa(i) != token || i < 0 || i >= len(n.Items)+slack:
		return 0, fmt.Errorf("%q is no place in a list of %d", token, len(n.Items))
	default:
		return i, nil
	}
}

func lookup(n *Node, path []string) (Item, error) {
	item := Item{Node: n}
	for _, token := range path {
		if item.Node.IsSealed() {
			item.Node = item.Node.plain()
		}
		i, err := item.Node.find(token, 0)
		if err != nil {
			return item, err
		}
		item = item.Node.Items[i]
	}
	return item, nil
}

// changeAt applies change to the collection that holds the end of path.
func changeAt(n *Node, path []string, change func(parent *Node, token string) (*Node, error)) (*Node, error) {
	if len(path) == 1 {
		return change(n, path[0])
	}
	i, err := n.find(path[0], 0)
	if err != nil {
		return nil, err
	}
	item := n.child(i)
	item.Node, err = changeAt(item.Node, path[1:], change)
	return n.spliced(i, i+1, item), err
}

func (n *Node) remove(token string) (*Node, error) {
	i, err := n.find(token, 0)
	if err != nil {
		return nil, err
	}
	return n.without(i), nil
}

func (n *Node) replace(token string, value *Node) (*Node, error) {
	i, err := n.find(token, 0)
	if err != nil {
		return nil, err
	}
	return n.spliced(i, i+1, n.assign(n.Items[i], value)), nil
}

func (n *Node) add(token string, source Item) (_ *Node, err error) {
	at, like := len(n.Items), ""
	if n.index(token) >= 0 {
		return n.replace(token, source.Node.plain())
	}
	if n.Kind != Map {
		if at, err = n.find(token, 1); err != nil {
			return nil, err
		}
		if token = ""; len(n.Items) > 0 {
			like = n.Items[0].Node.text
		}
	}
	item := n.newItem(token, source.Node.plain(), like)
	switch {
	case source.InBlock() && n.layout.block && (source.head == "-") == (n.Kind == List):
		source.Key, source.head, source.Lead = item.Key, item.head, ""
		item = source
	case source.home == n.layout && !n.layout.block:
		item.Node = source.Node
	}
	return n.spliced(at, at, item), nil
}
