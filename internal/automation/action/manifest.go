package action

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/schema"
	"github.com/tandem/tandem/workspace"
)

const (
	defaultTimeout = time.Minute
	maxTimeout     = time.Hour
	defaultRole    = "editor"
)

var manifestKeys = []string{"description", "args", "timeout", "route", "role"}

// manifest is the YAML file beside an action.
type manifest struct {
	Description string
	Args        json.RawMessage
	Timeout     time.Duration
	Route, Role string

	schema *schema.Schema
	// name and routeLine say where a clash of routes is.
	name      string
	routeLine int
}

func (m *manifest) read(f *file) *workspace.Error {
	const fix = "Correct that line. The keys are description, args, timeout, route and role, and each is optional."
	if m.name = f.name; !f.isWhole {
		return problem(f.name, 0, "Keep it to a description and a schema.", "%s is not text of at most %d KiB", f.name, maxShown>>10)
	}
	root, err := document.SingleYAML(document.WithLF(f.text))
	if syntax, ok := errors.AsType[*document.SyntaxError](err); ok {
		return problem(f.name, syntax.Line, fix, "%s: %v", f.name, err)
	} else if err != nil || root != nil && root.Kind != yaml.MappingNode && root.Tag != "!!null" {
		return problem(f.name, 1, fix, "%s must be keys with values, such as `description: text`", f.name)
	} else if root == nil {
		return nil
	}
	var seen []string
	for i := 0; i+1 < len(root.Content); i += 2 {
		key := root.Content[i]
		if !slices.Contains(manifestKeys, key.Value) {
			return problem(f.name, key.Line, ops.ChooseFrom(key.Value, manifestKeys), "%s: line %d: unknown key %q", f.name, key.Line, key.Value)
		} else if slices.Contains(seen, key.Value) {
			return problem(f.name, key.Line, "Remove one of them.", "%s: line %d: %s is there twice", f.name, key.Line, key.Value)
		} else if err := m.set(key.Value, root.Content[i+1]); err != nil {
			return problem(f.name, key.Line, fix, "%s: line %d: %v", f.name, key.Line, err)
		}
		seen = append(seen, key.Value)
	}
	return nil
}

func (m *manifest) set(key string, value *yaml.Node) error {
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	switch {
	case value.Tag == "!!null":
	case key == "args":
		return m.setArgs(value)
	case value.Kind != yaml.ScalarNode:
		return fmt.Errorf("%s must be a single value", key)
	case key == "description":
		m.Description = strings.TrimSpace(value.Value)
	case key == "timeout":
		limit, err := time.ParseDuration(value.Value)
		if err != nil || limit <= 0 || limit > maxTimeout {
			return errors.New("timeout must be a duration with a unit, such as 30s or 5m, of at most 1h")
		}
		m.Timeout = limit
	case key == "role" && !slices.Contains(config.Roles, value.Value):
		return errors.New("role must be viewer, editor or admin")
	case key == "role":
		m.Role = value.Value
	case key == "route":
		route := strings.Join(strings.Fields(value.Value), " ")
		if err := checkRoute(route); err != nil {
			return err
		}
		m.Route, m.routeLine = route, value.Line
	}
	return nil
}

// objectSchema is as much of an action's schema as it takes to offer flags and fields.
type objectSchema struct {
	Type       ops.Types       `json:"type"`
	Properties json.RawMessage `json:"properties"`
	Required   []string        `json:"required"`
}

func (m *manifest) setArgs(value *yaml.Node) error {
	args, err := document.NodeJSON(value)
	if err != nil {
		return err
	}
	var top objectSchema
	if value.Kind != yaml.MappingNode || json.Unmarshal(args, &top) != nil || !slices.Equal(top.Type, ops.Types{"object"}) && (top.Type != nil || top.Properties == nil) {
		return errors.New("args must be the JSON Schema of an object, such as {type: object, properties: {id: {type: string}}}")
	} else if top.Type == nil { // MCP insists on it
		args = slices.Concat([]byte(`{"type":"object",`), args[1:])
	}
	m.schema, err = schema.Compile(m.name, func(name string) (json.RawMessage, error) {
		if name != m.name {
			return nil, fmt.Errorf("it refers to %s, and a $ref here can only name a part of itself", name)
		}
		return args, nil
	})
	if err != nil {
		return fmt.Errorf("args cannot be used: %w", err)
	}
	m.Args = args
	return nil
}
