package fulltext

import (
	"slices"

	"github.com/tandem/tandem/internal/wire"
)

// Save writes the documents, each followed by what extra writes, and then their words.
// Nothing is written of those that were removed, or are not wanted.
func (x *Index) Save(w wire.Writer, wanted func(name string) bool, extra func(*Doc)) {
	part := *x
	x, part.docs = &part, slices.Clone(x.docs)
	for i, doc := range x.docs {
		if doc != nil && !wanted(doc.Name) {
			x.docs[i] = nil
		}
	}
	for _, doc := range x.docs {
		if doc != nil {
			w.Text(doc.Name)
			w.Uint(uint64(doc.Length))
			w.Uint(uint64(doc.postings))
			w.Bool(doc.Inexact)
			w.Bool(doc.HasText)
			extra(doc)
		}
	}
	w.Text("")
	for word, t := range x.liveTerms() {
		w.Bytes(word)
		w.Uint(uint64(t.last))
		w.Bytes(t.postings)
	}
	w.Text("")
}

// Load fills an empty index with what Save wrote, which it trusts. extra reads what follows each document.
func (x *Index) Load(r *wire.Reader, extra func(*Doc)) {
	for name := r.Text(); name != ""; name = r.Text() {
		doc := &Doc{Name: name, Length: uint32(r.Uint()), postings: uint32(r.Uint()), Inexact: r.Bool(), HasText: r.Bool()}
		x.enrol(doc)
		extra(doc)
	}
	for word := r.Text(); word != ""; word = r.Text() {
		*x.term(word, hashOf(word)) = term{last: uint32(r.Uint()), postings: slices.Clone(r.Bytes())}
	}
}
