package tracking

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// limits are a service's bounds on properties. What exceeds them is cut, since the service might refuse the whole event.
type limits struct {
	// members bounds each object and list, and depth how they nest. A deeper one becomes its JSON, as text.
	members, depth int
	cut            func(string) string
}

func (l limits) properties(e Event) map[string]any {
	members, _ := membersOf(e.Properties) // none, if a caller of Send made them wrongly
	return l.object(members, 0)
}

func (l limits) object(members map[string]any, depth int) map[string]any {
	fitted := map[string]any{}
	for _, key := range slices.Sorted(maps.Keys(members))[:min(len(members), l.members)] {
		fitted[l.cut(key)] = l.value(members[key], depth+1)
	}
	return fitted
}

func (l limits) value(value any, depth int) any {
	switch value := value.(type) {
	case string:
		return l.cut(value)
	case map[string]any:
		if depth < l.depth {
			return l.object(value, depth)
		}
	case []any:
		if depth < l.depth {
			value = value[:min(len(value), l.members)]
			for i, item := range value {
				value[i] = l.value(item, depth+1)
			}
			return value
		}
	default:
		return value
	}
	text, _ := marshal(value) // it came from JSON
	return l.cut(string(text))
}

func cutRunes(text string, limit int) string {
	for i := range text {
		if limit--; limit < 0 {
			return text[:i]
		}
	}
	return text
}

func cutBytes(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// unlikePlaceholder respells the ids that Mixpanel or Amplitude would refuse as a sign of a bug.
func unlikePlaceholder(id string) string {
	switch strings.ToLower(strings.TrimSpace(id)) {
	case "-1", "0", "00000000-0000-0000-0000-000000000000", `""`, "<nil>", "[]", "{}", "anon", "anonymous",
		"false", "lmy47d", "n/a", "na", "nil", "none", "null", "true", "undefined", "unknown":
		return "tandem:" + id
	}
	return id
}
