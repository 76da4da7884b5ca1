package markdown

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Tags returns the #tags in the prose of a note's body, without the #, as often as they occur.
func Tags(body string) (tags []string) {
	var isProse func(int) bool
	for at := 0; ; {
		n := strings.IndexByte(body[at:], '#')
		if n < 0 {
			return tags
		}
		before, _ := utf8.DecodeLastRuneInString(body[:at+n])
		startsWord := at+n == 0 || unicode.IsSpace(before)
		at += n + 1
		tag := LeadingTag(body[at:])
		if !startsWord || tag == "" {
			continue
		}
		if isProse == nil {
			isProse = Prose(body)
		}
		if isProse(at) {
			tags = append(tags, strings.Clone(tag))
		}
	}
}

// LeadingTag returns the tag that the text after a # starts with, or "".
func LeadingTag(text string) string {
	tag := text[:len(text)-len(strings.TrimLeftFunc(text, inTag))]
	if !strings.ContainsFunc(tag, func(r rune) bool { return !unicode.IsDigit(r) }) {
		return ""
	}
	return tag
}

func inTag(r rune) bool {
	return r == '_' || r == '-' || r == '/' || unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r) || r >= utf8.RuneSelf && unicode.IsSymbol(r)
}
