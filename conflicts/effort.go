package conflicts

import (
	"strings"

	"github.com/tandem/tandem/internal/diff"
)

// Effort is counted and never timed, so that every machine gives the same merge.
const (
	// maxEffort is what the places that both sides changed may cost in all, in steps of a few nanoseconds.
	maxEffort = 512 << 20
	// wordEffort is the cost of a byte that is merged by word, which allows 2 MiB.
	wordEffort = 256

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
	if len(a)*len(b) > maxComparisons {
		return 0 // they stay one block
	}
	return (len(a)*sizeOf(b) + len(b)*sizeOf(a)) / 2
}

func sizeOf(lines []string) (size int) {
	for _, line := range lines {
		size += len(line)
	}
	return size
}
