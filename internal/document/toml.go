package document

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/BurntSushi/toml"
)

func tomlToJSON(data []byte) (json.RawMessage, error) {
	if err := checkDepth(data); err != nil { // the parser is quadratic in a key's depth
		return nil, err
	}
	var table any
	meta, err := toml.Decode(string(data), &table)
	if parse, ok := errors.AsType[toml.ParseError](err); ok {
		return nil, &SyntaxError{Line: parse.Position.Line, Reason: parse.Message}
	} else if err != nil {
		return nil, err
	}
	order := tomlOrder{}
	for i, key := range meta.Keys() {
		for n := range key {
			if _, seen := order[key[:n+1].String()]; !seen {
				order[key[:n+1].String()] = i
			}
		}
	}
	fields := order.append(nil, nil, table)
	if checkDepth(fields) != nil {
		return nil, &SyntaxError{Line: 1, Reason: tooDeep}
	}
	return fields, nil
}

// tomlOrder gives each dotted key's position in the file.
type tomlOrder map[string]int

func (order tomlOrder) append(out []byte, at toml.Key, value any) []byte {
	switch v := value.(type) {
	case map[string]any:
		child := func(name string) toml.Key { return append(slices.Clip(at), name) }
		names := slices.Sorted(maps.Keys(v))
		slices.SortStableFunc(names, func(a, b string) int { return order[child(a).String()] - order[child(b).String()] })
		out = append(out, '{')
		for i, name := range names {
			if i > 0 {
				out = append(out, ',')
			}
			out = order.append(append(appendString(out, name), ':'), child(name), v[name])
		}
		return append(out, '}')
	case []map[string]any:
		return appendTOMLList(order, out, at, v)
	case []any:
		return appendTOMLList(order, out, at, v)
	case time.Time:
		return appendString(out, tomlTime(v))
	case float64:
		if math.IsInf(v, 0) || math.IsNaN(v) {
			return appendString(out, strconv.FormatFloat(v, 'g', -1, 64))
		}
	}
	scalar, _ := json.Marshal(value) // a string, a bool or a finite number
	return append(out, scalar...)
}

func appendTOMLList[T any](order tomlOrder, out []byte, at toml.Key, items []T) []byte {
	out = append(out, '[')
	for i, item := range items {
		if i > 0 {
			out = append(out, ',')
		}
		out = order.append(out, at, item)
	}
	return append(out, ']')
}

// tomlTime writes no more than the file said: the parser marks a missing part in the zone's name.
func tomlTime(t time.Time) string {
	switch t.Location().String() {
	case "date-local":
		return t.Format(time.DateOnly)
	case "time-local":
		return t.Format("15:04:05.999999999")
	case "datetime-local":
		return t.Format("2006-01-02T15:04:05.999999999")
	}
	return t.Format(time.RFC3339Nano)
}
