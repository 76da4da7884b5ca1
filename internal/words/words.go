// Package words cuts text into the units that the text index holds, and folds them.
//
// Whether a character is part of a word depends on that character alone. So the
// words of a substring are substrings of the text's words, which lets grep use the
// index. Unicode's own word boundaries look at the neighbours, and would not.
package words

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Class is the part that a character plays.
type Class uint8

const (
	separator Class = iota
	// Run characters are letters, marks and digits, which join into words.
	Run
	// Unspaced characters belong to scripts that do not mark where words end. Each is a word.
	Unspaced
	// Symbol characters, such as emoji, are a word each.
	Symbol
)

// Word is text[Start:End].
type Word struct {
	Start, End int
	Class      Class
}

// Follows reports whether w and the word before it are neighbours in an unspaced script, and so a pair.
func (w Word) Follows(before Word) bool {
	return w.Class == Unspaced && before.Class == Unspaced && before.End == w.Start
}

var isASCIIRun = func() (table [256]bool) {
	for _, b := range []byte("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz") {
		table[b] = true
	}
	return table
}()

var unspaced = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul, unicode.Bopomofo, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

func classOf(r rune) Class {
	const firstUnspaced, sharedKana = 0xE00, "\u3099\u309aーｰﾞﾟ〆"
	switch {
	case r >= firstUnspaced && unicode.Is(unicode.Variation_Selector, r):
		return separator
	case unicode.IsLetter(r), unicode.IsMark(r), unicode.IsNumber(r):
		if r >= firstUnspaced && (unicode.In(r, unspaced...) || strings.ContainsRune(sharedKana, r)) {
			return Unspaced
		}
		return Run
	case unicode.IsSymbol(r) && r != utf8.RuneError:
		return Symbol
	}
	return separator
}

// Next returns the first word of text at or after from. At the end, its Start is len(text).
func Next(text string, from int) Word {
	i := from
	for i < len(text) && !isASCIIRun[text[i]] {
		if text[i] < utf8.RuneSelf {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		if class := classOf(r); class == Run {
			break
		} else if class != separator {
			return Word{i, i + size, class}
		}
		i += size
	}
	for start := i; ; {
		for i < len(text) && isASCIIRun[text[i]] {
			i++
		}
		if i == len(text) || text[i] < utf8.RuneSelf {
			return Word{start, i, Run}
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		if classOf(r) != Run {
			return Word{start, i, Run}
		}
		i += size
	}
}

// All yields the words of text.
func All(text string) iter.Seq[Word] {
	return func(yield func(Word) bool) {
		for w := Next(text, 0); w.Start < len(text) && yield(w); {
			w = Next(text, w.End)
		}
	}
}

// Composed joins kana and Hangul that are spelled in parts, as a Mac spells names. Fold cannot: each part is a word.
func Composed(text string) string {
	isPart := func(r rune) bool {
		return r == 0x3099 || r == 0x309a || r >= 0x1100 && r <= 0x11ff || r == 0xff9e || r == 0xff9f
	}
	hasLead := strings.IndexByte(text, 0xe1) >= 0 || strings.IndexByte(text, 0xe3) >= 0 || strings.IndexByte(text, 0xef) >= 0
	if hasLead && strings.ContainsFunc(text, isPart) {
		return norm.NFKC.String(text)
	}
	return text
}
