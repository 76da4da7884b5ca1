package access

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// trustKey names `access` in the ledger.
const trustKey = "access"

// grant is one role on one pattern.
type grant struct {
	role Role
	pattern
}

// grants are one actor's.
type grants []grant

// best returns the highest role among the patterns of which holds is true.
func (all grants) best(holds func(pattern, string) bool, name string) (role Role) {
	for _, g := range all {
		if g.role > role && holds(g.pattern, name) {
			role = g.role
		}
	}
	return role
}

// spellGrants gives a sorted line to each actor, role and path, so that a diff shows who gains what, whichever group it comes by.
func spellGrants(settings []byte) string {
	parsed, err := config.Parse(settings)
	if err != nil || parsed.Access == nil {
		return ""
	}
	var lines []string
	idle := map[string]bool{}
	for _, members := range parsed.Access.Groups {
		for _, actor := range members {
			idle[actor] = true
		}
	}
	for _, g := range parsed.Access.Grants {
		for _, actor := range parsed.Access.Holders(g) {
			delete(idle, actor)
			for _, text := range g.Paths {
				lines = append(lines, fmt.Sprintf("%s %s %q\n", actor, g.Role, text))
			}
		}
	}
	for actor := range idle {
		lines = append(lines, actor+" "+noRole+"\n")
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "")
}

// readGrants is the reverse of spellGrants. A line that it cannot read names its actor, and grants nothing.
func readGrants(text string) map[string]grants {
	byActor := map[string]grants{}
	for line := range strings.Lines(text) {
		actor, rest, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		name, quoted, _ := strings.Cut(rest, " ")
		own := byActor[actor]
		if text, err := strconv.Unquote(quoted); err == nil {
			own = append(own, grant{RoleNamed(name), newPattern(text)})
		}
		byActor[actor] = own
	}
	return byActor
}

// Awaits reports whether the settings have a grant for the actor that the owner has yet to trust.
func Awaits(ws *workspace.Workspace, actor workspace.Actor) bool {
	text, _ := trust.Read(ws.StateDir()).Text(trustKey)
	trusted := readGrants(text)[actor.String()]
	return slices.ContainsFunc(readGrants(spellGrants(ws.Settings()))[actor.String()], func(now grant) bool {
		return !slices.ContainsFunc(trusted, func(then grant) bool {
			return then.role >= now.role && (then.text == now.text || then.coversAllIn(now.stem))
		})
	})
}

// Asked is the ops.Asker of `access`.
func Asked(ws *workspace.Workspace) []trust.Item {
	text := spellGrants(ws.Settings())
	if text == "" {
		return nil
	}
	actors := slices.Sorted(maps.Keys(readGrants(text)))
	return []trust.Item{{Key: trustKey, What: "apply the grants of `access` to " + spell.List(actors), Text: text}}
}
