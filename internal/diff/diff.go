// Package diff finds the edits between two sequences. Where several answers are
// equally short it picks the one that git picks, so that a merge built on it
// agrees with git wherever git succeeds.
package diff

// MaxLines is the length of the longest file worth comparing: a line takes a hundred bytes, however short it is.
const MaxLines = 4_000_000

// Long is the length from which the ends that two sequences share are cut off unread, but for a margin.
// The hunks may then be other ones than git's, and are as good.
const Long, margin = 100_000, 1000

// Hunk replaces a[A0:A1] with b[B0:B1]. Hunks never touch each other.
type Hunk struct{ A0, A1, B0, B1 int }

// Of returns the hunks that turn a into b, in order. Effort is bounded: between
// long and very different sequences they are right, but not the fewest.
func Of[T comparable](a, b []T) []Hunk {
	hunks, _ := Bounded(a, b)
	return hunks
}

// Bounded is Of, and reports whether the search gave up, and took all that was left for changed.
func Bounded[T comparable](a, b []T) (hunks []Hunk, gaveUp bool) {
	skipped := 0
	if len(a) > Long {
		head, tail := sharedEnds(a, b)
		skipped, tail = max(head-margin, 0), max(tail-margin, 0)
		a, b = a[skipped:len(a)-tail], b[skipped:len(b)-tail]
	}
	ids := make(map[T]int, min(len(a), 1<<20))
	number := func(items []T) *side {
		s := &side{ids: make([]int, len(items)), changed: make([]bool, len(items))}
		for i, item := range items {
			id, ok := ids[item]
			if !ok {
				id = len(ids)
				ids[item] = id
			}
			s.ids[i] = id
		}
		return s
	}
	from, to := number(a), number(b)
	gaveUp = markChanges(from, to, len(ids))
	from.slide(to)
	to.slide(from)

	for i, j := 0, 0; i < len(a) || j < len(b); i, j = i+1, j+1 {
		h := Hunk{A0: i, A1: from.runEnd(i), B0: j, B1: to.runEnd(j)}
		if h.A1 > i || h.B1 > j {
			hunks = append(hunks, Hunk{skipped + h.A0, skipped + h.A1, skipped + h.B0, skipped + h.B1})
		}
		i, j = h.A1, h.B1
	}
	return hunks, gaveUp
}

func sharedEnds[T comparable](a, b []T) (head, tail int) {
	shorter := min(len(a), len(b))
	for head < shorter && a[head] == b[head] {
		head++
	}
	for head+tail < shorter && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	return head, tail
}

// side is one sequence, and which of its items the other lacks.
type side struct {
	ids     []int
	changed []bool
}

func (s *side) runEnd(i int) int {
	for i < len(s.changed) && s.changed[i] {
		i++
	}
	return i
}

func (s *side) runStart(i int) int {
	for i > 0 && s.changed[i-1] {
		i--
	}
	return i
}

// run is the changed items, perhaps none, between two unchanged ones. Both sides have as many runs.
type run struct {
	*side
	start, end int
}

func (r *run) next()     { r.start, r.end = r.end+1, r.runEnd(r.end+1) }
func (r *run) previous() { r.start, r.end = r.runStart(r.start-1), r.start-1 }

func (r *run) slideUp() bool {
	if r.start == 0 || r.ids[r.start-1] != r.ids[r.end-1] {
		return false
	}
	r.changed[r.start-1], r.changed[r.end-1] = true, false
	r.start, r.end = r.runStart(r.start), r.end-1
	return true
}

func (r *run) slideDown() bool {
	if r.end == len(r.ids) || r.ids[r.start] != r.ids[r.end] {
		return false
	}
	r.changed[r.start], r.changed[r.end] = false, true
	r.start, r.end = r.start+1, r.runEnd(r.end)
	return true
}

// slide gives each run that could sit in several places a fixed one: opposite a
// run of the other side if there is one, and otherwise as late as possible.
func (s *side) slide(other *side) {
	own, opposite := run{s, 0, s.runEnd(0)}, run{other, 0, other.runEnd(0)}
	for {
		canAlign := false
		for size := 0; size != own.end-own.start; { // a run grows when it meets another
			size = own.end - own.start
			for own.slideUp() {
				opposite.previous()
			}
			canAlign = opposite.end > opposite.start
			for own.slideDown() {
				opposite.next()
				canAlign = canAlign || opposite.end > opposite.start
			}
		}
		for canAlign && opposite.end == opposite.start && own.slideUp() {
			opposite.previous()
		}
		if own.end == len(s.ids) {
			return
		}
		own.next()
		opposite.next()
	}
}
