package worddiff

import "github.com/tandem/tandem/internal/diff"

const (
	contextLines = 3
	// minFold keeps a fold from taking more room than the lines that it hides.
	minFold = 3
	// bytesPerRow turns a budget of rows into one of text.
	bytesPerRow = 512
)

// layout is a Diff in the making.
type layout struct {
	Diff
	rows, bytes int // what is left of the budget
	folds       []fold
}

// fold is the lines of a folded section.
type fold struct {
	section     int
	left, right text
}

// layOut spends the budget on the changes first, and what remains on the folds.
func layOut(left, right text, maxRows int) Diff {
	hunks := diff.Of(left.lines, right.lines)
	if len(hunks) == 0 {
		return Diff{}
	}
	l := layout{rows: maxRows, bytes: maxRows * bytesPerRow}
	var last diff.Hunk
	for i, h := range hunks {
		l.Removed, l.Added = l.Removed+h.A1-h.A0, l.Added+h.B1-h.B0
		l.unchanged(left.slice(last.A1, h.A0), right.slice(last.B1, h.B0), min(i, 1)*contextLines, contextLines)
		l.changed(left.slice(h.A0, h.A1), right.slice(h.B0, h.B1))
		last = h
	}
	if !l.Cut {
		l.unchanged(left.slice(last.A1, len(left.lines)), right.slice(last.B1, len(right.lines)), contextLines, 0)
	}
	for _, f := range l.folds {
		l.fill(f)
	}
	return l.Diff
}

func (l *layout) add(row Row) {
	if l.Cut = l.Cut || l.rows <= 0 || l.bytes <= 0; l.Cut {
		return
	}
	if n := len(l.Sections); n == 0 || l.Sections[n-1].Folded > 0 {
		l.Sections = append(l.Sections, Section{})
	}
	section := &l.Sections[len(l.Sections)-1]
	section.Rows = append(section.Rows, row)
	l.rows, l.bytes = l.rows-1, l.bytes-row.Left.size()-row.Right.size()
}

func (line Line) size() (n int) {
	for _, span := range line.Spans {
		n += len(span.Text)
	}
	return n
}

// unchanged shows the first head and the last tail lines, and folds the rest.
func (l *layout) unchanged(left, right text, head, tail int) {
	n := len(left.lines)
	for i := 0; i < n && !l.Cut; i++ {
		if hidden := n - head - tail; i == head && hidden >= minFold {
			l.folds = append(l.folds, fold{len(l.Sections), left.slice(i, i+hidden), right.slice(i, i+hidden)})
			l.Sections = append(l.Sections, Section{Folded: hidden})
			i += hidden - 1
			continue
		}
		l.add(sameRow(left, right, i))
	}
}

func sameRow(left, right text, i int) Row {
	line := lineOf(left.lines[i], left.numbers[i], nil)
	row := Row{Left: line, Right: line}
	row.Left.IsLeft, row.Right.Number = true, right.numbers[i]
	return row
}

func (l *layout) fill(f fold) {
	size := 0
	for _, line := range f.left.lines {
		size += 2 * len(line)
	}
	if len(f.left.lines) > l.rows || size > l.bytes {
		return
	}
	l.rows, l.bytes = l.rows-len(f.left.lines), l.bytes-size
	for i := range f.left.lines {
		l.Sections[f.section].Rows = append(l.Sections[f.section].Rows, sameRow(f.left, f.right, i))
	}
}

// changed compares a hunk as a whole, so that words are followed from line to line. One that is too large goes line by line.
func (l *layout) changed(left, right text) {
	step := max(len(left.lines), len(right.lines))
	if left.size()+right.size() > maxCompared {
		step = 1
	}
	part := func(t text, i int) text { return t.slice(min(i, len(t.lines)), min(i+step, len(t.lines))) }
	for i := 0; i < max(len(left.lines), len(right.lines)) && !l.Cut; i += step {
		for _, row := range changedRows(part(left, i), part(right, i)) {
			l.add(row)
		}
	}
}

func (t text) size() (n int) {
	for _, line := range t.lines {
		n += len(line)
	}
	return n
}
