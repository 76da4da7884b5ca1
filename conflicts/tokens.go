package conflicts

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/clipperhouse/uax29/v2/words"
)

// atoms matches what Unicode's rules would split, but only makes sense whole:
// half of one date and half of another is a date that nobody wrote.
var atoms = sync.OnceValue(func() *regexp.Regexp {
	const (
		month   = `(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?`
		day     = `\d{1,2}(?:st|nd|rd|th|\.)?`
		urlBody = `(?:[^\s<>()\[\]"、。]|\([^\s()]*\))*`
		urlEnd  = `(?:[^\s<>()\[\]"、。.,;:!?'*]|\([^\s()]*\))`
	)
	return regexp.MustCompile(strings.Join([]string{
		`(?:\b[a-zA-Z][\w+.-]*://|\bwww\.)` + urlBody + urlEnd,
		`\b[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}/` + urlBody + urlEnd,
		`\]\([^\s()]+\)`,
		`\[\[[^\]\n]+\]\]`,
		`[\w.+-]+@[\w-]+(?:\.[\w-]+)+`,
		`\b` + month + ` ` + day + `(?:,? \d{4})?\b`,
		`\b` + day + ` ` + month + `(?:,? \d{4})?\b`,
		`\d+年(?:\d+月(?:\d+日)?)?|\d+月\d+日|\d+時\d+分`,
		`\b\d{1,2}(?:[:.]\d\d)* ?(?i:[ap]m\b|[ap]\.m\.)`,
		`\b\d{1,3}(?: \d{3})+\b(?:[.,]\d+)?`,
		`[-+−]?[$€£¥]?\d+(?:[-+/:.,T\x{a0}\x{202f}]\d+)*[Z%]?`,
	}, "|"))
})

// lexicon has the atoms of the stretches that were searched, since a merge's texts are mostly the same.
type lexicon map[string][][]int

// atomsIn spares the slow expression the plain words between atoms. An atom has one of a few
// marks, and goes on past a space only in a wikilink, a date, a time or a long number.
func (known lexicon) atomsIn(text string) (found [][]int) {
	start, at, last, inLink := 0, 0, "", false
	search := func() {
		if stretch := text[start:at]; strings.ContainsAny(stretch, digits+"/]@") || strings.Contains(stretch, "www.") {
			within, isKnown := known[stretch]
			if !isKnown {
				within = atoms().FindAllStringIndex(stretch, -1)
				known[stretch] = within
			}
			for _, atom := range within {
				found = append(found, []int{start + atom[0], start + atom[1]})
			}
		}
		start = at
	}
	for word := range strings.SplitAfterSeq(text, " ") {
		if !inLink && !mayJoin(last, word) {
			search()
		}
		if opens, closes := strings.LastIndex(word, "[["), strings.LastIndexAny(word, "]\n"); opens != closes {
			inLink = opens > closes
		}
		at, last = at+len(word), word
	}
	search()
	return found
}

const digits = "0123456789"

// mayJoin reports whether a date, a time or a number can reach from one word into the next.
func mayJoin(word, next string) bool {
	switch leading := len(next) - len(strings.TrimLeft(next, digits)); leading {
	case 0:
		start := strings.ToLower(strings.ToUpper(next[:min(len(next), 4)])) // as the expression folds case
		return strings.ContainsAny(word, digits) && slices.ContainsFunc(afterNumber, func(name string) bool { return strings.HasPrefix(start, name) })
	case 1, 2:
		return strings.TrimRight(word, digits+" ") == strings.TrimRight(word, " ")
	default:
		return leading <= 4
	}
}

var afterNumber = strings.Fields("am a.m pm p.m jan feb mar apr may jun jul aug sep oct nov dec")

// tokensOf cuts text into words, and the spaces and punctuation between them.
func (known lexicon) tokensOf(text string) (tokens []string) {
	whole, start := known.atomsIn(text), 0
	for segments := words.FromString(text); segments.Next(); {
		end := segments.End()
		for len(whole) > 0 && whole[0][1] <= end {
			whole = whole[1:]
		}
		if len(whole) == 0 || whole[0][0] >= end {
			tokens, start = append(tokens, text[start:end]), end
		}
	}
	return tokens
}

func isWord(token string) bool {
	return strings.ContainsFunc(token, func(r rune) bool { return unicode.In(r, unicode.Letter, unicode.Number, unicode.So) })
}

// wordsOf is the quick way to text's words, for comparing and counting.
func wordsOf(text string) (list []string) {
	for segments := words.FromString(text); segments.Next(); {
		if isWord(segments.Value()) {
			list = append(list, segments.Value())
		}
	}
	return list
}

func onlyWords(tokens []string) (list []string) {
	for _, token := range tokens {
		if isWord(token) {
			list = append(list, token)
		}
	}
	return list
}

func endsSentence(text string) bool {
	text = strings.TrimRight(text, " \t\n\"')”’」*_")
	return strings.TrimRight(text, ".!?。！？") != text
}
