package conflicts

import (
	"slices"
	"strings"
)

const (
	// maxWordMerge is the size in bytes of the longest passage that is merged by word.
	maxWordMerge = 1 << 20
	// phraseLength is the number of words in a row that two writers do not share by chance, within a line.
	phraseLength = 4
)

func errSameWords() *Clash { return &Clash{Reason: "both changed the same words"} }

// mergeWords merges a line, or a few, that both sides changed.
func mergeWords(s sides[string]) (string, *Clash) {
	if max(len(s.base), len(s.current), len(s.incoming)) > maxWordMerge {
		return "", &Clash{Reason: "both changed a passage of over 1 MiB, which is too long to merge by word"}
	}
	tokensOf := lexicon{}.tokensOf
	tokens := each(s, tokensOf)
	base := tokens.base
	current, incoming := wordEdits(base, tokens.current), wordEdits(base, tokens.incoming)
	if rewrites(base, current) || rewrites(base, incoming) {
		return "", &Clash{Reason: "one rewrote a line that the other changed"}
	}
	regions := regionsOf(current, incoming, overlaps)
	for i := 1; i < len(regions); i++ {
		if entangled(base, regions[i-1], regions[i]) {
			return "", errSameWords()
		}
	}
	merged, clash := weave(nil, base, 0, len(base), regions, func(out []string, r region) ([]string, *Clash) {
		v := r.versions(base)
		if both, ok := bothPhrases(v.current, v.incoming); ok && r.only(edit.inserts) {
			return append(out, both...), nil
		}
		return nil, errSameWords()
	})
	if clash != nil {
		return "", clash
	}
	text, own := join(merged), onlyWords(merged)
	if !slices.Equal(onlyWords(tokensOf(text)), own) {
		return "", errSameWords() // two words ran together
	}
	if exceeds(phrases(own, phraseLength), phrases(onlyWords(tokens.current), phraseLength), phrases(onlyWords(tokens.incoming), phraseLength)) {
		return "", &Clash{Reason: "both added the same words, in different ways"}
	}
	return text, nil
}

// wordEdits joins edits that have only a space or a comma between them, which matched by chance.
func wordEdits(base, side []string) (edits []edit) {
	for _, e := range editsOf(base, side) {
		if len(edits) > 0 {
			last := &edits[len(edits)-1]
			if between := base[last.hi:e.lo]; !slices.ContainsFunc(between, isWord) && !slices.Contains(between, "\n") {
				last.hi, last.with = e.hi, last.with[:len(last.with)+len(between)+len(e.with)] // they are slices of side
				continue
			}
		}
		edits = append(edits, e)
	}
	return edits
}

// rewrites reports whether so little of base is left that an edit to it would land in another sentence.
func rewrites(base []string, edits []edit) bool {
	total, gone := len(onlyWords(base)), 0
	for _, e := range edits {
		gone += len(onlyWords(base[e.lo:e.hi]))
	}
	return total > phraseLength && 3*gone > 2*total
}

// entangled reports whether two regions meet, and cannot both stand.
func entangled(base []string, left, right region) bool {
	if left.hi != right.lo || !left.contested() && !right.contested() && len(left.current) > 0 == (len(right.current) > 0) {
		return false
	}
	a, b := slices.Concat(left.current, left.incoming)[0], slices.Concat(right.current, right.incoming)[0]
	if !a.inserts() && !b.inserts() {
		// In a script without spaces, neighbouring characters are likely to be one word.
		return isWord(base[left.hi-1]) && isWord(base[right.lo])
	}
	return a.deletes() || b.deletes() || bagOf(join(a.with)).likeness(bagOf(join(b.with))) > 0
}

// bothPhrases keeps two insertions at one place, and the sentences that they share once.
func bothPhrases(current, incoming []string) ([]string, bool) {
	switch {
	case holdsRun(current, incoming):
		return current, true
	case holdsRun(incoming, current):
		return incoming, true
	}
	head, tail, shorter := 0, 0, min(len(current), len(incoming))
	for i := 0; i < shorter && current[i] == incoming[i]; i++ {
		if !isWord(current[i]) && endsSentence(join(current[max(i-2, 0):i+1])) && strings.TrimSpace(current[i]) != "" {
			head = i + 1
		} else if i > 0 && current[0] == "," && current[i] == "," { // an item of a list
			head = i
		}
	}
	for i := 1; head+i < shorter && current[len(current)-i] == incoming[len(incoming)-i]; i++ {
		if at := len(current) - i; i > 1 && endsSentence(current[at]) && slices.ContainsFunc(current[at:], isWord) {
			tail = i - 1
		}
	}
	first, second := current[:len(current)-tail], incoming[head:]
	own, theirs := onlyWords(first[head:]), onlyWords(second)
	if len(own) == 0 || len(theirs) == 0 {
		return nil, false
	}
	// Two sentences may well start alike. Two fragments that do are two attempts at one.
	standAlone := slices.ContainsFunc(current, closesPhrase) && slices.ContainsFunc(incoming, closesPhrase)
	return slices.Concat(first, second), standAlone || own[0] != theirs[0] && own[len(own)-1] != theirs[len(theirs)-1]
}

func closesPhrase(token string) bool { return endsSentence(token) || token == ")" || token == "]" }

// holdsRun reports whether whole has all of part, in one piece.
func holdsRun(whole, part []string) bool {
	const separator = "\x00" // which text does not have
	return strings.Contains(separator+strings.Join(whole, separator)+separator, separator+strings.Join(part, separator)+separator)
}
