package conflicts_test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tandem/tandem/conflicts"
)

// Prose merges by the word, and frontmatter by the key.
func ExampleMerge() {
	base := []byte("---\nstatus: draft\n---\nWe sail on Monday from the old harbour.\n")
	current := []byte("---\nstatus: final\n---\nWe sail on Friday from the old harbour.\n")
	incoming := []byte("---\nstatus: draft\ncrew: 4\n---\nWe sail on Monday from the new harbour.\n")

	merged, err := conflicts.Merge("trip.md", base, current, incoming)
	fmt.Print(string(merged), err)
	// Output:
	// ---
	// status: final
	// crew: 4
	// ---
	// We sail on Friday from the new harbour.
	// <nil>
}

func ExampleClash() {
	_, err := conflicts.Merge("trip.md", []byte("Go on Monday.\n"), []byte("Go on Tuesday.\n"), []byte("Go on Friday.\n"))
	if clash, ok := errors.AsType[*conflicts.Clash](err); ok {
		fmt.Println("they meet at line", clash.Line)
	}
	// Output: they meet at line 1
}

func ExampleRevert() {
	before, after := []byte("Rope.\nMaps.\n"), []byte("String.\nMaps.\n")
	result, _, err := conflicts.Revert("list.md", before, after, []byte("String.\nMaps.\nWater.\n"))
	fmt.Print(string(result), err)
	// Output:
	// Rope.
	// Maps.
	// Water.
	// <nil>
}

// An editor saves a buffer from before an agent's paragraph.
func ExampleInferBase() {
	const opened = "We sail on Monday.\n"
	past := []conflicts.Revision{
		{Content: []byte(opened + "\nThe tide turns at six, so the boat must be loaded by five.\n"), Foreign: true},
		{Content: []byte(opened)},
	}
	fmt.Println(conflicts.InferBase("trip.md", []byte("# Trip\n\n"+opened), slices.Values(past)))
	// Output: 1 true
}

func ExampleOriginalOf() {
	fmt.Println(conflicts.OriginalOf("trip.sync-conflict-20260102-150405-ABCDEFG.md"))
	// Output: trip.md true
}
