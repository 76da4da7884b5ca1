package pathrule

import (
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// glob is a pattern and the plain text that every match has. Nearly all names
// lack that text, which is much quicker to see than that they do not match.
type glob struct {
	pattern           string
	start, inner, end string
}

// wildcards are the characters that do not stand for themselves. A slash is
// among them because `**/` and `/**` can match without theirs.
const wildcards = `*?[]{}\/`

func newGlob(pattern string) glob {
	return glob{
		pattern: pattern,
		start:   plainStart(pattern),
		inner:   plainStart(strings.TrimLeft(pattern, "*/")),
		end:     pattern[strings.LastIndexAny(pattern, wildcards)+1:],
	}
}

func newGlobs(patterns ...string) []glob {
	globs := make([]glob, len(patterns))
	for i, pattern := range patterns {
		globs[i] = newGlob(pattern)
	}
	return globs
}

func plainStart(pattern string) string {
	if at := strings.IndexAny(pattern, wildcards); at >= 0 {
		return pattern[:at]
	}
	return pattern
}

func (g *glob) matches(name string) bool {
	return strings.HasPrefix(name, g.start) && strings.HasSuffix(name, g.end) && strings.Contains(name, g.inner) &&
		doublestar.MatchUnvalidated(g.pattern, name)
}

// MaxAlternatives is how many patterns the braces of a glob may stand for. Each is tried on every name.
const MaxAlternatives = 10_000

// TooManyAlternatives reports whether a glob is over MaxAlternatives, as {a,b} twenty times in a row is.
func TooManyAlternatives(glob string) bool {
	// Of each open brace: the patterns of its finished alternatives, and of the present one so far.
	type group struct{ done, present int }
	open := []group{{0, 1}}
	for i := 0; i < len(glob); i++ {
		switch top := &open[len(open)-1]; {
		case glob[i] == '\\':
			i++
		case glob[i] == '{':
			open = append(open, group{0, 1})
		case glob[i] == ',' && len(open) > 1:
			top.done, top.present = top.done+top.present, 1
		case glob[i] == '}' && len(open) > 1:
			open = open[:len(open)-1]
			open[len(open)-1].present *= top.done + top.present
		}
		if top := open[len(open)-1]; top.done+top.present > MaxAlternatives || len(open) > MaxAlternatives {
			return true
		}
	}
	return false
}
