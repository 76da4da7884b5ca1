package document

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
)

// CheckJSON returns a *SyntaxError unless data is one valid JSON value.
func CheckJSON(data []byte) error {
	if json.Valid(data) {
		return nil
	}
	err := json.Unmarshal(data, new(json.RawMessage))
	line := 1
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line += bytes.Count(data[:max(syntax.Offset-1, 0)], []byte("\n"))
	}
	return &SyntaxError{Line: line, Reason: err.Error()}
}

// jsonObject reads JSON frontmatter. Between fences, the braces may be left out.
func jsonObject(data []byte) (json.RawMessage, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		data = append(append([]byte("{"), data...), '}')
	}
	if err := cmp.Or(checkDepth(data), CheckJSON(data)); err != nil {
		return nil, err
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, data)
	return compact.Bytes(), err
}
