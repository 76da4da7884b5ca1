package schema

import "github.com/santhosh-tekuri/jsonschema/v6"

// A check may apply maxSteps schemas, and byteSteps more for each byte of the value.
// A few lines of $ref can ask for 2^50.
const maxSteps, byteSteps = 200_000, 2

// meter is a keyword that every schema has, since the library has no other way to end a validation.
type meter struct{ left int }

type exhausted struct{}

func (m *meter) vocabulary() *jsonschema.Vocabulary {
	return &jsonschema.Vocabulary{
		URL:     scheme + ":meter",
		Compile: func(*jsonschema.CompilerContext, map[string]any) (jsonschema.SchemaExt, error) { return m, nil },
	}
}

// Validate implements jsonschema.SchemaExt.
func (m *meter) Validate(*jsonschema.ValidatorContext, any) {
	if m.left--; m.left < 0 {
		panic(exhausted{})
	}
}

// run reports whether validate came to its end.
func (m *meter) run(size int, validate func()) (finished bool) {
	defer func() {
		if cause := recover(); cause != nil && cause != (exhausted{}) {
			panic(cause)
		}
	}()
	m.left = maxSteps + byteSteps*size
	validate()
	return true
}
