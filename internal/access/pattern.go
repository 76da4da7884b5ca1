package access

import (
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/tandem/tandem/internal/config"
)

// pattern is a path of a grant. As in `rules`, a directory stands for what is in
// it, except through a final wildcard: "notes/*" stays one level deep.
type pattern struct {
	text string
	// stem is text without a final "/**", and isDeep says that all below a match is covered.
	stem              string
	isDeep, isLiteral bool
}

func newPattern(text string) pattern {
	stem := text
	if strings.HasSuffix("/"+stem, "/**/*") {
		stem = strings.TrimSuffix(stem, "/*")
	}
	if stem == config.Everything {
		return pattern{text: text, stem: ".", isDeep: true, isLiteral: true}
	}
	stem, isDeep := strings.CutSuffix(stem, "/**")
	return pattern{text: text, stem: stem, isDeep: isDeep || !strings.HasSuffix(stem, "*"), isLiteral: !strings.ContainsAny(stem, `*?[{\`)}
}

func (p pattern) covers(name string) bool {
	return p.coversAllIn(name) || !p.isDeep && name != "." && doublestar.MatchUnvalidated(p.stem, name)
}

func (p pattern) coversAllIn(dir string) bool {
	if p.isLiteral {
		return isWithin(dir, p.stem)
	}
	return p.isDeep && dir != "." && doublestar.MatchUnvalidated(p.stem+"/**", dir)
}

// leadsThrough reports whether p may cover something at or below dir.
func (p pattern) leadsThrough(dir string) bool {
	if dir == "." || p.covers(dir) {
		return true
	} else if p.isLiteral {
		return isWithin(p.stem, dir)
	}
	parts := strings.Split(p.stem, "/")
	for i, name := range strings.Split(dir, "/") {
		switch {
		case i == len(parts):
			return false
		case strings.Contains(parts[i], "**"), !doublestar.ValidatePattern(parts[i]): // the second has a slash in braces
			return true
		case !doublestar.MatchUnvalidated(parts[i], name):
			return false
		}
	}
	return true
}

func isWithin(name, dir string) bool {
	rest, ok := strings.CutPrefix(name, dir)
	return dir == "." || ok && (rest == "" || rest[0] == '/')
}

// mayOverlap is false only if no path can match both.
func (p pattern) mayOverlap(other pattern) bool {
	return p.leadsThrough(other.fixedDir()) && other.leadsThrough(p.fixedDir())
}

// fixedDir is the path at or below which all of p's matches are.
func (p pattern) fixedDir() string {
	if p.isLiteral {
		return p.stem
	}
	dir, _ := doublestar.SplitPattern(p.stem)
	return dir
}
