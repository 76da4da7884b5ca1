// Package spell checks names, and suggests what a mistyped one meant.
package spell

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the name in known that the fewest edits turn word into, or "" if known is empty.
func Nearest(word string, known []string) string {
	if len(known) == 0 {
		return ""
	}
	word = strings.ToLower(word[:min(len(word), 100)])
	return slices.MinFunc(known, func(a, b string) int {
		return levenshtein.ComputeDistance(word, a) - levenshtein.ComputeDistance(word, b)
	})
}

// Typo returns the name in known that word is a slip of the hand away from, if there is one.
func Typo(word string, known []string) (nearest string, ok bool) {
	least := min(len(word)/4, 2) + 1
	for _, name := range known {
		if gap := len(name) - len(word); gap > 2 || gap < -2 || name == "" || word == "" || name[0] != word[0] && name[len(name)-1] != word[len(word)-1] {
			continue
		}
		if distance := levenshtein.ComputeDistance(word, name); distance < least || ok && distance == least && name < nearest {
			nearest, least, ok = name, distance, true
		}
	}
	return nearest, ok
}
