// Package fulltext is an inverted index: for each word, the files that have it.
// It holds no text and no positions, so whoever needs those reads the files.
//
// Words are kept as they are spelled, one a line, in one run of bytes, and folded
// in a second. A lookup scans that run, so it finds parts of words as easily as
// whole ones, and one index serves both grep and ranked search.
//
// A word's postings are pairs of varints: the step from the document before, and
// the Use. Documents are only appended, so a change costs the same in any index.
// Those that were removed stay in the postings until they are a third of them.
package fulltext

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/tandem/tandem/internal/words"
)

// minGarbage is the number of dead postings below which compacting is not worth its while.
const minGarbage = 1 << 16

var generations atomic.Uint32

// Doc is one indexed file.
type Doc struct {
	Name string
	// Length counts its ranked words.
	Length  uint32
	Inexact bool
	HasText bool

	number, postings, generation uint32
}

// Index is shared by readers; a writer needs it alone. The zero value is empty.
type Index struct {
	spelled, folded list
	terms           []term
	slots           []uint64 // open addressing; the hash, then an index into terms plus one

	docs []*Doc // nil where one was removed
	// generation stands for this numbering of this index's documents.
	generation          uint32
	count, length       int
	postings, discarded int
}

type term struct {
	postings []byte
	last     uint32
}

// list is words with a newline on both sides of each.
type list struct {
	text   []byte
	starts []uint32
}

func (l *list) push(write func([]byte) []byte) {
	if len(l.text) == 0 {
		l.text = append(l.text, '\n')
	}
	l.starts = append(l.starts, uint32(len(l.text)))
	l.text = append(write(l.text), '\n')
}

func (l *list) end(n int) int {
	if n+1 < len(l.starts) {
		return int(l.starts[n+1]) - 1
	}
	return len(l.text) - 1
}

func (l *list) word(n int) []byte { return l.text[l.starts[n]:l.end(n)] }

// Add indexes a file.
func (x *Index) Add(name string, bag *Bag) *Doc {
	if x.discarded > max(minGarbage, x.postings/2) {
		x.compact()
	}
	doc := &Doc{Name: name, Length: bag.length, Inexact: bag.Inexact, HasText: bag.hasText, postings: uint32(len(bag.items))}
	x.enrol(doc)
	for _, it := range bag.items {
		x.term(bag.words[it.start:it.end], it.hash).add(doc.number, it.use)
	}
	return doc
}

func (t *term) add(number uint32, use Use) {
	t.postings = binary.AppendUvarint(binary.AppendUvarint(t.postings, uint64(number-t.last)), uint64(use))
	t.last = number
}

func (t *term) each(visit func(number int, use Use)) {
	number := 0
	for rest := t.postings; len(rest) > 0; {
		step, n := binary.Uvarint(rest)
		use, m := binary.Uvarint(rest[n:])
		number, rest = number+int(step), rest[n+m:]
		visit(number, Use(use))
	}
}

func (x *Index) enrol(doc *Doc) {
	if x.generation == 0 {
		x.generation = generations.Add(1)
	}
	doc.number, doc.generation = uint32(len(x.docs)), x.generation
	x.docs = append(x.docs, doc)
	x.tally(doc, 1)
}

func (x *Index) tally(doc *Doc, sign int) {
	x.count, x.length, x.postings = x.count+sign, x.length+sign*int(doc.Length), x.postings+sign*int(doc.postings)
}

// Remove takes a document out.
func (x *Index) Remove(doc *Doc) {
	x.docs[doc.number], x.discarded = nil, x.discarded+int(doc.postings)
	x.tally(doc, -1)
}

// Restore puts a document that was removed back, under any name, unless its postings have gone.
func (x *Index) Restore(doc *Doc, name string) bool {
	if doc.generation != x.generation || x.docs[doc.number] != nil {
		return false
	}
	doc.Name, x.docs[doc.number], x.discarded = name, doc, x.discarded-int(doc.postings)
	x.tally(doc, 1)
	return true
}

func (x *Index) term(word string, hash uint32) *term {
	if 2*len(x.terms) >= len(x.slots) {
		x.grow()
	}
	mask := uint32(len(x.slots) - 1)
	i := hash & mask
	for ; x.slots[i] != 0; i = (i + 1) & mask {
		if n := int(uint32(x.slots[i])) - 1; uint32(x.slots[i]>>32) == hash && string(x.spelled.word(n)) == word {
			return &x.terms[n]
		}
	}
	x.spelled.push(func(text []byte) []byte { return append(text, word...) })
	x.folded.push(func(text []byte) []byte {
		if word[0] == labelMark {
			return text
		}
		return words.AppendFolded(text, word)
	})
	x.terms = append(x.terms, term{})
	x.slots[i] = uint64(hash)<<32 | uint64(len(x.terms))
	return &x.terms[len(x.terms)-1]
}

func (x *Index) grow() {
	old := x.slots
	x.slots = make([]uint64, max(2*len(old), firstSlots))
	mask := uint32(len(x.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := uint32(slot>>32) & mask
		for x.slots[i] != 0 {
			i = (i + 1) & mask
		}
		x.slots[i] = slot
	}
}

func (x *Index) compact() {
	var next Index
	for word, t := range x.liveTerms() {
		t.postings = slices.Clone(t.postings)
		*next.term(string(word), hashOf(string(word))) = t
	}
	for _, doc := range x.docs {
		if doc != nil {
			next.enrol(doc)
		}
	}
	*x = next
}

// liveTerms yields the words of the documents that are there, with postings that number only those. Each is valid until the next.
func (x *Index) liveTerms() iter.Seq2[[]byte, term] {
	numbers, kept := make([]int, len(x.docs)), 0
	for i, doc := range x.docs {
		if numbers[i] = -1; doc != nil {
			numbers[i] = kept
			kept++
		}
	}
	return func(yield func([]byte, term) bool) {
		var live term
		for n := range x.terms {
			if kept == len(x.docs) {
				if !yield(x.spelled.word(n), x.terms[n]) {
					return
				}
				continue
			}
			live = term{postings: live.postings[:0]}
			x.terms[n].each(func(number int, use Use) {
				if numbers[number] >= 0 {
					live.add(uint32(numbers[number]), use)
				}
			})
			if len(live.postings) > 0 && !yield(x.spelled.word(n), live) {
				return
			}
		}
	}
}

// Docs returns the documents by their numbers, with nil for those that were removed. It must not be changed.
func (x *Index) Docs() []*Doc { return x.docs }

// Size returns the number of documents, and of the ranked words in them.
func (x *Index) Size() (docs, length int) { return x.count, x.length }

// Lookup selects words.
type Lookup struct {
	// Text is a part of the word, and must not be empty. With Folded, it is a part of the word's folded form.
	Text   string
	Folded bool
	// Starts and Ends tie Text to those ends of the word.
	Starts, Ends bool
	// Accept, if set, has the last say, given the word as it is spelled.
	Accept func(word []byte) bool
}

// Labelled looks up the documents that were given a label, or with "" any label.
func Labelled(label string) Lookup {
	return Lookup{Text: string(labelMark) + label, Starts: true, Ends: label != ""}
}

// Find calls visit for each document of each selected word.
func (x *Index) Find(l Lookup, visit func(number int, use Use)) {
	in, needle, lead := &x.spelled, []byte(l.Text), 0
	if l.Folded {
		in = &x.folded
	}
	if l.Starts {
		needle, lead = append([]byte{'\n'}, needle...), 1
	}
	if l.Ends {
		needle = append(needle, '\n')
	}
	for from, n := 0, 0; from < len(in.text); from = in.end(n) {
		at := bytes.Index(in.text[from:], needle)
		if at < 0 {
			return
		}
		n = sort.Search(len(in.starts), func(i int) bool { return int(in.starts[i]) > from+at+lead }) - 1
		if word := x.spelled.word(n); (word[0] == labelMark) != (l.Text[0] == labelMark) || l.Accept != nil && !l.Accept(word) {
			continue
		}
		x.terms[n].each(func(number int, use Use) {
			if x.docs[number] != nil {
				visit(number, use)
			}
		})
	}
}
