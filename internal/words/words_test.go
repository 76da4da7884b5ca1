package words

import (
	"strings"
	"testing"
	"unicode"
)

func TestWordsFolded(t *testing.T) {
	for text, want := range map[string]string{
		"Don't snake_case, 2nd!":      "don t snake case 2nd",
		"CAFÉ cafe\u0301 Straße Łódź": "cafe cafe strasse lodz",
		"İstanbul ΟΔΌΣ οδός Ёлка":     "istanbul οδοσ οδοσ елка",
		"Go言語、ガス ｶ Ｇｏ ﬁn":             "go 言 語 ガ ス カ go fin",
		"שָׁלוֹם किताब ❤️ok":          "שלום किताब ❤ ok",
	} {
		var got []string
		for w := range All(text) {
			got = append(got, Fold(text[w.Start:w.End]))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

// grep -i looks a word up by its folded form, so it would miss any letter that broke this.
func TestEveryCaseOfALetterFoldsAlike(t *testing.T) {
	for r := range rune(unicode.MaxRune) {
		if other := unicode.SimpleFold(r); other != r && r >= 0x80 && (Fold(string(r)) != Fold(string(other)) || other >= 0x80 && classOf(r) != classOf(other)) {
			t.Errorf("%U and %U differ", r, other)
		}
	}
}
