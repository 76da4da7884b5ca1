package index

import (
	"maps"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/thread"
)

// names finds files by the last part of their paths. It is made when a link is first resolved.
type names struct {
	once sync.Once
	// paths are sorted, so that one is quickly found among the thousands called index.md.
	paths map[string][]string
}

func (n *names) add(name string) {
	if n.paths != nil {
		key := markdown.Key(name)
		at, _ := slices.BinarySearch(n.paths[key], name)
		n.paths[key] = slices.Insert(n.paths[key], at, name)
	}
}

func (n *names) remove(name string) {
	if n.paths == nil {
		return
	}
	key := markdown.Key(name)
	at, _ := slices.BinarySearch(n.paths[key], name)
	if n.paths[key] = slices.Delete(n.paths[key], at, at+1); len(n.paths[key]) == 0 {
		delete(n.paths, key)
	}
}

func (x *Index) named() map[string][]string {
	x.names.once.Do(func() {
		x.names.paths = map[string][]string{}
		for file := range x.Files(".", true) {
			key := markdown.Key(file.Path)
			x.names.paths[key] = append(x.names.paths[key], file.Path)
		}
		for _, paths := range x.names.paths {
			slices.Sort(paths)
		}
	})
	return x.names.paths
}

// Namesakes returns, sorted, the files that a link to name could mean: those with the same
// last part, apart from case and a note's extension. It is valid until the index changes.
func (x *Index) Namesakes(name string) []string { return x.named()[markdown.Key(name)] }

// Names returns each of those last parts once, in no order.
func (x *Index) Names() []string { return slices.Collect(maps.Keys(x.named())) }

// Linking returns, sorted, the notes that may have a link to a namesake of one of targets, or with none, any link.
func (x *Index) Linking(targets ...string) []string {
	keys := map[string]bool{}
	for _, target := range targets {
		keys[markdown.Key(target)] = true
	}
	lookup, found := fulltext.Labelled(""), newSet(x)
	if len(keys) == 1 {
		lookup = fulltext.Labelled(markdown.Key(targets[0]))
	} else if len(keys) > 1 {
		lookup.Accept = func(label []byte) bool { return keys[string(label[1:])] }
	}
	x.text.Find(lookup, found.add)
	return slices.DeleteFunc(slices.Sorted(x.pathsOf(found)), thread.In) // their links are quoted from notes
}
