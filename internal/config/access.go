package config

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
)

// Roles are the names of the roles, least first.
var Roles = []string{"viewer", "editor", "admin"}

// Everything is the pattern of a grant that has no paths.
const Everything = "**"

// Access grants roles to actors. Parse leaves only the entries that are right, with each group's members as full names.
type Access struct {
	Groups map[string][]string `yaml:"groups"`
	Grants []Grant             `yaml:"grants"`
}

// Grant gives a group or an actor a role on some paths. Parse leaves at least one path.
type Grant struct {
	To    string   `yaml:"to"`
	Role  string   `yaml:"role"`
	Paths []string `yaml:"paths"`
}

// Holders returns the full names of the actors whom one of the Grants is to.
func (a *Access) Holders(g Grant) []string {
	if members, isGroup := a.Groups[g.To]; isGroup {
		return members
	}
	return []string{g.To}
}

func (s *Settings) vetAccess(node *yaml.Node) {
	if s.Access == nil {
		return
	}
	s.vetGroups(child(node, "groups"))
	nodes := itemsOf(child(node, "grants"), len(s.Access.Grants))
	var sound []Grant
	for i, g := range s.Access.Grants {
		at := nodes[i]
		if reason := g.normalise(s.Access.Groups, child(at, "paths").Kind != 0); reason != "" {
			s.report(at, "%s", reason)
		} else {
			sound = append(sound, g)
		}
	}
	s.Access.Grants = sound
}

// vetGroups lets a group hold others.
func (s *Settings) vetGroups(node *yaml.Node) {
	written, groups := s.Access.Groups, map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(written)) {
		var members []string
		for reached, i := []string{name}, 0; i < len(reached); i++ {
			for _, member := range written[reached[i]] {
				_, isGroup := written[member]
				switch actor, reason := holder(member); {
				case isGroup && !slices.Contains(reached, member):
					reached = append(reached, member)
				case isGroup && member != reached[i]: // in its own list, the name is that of an agent
				case reason == "":
					members = append(members, actor)
				case i == 0:
					s.report(child(node, name), "in the group %s, %s", name, reason)
				}
			}
		}
		groups[name] = slices.Compact(slices.Sorted(slices.Values(members)))
	}
	s.Access.Groups = groups
}

// holder returns the full name of an actor who can have a grant, or else the reason why it is none.
func holder(name string) (actor, reason string) {
	switch actor, ok := spell.Actor(name); {
	case !ok:
		return "", fmt.Sprintf("%q is neither a group nor an actor; use user:NAME, agent:NAME, or a bare NAME for an agent", name)
	case actor == "user":
		return "", "user is the folder's owner, whom no grant limits; name a person as user:NAME"
	default:
		return actor, ""
	}
}

// normalise returns what is wrong with the grant, or "".
func (g *Grant) normalise(groups map[string][]string, hasPaths bool) (reason string) {
	switch {
	case g.To == "":
		return "a grant needs `to`, which is a group or an actor"
	case g.Role == "":
		return fmt.Sprintf("the grant to %s needs a role, one of %s", g.To, strings.Join(Roles, ", "))
	case !slices.Contains(Roles, g.Role):
		return fmt.Sprintf("unknown role %q; the nearest is %q, of %s", g.Role, spell.Nearest(g.Role, Roles), strings.Join(Roles, ", "))
	case len(g.Paths) == 0 && (hasPaths || g.Paths != nil):
		return fmt.Sprintf("the grant to %s has an empty list of paths; for the whole workspace, leave `paths` out", g.To)
	case len(g.Paths) == 0:
		g.Paths = []string{Everything}
	}
	for i, pattern := range g.Paths {
		switch {
		case pathrule.TooManyAlternatives(pattern):
			return fmt.Sprintf("the braces in %.60q stand for more than %d patterns", pattern, pathrule.MaxAlternatives)
		case pattern == "" || pattern[0] == '!' || !doublestar.ValidatePattern(pattern) || slices.Contains(strings.Split(pattern, "/"), ".."):
			return fmt.Sprintf("%q is not a valid pattern of paths in the workspace; a grant has no exceptions, so list what it covers", pattern)
		}
		if g.Paths[i] = norm.NFC.String(path.Join(".", pattern)); strings.HasSuffix(pattern, "/") || g.Paths[i] == "." {
			g.Paths[i] = path.Join(g.Paths[i], Everything)
		}
	}
	if _, isGroup := groups[g.To]; !isGroup {
		g.To, reason = holder(g.To)
	}
	return reason
}
