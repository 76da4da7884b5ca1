package config

import (
	"fmt"
	"slices"

	"gopkg.in/yaml.v3"
)

// Problem is a wrong value that costs only its own entry, which has no effect. The other settings apply.
type Problem struct {
	Line   int
	Reason string
}

// Problems are in the order in which they were found.
func (s *Settings) Problems() []Problem { return s.problems }

func (s *Settings) report(at *yaml.Node, format string, args ...any) {
	s.problems = append(s.problems, Problem{Line: at.Line, Reason: fmt.Sprintf(format, args...)})
}

// itemsOf returns the node of each of a list's n entries, or if they cannot be told apart, the list's own n times.
func itemsOf(list *yaml.Node, n int) []*yaml.Node {
	items := slices.DeleteFunc(slices.Clone(list.Content), func(item *yaml.Node) bool { return item.Tag == "!!null" })
	if len(items) != n {
		return slices.Repeat([]*yaml.Node{list}, n)
	}
	return items
}

// vet reports the problems of each section.
func (s *Settings) vet(root *yaml.Node) {
	s.vetValidators(child(root, "types"))
	s.vetAccess(child(root, "access"))
	s.vetTracking(child(root, "tracking"))
	s.vetTriggers(child(root, "triggers"))
}
