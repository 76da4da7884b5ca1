package conflicts_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/conflicts"
)

func TestInferBase(t *testing.T) {
	const (
		old   = "# Trip\n\nWe meet on Monday at the harbour.\n"
		added = "\nThe ferry leaves at nine and takes two hours to cross.\n"
		more  = "\nTickets cost twelve euros each, paid on board.\n"
		mine  = "\nBring sandwiches.\n"
	)
	stamped := func(second, text string) string {
		return "---\nlast_modified_by: agent\nlast_modified_at: 2026-01-01T00:00:0" + second + "Z\n---\n" + text
	}
	day := func(name string) string { return strings.Replace(old, "Monday", name, 1) }
	// In past, which is newest first, "!" marks another actor's change. A base of 0 is no overwrite.
	for why, c := range map[string]struct {
		saved string
		past  []string
		base  int
	}{
		"an edit elsewhere, from a stale buffer": {day("Friday"), []string{"!" + old + added, old}, 1},
		"both appended":                          {old + mine, []string{"!" + old + added, old}, 1},
		"saved again without a change":           {old, []string{"!" + old + added, old}, 1},
		"a corrected word comes back":            {old + mine, []string{"!" + day("Tuesday"), old}, 1},
		"a deleted paragraph comes back":         {old + added + mine, []string{"!" + old, old + added}, 1},
		"two changes behind":                     {old + mine, []string{"!" + old + added + more, "!" + old + added, old}, 2},
		"one change behind, of two":              {day("Friday") + added, []string{"!" + old + added + more, "!" + old + added, old}, 1},
		"behind a save from another editor too":  {old + mine, []string{day("Friday") + added, "!" + old + added, old}, 2},
		"an old stamp, and the same word":        {stamped("1", day("Friday")), []string{"!" + stamped("2", day("Tuesday")), stamped("1", old)}, 1},
		"the next cell, from a stale buffer":     {"A,10,7\n", []string{"!A,11,5\n", "A,10,5\n"}, 1},
		"a respelled stamp is the same stamp":    {strings.NewReplacer("01T", "01 ", "Z", "+00:00").Replace(stamped("2", day("Friday"))), []string{"!" + stamped("2", day("Tuesday")), stamped("1", old)}, 0},
		"an edit on top":                         {old + added + mine, []string{"!" + old + added, old}, 0},
		"an edit of their text":                  {old + "\nThe ferry leaves at ten.\n", []string{"!" + old + added, old}, 0},
		"their word changed again":               {day("Friday"), []string{"!" + day("Tuesday"), old}, 0},
		"one's own change taken back":            {old, []string{old + added, old}, 0},
		"a second save from the same buffer":     {old + mine + more, []string{old + mine, "!" + old + added, old}, 0},
		"their text removed under their stamp":   {stamped("2", old), []string{"!" + stamped("2", old+added), old}, 0},
		"only a stamp is undone":                 {old + mine, []string{"!" + stamped("2", old), old}, 0},
		"a new text altogether":                  {"Something else.\n", []string{"!" + old + added, old}, 0},
	} {
		var past []conflicts.Revision
		for _, text := range c.past {
			text, foreign := strings.CutPrefix(text, "!")
			past = append(past, conflicts.Revision{Content: []byte(text), Foreign: foreign})
		}
		if base, stale := conflicts.InferBase("a.md", []byte(c.saved), slices.Values(past)); stale != (c.base > 0) || stale && base != c.base {
			t.Errorf("%s: got %d, %v", why, base, stale)
		}
	}
}
