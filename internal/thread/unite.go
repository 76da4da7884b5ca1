package thread

import (
	"cmp"
	"slices"
	"strings"
)

// Unite merges the bodies of two files that have both only added to base. Each message stays
// whole, the new ones come in the order of their times, and the result is the same from either side.
func Unite(base, first, second string) (united string, ok bool) {
	base = strings.TrimRight(base, "\n")
	a, aAdds := addedTo(base, first)
	b, bAdds := addedTo(base, second)
	if !aAdds || !bAdds {
		return "", false
	}
	united = base
	take := func(section string) {
		if section != "" && united == "" {
			united = "\n" + section
		} else if section != "" {
			united += "\n\n" + section
		}
	}
	// Text with no heading comes first, or it would pass for a part of the other side's message.
	for _, unsigned := range slices.Compact([]string{min(a[0], b[0]), max(a[0], b[0])}) {
		take(unsigned)
	}
	for a, b = a[1:], b[1:]; len(a)+len(b) > 0; {
		if len(a) == 0 || len(b) > 0 && comesBefore(b[0], a[0]) {
			a, b = b, a
		}
		section := a[0]
		if at := slices.IndexFunc(b, func(other string) bool { return extends(other, section) }); at >= 0 {
			section = b[at]
			b = slices.Delete(b, at, at+1)
		}
		take(section)
		a = a[1:]
	}
	return united + "\n\n", true
}

// extends reports whether a section is the same message as another, perhaps with unsigned text after it.
func extends(section, other string) bool {
	return section == other || strings.Contains(other, "\n>") && strings.HasPrefix(section, other+"\n\n")
}

// addedTo returns the sections that follow base in text, without the blank lines around them.
func addedTo(base, text string) (added []string, ok bool) {
	rest, ok := strings.CutPrefix(text, base)
	for _, section := range sections(rest) {
		added = append(added, strings.Trim(section, "\n"))
	}
	return added, ok && (base == "" || rest == "" || rest[0] == '\n')
}

func comesBefore(a, b string) bool {
	heading := func(section string) Message {
		line, _, _ := strings.Cut(section, "\n")
		m, _ := headingOf(line)
		return m
	}
	return cmp.Or(heading(a).Time.Compare(heading(b).Time), strings.Compare(a, b)) < 0
}
