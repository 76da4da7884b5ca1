package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp/syntax"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// wordTables are the characters of \w, as Unicode's standard for regular expressions has them.
var wordTables = []*unicode.RangeTable{
	unicode.L, unicode.M, unicode.Nd, unicode.Nl, unicode.Pc, unicode.Other_Alphabetic, unicode.Join_Control,
}

// classes spells each of Perl's classes as the inside of brackets.
var classes = sync.OnceValue(func() map[byte]string {
	spelled := map[byte]string{}
	for letter, tables := range map[byte][]*unicode.RangeTable{'w': wordTables, 'd': {unicode.Nd}, 's': {unicode.White_Space}} {
		spelled[letter], spelled[letter-'a'+'A'] = spellTables(tables)
	}
	return spelled
})

func spellTables(tables []*unicode.RangeTable) (class, opposite string) {
	var inside, outside strings.Builder
	for _, table := range tables {
		for _, r := range table.R16 {
			spellRange(&inside, rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
		for _, r := range table.R32 {
			spellRange(&inside, rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
	}
	rest, _ := syntax.Parse("[^"+inside.String()+"]", syntax.Perl)
	for i := 0; i < len(rest.Rune); i += 2 {
		spellRange(&outside, rest.Rune[i], rest.Rune[i+1], 1)
	}
	return inside.String(), outside.String()
}

// property returns the tables of a Unicode property, which Go's syntax lacks, or nil.
func property(name string) []*unicode.RangeTable {
	loose := func(name string) string {
		return strings.ToLower(strings.NewReplacer("_", "", "-", "", " ", "").Replace(name))
	}
	switch loose(name) {
	case "alphabetic", "alpha":
		return []*unicode.RangeTable{unicode.L, unicode.Nl, unicode.Other_Alphabetic, unicode.Other_Lowercase, unicode.Other_Uppercase}
	case "uppercase", "upper":
		return []*unicode.RangeTable{unicode.Lu, unicode.Other_Uppercase}
	case "lowercase", "lower":
		return []*unicode.RangeTable{unicode.Ll, unicode.Other_Lowercase}
	}
	for known, table := range unicode.Properties {
		if loose(known) == loose(name) {
			return []*unicode.RangeTable{table}
		}
	}
	return nil
}

// repetition spells {n}, {n,} or {n,m} after atom, at the start of text. Go's counts end at 1,000, so a larger one is made of several.
func repetition(atom, text string) (piece string, size int) {
	const most, limit = 1000, 100_000
	counts, _, closed := strings.Cut(text[1:], "}")
	from, to, isRange := strings.Cut(strings.ReplaceAll(counts, " ", ""), ",")
	least, err := strconv.ParseUint(from, 10, 32)
	upTo, toErr := strconv.ParseUint(cmp.Or(to, from), 10, 32)
	if !closed || err != nil || toErr != nil || upTo < least || upTo > limit {
		return "{", 1
	}
	for upTo > most && atom != "" {
		piece += fmt.Sprintf("{%d,%d}%s", min(least, most), most, atom)
		least, upTo = least-min(least, most), upTo-most
	}
	if isRange && to == "" {
		return piece + fmt.Sprintf("{%d,}", least), len(counts) + 2
	}
	return piece + fmt.Sprintf("{%d,%d}", least, upTo), len(counts) + 2
}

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
	atom, groups := 0, []int{} // where the last thing that can be repeated starts in out, and each open group
	for text != "" {
		_, size := utf8.DecodeRuneInString(text)
		piece, before := text[:size], out.String()[atom:]
		if !inClass {
			atom = out.Len()
		}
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
		case !inClass && text[0] == '(':
			groups = append(groups, atom)
		case !inClass && text[0] == ')' && len(groups) > 0:
			atom, groups = groups[len(groups)-1], groups[:len(groups)-1]
		case !inClass && text[0] == '{':
			piece, size = repetition(before, text)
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
		return `\x` + name + "}", len(name) + 3
	case digits > 0 && len(rest) >= digits:
		return `\x{` + rest[:digits] + "}", 2 + digits
	case letter == 'x' && braced:
		return text[:len(name)+3], len(name) + 3
	case letter == 'x' && len(rest) >= 2:
		return text[:4], 4
	case (letter == 'p' || letter == 'P') && !braced && rest != "":
		return text[:3], 3
	case (letter == 'p' || letter == 'P') && braced && property(name[1:]) != nil:
		class, opposite := spellTables(property(name[1:]))
		if letter == 'P' {
			class = opposite
		}
		if !inClass {
			class = "[" + class + "]"
		}
		return class, len(name) + 3
	case (letter == 'p' || letter == 'P') && braced: // Go knows \p{Script=Greek} as \p{Greek}
		return text[:3] + name[max(strings.LastIndexAny(name, "=:"), 0)+1:] + "}", len(name) + 3
	}
	return text[:2], 2
}
