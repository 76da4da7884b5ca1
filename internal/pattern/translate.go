package pattern

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"
	"sync"
	"unicode"
)

// wordTables are the characters of \w, as Unicode's standard for regular expressions has them.
var wordTables = []*unicode.RangeTable{
	unicode.L, unicode.M, unicode.Nd, unicode.Nl, unicode.Pc, unicode.Other_Alphabetic, unicode.Join_Control,
}

// classes spells each of Perl's classes as the inside of brackets.
var classes = sync.OnceValue(func() map[byte]string {
	spelled := map[byte]string{}
	for letter, tables := range map[byte][]*unicode.RangeTable{'w': wordTables, 'd': {unicode.Nd}, 's': {unicode.White_Space}} {
		var inside strings.Builder
		for _, table := range tables {
			for _, r := range table.R16 {
				spellRange(&inside, rune(r.Lo), rune(r.Hi), rune(r.Stride))
			}
			for _, r := range table.R32 {
				spellRange(&inside, rune(r.Lo), rune(r.Hi), rune(r.Stride))
			}
		}
		rest, _ := syntax.Parse("[^"+inside.String()+"]", syntax.Perl)
		var outside strings.Builder
		for i := 0; i < len(rest.Rune); i += 2 {
			spellRange(&outside, rest.Rune[i], rest.Rune[i+1], 1)
		}
		spelled[letter], spelled[letter-'a'+'A'] = inside.String(), outside.String()
	}
	return spelled
})

func spellRange(out *strings.Builder, lo, hi, stride rune) {
	if stride == 1 {
		fmt.Fprintf(out, `\x{%x}-\x{%x}`, lo, hi)
		return
	}
	for r := lo; r <= hi; r += stride {
		fmt.Fprintf(out, `\x{%x}`, r)
	}
}

// translate turns ripgrep's syntax into Go's. It refuses what Go would silently read as something else.
func translate(text string) (string, error) {
	var out strings.Builder
	inClass := false
	for text != "" {
		piece, size := text[:1], 1
		switch {
		case strings.HasPrefix(text, `\<`), strings.HasPrefix(text, `\>`), strings.HasPrefix(text, `\b{start`), strings.HasPrefix(text, `\b{end`):
			return "", errors.New(`\<, \> and \b{…} are not supported; \b is`)
		case text[0] == '\\' && len(text) > 1:
			piece, size = translateEscape(text, inClass)
		case !inClass && text[0] == '[':
			size = len(text) - len(strings.TrimPrefix(strings.TrimPrefix(text[1:], "^"), "]"))
			piece, inClass = text[:size], true
		case inClass && strings.HasPrefix(text, "[:") && strings.Contains(text, ":]"):
			size = strings.Index(text, ":]") + 2
			piece = text[:size]
		case inClass && (text[0] == '[' || strings.HasPrefix(text, "&&") || strings.HasPrefix(text, "--") || strings.HasPrefix(text, "~~")):
			return "", errors.New(`nested classes, &&, -- and ~~ are not supported; put \ before such a character in brackets`)
		case text[0] == ']':
			inClass = false
		}
		out.WriteString(piece)
		text = text[size:]
	}
	return out.String(), nil
}

func translateEscape(text string, inClass bool) (piece string, size int) {
	letter, rest := text[1], text[2:]
	digits := map[byte]int{'u': 4, 'U': 8}[letter]
	name, _, braced := strings.Cut(rest, "}")
	braced = braced && rest[0] == '{'
	switch {
	case strings.IndexByte("wdsWDS", letter) >= 0 && inClass:
		return classes()[letter], 2
	case strings.IndexByte("wdsWDS", letter) >= 0:
		return "(?-i:[" + classes()[letter] + "])", 2 // they have every case already, and folding them is slow
	case digits > 0 && braced:
		return `\x`, 2
	case digits > 0 && len(rest) >= digits:
		return `\x{` + rest[:digits] + "}", 2 + digits
	case (letter == 'p' || letter == 'P') && braced: // Go knows \p{Script=Greek} as \p{Greek}
		return text[:3] + name[max(strings.LastIndexAny(name, "=:"), 0)+1:] + "}", len(name) + 3
	}
	return text[:2], 2
}
