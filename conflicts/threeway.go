package conflicts

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/diff"
)

// edit replaces base[lo:hi], which are lines or words.
type edit struct {
	lo, hi int
	with   []string
}

func (e edit) inserts() bool { return e.lo == e.hi }
func (e edit) deletes() bool { return len(e.with) == 0 }

func editsOf(base, side []string) []edit {
	edits, _ := boundedEdits(base, side)
	return edits
}

func boundedEdits(base, side []string) (edits []edit, gaveUp bool) {
	hunks, gaveUp := diff.Bounded(base, side)
	for _, h := range hunks {
		edits = append(edits, edit{h.A0, h.A1, side[h.B0:h.B1]})
	}
	return edits, gaveUp
}

// region is a stretch of the base, with the edits to it that must be settled together.
type region struct {
	lo, hi            int
	current, incoming []edit
}

func (r region) contested() bool { return len(r.current) > 0 && len(r.incoming) > 0 }

// only reports whether every edit is of one kind.
func (r region) only(kind func(edit) bool) bool {
	return !slices.ContainsFunc(slices.Concat(r.current, r.incoming), func(e edit) bool { return !kind(e) })
}

// versions returns the region as each side has it.
func (r region) versions(base []string) sides[[]string] {
	apply := func(edits []edit) (out []string) {
		done := r.lo
		for _, e := range edits {
			out, done = append(append(out, base[done:e.lo]...), e.with...), e.hi
		}
		return append(out, base[done:r.hi]...)
	}
	return sides[[]string]{base[r.lo:r.hi], apply(r.current), apply(r.incoming)}
}

// touches is git's rule: edits belong together unless something unchanged lies between them.
func touches(r region, e edit) bool { return e.lo <= r.hi }

// overlaps lets neighbours be. It joins edits of the same text, and insertions at the same place.
func overlaps(r region, e edit) bool { return e.lo < r.hi || e.hi == r.lo }

// regionsOf groups two sides' edits, in order.
func regionsOf(current, incoming []edit, joins func(region, edit) bool) (regions []region) {
	for len(current)+len(incoming) > 0 {
		isCurrent := len(incoming) == 0 ||
			len(current) > 0 && cmp.Or(current[0].lo-incoming[0].lo, current[0].hi-incoming[0].hi) <= 0
		queue := &incoming
		if isCurrent {
			queue = &current
		}
		e := (*queue)[0]
		*queue = (*queue)[1:]
		if len(regions) == 0 || !joins(regions[len(regions)-1], e) {
			regions = append(regions, region{lo: e.lo})
		}
		r := &regions[len(regions)-1]
		if r.hi = max(r.hi, e.hi); isCurrent {
			r.current = append(r.current, e)
		} else {
			r.incoming = append(r.incoming, e)
		}
	}
	return regions
}

// settler appends to out what becomes of a region that the two sides changed differently.
type settler func(out []string, r region) ([]string, *Clash)

// weave appends to out the merge of base[lo:hi].
func weave(out, base []string, lo, hi int, regions []region, settle settler) (_ []string, clash *Clash) {
	for _, r := range regions {
		out, lo = append(out, base[lo:r.lo]...), r.hi
		switch v := r.versions(base); {
		case len(r.current) == 0:
			out = append(out, v.incoming...)
		case !r.contested(), slices.Equal(v.current, v.incoming):
			out = append(out, v.current...)
		default:
			if out, clash = settle(out, r); clash != nil {
				return nil, clash
			}
		}
	}
	return append(out, base[lo:hi]...), nil
}

func linesOf(text string) []string {
	return slices.AppendSeq(make([]string, 0, strings.Count(text, "\n")+1), strings.Lines(text))
}

func join(pieces []string) string { return strings.Join(pieces, "") }

// byLine merges what git would, and leaves the rest to settle.
func byLine(lines sides[[]string], settle settler) ([]string, *Clash) {
	var current []edit
	var currentIsRough bool
	var searching sync.WaitGroup
	search := func() { current, currentIsRough = boundedEdits(lines.base, lines.current) }
	if len(lines.base) > diff.Long {
		searching.Go(search)
	} else {
		search()
	}
	incoming, incomingIsRough := boundedEdits(lines.base, lines.incoming)
	searching.Wait()
	if currentIsRough || incomingIsRough { // lines that only look alike might be paired
		settle = func(_ []string, r region) ([]string, *Clash) { return nil, errTooCostly(r.lo + 1) }
	}
	return weave(make([]string, 0, len(lines.current)), lines.base, 0, len(lines.base), regionsOf(current, incoming, touches), settle)
}

func likeGit(s sides[string]) (string, *Clash) {
	lines := each(s, linesOf)
	merged, clash := byLine(lines, func(_ []string, r region) ([]string, *Clash) {
		if refining(lines.base, r) > maxEffort {
			return nil, errTooCostly(r.lo + 1)
		}
		return nil, &Clash{Reason: "both changed the same or neighbouring lines", Line: r.lo + 1}
	})
	return join(merged), clash
}
