package index

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/words"
)

// maxQueryWords bounds the cost of a search. It is also the width of a set of clauses.
const maxQueryWords = 64

// Query is words and phrases to rank files by.
type Query struct{ clauses []clause }

// clause is words that stand next to each other.
type clause struct {
	// words are folded, and terms are what the index holds of them.
	words, terms       []string
	required, excluded bool
	// prefix lets the last word go on.
	prefix bool
}

// ParseQuery reads words, of which a file needs one, and "phrases", of which it needs all.
// +word is needed too, -word rules a file out, and word* is any word that starts so.
func ParseQuery(text string) (*Query, error) {
	q, size := &Query{}, 0
	text = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`).Replace(words.Composed(text))
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		c := clause{required: text[0] == '+', excluded: text[0] == '-' && !strings.HasPrefix(text, "--")}
		part := ""
		if rest, quoted := strings.CutPrefix(strings.TrimLeft(text[:1], "+-")+text[1:], `"`); quoted {
			part, text, _ = strings.Cut(rest, `"`)
			c.required = !c.excluded
		} else {
			end := strings.IndexFunc(text+" ", func(r rune) bool { return unicode.IsSpace(r) || r == '"' })
			part, text = text[:end], text[end:]
		}
		c.prefix, c.words = strings.HasSuffix(part, "*"), foldedWords(part)
		for _, term := range fulltext.Terms(part, false) {
			if term = words.Fold(fulltext.Cut(term)); term != "" {
				c.terms = append(c.terms, term)
			}
		}
		if size += len(c.words); len(c.terms) > 0 {
			q.clauses = append(q.clauses, c)
		}
	}
	if size > 4*maxQueryWords || len(q.clauses) > maxQueryWords {
		return nil, fmt.Errorf("it has more than %d words or phrases, or %d words in all", maxQueryWords, 4*maxQueryWords)
	}
	if !slices.ContainsFunc(q.clauses, func(c clause) bool { return !c.excluded }) {
		return nil, errors.New("it has no word to look for")
	}
	return q, nil
}

// Loosened returns a query that takes each long run of an unspaced script as its pairs of
// characters, since that may be several words. It returns nil if there is no such run.
func (q *Query) Loosened() *Query {
	const longestWord = 4
	loose := &Query{}
	for _, c := range q.clauses {
		parts := []clause{c}
		if !c.required && !c.excluded && len(c.words) > longestWord && len(c.terms) > 1 && slices.ContainsFunc(c.words, isUnspaced) {
			parts = nil
			for _, term := range c.terms {
				parts = append(parts, clause{words: foldedWords(term), terms: []string{term}})
			}
		}
		loose.clauses = append(loose.clauses, parts...)
	}
	if len(loose.clauses) == len(q.clauses) || len(loose.clauses) > maxQueryWords {
		return nil
	}
	return loose
}

func isUnspaced(word string) bool { return words.Next(word, 0).Class == words.Unspaced }

func foldedWords(text string) (folded []string) {
	for w := range words.All(text) {
		if word := words.Fold(text[w.Start:w.End]); word != "" {
			folded = append(folded, word)
		}
	}
	return folded
}

// endsWith reports whether the last of some folded words are the clause's.
func (c clause) endsWith(recent []string) bool {
	n, last := len(recent)-len(c.words), len(c.words)-1
	return n >= 0 && (recent[n+last] == c.words[last] || c.prefix && strings.HasPrefix(recent[n+last], c.words[last])) &&
		slices.Equal(recent[n:n+last], c.words[:last])
}

// isIn reports whether a short text has the clause.
func (c clause) isIn(text string) bool {
	var buffer [128]byte
	if !strings.Contains(string(words.AppendFolded(buffer[:0], text)), c.words[0]) {
		return false
	}
	all := foldedWords(text)
	for end := range all {
		if c.endsWith(all[:end+1]) {
			return true
		}
	}
	return false
}

// nameOf is what a file is called, which in many folders is the only title that it has.
func nameOf(file string) string {
	name := path.Base(file)
	name = strings.TrimSuffix(name, path.Ext(name))
	if (name == "index" || name == "_index" || name == "README") && document.IsMarkdown(file) && parentOf(file) != "." {
		name = path.Base(parentOf(file))
	}
	return words.Composed(name)
}
