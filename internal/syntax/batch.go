package syntax

import "slices"

// draft marks a collection that only one Batch can see, and that is therefore changed in place.
type draft struct {
	// work is the whole batch's.
	work *int
	// keys has the place of each key. It is built once searching has cost as much, and dropped when items shift.
	keys     map[string]int
	searches int
}

// Batch makes many changes without copying a collection for each. Every step is
// given the root that the last one returned, and must keep no other. n stays as it is.
func (n *Node) Batch(steps int, step func(i int, root *Node) (*Node, error)) (_ *Node, err error) {
	work := new(int)
	for i := range steps {
		if n, err = step(i, n.drafted(work)); err != nil {
			return nil, err
		} else if *work > maxWork {
			return nil, &LimitError{"the changes shift more than 200 million items, or move or copy more than 2 million values"}
		}
	}
	n.settle()
	return n, nil
}

func (n *Node) drafted(work *int) *Node {
	if n.draft != nil {
		return n
	}
	own := *n
	own.Items, own.draft = slices.Clone(n.Items), &draft{work: work}
	return &own
}

// child returns the item at i, ready to be changed as n is.
func (n *Node) child(i int) Item {
	item := n.Items[i]
	if n.draft != nil {
		item.Node = item.Node.drafted(n.draft.work)
	}
	return item
}

// settle makes n safe to share.
func (n *Node) settle() {
	if n.draft != nil {
		n.draft = nil
	}
	for _, item := range n.Items {
		item.Node.settle()
	}
}

func (n *Node) spliceInPlace(from, to int, items []Item) {
	d := n.draft
	switch {
	case to-from == len(items):
	case from == len(n.Items) && d.keys != nil:
		d.keys[items[0].Key] = from
	case from < len(n.Items):
		d.keys, d.searches = nil, 0
		*d.work += len(n.Items) - to
	}
	n.Items = slices.Replace(n.Items, from, to, items...)
}

// lookUp reports false if the caller has to search.
func (d *draft) lookUp(items []Item, key string) (i int, ok bool) {
	const searchesPerIndex = 16
	if d.keys == nil {
		if *d.work += len(items); d.searches < searchesPerIndex {
			d.searches++
			return 0, false
		}
		d.keys = placesOf(items)
	}
	if i, ok = d.keys[key]; !ok {
		i = -1
	}
	return i, true
}

func placesOf(items []Item) map[string]int {
	places := make(map[string]int, len(items))
	for i, item := range items {
		places[item.Key] = i
	}
	return places
}
