package index

import (
	"math/bits"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/words"
)

// The size of a snippet in bytes, and how much of that comes before the first match.
const (
	snippetSize = 240
	snippetLead = 60
)

// Excerpt is the passage of a file that best shows why it was found.
type Excerpt struct {
	Snippet string
	Line    int
}

type occurrence struct {
	start, end int
	clause     uint64 // one bit
	// isShown marks one in a heading or the frontmatter, which says little that the title does not.
	isShown bool
}

// Excerpt checks a hit against the file's bytes, in which the words' order shows. It reports whether the file is a match.
func (q *Query) Excerpt(name string, content []byte) (_ Excerpt, matches bool) {
	text, _ := document.Searchable(content)
	text = words.Composed(document.WithLF(text))
	body := 0
	if document.IsMarkdown(name) {
		body = len(document.Split(text).Front())
	}
	found := q.occurrences(name, text, body)
	var present uint64
	for _, o := range found {
		present |= o.clause
	}
	for i, c := range q.clauses {
		has := present&(1<<i) != 0 || c.isIn(nameOf(name))
		if c.excluded && has || c.required && !has {
			return Excerpt{}, false
		}
		matches = matches || has
	}
	best := densest(found)
	if len(found) == 0 { // only its name matches
		best.start = len(text) - len(strings.TrimLeft(text[body:], " \t\n"))
	}
	return Excerpt{snippetAt(text, best, body), 1 + strings.Count(text[:best.start], "\n")}, matches
}

func (q *Query) occurrences(name, text string, body int) (found []occurrence) {
	var recent []string
	var starts []int
	eachPassage(name, text, func(start, end int, use fulltext.Use) {
		if use == fulltext.Unranked {
			if end > start {
				recent, starts = recent[:0], starts[:0]
			}
			return
		}
		for w := range words.All(text[start:end]) {
			word := words.Fold(text[start+w.Start : start+w.End])
			if word == "" {
				continue
			}
			if len(recent) == 8*maxQueryWords {
				recent, starts = append(recent[:0], recent[4*maxQueryWords:]...), append(starts[:0], starts[4*maxQueryWords:]...)
			}
			recent, starts = append(recent, word), append(starts, start+w.Start)
			for i, c := range q.clauses {
				if c.endsWith(recent) {
					found = append(found, occurrence{starts[len(starts)-len(c.words)], start + w.End, 1 << i, start < body || use&fulltext.InHeading != 0})
				}
			}
		}
	})
	return found
}

// densest returns the first occurrence that has the most different clauses in the snippet that it starts.
func densest(found []occurrence) (best occurrence) {
	most := 0
	for i, first := range found {
		var near uint64
		for _, o := range found[i:] {
			if o.end > first.end+snippetSize-2*snippetLead {
				break
			}
			near |= o.clause
		}
		merit := 2 * bits.OnesCount64(near)
		if !first.isShown {
			merit++
		}
		if merit > most {
			best, most = first, merit
		}
	}
	return best
}

func snippetAt(text string, o occurrence, body int) string {
	line := strings.LastIndexByte(text[:o.start], '\n') + 1
	start := max(line, o.start-snippetLead)
	end := min(max(start+snippetSize, o.end), len(text))
	stop := "\n\n"
	if o.start < body {
		stop = "\n"
	}
	from := max(o.start, o.end)
	rest, _, isWhole := strings.Cut(text[from:end], stop)
	lead, tail := "", ""
	if start > line {
		for lead = "…"; !utf8.RuneStart(text[start]); {
			start++
		}
		start += strings.IndexByte(text[start:o.start], ' ') + 1
	}
	if !isWhole && end < len(text) {
		if tail, rest = "…", strings.ToValidUTF8(rest, ""); strings.LastIndexByte(rest, ' ') >= len(rest)-snippetLead/2 {
			rest = rest[:max(strings.LastIndexByte(rest, ' '), 0)]
		}
	}
	return lead + strings.Join(strings.Fields(text[start:from]+rest), " ") + tail
}
