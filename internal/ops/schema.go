package ops

import (
	"encoding"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/tandem/tandem/workspace"
)

// Schema is as much of JSON Schema 2020-12 as Go's types need. The zero Schema allows anything.
type Schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        Types              `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Description string             `json:"description,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// AdditionalProperties is false where other names are refused, and otherwise nil.
	AdditionalProperties *bool `json:"additionalProperties,omitempty"`
	// AllOf has schemas that were written by hand, and so may say more than this type can.
	AllOf []json.RawMessage `json:"allOf,omitempty"`
}

// Types are the JSON types that a value may have. Just one is spelled without a list.
type Types []string

// MarshalJSON implements json.Marshaler.
func (types Types) MarshalJSON() ([]byte, error) {
	if len(types) == 1 {
		return json.Marshal(types[0])
	}
	return json.Marshal([]string(types))
}

// UnmarshalJSON implements json.Unmarshaler.
func (types *Types) UnmarshalJSON(data []byte) error { return (*oneOrMore)(types).UnmarshalJSON(data) }

func ofType(types ...string) *Schema { return &Schema{Type: types} }

// ArgsSchema describes the JSON object that the operation takes, with FieldsArg and CompactArg, which all do.
// Each call makes a new value, which the caller may cut down.
func (op *Op) ArgsSchema() *Schema {
	if op.Offer != nil {
		return &Schema{Type: Types{"object"}, AllOf: []json.RawMessage{op.Offer.Takes}}
	}
	schema := &Schema{Type: Types{"object"}, AdditionalProperties: new(false), Properties: map[string]*Schema{
		FieldsArg:  {Type: Types{"string", "array"}, Items: ofType("string"), Description: "reply with only these fields"},
		CompactArg: {Type: Types{"boolean"}, Description: "reply with only what the next step needs"},
	}}
	for _, p := range op.Params {
		property := reflector{decoding: true}.schema(p.goType)
		if property.Description, property.Enum = p.Help, slices.Clone(p.Choices); p.Pairs {
			property.Type = Types{"object"}
		}
		if schema.Properties[p.Name] = property; p.Required {
			schema.Required = append(schema.Required, p.Name)
		}
	}
	return schema
}

// ResultSchema describes the operation's reply in full. FieldsArg and CompactArg leave required fields out.
func (op *Op) ResultSchema() *Schema {
	schema := reflector{}.schema(op.result)
	if schema.Properties == nil {
		schema.Properties = map[string]*Schema{}
	}
	schema.Properties["ok"], schema.Required = ofType("boolean"), slices.Insert(schema.Required, 0, "ok")
	if _, judges := op.NewResult().(Verdict); judges {
		schema.Properties["error"] = SchemaOf[workspace.Error]()
	}
	return schema
}

// SchemaOf describes the JSON that a T is encoded as.
func SchemaOf[T any]() *Schema { return reflector{}.schema(reflect.TypeFor[T]()) }

// selfDescribed is a type whose JSON is not what its Go type suggests.
type selfDescribed interface{ schema() *Schema }

// reflector follows the rules of encoding/json.
type reflector struct {
	// decoding describes what to send, rather than what to expect.
	decoding bool
	// within holds the enclosing types, so that one which contains itself ends.
	within []reflect.Type
}

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

func (r reflector) schema(t reflect.Type) *Schema {
	switch {
	case t == reflect.TypeFor[time.Time]():
		return &Schema{Type: Types{"string"}, Format: "date-time"}
	case t == reflect.TypeFor[workspace.Warnings]():
		return &Schema{Type: Types{"array"}, Items: r.schema(t.Elem())}
	case implements[selfDescribed](t):
		return reflect.New(t).Interface().(selfDescribed).schema()
	case r.decoding && implements[json.Unmarshaler](t), !r.decoding && implements[json.Marshaler](t), slices.Contains(r.within, t):
		return &Schema{}
	case r.decoding && implements[encoding.TextUnmarshaler](t), !r.decoding && implements[encoding.TextMarshaler](t):
		return ofType("string")
	}
	r.within = append(slices.Clip(r.within), t)
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return ofType("boolean")
	case t == reflect.TypeFor[json.Number](), zero.CanFloat():
		return ofType("number")
	case zero.CanInt(), zero.CanUint():
		return ofType("integer")
	case t.Kind() == reflect.String:
		return ofType("string")
	case t.Kind() == reflect.Pointer:
		return r.nullable(r.schema(t.Elem()))
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return r.nullable(&Schema{Type: Types{"string"}, Format: "byte"})
	case t.Kind() == reflect.Slice:
		return r.nullable(&Schema{Type: Types{"array"}, Items: r.schema(t.Elem())})
	case t.Kind() == reflect.Array:
		return &Schema{Type: Types{"array"}, Items: r.schema(t.Elem())}
	case t.Kind() == reflect.Map:
		return r.nullable(ofType("object"))
	case t.Kind() == reflect.Struct:
		return r.object(t)
	}
	return &Schema{}
}

func (r reflector) nullable(schema *Schema) *Schema {
	if !r.decoding && len(schema.Type) > 0 && !slices.Contains(schema.Type, "null") {
		schema.Type = append(schema.Type, "null")
	}
	return schema
}

func (r reflector) object(t reflect.Type) *Schema {
	schema := &Schema{Type: Types{"object"}, Properties: map[string]*Schema{}}
	for _, m := range membersOf(t) {
		property := r.schema(m.Type)
		if m.omitted {
			property.Type = slices.DeleteFunc(property.Type, func(name string) bool { return name == "null" })
		} else if !r.decoding && !m.optional {
			schema.Required = append(schema.Required, m.name)
		}
		if m.quoted {
			property.Type = Types{"string", "null"}
		}
		property.Description = m.Tag.Get("help")
		schema.Properties[m.name] = property
	}
	return schema
}

// Walk calls visit with the schema, and then with each one within it.
func (s *Schema) Walk(visit func(*Schema)) {
	if visit(s); s.Items != nil {
		s.Items.Walk(visit)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		s.Properties[name].Walk(visit)
	}
}
