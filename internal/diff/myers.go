package diff

import (
	"math"
	"math/bits"
)

// A search may take maxSteps, and itemSteps for each item. Left alone, it would take n√n.
const maxSteps, itemSteps = 1 << 26, 16

// markChanges runs Myers' linear-space search ("An O(ND) Difference Algorithm
// and Its Variations", section 4b) on the items that can usefully match.
func markChanges(a, b *side, distinct int) (gaveUp bool) {
	head, tail := sharedEnds(a.ids, b.ids)
	s := search{a: a.candidates(b, distinct, head, tail), b: b.candidates(a, distinct, head, tail)}
	diagonals := len(s.a.ids) + len(s.b.ids) + 3
	s.forward, s.backward = make([]int, diagonals), make([]int, diagonals)
	s.origin, s.maxCost = len(s.b.ids)+1, max(256, roughRoot(diagonals))
	s.steps = maxSteps + itemSteps*diagonals
	s.compare(box{0, len(s.a.ids), 0, len(s.b.ids)})
	return s.steps < 0
}

// roughRoot is a power of two near the square root of n.
func roughRoot(n int) int { return 1 << ((bits.Len(uint(n)) + 1) / 2) }

// candidates is the part of a side that takes part in the search.
type candidates struct {
	ids, positions []int
	of             *side
}

func (c candidates) markChanged(from, to int) {
	for _, position := range c.positions[from:to] {
		c.of.changed[position] = true
	}
}

// candidates leaves out what the other side lacks, and common items such as
// blank lines in the midst of that, whose matches would be accidents.
func (s *side) candidates(other *side, distinct, head, tail int) candidates {
	const window = 100
	counts := make([]int, distinct)
	for _, id := range other.ids {
		counts[id]++
	}
	often, end := min(roughRoot(len(s.ids)), 1024), len(s.ids)-tail
	survey := func(i, step int) (unmatched, common int) {
		for j := i + step; j >= max(head, i-window) && j < min(end, i+window+1); j += step {
			switch n := counts[s.ids[j]]; {
			case n == 0:
				unmatched++
			case n >= often:
				common++
			default:
				return unmatched, common + 1
			}
		}
		return unmatched, common + 1
	}
	isStray := func(i int) bool {
		before, commonBefore := survey(i, -1)
		if before == 0 {
			return false
		}
		after, commonAfter := survey(i, 1)
		return after > 0 && 3*(commonBefore+commonAfter) < before+after
	}
	c := candidates{of: s, ids: make([]int, 0, end-head), positions: make([]int, 0, end-head)}
	for i, lastUnmatched := head, -window-1; i < end; i++ {
		switch n := counts[s.ids[i]]; {
		case n == 0:
			s.changed[i], lastUnmatched = true, i
		case n >= often && i-lastUnmatched <= window && isStray(i):
			s.changed[i] = true
		default:
			c.ids, c.positions = append(c.ids, s.ids[i]), append(c.positions, i)
		}
	}
	return c
}

// box is a[x0:x1] against b[y0:y1]. The diagonal k holds the points where x-y = k.
type box struct{ x0, x1, y0, y1 int }

type search struct {
	a, b candidates
	// How far along each diagonal the two searches have come, at index origin+k.
	forward, backward []int
	origin, maxCost   int
	// steps is how many are left.
	steps int
}

func (s *search) compare(b box) {
	for {
		for b.x0 < b.x1 && b.y0 < b.y1 && s.a.ids[b.x0] == s.b.ids[b.y0] {
			b.x0, b.y0 = b.x0+1, b.y0+1
		}
		for b.x0 < b.x1 && b.y0 < b.y1 && s.a.ids[b.x1-1] == s.b.ids[b.y1-1] {
			b.x1, b.y1 = b.x1-1, b.y1-1
		}
		if b.x0 == b.x1 || b.y0 == b.y1 || s.steps < 0 {
			s.a.markChanged(b.x0, b.x1)
			s.b.markChanged(b.y0, b.y1)
			return
		}
		x, y := s.middle(b)
		s.compare(box{b.x0, x, b.y0, y})
		b.x0, b.y0 = x, y
	}
}

// front is the diagonals, every second one, that a search has reached.
type front struct{ low, high int }

func (f front) holds(k int) bool { return f.low <= k && k <= f.high }

// widen takes in the diagonals that one more edit reaches, and fences them with unreached.
func (s *search) widen(f *front, b box, reach []int, unreached int) {
	if f.low--; f.low < b.x0-b.y1 {
		f.low += 2
	} else {
		reach[s.origin+f.low-1] = unreached
	}
	if f.high++; f.high > b.x1-b.y0 {
		f.high -= 2
	} else {
		reach[s.origin+f.high+1] = unreached
	}
}

// middle returns a point on a shortest path through b, or past maxCost, the furthest point reached.
func (s *search) middle(b box) (x, y int) {
	ahead, behind := front{b.x0 - b.y0, b.x0 - b.y0}, front{b.x1 - b.y1, b.x1 - b.y1}
	s.forward[s.origin+ahead.low], s.backward[s.origin+behind.low] = b.x0, b.x1
	odd := (ahead.low-behind.low)%2 != 0
	for cost := 0; cost < s.maxCost && s.steps >= 0; cost++ {
		s.widen(&ahead, b, s.forward, -1)
		for k := ahead.high; k >= ahead.low; k -= 2 {
			i := s.origin + k
			x = max(s.forward[i-1]+1, s.forward[i+1])
			for s.steps--; x < b.x1 && x-k < b.y1 && s.a.ids[x] == s.b.ids[x-k]; s.steps-- {
				x++
			}
			if s.forward[i] = x; odd && behind.holds(k) && s.backward[i] <= x {
				return x, x - k
			}
		}
		s.widen(&behind, b, s.backward, math.MaxInt)
		for k := behind.high; k >= behind.low; k -= 2 {
			i := s.origin + k
			x = min(s.backward[i-1], s.backward[i+1]-1)
			for s.steps--; x > b.x0 && x-k > b.y0 && s.a.ids[x-1] == s.b.ids[x-k-1]; s.steps-- {
				x--
			}
			if s.backward[i] = x; !odd && ahead.holds(k) && x <= s.forward[i] {
				return x, x - k
			}
		}
	}
	return s.furthest(b, ahead, behind)
}

func (s *search) furthest(b box, ahead, behind front) (x, y int) {
	best := -1
	for k := behind.high; k >= behind.low; k -= 2 {
		at := max(s.backward[s.origin+k], b.x0, b.y0+k)
		if covered := b.x1 + b.y1 - (2*at - k); covered > best {
			best, x, y = covered, at, at-k
		}
	}
	for k := ahead.high; k >= ahead.low; k -= 2 {
		at := min(s.forward[s.origin+k], b.x1, b.y1+k)
		if covered := 2*at - k - (b.x0 + b.y0); covered > best {
			best, x, y = covered, at, at-k
		}
	}
	return x, y
}
