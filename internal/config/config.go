// Package config reads tandem.yaml.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
)

// FileName is the settings file, which also marks a workspace's root.
const FileName = pathrule.SettingsFile

// Starter is the settings file of a new workspace. It changes no default.
const Starter = `# Tandem's settings. Every key is optional, and changes apply as you save.
#
# ignore: ["node_modules/"]   # left out, on top of .gitignore and editor litter
# protect: ["private/"]       # never read or written, on top of .env*, secrets/ and keys
# ephemeral: ["agent_logs/"]  # listed and pushed live, but not versioned
# types:                      # entities that are not second-level directories
#   book: {dir: research/books, main: introduction.md}
# rules:                      # merge (the default), reject, last_write_wins, append_only, owner, review
#   - {path: profile.md, policy: review}
#   - {path: "site/**", stamp: false}
`

// Settings is the content of tandem.yaml.
type Settings struct {
	Ignore      []string        `yaml:"ignore"`
	Protect     []string        `yaml:"protect"`
	Ephemeral   []string        `yaml:"ephemeral"`
	Types       map[string]Type `yaml:"types"`
	Rules       []Rule          `yaml:"rules"`
	Provenance  Provenance      `yaml:"provenance"`
	ExpireAfter *Age            `yaml:"expire_after"`
	Git         Git             `yaml:"git"`
	Access      *Access         `yaml:"access"`
	Tracking    Tracking        `yaml:"tracking"`
	Triggers    []TriggerEntry  `yaml:"triggers"`

	// The rest is checked but has no effect; see Inactive.
	Profiles map[string][]Provider `yaml:"profiles"`
	Agents   map[string]Agent      `yaml:"agents"`

	triggers []Trigger
	problems []Problem
}

// Type declares a kind of entity: each directory in Dir is one.
type Type struct {
	Dir    string `yaml:"dir"`
	Main   string `yaml:"main"`
	Schema string `yaml:"schema"`
	// Validator names an action that may refuse a save.
	Validator string `yaml:"validator"`
}

// Provider is one model in a profile's fallback chain.
type Provider struct {
	Provider  string `yaml:"provider"`
	Model     string `yaml:"model"`
	BaseURL   string `yaml:"base_url"`
	APIKeyEnv string `yaml:"api_key_env"`
}

// Agent declares a built-in agent.
type Agent struct {
	Profile    string `yaml:"profile"`
	Prompt     string `yaml:"prompt"`
	Permission string `yaml:"permission"`
}

// Inactive lists the keys that are set but that this version does not act on,
// so that nobody relies on a rule that is not enforced.
func (s *Settings) Inactive() []string {
	set := map[string]bool{
		"triggers that start an agent": slices.ContainsFunc(s.Triggers, TriggerEntry.startsAgent),
		"profiles":                     len(s.Profiles) > 0, "agents": len(s.Agents) > 0,
	}
	maps.DeleteFunc(set, func(_ string, isSet bool) bool { return !isSet })
	return slices.Sorted(maps.Keys(set))
}

// Parse reads the settings file's bytes. Every error is a *document.SyntaxError.
func Parse(content []byte) (*Settings, error) {
	text, _, ok := document.Decode(content)
	if !ok {
		return nil, &document.SyntaxError{Reason: "the file is not text"}
	}
	root, err := document.SingleYAML(document.WithLF(text))
	settings := &Settings{}
	if err != nil || root == nil {
		return settings, err
	}
	if err := checkShape(root, reflect.TypeFor[Settings](), ""); err != nil {
		return nil, err
	}
	if err := root.Decode(settings); err != nil {
		if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
			return nil, document.YAMLError(mismatch.Errors[0])
		}
		return nil, document.YAMLError(err.Error())
	}
	if err := cmp.Or(checkPatterns(root), settings.normaliseRules(root)); err != nil {
		return nil, err
	}
	settings.vet(root)
	return settings, settings.normaliseTypes(child(root, "types"))
}

func checkPatterns(root *yaml.Node) error {
	for _, key := range []string{"ignore", "protect", "ephemeral"} {
		for _, item := range child(root, key).Content {
			var reason string
			switch {
			case strings.HasPrefix(item.Tag, "!") && !strings.HasPrefix(item.Tag, "!!"):
				reason = fmt.Sprintf("YAML reads %s as a tag; put the pattern in quotes", item.Tag)
			case key == "protect" && strings.HasPrefix(item.Value, "!"):
				reason = fmt.Sprintf("%q: protect cannot make exceptions", item.Value)
			case !pathrule.ValidPattern(item.Value):
				reason = fmt.Sprintf("%q is not a valid pattern; check its brackets and backslashes", item.Value)
			default:
				continue
			}
			return &document.SyntaxError{Line: item.Line, Reason: reason}
		}
	}
	return nil
}

func (s *Settings) normaliseTypes(node *yaml.Node) error {
	owners := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(s.Types)) {
		t := s.Types[name]
		if t.Dir == "" {
			t.Dir = name
		}
		t.Dir = path.Clean(strings.ReplaceAll(t.Dir, `\`, "/"))
		var reason string
		switch {
		case name == "" || strings.Contains(name, "/"):
			reason = fmt.Sprintf("%q cannot name a type; use one word, and put the path in dir", name)
		case !fs.ValidPath(t.Dir) || t.Dir == ".":
			reason = fmt.Sprintf("the dir of %q must be a directory below the workspace's root, not %q", name, t.Dir)
		case t.Main != "" && (!fs.ValidPath(t.Main) || t.Main == "."):
			reason = fmt.Sprintf("the main of %q must be a file inside the entity, not %q", name, t.Main)
		case owners[t.Dir] != "":
			reason = fmt.Sprintf("the types %q and %q share the dir %q", owners[t.Dir], name, t.Dir)
		default:
			owners[t.Dir], s.Types[name] = name, t
			continue
		}
		return &document.SyntaxError{Line: child(node, name).Line, Reason: reason}
	}
	return nil
}
