package conflicts

import (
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

func unitsOf(lines []string) (units []unit) {
	var headings []string // the latest of each level
	parent := ""
	for len(lines) > 0 {
		n := max(fencedLength(lines), tableLength(lines), 1)
		u := unit{text: join(lines[:n])}
		lines = lines[n:]
		level := headingLevel(u.text)
		if level > 0 {
			headings = append(headings, make([]string, level)...)[:level-1]
		}
		// "- gym" under Monday and under Tuesday are two things, as are equal details of two list items.
		switch {
		case u.isLine() && isScaffolding(u.text):
		case u.isIndented():
			u.key = parent + u.text
		case isShort(u.text):
			u.key, parent = join(headings)+u.text, u.text
		default:
			u.key, parent = u.text, u.text
		}
		if units = append(units, u); level > 0 {
			headings = append(headings, u.text)
		}
	}
	return units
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

// openFence returns the index of the line that opens a block of code which lines leave open, or -1.
func openFence(lines []string) int {
	opened, fence := -1, ""
	for i, line := range lines {
		if opened < 0 && fenceOf(line) != "" {
			opened, fence = i, fenceOf(line)
		} else if opened >= 0 && closesFence(line, fence) {
			opened = -1
		}
	}
	return opened
}
