package conflicts

import (
	"slices"
	"strings"
)

const (
	// minLikeness is the share of their words that two lines have in common if one is an edit of the other.
	minLikeness = 0.5
	// maxComparisons bounds the lines compared with each other in one place. Beyond it they stay one block.
	maxComparisons = 1 << 16
)

// pairLines splits edits that span lines into the edits, insertions and deletions of single ones.
func pairLines(base []string, edits []edit) (paired []edit) {
	for _, e := range edits {
		lo, next := e.lo, 0
		for _, p := range alike(base[e.lo:e.hi], e.with) {
			at := e.lo + p.old
			paired = appendUnpaired(paired, base, edit{lo, at, e.with[next:p.new]})
			if lo, next = at+1, p.new+1; base[at] != e.with[p.new] {
				paired = append(paired, edit{at, lo, e.with[p.new:next]})
			}
		}
		paired = appendUnpaired(paired, base, edit{lo, e.hi, e.with[next:]})
	}
	return paired
}

// appendUnpaired takes text in the place of blank lines for what it is: an insertion.
func appendUnpaired(edits []edit, base []string, e edit) []edit {
	if slices.ContainsFunc(base[e.lo:e.hi], func(line string) bool { return strings.TrimSpace(line) != "" }) {
		return append(edits, e)
	}
	for i := e.lo; i < e.hi; i++ {
		edits = append(edits, edit{lo: i, hi: i + 1})
	}
	if len(e.with) > 0 {
		edits = append(edits, edit{e.hi, e.hi, e.with})
	}
	return edits
}

// peel takes the lines that the other side adds too off the ends of a
// replacement, so that they meet as insertions, and appear once.
func peel(edits, others []edit) (peeled []edit) {
	added := map[string]bool{}
	for _, e := range others {
		for _, line := range e.with {
			added[line] = e.inserts() && !isScaffolding(line)
		}
	}
	for _, e := range edits {
		start, end := 0, len(e.with)
		if !e.inserts() && end > 1 {
			for start < end-1 && added[e.with[start]] {
				start++
			}
			if i := slices.IndexFunc(e.with[start+1:], func(line string) bool { return added[line] }); i >= 0 {
				end = start + 1 + i
			}
		}
		for _, part := range []edit{{e.lo, e.lo, e.with[:start]}, {e.lo, e.hi, e.with[start:end]}, {e.hi, e.hi, e.with[end:]}} {
			if !part.inserts() || !part.deletes() {
				peeled = append(peeled, part)
			}
		}
	}
	return peeled
}

type pair struct{ old, new int }

// alike matches lines in order, for the greatest likeness in all.
func alike(before, after []string) (pairs []pair) {
	if len(before) == 0 || len(after) == 0 {
		return nil
	}
	olds, news := bagsOf(before), bagsOf(after)
	if len(before)*len(after) > maxComparisons {
		for i := 0; len(before) == len(after) && i < len(before) && olds[i].likeness(news[i]) >= minLikeness; i++ {
			pairs = append(pairs, pair{i, i})
		}
		return pairs
	}
	width := len(after) + 1
	best := make([]float64, (len(before)+1)*width) // for before[i:] and after[j:]
	for i := range slices.Backward(before) {
		for j := range slices.Backward(after) {
			at := i*width + j
			best[at] = max(best[at+1], best[at+width])
			if likeness := olds[i].likeness(news[j]); likeness >= minLikeness {
				best[at] = max(best[at], likeness+best[at+width+1])
			}
		}
	}
	for i, j := 0, 0; i < len(before) && j < len(after); {
		switch at := i*width + j; best[at] {
		case best[at+width]:
			i++
		case best[at+1]:
			j++
		default:
			pairs = append(pairs, pair{i, j})
			i, j = i+1, j+1
		}
	}
	return pairs
}

// bag is the words of some text, sorted.
type bag []string

func bagOf(text string) bag {
	words := wordsOf(strings.ToLower(text))
	slices.Sort(words)
	return words
}

func bagsOf(lines []string) []bag {
	bags := make([]bag, len(lines))
	for i, line := range lines {
		bags[i] = bagOf(line)
	}
	return bags
}

// likeness is the Dice coefficient, from 0 to 1.
func (b bag) likeness(other bag) float64 {
	shared, total := 0, len(b)+len(other)
	for len(b) > 0 && len(other) > 0 {
		switch order := strings.Compare(b[0], other[0]); {
		case order == 0:
			b, other, shared = b[1:], other[1:], shared+1
		case order < 0:
			b = b[1:]
		default:
			other = other[1:]
		}
	}
	return 2 * float64(shared) / float64(max(total, 1))
}
