package words

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// plainLetters are the letters that Unicode does not take apart, but that people type without their marks.
var plainLetters = map[rune]string{
	'ß': "ss", 'æ': "ae", 'œ': "oe", 'ø': "o", 'đ': "d", 'ð': "d", 'ł': "l", 'ħ': "h", 'ı': "i", 'þ': "th", 'ς': "σ",
}

// Fold removes case, accents and width.
func Fold(text string) string { return string(AppendFolded(make([]byte, 0, len(text)), text)) }

// AppendFolded is Fold into out. It goes character by character, so that it keeps
// substrings, and characters that a regular expression takes for one letter fold alike.
func AppendFolded(out []byte, text string) []byte {
	for _, r := range text {
		switch {
		case r >= 'A' && r <= 'Z':
			out = append(out, byte(r)+'a'-'A')
		case r < utf8.RuneSelf:
			out = append(out, byte(r))
		case classOf(r) == Unspaced: // its marks tell words apart
			out = norm.NFKC.AppendString(out, string(r))
		default:
			out = appendBare(out, r)
		}
	}
	return out
}

func appendBare(out []byte, r rune) []byte {
	for _, part := range norm.NFKD.String(string(firstOfCase(r))) {
		part = unicode.ToLower(part)
		if plain, ok := plainLetters[part]; ok {
			out = append(out, plain...)
		} else if !isAccent(part) {
			out = utf8.AppendRune(out, part)
		}
	}
	return out
}

// firstOfCase returns the same letter for all cases of r.
func firstOfCase(r rune) rune {
	first := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		if !unicode.IsLetter(first) || other < first && unicode.IsLetter(other) {
			first = other
		}
	}
	if !unicode.IsLetter(first) {
		return unicode.ToLower(r)
	}
	return first
}

// isAccent covers the marks that writers leave out: those of Latin, Greek and
// Cyrillic, and the vowels of Hebrew and Arabic. Indic vowel signs stay.
func isAccent(r rune) bool { return r < 0x700 && unicode.Is(unicode.Mn, r) }
