package config

import (
	"fmt"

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

// vet reports the problems of each section.
func (s *Settings) vet(root *yaml.Node) {
	s.vetValidators(child(root, "types"))
	s.vetAccess(child(root, "access"))
	s.vetTracking(child(root, "tracking"))
	s.vetTriggers(child(root, "triggers"))
}
