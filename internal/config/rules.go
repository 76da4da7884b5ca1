package config

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
)

// DefaultRestampAfter is the quiet spell after which a plain write's file is stamped.
const DefaultRestampAfter = time.Minute

var policies = []string{"merge", "reject", "last_write_wins", "append_only", "owner", "review"}

// Rule sets how writes to some paths are treated.
type Rule struct {
	Path   string `yaml:"path"`
	Policy string `yaml:"policy"`
	Owner  string `yaml:"owner"`
	Stamp  *bool  `yaml:"stamp"`
}

// Provenance tunes the stamps in frontmatter.
type Provenance struct {
	RestampAfter *time.Duration `yaml:"restamp_after"`
}

// RestampAfter returns that setting, or its default.
func (s *Settings) RestampAfter() time.Duration {
	if s.Provenance.RestampAfter == nil {
		return DefaultRestampAfter
	}
	return *s.Provenance.RestampAfter
}

// Treatment is what the rules come to for one path.
type Treatment struct {
	Policy string
	// Owner is the full name of the only actor who may write, or "".
	Owner string
	Stamp bool
}

// TreatmentOf applies the rules in order. One that only sets stamp leaves the policy as it was, and the reverse.
func (s *Settings) TreatmentOf(name string) Treatment {
	t := Treatment{Policy: policies[0], Stamp: true}
	name = norm.NFC.String(name)
	for _, rule := range s.Rules {
		if !rule.covers(name) {
			continue
		}
		if rule.Policy != "" {
			t.Policy, t.Owner = rule.Policy, rule.Owner
		}
		if rule.Stamp != nil {
			t.Stamp = *rule.Stamp
		}
	}
	return t
}

// covers lets a directory stand for what is in it, except through a final wildcard: "notes/*" stays one level deep.
func (r Rule) covers(name string) bool {
	return doublestar.MatchUnvalidated(r.Path, name) ||
		!strings.HasSuffix(r.Path, "*") && doublestar.MatchUnvalidated(r.Path+"/**/*", name)
}

func (s *Settings) normaliseRules(root *yaml.Node) error {
	if s.RestampAfter() < 0 {
		return &document.SyntaxError{Line: child(child(root, "provenance"), "restamp_after").Line, Reason: "restamp_after cannot be negative"}
	}
	nodes := child(root, "rules")
	for i := range s.Rules {
		if reason := s.Rules[i].normalise(); reason != "" {
			line := nodes.Line
			if len(nodes.Content) == len(s.Rules) {
				line = nodes.Content[i].Line
			}
			return &document.SyntaxError{Line: line, Reason: reason}
		}
	}
	return nil
}

// normalise returns what is wrong with the rule, or "".
func (r *Rule) normalise() string {
	switch {
	case r.Path == "":
		return `a rule needs a path, such as "notes/**"`
	case pathrule.TooManyAlternatives(r.Path):
		return fmt.Sprintf("the braces in %.60q stand for more than %d patterns", r.Path, pathrule.MaxAlternatives)
	case !doublestar.ValidatePattern(r.Path) || slices.Contains(strings.Split(r.Path, "/"), "..") || r.Path[0] == '!':
		return fmt.Sprintf("%q is not a valid pattern of paths in the workspace; for an exception, add a later rule", r.Path)
	case r.Policy != "" && !slices.Contains(policies, r.Policy):
		return fmt.Sprintf("unknown policy %q; the nearest is %q, of %s", r.Policy, spell.Nearest(r.Policy, policies), strings.Join(policies, ", "))
	case r.Policy == "" && r.Owner == "" && r.Stamp == nil:
		return fmt.Sprintf("the rule for %s does nothing; give it a policy, an owner or stamp", r.Path)
	case r.Policy == "owner" && r.Owner == "":
		return "the policy owner needs an owner, as in `owner: agent:scout`"
	}
	isDir := strings.HasSuffix(r.Path, "/")
	if r.Path = norm.NFC.String(path.Join(".", r.Path)); isDir || r.Path == "." {
		r.Path = path.Join(r.Path, "**/*")
	}
	if r.Owner == "" {
		return ""
	}
	owner, ok := spell.Actor(r.Owner)
	if !ok {
		return fmt.Sprintf("the owner %q is not an actor; use user, agent, user:NAME or agent:NAME", r.Owner)
	}
	if r.Owner = owner; r.Policy == "" {
		r.Policy = "owner"
	}
	return ""
}
