package config

import (
	"fmt"
	"reflect"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/spell"
)

// checkShape compares node with the Go type that it will fill, in order to
// report mistakes in the file's terms rather than Go's.
func checkShape(node *yaml.Node, want reflect.Type, at string) error {
	if want.Kind() == reflect.Pointer {
		want = want.Elem()
	}
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	if node.Tag == "!!null" || want == reflect.TypeFor[yaml.Node]() {
		return nil
	}
	if want == reflect.TypeFor[OneOrMore]() && node.Kind == yaml.ScalarNode {
		want = want.Elem()
	}
	if expected := mismatch(node, want); expected != "" {
		if at == "" {
			at = "the file"
		}
		return &document.SyntaxError{Line: node.Line, Reason: fmt.Sprintf("%s must be %s", at, expected)}
	}
	if node.Kind == yaml.SequenceNode {
		for _, item := range node.Content {
			if err := checkShape(item, want.Elem(), "each item of "+at); err != nil {
				return err
			}
		}
		return nil
	}
	for i := 0; i+1 < len(node.Content); i += 2 {
		key := node.Content[i]
		if key.Tag == "!!merge" {
			continue
		}
		member, err := memberType(want, key)
		if err != nil {
			return err
		}
		if err := checkShape(node.Content[i+1], member, key.Value); err != nil {
			return err
		}
	}
	return nil
}

// mismatch describes what node should have been, or returns "".
func mismatch(node *yaml.Node, want reflect.Type) string {
	kind, expected := yaml.ScalarNode, "a single value"
	switch {
	case want.Kind() == reflect.Struct, want.Kind() == reflect.Map:
		kind, expected = yaml.MappingNode, "keys with values, such as `name: value`"
	case want.Kind() == reflect.Slice:
		kind, expected = yaml.SequenceNode, "a list, such as [a, b]"
	case want == reflect.TypeFor[time.Duration]():
		if _, err := time.ParseDuration(node.Value); err != nil {
			return "a duration with a unit, such as 30s or 5m"
		}
	case want == reflect.TypeFor[Age]():
		if _, ok := parseAge(node.Value); !ok {
			return "a duration with a unit, such as 12h or 7d, or never"
		}
	case want.Kind() == reflect.Bool:
		if node.Decode(new(bool)) != nil {
			return "true or false"
		}
	}
	if node.Kind != kind {
		return expected
	}
	return ""
}

func memberType(container reflect.Type, key *yaml.Node) (reflect.Type, error) {
	if container.Kind() == reflect.Map {
		return container.Elem(), nil
	}
	var known []string
	for field := range container.Fields() {
		if !field.IsExported() {
			continue
		} else if field.Tag.Get("yaml") == key.Value {
			return field.Type, nil
		}
		known = append(known, field.Tag.Get("yaml"))
	}
	return nil, &document.SyntaxError{
		Line:   key.Line,
		Reason: fmt.Sprintf("unknown key %q; the nearest known key is %q, of %s", key.Value, spell.Nearest(key.Value, known), spell.List(known)),
	}
}

// child returns the value of key in mapping, or an empty node.
func child(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return mapping.Content[i+1]
		}
	}
	return &yaml.Node{Line: mapping.Line}
}
