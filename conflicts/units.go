package conflicts

import (
	"crypto/sha256"
	"slices"
	"strings"
)

// unit is a line, or lines that only make sense together: a fenced block or a table.
type unit struct {
	text string
	// key is the same for two units that are one piece of shared text. It is empty
	// for blank lines, rules and other scaffolding, which each writer needs for themselves.
	key string
}

func (u unit) isLine() bool { return strings.Count(u.text, "\n") == 1 }

func (u unit) isIndented() bool { return u.text[0] == ' ' || u.text[0] == '\t' }

// unitsOf keys each line by what it stands under: "- gym" under Monday and under
// Tuesday are two things, as are the equal details of two list items.
func unitsOf(lines []string) (units []unit) {
	var headings []string // the latest of each level
	label, parent := "", ""
	for len(lines) > 0 {
		n := max(fencedLength(lines), tableLength(lines), 1)
		u := unit{text: join(lines[:n])}
		lines = lines[n:]
		level := headingLevel(u.text)
		if level > 0 {
			headings, label = append(headings, make([]string, level)...)[:level-1], ""
		}
		switch {
		case u.isLine() && isScaffolding(u.text):
		case u.isIndented():
			u.key = parent + u.text
		case u.isLine() && isLabel(u.text):
			label = digest(parent + u.text)
			u.key, parent = label, label
		default:
			u.key = digest(join(headings) + label + u.text)
			parent = u.key
		}
		if units = append(units, u); level > 0 {
			headings = append(headings, u.key)
		}
	}
	return units
}

// digest keeps keys short, however much they stand under.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return string(sum[:16])
}

// isLabel recognises a heading in all but syntax, as in "**Ann**" or "Traceback:".
func isLabel(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasSuffix(line, ":") || strings.HasPrefix(line, "**") && strings.HasSuffix(line, "**")
}

func isShort(line string) bool {
	return len(line) < 200 && len(wordsOf(line)) < phraseLength
}

func isScaffolding(line string) bool {
	line = strings.TrimSpace(line)
	isTag := strings.HasPrefix(line, "<") && strings.Index(line, ">") == len(line)-1 && !strings.Contains(line, "://") && !strings.HasPrefix(line, "<!--") ||
		strings.HasPrefix(line, "{{") && strings.Index(line, "}}") == len(line)-2
	return isTag || !isWord(line) || fenceOf(line) != ""
}

func headingLevel(line string) int {
	rest := strings.TrimLeft(line, "#")
	if level := len(line) - len(rest); level <= 6 && strings.HasPrefix(rest, " ") {
		return level
	}
	return 0
}

// fenceOf returns the backticks or tildes with which line opens or closes a block of code.
func fenceOf(line string) string {
	line = strings.TrimLeft(line, " \t")
	if !strings.HasPrefix(line, "```") && !strings.HasPrefix(line, "~~~") {
		return ""
	}
	rest := strings.TrimLeft(line, line[:1])
	if strings.Contains(rest, "`") {
		return ""
	}
	return line[:len(line)-len(rest)]
}

func closesFence(line, fence string) bool {
	own := fenceOf(line)
	return strings.HasPrefix(own, fence) && own == strings.TrimSpace(line)
}

// fencedLength counts the lines of the block of code that lines start with. One that is never closed runs to the end.
func fencedLength(lines []string) int {
	fence := fenceOf(lines[0])
	if fence == "" {
		return 0
	}
	if i := slices.IndexFunc(lines[1:], func(line string) bool { return closesFence(line, fence) }); i >= 0 {
		return i + 2
	}
	return len(lines)
}

func tableLength(lines []string) int {
	if len(lines) < 2 || !strings.Contains(lines[1], "|") || !strings.Contains(lines[1], "-") || strings.Trim(lines[1], "|-: \n") != "" {
		return 0
	}
	if i := slices.IndexFunc(lines, func(line string) bool { return !strings.Contains(line, "|") }); i >= 0 {
		return i
	}
	return len(lines)
}

// fences follows the blocks of code in a growing text.
type fences struct {
	scanned int
	// opened is the line that opens the block which is still open, if fence is set.
	opened int
	fence  string
}

func (f *fences) follow(lines []string) {
	for ; f.scanned < len(lines); f.scanned++ {
		if line := lines[f.scanned]; f.fence == "" {
			f.opened, f.fence = f.scanned, fenceOf(line)
		} else if closesFence(line, f.fence) {
			f.fence = ""
		}
	}
}
