// Package diff finds the edits between two sequences. Where several answers are
// equally short it picks the one that git picks, so that a merge built on it
// agrees with git wherever git succeeds.
package diff

// MaxLines is the length of the longest file worth comparing: a line takes a hundred bytes, however short it is.
const MaxLines = 4_000_000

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
			hunks = append(hunks, h)
		}
		i, j = h.A1, h.B1
	}
	return hunks, gaveUp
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
