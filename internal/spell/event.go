package spell

import (
	"strings"
	"unicode"
)

// IsEventName reports whether name is words joined by dots, as in app.order.paid.
func IsEventName(name string) bool {
	for word := range strings.SplitSeq(name, ".") {
		if word == "" || strings.ContainsFunc(word, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '-' }) {
			return false
		}
	}
	return len(name) <= MaxNameLength
}
