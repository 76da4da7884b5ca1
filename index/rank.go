package index

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/fulltext"
)

// BM25's usual constants. A word's count earns less than saturation+1 however
// high it is, so a word in the title always outweighs one that is only in the text.
const (
	saturation    = 1.2
	lengthEffect  = 0.75
	titleWeight   = saturation + 1 + headingWeight
	headingWeight = 1.2
)

// Hit is a file that has a query's words, though perhaps not next to each other; Query.Excerpt tells.
type Hit struct {
	Path  string
	Score float64
}

// Rank returns the hits among the files that are wanted, best first.
func (x *Index) Rank(q *Query, wanted func(path string) bool) (hits []Hit) {
	return x.RankAmong(q, nil, wanted)
}

// RankAmong is Rank as if the index held only the files of which among is true, so that
// no score depends on the others. among is asked once about each file, and may be nil.
func (x *Index) RankAmong(q *Query, among, wanted func(path string) bool) (hits []Hit) {
	docs := x.text.Docs()
	count, length := x.text.Size()
	if among != nil {
		docs = slices.Clone(docs)
		for n, doc := range docs {
			if doc != nil && !among(doc.Name) {
				count, length, docs[n] = count-1, length-int(doc.Length), nil
			}
		}
	}
	usualLength := max(float64(length)/float64(max(count, 1)), 1)
	scores, matched, ruledOut := make([]float64, len(docs)), make([]uint8, len(docs)), make([]bool, len(docs))
	sought := 0.0
	for _, c := range q.clauses {
		uses, having := x.usesOf(c, docs)
		rarity := math.Log(1 + (float64(count-having)+0.5)/(float64(having)+0.5))
		for n, use := range uses {
			switch {
			case c.excluded:
				ruledOut[n] = ruledOut[n] || use != 0 && len(c.terms) == 1
			case use == 0:
				ruledOut[n] = ruledOut[n] || c.required
			default:
				scores[n] += rarity * weigh(use, float64(docs[n].Length)/usualLength)
				matched[n]++
			}
		}
		if !c.excluded {
			sought++
		}
	}
	for n, doc := range docs {
		if matched[n] > 0 && !ruledOut[n] && wanted(doc.Name) {
			hits = append(hits, Hit{doc.Name, scores[n] * float64(matched[n]) / sought})
		}
	}
	slices.SortFunc(hits, func(a, b Hit) int {
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return strings.Compare(a.Path, b.Path)
	})
	return hits
}

func weigh(use fulltext.Use, relativeLength float64) float64 {
	count := float64(use.Count())
	weight := count * (saturation + 1) / (count + saturation*(1-lengthEffect+lengthEffect*relativeLength))
	if use&fulltext.InTitle != 0 {
		weight += titleWeight
	}
	if use&fulltext.InHeading != 0 {
		weight += headingWeight
	}
	return weight
}

// usesOf returns, by document, what all the terms of a clause have in common, and how many documents have them.
func (x *Index) usesOf(c clause, docs []*fulltext.Doc) (uses []fulltext.Use, having int) {
	for i, term := range c.terms {
		own := make([]fulltext.Use, len(docs))
		x.text.Find(fulltext.Lookup{Text: term, Folded: true, Starts: true, Ends: !c.prefix || i < len(c.terms)-1}, func(n int, use fulltext.Use) {
			own[n] = own[n].With(use)
		})
		for n, use := range uses {
			own[n] = min(use, own[n])/fulltext.Once*fulltext.Once | use&own[n]%fulltext.Once
		}
		uses = own
	}
	for n, doc := range docs {
		if doc == nil {
			uses[n] = 0
		} else if c.isIn(nameOf(doc.Name)) {
			uses[n] |= fulltext.InTitle
		}
		if uses[n] != 0 {
			having++
		}
	}
	return uses, having
}
