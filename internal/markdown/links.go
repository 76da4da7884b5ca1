// Package markdown finds the links, tags and anchors of a note, and says where a
// link leads. It takes text with LF line ends.
package markdown

import (
	"html"
	"net/url"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

// maxLinkSize keeps the scan linear in a text that is full of brackets.
const maxLinkSize = 2048

// Syntax is how a link is written.
type Syntax string

// The syntaxes. Inline includes a reference's definition.
const (
	Wiki   Syntax = "wikilink"
	Inline Syntax = "markdown"
	HTML   Syntax = "html"
)

// Link is a link to something in the folder.
type Link struct {
	Syntax Syntax
	Embed  bool
	// Target is a path or a name, without escapes. It is empty for the note itself.
	Target string
	// Fragment is a heading, or ^ and a block's id.
	Fragment string
	Text     string
	Line     int

	// start and end are the target's place in the note.
	start, end int
	// quote is the character that the target is enclosed in, if that decides how it is spelled.
	quote byte
}

// Links returns the links that are not in code, in their order.
func Links(text string) []Link { return InProse(text, Scan(text)) }

// InProse drops those of the links of text that are in code. That takes a full parse, so ask only of those that matter.
func InProse(text string, links []Link) []Link {
	if len(links) == 0 {
		return nil
	}
	code := codeOf(text)
	return slices.DeleteFunc(links, func(l Link) bool { return code.covers(l.start) })
}

// Scan quickly finds all that looks like a link, in code too.
func Scan(text string) []Link {
	var links []Link
	Visit(text, func(l Link) { links = append(links, l) })
	slices.SortFunc(links, func(a, b Link) int { return a.start - b.start })
	line, counted := 1, 0
	for i, l := range links {
		line, counted = line+strings.Count(text[counted:l.start], "\n"), l.start
		links[i].Line = line
	}
	return links
}

// Visit is Scan in no order, and without the lines.
func Visit(text string, found func(Link)) {
	s := scanner{text: text, body: bodyStart(text), found: found}
	s.each('[', func(at int) {
		if strings.HasPrefix(text[at:], "[[") {
			s.wiki(at)
		}
	})
	s.each(']', func(at int) {
		if at >= s.body && at+1 < len(text) && (text[at+1] == '(' || text[at+1] == ':') {
			s.inline(at)
		}
	})
	s.each('<', s.element)
}

// LeadingWikilink returns the wikilink or the embed that prose starts with, and its size, which is 0 if there is none.
func LeadingWikilink(prose string) (found Link, size int) {
	at := len(prose) - len(strings.TrimPrefix(prose, "!"))
	if strings.HasPrefix(prose[at:], "[[") {
		s := scanner{text: prose, found: func(l Link) { found, size = l, strings.Index(prose, "]]")+2 }}
		s.wiki(at)
	}
	return found, size
}

// ParseURL returns the link that a destination spells. ok is false unless it leads into the folder.
func ParseURL(syntax Syntax, destination string) (found Link, ok bool) {
	s := scanner{found: func(l Link) { found, ok = l, true }}
	s.addURL(Link{Syntax: syntax}, destination)
	return found, ok
}

func bodyStart(text string) int { return len(text) - len(document.Split(text).Body) }

type scanner struct {
	text  string
	body  int
	found func(Link)
}

func (s *scanner) each(mark byte, found func(at int)) {
	for at := 0; ; at++ {
		n := strings.IndexByte(s.text[at:], mark)
		if n < 0 {
			return
		}
		if at += n; !s.isEscaped(at) {
			found(at)
		}
	}
}

func (s *scanner) isEscaped(at int) bool {
	return (at-len(strings.TrimRight(s.text[:at], `\`)))%2 == 1
}

func (s *scanner) after(at int) string { return s.text[at:min(at+maxLinkSize, len(s.text))] }

func (s *scanner) before(at int) byte {
	if at == 0 {
		return '\n'
	}
	return s.text[at-1]
}

func (s *scanner) lineUpTo(at int) string {
	line := s.text[max(at-maxLinkSize, 0):at]
	return line[strings.LastIndexByte(line, '\n')+1:]
}

func (s *scanner) wiki(at int) {
	inner, _, closed := strings.Cut(s.after(at+2), "]]")
	if !closed || strings.HasPrefix(inner, "[") || strings.Contains(inner, "[[") || strings.Contains(inner, "\n") ||
		at >= s.body && isNumber(inner) && strings.HasPrefix(s.text[at+len(inner)+4:], "(") {
		return
	}
	l := Link{Syntax: Wiki, Embed: s.before(at) == '!'}
	if at < s.body {
		line := s.lineUpTo(at)
		l.quote = quoteAtEnd(line)
		if strings.HasPrefix(strings.TrimSpace(line), "#") || l.quote == unquoted && strings.ContainsAny(inner, `,"]`) {
			return // a comment, or a list of lists
		}
		if l.quote == '\'' {
			inner = strings.ReplaceAll(inner, "''", "\x00\x00") // of the same length, so that places hold
		}
	}
	target, alias, hasAlias := strings.Cut(inner, "|")
	if hasAlias {
		target = strings.TrimSuffix(target, `\`) // as a table needs
	}
	target, fragment, _ := strings.Cut(target, "#")
	l.start = at + 2 + len(target) - len(strings.TrimLeft(target, " "))
	l.end = l.start + len(strings.Trim(target, " "))
	clean := func(text string) string { return strings.ReplaceAll(strings.TrimSpace(text), "\x00\x00", "'") }
	l.Target, l.Fragment, l.Text = clean(target), clean(fragment), clean(alias)
	s.add(l)
}

// unquoted stands for the quote of a plain value in frontmatter.
const unquoted = ' '

// quoteAtEnd returns the quote that is open at the end of part of a line of frontmatter.
func quoteAtEnd(line string) byte {
	quote, last := byte(unquoted), byte(':')
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case quote == '"' && c == '\\', quote == '\'' && strings.HasPrefix(line[i:], "''"):
			i++
		case quote != unquoted && c == quote:
			quote, last = unquoted, c
		case quote != unquoted, c == ' ':
		case (c == '"' || c == '\'') && strings.IndexByte(":=-[{,", last) >= 0:
			quote = c
		default:
			last = c
		}
	}
	return quote
}

// isNumber tells a citation, such as [[1]](source.md), from a wikilink.
func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// mayDefine reports whether a reference's definition can start at a bracket. It cannot interrupt a paragraph.
func (s *scanner) mayDefine(open int) bool {
	line := s.lineUpTo(open)
	if marks := strings.Trim(line, " >"); marks != "" || open-len(line) <= s.body {
		return strings.Trim(marks, "-*+0123456789.") == ""
	}
	above := strings.Trim(s.lineUpTo(open-len(line)-1), " \t>")
	return above == "" || strings.IndexByte("#`~-=*_<{\"'(", above[0]) >= 0 || strings.Contains(above, "]:") || !strings.Contains(above, " ") && strings.ContainsAny(above, "/.")
}

// inline takes the bracket that ends a link's text, or a reference's label.
func (s *scanner) inline(at int) {
	open := s.opening(at)
	if open < 0 || s.text[open+1] == '[' && s.text[at-1] == ']' && !isNumber(s.text[open+2:at-1]) {
		return
	}
	l := Link{Syntax: Inline, Embed: s.before(open) == '!' && !s.isEscaped(open-1), Text: s.text[open+1 : at]}
	defines := s.text[at+1] == ':'
	if defines && (!s.mayDefine(open) || strings.HasPrefix(l.Text, "^") || strings.TrimSpace(l.Text) == "") {
		return
	}
	window := s.after(at + 2)
	rest := strings.TrimLeft(strings.TrimPrefix(strings.TrimLeft(window, " \t"), "\n"), " \t")
	l.start = at + 2 + len(window) - len(rest)
	size := destinationSize(rest)
	destination, rest := rest[:size], rest[size:]
	if strings.HasPrefix(destination, "<") {
		l.start, l.quote, destination = l.start+1, '<', destination[1:size-1]
	}
	if defines {
		rest, _, _ = strings.Cut(rest, "\n")
	}
	if rest = afterTitle(rest); defines && rest == "" || !defines && strings.HasPrefix(rest, ")") {
		s.addURL(l, destination)
	}
}

// opening returns the bracket that the one at end closes, or -1.
func (s *scanner) opening(end int) int {
	for at, depth := end-1, 0; at >= max(end-maxLinkSize, s.body); at-- {
		switch c := s.text[at]; {
		case c == '\n' && s.before(at) == '\n':
			return -1
		case c != '[' && c != ']' || s.isEscaped(at):
		case c == ']':
			if depth++; depth > maxDepth {
				return -1
			}
		case depth == 0:
			return at
		default:
			depth--
		}
	}
	return -1
}

func destinationSize(text string) int {
	if strings.HasPrefix(text, "<") {
		if end := strings.IndexAny(text, ">\n"); end > 0 && text[end] == '>' {
			return end + 1
		}
		return 0
	}
	for i, depth := 0, 0; i < len(text); i++ {
		switch c := text[i]; {
		case c <= ' ', c == ')' && depth == 0:
			return i
		case c == '\\':
			i++
		case c == '(':
			depth++
		case c == ')':
			depth--
		}
	}
	return len(text)
}

func afterTitle(text string) string {
	text = strings.TrimSpace(text)
	if text == "" {
		return ""
	}
	if kind := strings.IndexByte(`"'(`, text[0]); kind >= 0 {
		for i := 1; i < len(text); i++ {
			switch text[i] {
			case '\\':
				i++
			case `"')`[kind]:
				return strings.TrimSpace(text[i+1:])
			}
		}
	}
	return text
}

var linkingElements = []struct{ name, attribute string }{{"a", "href"}, {"img", "src"}, {"video", "src"}, {"audio", "src"}, {"source", "src"}}

func (s *scanner) element(at int) {
	for _, e := range linkingElements {
		rest, ok := strings.CutPrefix(s.after(at+1), e.name)
		if !ok || at < s.body || rest == "" || rest[0] > ' ' {
			continue
		}
		tag, _, _ := strings.Cut(rest, ">")
		head, value, ok := strings.Cut(tag, e.attribute+"=")
		for ok && (head == "" || head[len(head)-1] > ' ') { // as in data-src
			head, value, ok = strings.Cut(value, e.attribute+"=")
		}
		if !ok || value == "" || value[0] != '"' && value[0] != '\'' {
			continue
		}
		if destination, _, closed := strings.Cut(value[1:], value[:1]); closed {
			s.addURL(Link{Syntax: HTML, Embed: e.name != "a", start: at + 1 + len(e.name) + len(tag) - len(value) + 1}, destination)
		}
	}
}

func (s *scanner) addURL(l Link, destination string) {
	if scheme, _, ok := strings.Cut(destination, ":"); ok && isScheme(scheme) || strings.HasPrefix(destination, "//") {
		return
	}
	target, fragment, _ := strings.Cut(destination, "#")
	target, _, _ = strings.Cut(target, "?")
	l.end, l.Target, l.Fragment = l.start+len(target), unescape(target), unescape(fragment)
	s.add(l)
}

func isScheme(text string) bool {
	return text != "" && strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789+-.") == ""
}

// add leaves out a template's placeholders.
func (s *scanner) add(l Link) {
	isPlaceholder := strings.Contains(l.Target, "{{") || strings.Contains(l.Target, "<%") || strings.Contains(l.Target, "{%")
	if l.Target+l.Fragment != "" && !isPlaceholder && !strings.Contains(l.Target, "\n") {
		s.found(l)
	}
}

func unescape(text string) string {
	for at := 0; at < len(text)-1; at++ {
		if text[at] == '\\' && strings.IndexByte("!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~", text[at+1]) >= 0 {
			text = text[:at] + text[at+1:]
		}
	}
	if strings.Contains(text, ";") {
		text = html.UnescapeString(text)
	}
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return strings.ReplaceAll(text, "%20", " ")
}
