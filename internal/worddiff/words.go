package worddiff

import (
	"strings"
	"unicode"

	"github.com/clipperhouse/uax29/v2/words"

	"github.com/tandem/tandem/internal/diff"
)

const (
	// maxCompared is the size of the largest pair of passages whose words are compared.
	maxCompared = 512 << 10
	// minIsland is the fewest bytes that are shown as unchanged between two changes. Less is chance.
	minIsland = 4
)

// stretch is the bytes from start to end of a passage.
type stretch struct{ start, end int }

// passage is one side of a hunk, cut into words. Spaces are not among them: so many match that they would outvote the words.
type passage struct {
	text
	joined string
	words  []string
	places []stretch
	lineOf []int
	marks  []stretch
}

func passageOf(t text, cut bool) *passage {
	p := &passage{text: t, joined: strings.Join(t.lines, "")}
	line := 0
	for segments := words.FromString(p.joined); cut && segments.Next(); {
		word := segments.Value()
		if strings.TrimSpace(word) != "" {
			p.words, p.places, p.lineOf = append(p.words, word), append(p.places, stretch{segments.Start(), segments.End()}), append(p.lineOf, line)
		}
		line += strings.Count(word, "\n")
	}
	return p
}

// match is an index on each side, of words or of lines.
type match struct{ left, right int }

func changedRows(leftText, rightText text) (rows []Row) {
	compares := len(leftText.lines) > 0 && len(rightText.lines) > 0 && leftText.size()+rightText.size() <= maxCompared
	left, right := passageOf(leftText, compares), passageOf(rightText, compares)
	shared := sharedWords(left, right)
	markGaps(left, right, shared)
	leftLines, rightLines := left.marked(), right.marked()
	var at match
	// Lines that have no partner stand opposite each other as they come.
	for _, pair := range append(partners(left, right, shared), match{len(leftLines), len(rightLines)}) {
		for at.left < pair.left || at.right < pair.right {
			row := Row{Changed: true}
			if at.left < pair.left {
				row.Left, at.left = leftLines[at.left], at.left+1
				row.Left.IsLeft = true
			}
			if at.right < pair.right {
				row.Right, at.right = rightLines[at.right], at.right+1
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func sharedWords(left, right *passage) (shared []match) {
	var at match
	hunks := diff.Of(left.words, right.words)
	for i, h := range append(hunks, diff.Hunk{A0: len(left.words), B0: len(right.words)}) {
		isIsland := i > 0 && i < len(hunks) && h.A0 > at.left && left.places[h.A0-1].end-left.places[at.left].start < minIsland
		for ; !isIsland && at.left < h.A0; at.left, at.right = at.left+1, at.right+1 {
			shared = append(shared, at)
		}
		at = match{h.A1, h.B1}
	}
	return shared
}

// markGaps marks what lies between the shared words, apart from the spaces that both sides have at either end.
func markGaps(left, right *passage, shared []match) {
	var a, b stretch
	for i := 0; i <= len(shared); i++ {
		nextA, nextB := stretch{start: len(left.joined)}, stretch{start: len(right.joined)}
		if i < len(shared) {
			nextA, nextB = left.places[shared[i].left], right.places[shared[i].right]
		}
		a.end, b.end = nextA.start, nextB.start
		alike := func(i, j int) bool {
			return a.start < a.end && b.start < b.end && left.joined[i] == right.joined[j] && strings.IndexByte(" \t\n", left.joined[i]) >= 0
		}
		if left.joined[a.start:a.end] != right.joined[b.start:b.end] {
			for alike(a.start, b.start) {
				a.start, b.start = a.start+1, b.start+1
			}
			for alike(a.end-1, b.end-1) {
				a.end, b.end = a.end-1, b.end-1
			}
			left.marks, right.marks = append(left.marks, a), append(right.marks, b)
		}
		a.start, b.start = nextA.end, nextB.end
	}
}

// partners pairs the lines of which the shorter shares a third of its bytes with the other.
func partners(left, right *passage, shared []match) (pairs []match) {
	last, size := match{-1, -1}, 0
	for _, word := range shared {
		pair := match{left.lineOf[word.left], right.lineOf[word.right]}
		if pair != last {
			last, size = pair, 0
		}
		size += len(left.words[word.left]) + 1
		isFree := len(pairs) == 0 || pair.left > pairs[len(pairs)-1].left && pair.right > pairs[len(pairs)-1].right
		if isFree && 3*size >= min(len(left.lines[pair.left]), len(right.lines[pair.right])) {
			pairs = append(pairs, pair)
		}
	}
	return pairs
}

// marked deals the marks out to the lines.
func (p *passage) marked() (lines []Line) {
	start, marks := 0, p.marks
	for i, line := range p.lines {
		end := start + len(strings.TrimSuffix(line, "\n"))
		var own []stretch
		for ; len(marks) > 0 && marks[0].start <= end; marks = marks[1:] {
			if m := (stretch{max(marks[0].start, start) - start, min(marks[0].end, end) - start}); m.start < m.end {
				own = append(own, m)
			}
			if marks[0].end > end+1 {
				break
			}
		}
		lines, start = append(lines, lineOf(line, p.numbers[i], own)), start+len(line)
	}
	return lines
}

func isBlank(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsSpace(r) && !unicode.In(r, unicode.Cf, unicode.Cc) })
}
