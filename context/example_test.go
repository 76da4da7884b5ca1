package contextmd_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	contextmd "github.com/tandem/tandem/context"
)

func ExampleRemember() {
	const before = "# Context\n\n## Preferences\n\n- Short answers.\n"
	after, _, err := contextmd.Remember(before, "preferences", "Metric units.", time.Date(2026, time.January, 2, 12, 0, 0, 0, time.UTC))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(after)
	// Output:
	// # Context
	//
	// ## Preferences
	//
	// - Short answers.
	// - 2026-01-02: Metric units.
}

// A survey sums a folder up for the generated part of context.md.
func ExampleSurvey() {
	survey := contextmd.NewSurvey(".")
	survey.Add(contextmd.File{Path: "books/walden/notes.md", Entity: "books/walden", Type: "books"})
	survey.Add(contextmd.File{Path: "todo.md"})
	for line := range strings.Lines(survey.Sections()) {
		if strings.HasPrefix(line, "- ") {
			fmt.Print(line)
		}
	}
	// Output:
	// - `books/`: 1 file; 1 entity of type `books`: `walden`
	// - 1 file at the top: `todo.md`
}

// A brief keeps within its budget, and lists what it had to leave out.
func ExampleBriefing_Brief() {
	briefing := contextmd.Briefing{
		Actor:  "agent:scout",
		Notes:  []contextmd.Note{{Path: contextmd.FileName, Text: "## Preferences\n\n- Short answers.\n"}},
		Survey: contextmd.NewSurvey("."),
	}
	asSent := func(b contextmd.Brief) int { return contextmd.Tokens(b.Text) }
	for _, budget := range []int{contextmd.DefaultBudget, contextmd.MinBudget} {
		brief := briefing.Brief(budget, asSent)
		fmt.Printf("fits %d: %t, has the preference: %t\n", budget, brief.Tokens <= budget, strings.Contains(brief.Text, "Short answers."))
	}
	// Output:
	// fits 1500: true, has the preference: true
	// fits 20: true, has the preference: false
}
