// Package schema checks a file's fields against a JSON Schema that is in the folder.
package schema

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

const scheme = "workspace"

// Schema is safe for concurrent use.
type Schema struct {
	compiled *jsonschema.Schema

	mu    sync.Mutex
	meter *meter
}

// Loader returns a file of the folder as JSON.
type Loader func(name string) (json.RawMessage, error)

// Load implements jsonschema.URLLoader. A $ref reaches neither the network nor other files of the machine.
func (load Loader) Load(address string) (any, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != scheme {
		return nil, fmt.Errorf("it refers to %s, and a $ref can only name a file in the workspace, by a relative path", address)
	}
	content, err := load(strings.TrimPrefix(parsed.Path, "/"))
	if err != nil {
		return nil, err
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(content))
}

// Compile reads the schema called name, and those that it refers to.
func Compile(name string, load Loader) (*Schema, error) {
	compile := func(m *meter) (*jsonschema.Schema, error) {
		c := jsonschema.NewCompiler()
		c.AssertFormat()
		c.UseLoader(load)
		if m != nil {
			c.RegisterVocabulary(m.vocabulary())
			c.AssertVocabs()
		}
		return c.Compile((&url.URL{Scheme: scheme, Path: "/" + name}).String())
	}
	m := &meter{}
	compiled, err := compile(nil) // with a vocabulary of ours, the library checks less of the schema itself
	if err == nil {
		compiled, err = compile(m)
	}
	if unloaded, ok := errors.AsType[*jsonschema.LoadURLError](err); ok {
		return nil, unloaded.Err
	} else if invalid, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		return nil, fmt.Errorf("it is not a JSON Schema: %s", violationsOf(invalid.Err)[0])
	} else if err != nil {
		return nil, errors.New(strings.ReplaceAll(err.Error(), scheme+":///", ""))
	}
	return &Schema{compiled: compiled, meter: m}, nil
}

// Violation is one way in which a value fails its schema.
type Violation struct {
	// At is the keys and indexes that lead to the value.
	At     []string
	Reason string
}

func (v Violation) String() string {
	if len(v.At) == 0 {
		return v.Reason
	}
	return strings.Join(v.At, ".") + ": " + v.Reason
}

// Check returns all that is wrong with a JSON value. The optional keys are not held against a schema that does not name them.
func (s *Schema) Check(value json.RawMessage, optional []string) []Violation {
	decoded, err := jsonschema.UnmarshalJSON(bytes.NewReader(value))
	if err != nil {
		return []Violation{{Reason: err.Error()}}
	}
	if object, ok := decoded.(map[string]any); ok {
		for _, key := range optional {
			if !names(s.compiled, key, map[*jsonschema.Schema]bool{}) {
				delete(object, key)
			}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.meter.run(len(value), func() { err = s.compiled.Validate(decoded) }) {
		return []Violation{{Reason: "the check takes more than 200,000 steps, because the schema's references multiply; simplify the schema"}}
	}
	return violationsOf(err)
}

func names(s *jsonschema.Schema, key string, seen map[*jsonschema.Schema]bool) bool {
	if s == nil || seen[s] {
		return false
	}
	seen[s] = true
	return s.Properties[key] != nil || slices.Contains(s.Required, key) ||
		slices.ContainsFunc(append(slices.Clip(s.AllOf), s.Ref), func(part *jsonschema.Schema) bool { return names(part, key, seen) })
}

func violationsOf(err error) (all []Violation) {
	if e, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		all = flatten(e, message.NewPrinter(language.English))
	} else if err != nil {
		all = []Violation{{Reason: err.Error()}}
	}
	slices.SortFunc(all, func(a, b Violation) int { return cmp.Compare(a.String(), b.String()) })
	return slices.CompactFunc(all, func(a, b Violation) bool { return a.String() == b.String() })
}

// flatten gives each key a violation of its own, so that correcting one leaves the others as they were.
func flatten(e *jsonschema.ValidationError, printer *message.Printer) (all []Violation) {
	each := func(keys []string, reason string) []Violation {
		for _, key := range keys {
			all = append(all, Violation{append(slices.Clip(e.InstanceLocation), key), reason})
		}
		return all
	}
	for _, cause := range e.Causes {
		all = append(all, flatten(cause, printer)...)
	}
	switch k := e.ErrorKind.(type) {
	case *kind.Required:
		return each(k.Missing, "it is required, but missing")
	case *kind.AdditionalProperties:
		return each(k.Properties, "the schema has no such key")
	case *kind.AnyOf, *kind.OneOf:
		var reasons []string
		for _, v := range all {
			reasons = append(reasons, Violation{v.At[len(e.InstanceLocation):], v.Reason}.String())
		}
		if slices.Sort(reasons); len(reasons) > 0 {
			return []Violation{{e.InstanceLocation, "it fits none of the choices (" + strings.Join(reasons, "; ") + ")"}}
		}
	case *kind.Schema, *kind.Group, *kind.Reference, *kind.AllOf:
		if len(all) > 0 {
			return all
		}
	}
	return []Violation{{e.InstanceLocation, e.ErrorKind.LocalizedString(printer)}}
}
