package diff

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestHunksTurnOneSequenceIntoTheOther(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	sequence := func(length, alphabet int) []int {
		items := make([]int, random.IntN(length))
		for i := range items {
			items[i] = random.IntN(alphabet)
		}
		return items
	}
	for round := range 3000 {
		length := 30
		if round%100 == 0 {
			length = 5000 // past the bound on effort
		}
		alphabet := 1 + random.IntN(40)
		a, b := sequence(length, alphabet), sequence(length, alphabet)
		var got []int
		done := 0
		for i, h := range Of(a, b) {
			if i > 0 && h.A0 <= done || h.A0 == h.A1 && h.B0 == h.B1 {
				t.Fatalf("%v to %v: the hunk %v is empty or touches another", a, b, h)
			}
			got, done = append(append(got, a[done:h.A0]...), b[h.B0:h.B1]...), h.A1
		}
		if got = append(got, a[done:]...); !slices.Equal(got, b) {
			t.Fatalf("%v to %v gave %v", a, b, got)
		}
	}
}

func TestAmbiguousInsertionsSitLast(t *testing.T) {
	if got, want := Of([]byte("a-z"), []byte("a-b-z")), []Hunk{{2, 2, 2, 4}}; !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestTheSharedEndsOfLongSequencesMoveNoHunk(t *testing.T) {
	a := slices.Repeat([]byte("ab"), Long)
	b := slices.Concat(a[:Long], []byte("xy"), a[Long+1:])
	if got, want := Of(a, b), []Hunk{{Long, Long + 1, Long, Long + 2}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestASearchThatGivesUpIsStillRight(t *testing.T) {
	a, b := &side{ids: []int{0, 1, 0, 1, 2}, changed: make([]bool, 5)}, &side{ids: []int{1, 0, 1, 0, 2}, changed: make([]bool, 5)}
	s := search{a: a.candidates(b, 3, 0, 0), b: b.candidates(a, 3, 0, 0), forward: make([]int, 13), backward: make([]int, 13), origin: 6, maxCost: 256}
	s.compare(box{0, 5, 0, 5})
	kept := func(s *side) (ids []int) {
		for i, id := range s.ids {
			if !s.changed[i] {
				ids = append(ids, id)
			}
		}
		return ids
	}
	if s.steps >= 0 || !slices.Equal(kept(a), kept(b)) || len(kept(a)) == 0 {
		t.Errorf("%v and %v are kept, with %d steps left", kept(a), kept(b), s.steps)
	}
}
