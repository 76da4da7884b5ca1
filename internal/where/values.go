package where

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/words"
)

// Tags are matched without case, and a/b also counts as a.
type Tags []string

// Decode returns a JSON value as nil, a bool, an int, a float64, a string, a []any or a map[string]any.
func Decode(raw json.RawMessage) any {
	switch {
	case len(raw) == 0 || raw[0] == 'n':
		return nil
	case raw[0] == 't' || raw[0] == 'f':
		return raw[0] == 't'
	case raw[0] == '"':
		return document.Scalar(raw)
	case raw[0] == '{':
		object := map[string]any{}
		for key, value := range document.Members(raw) {
			object[key] = Decode(value)
		}
		return object
	case raw[0] == '[':
		var items []json.RawMessage
		_ = json.Unmarshal(raw, &items)
		list := make([]any, len(items))
		for i, item := range items {
			list[i] = Decode(item)
		}
		return list
	}
	return numbered(string(raw))
}

// Member returns a value in an object or a list, or nil.
func Member(of, key any) any {
	if object, ok := of.(map[string]any); ok {
		return object[Text(key)]
	}
	list := List(of)
	if n, ok := numbered(key).(int); ok && n < len(list) && n >= -len(list) {
		return list[(n+len(list))%len(list)]
	}
	return nil
}

// List returns the items of a list, nothing for nil, and any other value by itself.
func List(value any) []any {
	if list, ok := value.([]any); ok || value == nil {
		return list
	}
	list := reflect.ValueOf(value)
	if list.Kind() != reflect.Slice {
		return []any{value}
	}
	items := make([]any, list.Len())
	for i := range items {
		items[i] = list.Index(i).Interface()
	}
	return items
}

// Text spells a value.
func Text(value any) string {
	switch v := value.(type) {
	case string:
		return v
	case time.Time:
		return v.Format(time.RFC3339Nano)
	}
	return fmt.Sprint(value)
}

func isTrue(value any) bool {
	if value == nil {
		return false
	}
	v := reflect.ValueOf(value)
	return !v.IsZero() && (v.Kind() != reflect.Slice && v.Kind() != reflect.Map || v.Len() > 0)
}

// numbered returns text as a number if it is one, and any other value as it is.
func numbered(value any) any {
	text, ok := value.(string)
	if !ok || text == "" || strings.Trim(text, "0123456789+-.eE") != "" {
		return value
	}
	if n, err := strconv.Atoi(text); err == nil {
		return n
	} else if f, err := strconv.ParseFloat(text, 64); err == nil {
		return f
	}
	return value
}

func floatOf(value any) (float64, bool) {
	switch n := numbered(value).(type) {
	case int:
		return float64(n), true
	case int64:
		return float64(n), true
	case float64:
		return n, !math.IsNaN(n)
	case time.Duration:
		return float64(n), true
	}
	return 0, false
}

// compare orders two numbers, two dates or two texts. Text that spells a number or a date counts as one.
func compare(a, b any) (order int, ok bool) {
	if x, ok := numbered(a).(int); ok {
		if y, ok := numbered(b).(int); ok { // a float64 would round a long id
			return cmp.Compare(x, y), true
		}
	}
	x, aIsNumber := floatOf(a)
	if y, bIsNumber := floatOf(b); aIsNumber && bIsNumber {
		return cmp.Compare(x, y), true
	}
	first, aIsDate := dateOf(a)
	second, bIsDate := dateOf(b)
	switch {
	case aIsDate && !bIsDate:
		second, bIsDate = periodOf(b)
	case bIsDate && !aIsDate:
		first, aIsDate = periodOf(a)
	}
	if aIsDate || bIsDate {
		return first.compare(second), aIsDate && bIsDate
	}
	s, aIsText := a.(string)
	t, bIsText := b.(string)
	return strings.Compare(s, t), aIsText && bIsText
}

// equal is false of two fields that are both missing.
func equal(a, b any) bool {
	s, aIsText := a.(string)
	t, bIsText := b.(string)
	if _, isDate := dateOf(a); aIsText && bIsText && (s == t || !isDate) { // "007" is not "7"
		return s == t || norm.NFC.String(s) == norm.NFC.String(t)
	}
	if order, ok := compare(a, b); ok {
		return order == 0
	}
	if a == nil || b == nil {
		return false
	}
	if reflect.TypeOf(a).Kind() == reflect.Slice && reflect.TypeOf(b).Kind() == reflect.Slice {
		return slices.EqualFunc(List(a), List(b), equal)
	}
	return reflect.DeepEqual(a, b)
}

// SortKey orders values of any kinds: numbers, dates, text, and then the rest. It survives JSON, as a cursor must.
type SortKey struct {
	Kind   int     `json:"k"`
	Number float64 `json:"n,omitempty"`
	Text   string  `json:"t,omitempty"`
}

// The kinds of SortKey, in their order.
const (
	numberKey = iota
	dateKey
	textKey
	// Missing comes last.
	Missing
)

// KeyOf sorts a list by its first item, and text without case and accents.
func KeyOf(value any) SortKey {
	if value = Member(List(value), 0); value == nil || value == "" {
		return SortKey{Kind: Missing}
	}
	if n, ok := floatOf(value); ok {
		key := SortKey{Kind: numberKey, Number: n}
		if exact, ok := numbered(value).(int); ok && math.Abs(n) >= 1<<53 { // n is rounded
			key.Text = fmt.Sprintf("%020d", uint64(exact))
		}
		return key
	}
	d, ok := dateOf(value)
	if !ok && hasYear(Text(value)) && startsAsDate(Text(value)) {
		d, ok = periodOf(value)
	}
	if ok {
		return SortKey{Kind: dateKey, Number: float64(d.UnixMilli())}
	}
	const longest = 200 // keeps a cursor short
	folded := words.Fold(Text(value))
	return SortKey{Kind: textKey, Text: strings.ToValidUTF8(folded[:min(len(folded), longest)], "")}
}

// Compare reverses only within a kind, so that the odd and the missing values are last either way.
func (k SortKey) Compare(other SortKey, descending bool) int {
	order := cmp.Or(cmp.Compare(k.Number, other.Number), strings.Compare(k.Text, other.Text))
	if descending {
		order = -order
	}
	return cmp.Or(k.Kind-other.Kind, order)
}
