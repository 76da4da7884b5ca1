package conflicts

import (
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/diff"
)

// Effort is counted and never timed, so that every machine gives the same merge.
const (
	// maxEffort is what the places that both sides changed may cost in all, in steps of a few nanoseconds.
	maxEffort = 512 << 20
	// wordEffort is the cost of a byte that is merged by word, which allows 2 MiB.
	wordEffort = 256
	// lineEffort is the cost of a byte that is merged line by line, which allows 32 MiB.
	lineEffort = 16

	tooCostly = "the two sides differ in too many places to be merged within the limit of effort"
)

func errTooCostly(line int) *Clash { return &Clash{Reason: tooCostly, Line: line} }

// isTooCostly reports whether trying another way would only cost as much again.
func (c *Clash) isTooCostly() bool { return c != nil && c.Reason == tooCostly }

func isTooLong(text string) bool { return strings.Count(text, "\n") > diff.MaxLines }

func errTooLong() *Clash {
	return &Clash{Reason: "both changed a file of over 4 million lines, which is too long to merge"}
}

type effort int

// spend reports whether the work is within the limit.
func (e *effort) spend(steps int) bool {
	*e += effort(steps)
	return *e <= maxEffort
}

// comparing is the cost of holding each of some lines against each of others.
func comparing(a, b []string) int {
	reading := lineEffort * (sizeOf(a) + sizeOf(b))
	if len(a)*len(b) > maxComparisons {
		return reading // they stay one block
	}
	return reading + (len(a)*sizeOf(b)+len(b)*sizeOf(a))/2
}

// refining is the cost of taking a region apart into the edits of single lines.
func refining(base []string, r region) (steps int) {
	for _, e := range slices.Concat(r.current, r.incoming) {
		steps += comparing(base[e.lo:e.hi], e.with)
	}
	return steps
}

func sizeOf(lines []string) (size int) {
	for _, line := range lines {
		size += len(line)
	}
	return size
}
