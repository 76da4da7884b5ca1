package pathrule

import (
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// pattern is one line in gitignore syntax. go-git's matcher is not used because
// it does not backtrack over `**` and misreads `[!a]`.
type pattern struct {
	prefix   string // the directory that it applies in, with a final slash; "" at the root
	glob     glob
	anchored bool
	dirOnly  bool
	negated  bool
}

type patterns []pattern

var literalBraces = strings.NewReplacer(`\{`, `\{`, `\}`, `\}`, `{`, `\{`, `}`, `\}`)

func parsePattern(dir, line string) (p pattern, ok bool) {
	line = strings.TrimSuffix(line, "\r")
	if trimmed := strings.TrimRight(line, " "); trimmed != line && strings.HasSuffix(trimmed, `\`) {
		line = trimmed + " "
	} else {
		line = trimmed
	}
	if line == "" || line[0] == '#' {
		return p, false
	}
	if dir != "." {
		p.prefix = dir + "/"
	}
	line, p.negated = strings.CutPrefix(line, "!")
	line, p.dirOnly = strings.CutSuffix(line, "/")
	p.anchored = strings.Contains(line, "/")
	if strings.HasSuffix(line, "/**") {
		line += "/*" // to git this is everything inside, but not the directory itself
	}
	p.glob = newGlob(literalBraces.Replace(strings.TrimPrefix(line, "/")))
	return p, true
}

// ValidPattern reports whether line is well-formed gitignore syntax.
func ValidPattern(line string) bool {
	p, ok := parsePattern(".", line)
	return !ok || doublestar.ValidatePattern(p.glob.pattern)
}

func parsePatterns(dir string, lines []string) patterns {
	var list patterns
	for _, line := range lines {
		if p, ok := parsePattern(dir, line); ok && doublestar.ValidatePattern(p.glob.pattern) {
			list = append(list, p)
		}
	}
	return list
}

// parseSetting also takes "./notes" as people mean it, although git would not.
func parseSetting(lines []string, spell func(string) string) patterns {
	cleaned := make([]string, len(lines))
	for i, line := range lines {
		if strings.HasPrefix(line, "./") {
			line = line[1:]
		}
		cleaned[i] = spell(line)
	}
	return parsePatterns(".", cleaned)
}

// decide gives the verdict of the last pattern that matches name itself. Its
// parents are the caller's business.
func (list patterns) decide(name string, isDir bool) (excluded, matched bool) {
	base := path.Base(name)
	for i := len(list) - 1; i >= 0; i-- {
		p := &list[i]
		if p.dirOnly && !isDir {
			continue
		}
		subject := base
		if p.anchored {
			subject = strings.TrimPrefix(name, p.prefix)
		}
		if p.glob.matches(subject) {
			return !p.negated, true
		}
	}
	return false, false
}

// cover reports whether the patterns exclude name or a directory above it.
func (list patterns) cover(name string, isDir bool) bool {
	for ; len(list) > 0 && name != "."; name, isDir = path.Dir(name), true {
		if excluded, _ := list.decide(name, isDir); excluded {
			return true
		}
	}
	return false
}
