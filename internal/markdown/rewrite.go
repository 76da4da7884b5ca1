package markdown

import (
	"fmt"
	"path"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
)

// Move is a note and the folder around it, before and after files are renamed.
type Move struct {
	// From and To are the note's own paths.
	From, To      string
	Before, After Names
	// Renamed returns what a path of before has become.
	Renamed func(string) string
	// Unlisted reports whether, before, there was a directory or an ignored file at a path.
	Unlisted func(string) bool
}

// Rewrite returns the note with each link that led to a file leading to that file still, and how many it changed.
func (m Move) Rewrite(note string) (_ string, changed int, err error) {
	var out strings.Builder
	done := 0
	for _, l := range Links(note) {
		target, ok := m.retarget(l)
		if !ok || l.start < done {
			continue
		}
		spelled, err := spell(l, target, note[l.start:l.end])
		if err != nil {
			return "", 0, err
		}
		out.WriteString(note[done:l.start] + spelled)
		done, changed = l.end, changed+1
	}
	if changed == 0 {
		return note, 0, nil
	}
	rewritten := out.String() + note[done:]
	if _, broken := document.ParseNote(rewritten); broken != nil {
		if _, wasBroken := document.ParseNote(note); wasBroken == nil {
			return "", 0, fmt.Errorf("the new name would break its frontmatter: %w", broken)
		}
	}
	return rewritten, changed, nil
}

// Literal returns the path that a link names if it is read as a browser would.
func Literal(l Link, source string) string {
	if strings.HasPrefix(l.Target, "/") {
		return path.Join(".", l.Target)
	}
	return path.Join(path.Dir(source), l.Target)
}

// retarget keeps the link's style as far as that still finds the file.
func (m Move) retarget(l Link) (target string, changes bool) {
	old, route := Resolve(l, m.From, m.Before)
	if route == Nowhere {
		return m.retargetUnlisted(l)
	}
	wanted := m.Renamed(old)
	// Programs other than Obsidian follow only a relative path, so it must stay one.
	if now, how := Resolve(l, m.To, m.After); now == wanted && (how == route || l.Syntax == Wiki || route != Relative) {
		return "", false
	}
	var choices []string
	switch {
	case strings.HasPrefix(l.Target, "/"):
		choices = []string{"/" + wanted}
	case route == Relative:
		choices = []string{m.relative(l, wanted)}
	case !strings.Contains(l.Target, "/"):
		choices = []string{path.Base(wanted)}
	}
	hasExtension := SameName(path.Base(l.Target), path.Base(old))
	for _, choice := range append(choices, wanted, "/"+wanted) {
		spellings := []string{strings.TrimSuffix(choice, ".md"), choice}
		if hasExtension {
			spellings = spellings[1:]
		}
		for _, l.Target = range spellings {
			if now, _ := Resolve(l, m.To, m.After); now == wanted {
				return l.Target, true
			}
		}
	}
	return "", false
}

func (m Move) retargetUnlisted(l Link) (target string, changes bool) {
	old := Literal(l, m.From)
	if l.Syntax == Wiki || !m.Unlisted(old) || Literal(l, m.To) == m.Renamed(old) {
		return "", false
	}
	if target = m.relative(l, m.Renamed(old)); strings.HasPrefix(l.Target, "/") {
		target = "/" + m.Renamed(old)
	}
	if strings.HasSuffix(l.Target, "/") {
		target += "/"
	}
	return target, true
}

func (m Move) relative(l Link, wanted string) string {
	target := RelativePath(m.To, wanted)
	first, _, _ := strings.Cut(target, "/")
	if first != ".." && first != "." && (l.Syntax == Wiki || strings.HasPrefix(l.Target, "./") || strings.Contains(first, ":")) {
		return "./" + target
	}
	return target
}

// RelativePath spells name as it is reached from the note source.
func RelativePath(source, name string) string {
	target, _ := filepath.Rel(path.Dir(source), name) // both are relative to the folder
	return filepath.ToSlash(target)
}

// spell escapes a target for its place, and letters beyond ASCII if the old one did.
func spell(l Link, target, old string) (string, error) {
	if l.Syntax == Wiki {
		if strings.ContainsAny(target, "#|\n") || strings.Contains(target, "[[") || strings.Contains(target+"]", "]]") || target != strings.TrimSpace(target) ||
			l.quote == '"' && strings.ContainsAny(target, `"\`) || l.quote == unquoted && (strings.ContainsAny(target, `,"]`) || strings.Contains(target, ": ")) {
			return "", fmt.Errorf("the wikilink on line %d cannot spell %q", l.Line, target)
		}
		if l.quote == '\'' {
			target = strings.ReplaceAll(target, "'", "''")
		}
		return target, nil
	}
	special := " %#?()<>\"\\|&`"
	if l.quote == '<' {
		special = strings.ReplaceAll(special[1:], "()", "")
	} else if l.Syntax == HTML {
		special += "'"
	}
	isWide := func(r rune) bool { return r >= utf8.RuneSelf }
	escapesWide := !strings.ContainsFunc(old, isWide) && strings.ContainsFunc(l.Target, isWide)
	var out strings.Builder
	for _, b := range []byte(target) {
		if b < ' ' || strings.IndexByte(special, b) >= 0 || b >= utf8.RuneSelf && escapesWide {
			fmt.Fprintf(&out, "%%%02X", b)
		} else {
			out.WriteByte(b)
		}
	}
	return out.String(), nil
}
