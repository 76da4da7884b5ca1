package spell

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable quotes a name that would break a line, or command the terminal.
func Printable(name string) string {
	if strings.ContainsFunc(name, unicode.IsControl) {
		return strconv.Quote(name)
	}
	return name
}
