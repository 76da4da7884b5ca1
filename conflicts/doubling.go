package conflicts

import "strings"

// Two writers often add the same text, and a diff does not always show it in
// the same place. These checks catch the merges that would then say it twice.

// passageLength is the number of words in a row that two writers do not share by chance, on different lines.
const passageLength = 8

func tally(items []string) map[string]int {
	counts := make(map[string]int, len(items))
	for _, item := range items {
		counts[item]++
	}
	return counts
}

// phrases counts each run of n words.
func phrases(words []string, n int) map[string]int {
	counts := map[string]int{}
	for i := 0; i+n <= len(words); i++ {
		counts[strings.Join(words[i:i+n], " ")]++
	}
	return counts
}

// exceeds reports whether merged repeats something more often than either side does.
func exceeds(merged, current, incoming map[string]int) bool {
	for item, n := range merged {
		if n > max(current[item], incoming[item], 1) {
			return true
		}
	}
	return false
}

// doublesLine looks at whole lines, throughout the file. Short and indented lines repeat for good reasons.
func doublesLine(lines sides[[]string], merged []string, mayRepeat map[string]bool) bool {
	current, incoming, counts := tally(lines.current), tally(lines.incoming), tally(merged)
	for line, n := range counts {
		if n <= max(current[line], incoming[line], 1) || mayRepeat[line] || isShort(line) {
			delete(counts, line)
		}
	}
	if len(counts) == 0 {
		return false
	}
	for _, u := range unitsOf(merged) {
		if counts[u.text] > 0 && u.key != "" && !u.isIndented() {
			return true
		}
	}
	return false
}

const sentenceMark = "."

// passages counts text's long runs of words and, under sentenceMark, its sentences.
func passages(text string) map[string]int {
	counts := phrases(wordsOf(text), passageLength)
	for sentence := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(".!?。\n", r) }) {
		if words := wordsOf(sentence); len(words) > 2 {
			counts[sentenceMark+strings.Join(words, " ")]++
		}
	}
	return counts
}

// doublesPassage looks for the same new words in edits that are neighbours, and so would both be kept.
func doublesPassage(base []string, regions []region) bool {
	type place struct {
		region   int
		inserted bool
	}
	added := func(edits func(region) []edit) map[string]place {
		places := map[string]place{}
		for i, r := range regions {
			for _, e := range edits(r) {
				old := passages(join(base[e.lo:e.hi]))
				for phrase := range passages(join(e.with)) {
					if old[phrase] == 0 {
						places[phrase] = place{i, e.inserts()}
					}
				}
			}
		}
		return places
	}
	if len(regions) < 2 {
		return false
	}
	current := added(func(r region) []edit { return r.current })
	for phrase, theirs := range added(func(r region) []edit { return r.incoming }) {
		if own, ok := current[phrase]; ok && own.region != theirs.region && (own.inserted != theirs.inserted || !own.inserted && !strings.HasPrefix(phrase, sentenceMark)) {
			return true
		}
	}
	return false
}
