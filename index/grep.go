package index

import (
	"iter"
	"math/bits"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/pattern"
	"github.com/tandem/tandem/internal/words"
)

const (
	// fewCandidates are read sooner than another word is looked up.
	fewCandidates = 16
	// maxLookups bounds the work for a long literal. Its longest words say the most.
	maxLookups = 8
)

// PatternOptions are ripgrep's -F, -i, -w and --crlf.
type PatternOptions struct{ Fixed, IgnoreCase, Word, CRLF bool }

// Pattern matches lines as ripgrep does. It is safe for concurrent use.
type Pattern struct {
	compiled *pattern.Pattern
	matchers sync.Pool
}

// NewPattern compiles a regular expression or a literal.
func NewPattern(text string, opts PatternOptions) (*Pattern, error) {
	compiled, err := pattern.Compile(text, pattern.Options(opts))
	if err != nil {
		return nil, err
	}
	return &Pattern{compiled: compiled, matchers: sync.Pool{New: func() any { return compiled.Matcher() }}}, nil
}

// Lines yields the start and the end of each matching line of text, which is UTF-8.
func (p *Pattern) Lines(text []byte) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		m := p.matchers.Get().(*pattern.Matcher)
		defer p.matchers.Put(m)
		m.Lines(text)(yield)
	}
}

// Candidate is a file that may have a match.
type Candidate struct {
	Path string
	// Certain says that it has.
	Certain bool
}

// Candidates returns, in no order, files among which are all that have a match.
func (x *Index) Candidates(p *Pattern) (found []Candidate) {
	need := p.compiled.Need
	// A pattern that lies within one word is in a file if it is in one of the file's words.
	terms := fulltext.Terms(need.Text, false)
	certain := p.compiled.IsLiteral && len(terms) == 1 && terms[0] == need.Text
	having := x.having(need, func(l *fulltext.Lookup) {
		if certain && l.Folded {
			l.Accept = p.compiled.Matcher().Match
		}
	})
	for number, doc := range x.text.Docs() {
		if doc != nil && (doc.Inexact || having == nil && doc.HasText || having.has(number)) {
			found = append(found, Candidate{doc.Name, certain && having != nil && !doc.Inexact})
		}
	}
	if x.unread > 0 {
		for file := range x.Files(".", true) {
			if file.doc == nil {
				found = append(found, Candidate{Path: file.Path})
			}
		}
	}
	return found
}

// having returns nil if the index cannot narrow the files down.
func (x *Index) having(need pattern.Need, adjust func(*fulltext.Lookup)) (found set) {
	for _, choice := range need.Any {
		more := x.having(choice, adjust)
		if more == nil {
			return nil
		}
		found = more.or(found)
	}
	for _, part := range need.All {
		if found == nil || found.size() > fewCandidates {
			found = x.having(part, adjust).and(found)
		}
	}
	for _, lookup := range lookupsFor(need) {
		if found == nil || found.size() > fewCandidates {
			adjust(&lookup)
			more := newSet(x)
			x.text.Find(lookup, more.add)
			found = more.and(found)
		}
	}
	return found
}

// lookupsFor returns words that a file has if it has the text. Those at its two ends may be parts of longer ones.
func lookupsFor(need pattern.Need) (lookups []fulltext.Lookup) {
	var before words.Word
	for w := range words.All(need.Text) {
		l := fulltext.Lookup{Text: need.Text[w.Start:w.End], Starts: w.Class != words.Run || w.Start > 0, Ends: w.Class != words.Run || w.End < len(need.Text)}
		if w.Follows(before) {
			if l.Text = need.Text[before.Start:w.End]; lookups[len(lookups)-1].Text == need.Text[before.Start:before.End] {
				lookups = lookups[:len(lookups)-1]
			}
		}
		lookups, before = append(lookups, l), w
	}
	for i, l := range lookups {
		if need.AnyCase {
			lookups[i].Text, lookups[i].Folded = words.Fold(l.Text), true
		}
	}
	lookups = slices.DeleteFunc(lookups, func(l fulltext.Lookup) bool { return l.Text == "" })
	slices.SortStableFunc(lookups, func(a, b fulltext.Lookup) int { return len(b.Text) - len(a.Text) })
	return lookups[:min(len(lookups), maxLookups)]
}

// set has a bit for each document's number.
type set []uint64

func newSet(x *Index) set { return make(set, len(x.text.Docs())/64+1) }

func (s set) add(number int, _ fulltext.Use) { s[number/64] |= 1 << (number % 64) }

func (s set) has(number int) bool { return s != nil && s[number/64]&(1<<(number%64)) != 0 }

func (s set) size() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s set) or(other set) set {
	for i, word := range other {
		s[i] |= word
	}
	return s
}

// and takes nil for all documents.
func (s set) and(other set) set {
	if s == nil {
		return other
	}
	for i, word := range other {
		s[i] &= word
	}
	return s
}

func (x *Index) pathsOf(s set) iter.Seq[string] {
	return func(yield func(string) bool) {
		for number, doc := range x.text.Docs() {
			if s.has(number) && !yield(doc.Name) {
				return
			}
		}
	}
}
