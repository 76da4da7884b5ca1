package fulltext

import (
	"hash/maphash"
	"math/bits"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/words"
)

const (
	// MaxWordSize is the length in bytes at which a word is cut.
	MaxWordSize = 256
	// MaxWords is how many different words of one file are indexed.
	MaxWords = 200_000
)

// Use is how a file uses a word: a count, and flags for where it stands.
type Use uint32

// The places of a word.
const (
	// Unranked is a word that only grep should find, such as a key's name.
	Unranked  Use = 0
	InTitle   Use = 1
	InHeading Use = 2
	// Once counts one occurrence.
	Once Use = 4
)

// Count returns the number of occurrences.
func (u Use) Count() int { return int(u / Once) }

// With adds up two uses.
func (u Use) With(other Use) Use { return (u | other%Once) + other/Once*Once }

var (
	seed       = maphash.MakeSeed()
	multiplier = maphash.String(seed, "") | 1
)

// hashOf takes a short word for a number, which is quicker than maphash. The multiplier is random, so no file can aim at collisions.
func hashOf(word string) uint32 {
	if len(word) > 8 {
		return uint32(maphash.String(seed, word))
	}
	var n uint64
	for i := range len(word) {
		n = n<<8 | uint64(word[i])
	}
	return bits.ReverseBytes32(uint32(n * multiplier >> 32))
}

// Bag is the different words of one file, ready to be added to an index.
type Bag struct {
	// words has them end to end. With no pointer for each, the garbage collector has nothing to follow.
	words   string
	items   []item
	length  uint32
	hasText bool
	// Inexact says that the file has text which its words do not vouch for.
	Inexact bool
}

type item struct {
	start, end, hash uint32
	use              Use
}

// Collector fills a Bag. It needs no index, so many can run at once.
type Collector struct {
	Bag
	found []byte
	slots []int32 // open addressing; an index into items, plus one
}

const firstSlots = 1 << 10

var collectors = sync.Pool{New: func() any { return &Collector{slots: make([]int32, firstSlots)} }}

// Collect returns the words that fill adds.
func Collect(fill func(*Collector)) *Bag {
	c := collectors.Get().(*Collector)
	fill(c)
	bag := c.Bag
	bag.words, bag.items = string(c.found), slices.Clone(c.items)
	c.Bag, c.found, c.slots = Bag{items: c.items[:0]}, c.found[:0], c.slots[:firstSlots]
	clear(c.slots)
	collectors.Put(c)
	return &bag
}

// Add takes the words of text, and in unspaced scripts each pair of neighbours as well.
func (c *Collector) Add(text string, use Use) {
	c.hasText = c.hasText || text != ""
	var before words.Word
	for w := words.Next(text, 0); w.Start < len(text); before, w = w, words.Next(text, w.End) {
		c.add(text[w.Start:w.End], use)
		if c.length += uint32(use / Once); w.Follows(before) {
			c.add(text[before.Start:w.End], use)
		}
	}
}

// Mark is Add for text that is not the file's own, so it only flags the words that the file has.
func (c *Collector) Mark(text string, place Use) {
	for _, word := range Terms(text, true) {
		if n := *c.slot(word, hashOf(word)); n != 0 {
			c.items[n-1].use |= place
		}
	}
}

// Label files the document under a name that no search of its text finds.
func (c *Collector) Label(label string) { c.insert(string(labelMark)+label, Unranked) }

const labelMark = '\x01'

// Terms returns what the index holds of a text that has these words next to each other.
// Pairs say all that their characters do, so those are left out unless singles is set.
func Terms(text string, singles bool) (terms []string) {
	all := slices.Collect(words.All(text))
	for i, w := range all {
		isSecond := i > 0 && w.Follows(all[i-1])
		if isSecond {
			terms = append(terms, text[all[i-1].Start:w.End])
		}
		if singles || !isSecond && (i+1 == len(all) || !all[i+1].Follows(w)) {
			terms = append(terms, text[w.Start:w.End])
		}
	}
	return terms
}

// Cut returns as much of a word as is indexed.
func Cut(word string) string {
	if len(word) <= MaxWordSize {
		return word
	}
	end := MaxWordSize
	for !utf8.RuneStart(word[end]) {
		end--
	}
	return word[:end]
}

func (c *Collector) add(word string, use Use) {
	if len(word) > MaxWordSize {
		word, c.Inexact = Cut(word), true
	}
	c.insert(word, use)
}

func (c *Collector) insert(word string, use Use) {
	hash := hashOf(word)
	switch slot := c.slot(word, hash); {
	case *slot != 0:
		c.items[*slot-1].use = c.items[*slot-1].use.With(use)
	case len(c.items) >= MaxWords && word[0] != labelMark:
		c.Inexact = true
	default:
		c.items = append(c.items, item{uint32(len(c.found)), uint32(len(c.found) + len(word)), hash, use})
		c.found = append(c.found, word...)
		if *slot = int32(len(c.items)); 2*len(c.items) > len(c.slots) {
			c.grow()
		}
	}
}

func (c *Collector) word(it item) []byte { return c.found[it.start:it.end] }

func (c *Collector) slot(word string, hash uint32) *int32 {
	mask := uint32(len(c.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		if n := c.slots[i]; n == 0 || c.items[n-1].hash == hash && string(c.word(c.items[n-1])) == word {
			return &c.slots[i]
		}
	}
}

func (c *Collector) grow() {
	size := 4 * len(c.slots)
	c.slots = slices.Grow(c.slots[:0], size)[:size]
	clear(c.slots)
	for n, it := range c.items {
		*c.slot(string(c.word(it)), it.hash) = int32(n + 1)
	}
}
