package config

import (
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// ActionsDir holds the executables that are actions.
const ActionsDir = "actions"

const maxActionName = 64

// IsActionName reports whether name can be a command, a route and an MCP tool as it is.
func IsActionName(name string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	return name != "" && len(name) <= maxActionName && strings.Contains(letters, name[:1]) && strings.Trim(name, letters+"_-") == ""
}

func (s *Settings) vetValidators(types *yaml.Node) {
	for _, name := range slices.Sorted(maps.Keys(s.Types)) {
		if t := s.Types[name]; t.Validator != "" && !IsActionName(t.Validator) {
			s.report(child(child(types, name), "validator"), "the validator of %q must name an action, without its directory or extension, and not be %q", name, t.Validator)
			t.Validator = ""
			s.Types[name] = t
		}
	}
}
