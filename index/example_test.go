package index_test

import (
	"fmt"
	"log"

	"github.com/tandem/tandem/index"
)

var library = map[string]string{
	"books/walden/index.md":    "---\ntitle: Walden\n---\nTwo years beside a pond.\nThe pond freezes.\n",
	"books/moby_dick/index.md": "# Moby-Dick\n\nAn ocean is no pond, and a whale is no fish.\n",
	"todo.txt":                 "Return the books.\n",
}

func indexOfLibrary() *index.Index {
	x := index.New()
	for name, content := range library {
		x.Put(index.Describe(name, []byte(content)))
	}
	return x
}

// The index ranks files by their words, and the caller, who has the bytes, finds the passage.
func Example() {
	x := indexOfLibrary()
	query, err := index.ParseQuery("pond")
	if err != nil {
		log.Fatal(err)
	}
	for _, hit := range x.Rank(query, func(string) bool { return true }) {
		if excerpt, matches := query.Excerpt(hit.Path, []byte(library[hit.Path])); matches {
			fmt.Printf("%s:%d\n", hit.Path, excerpt.Line)
		}
	}
	// Output:
	// books/walden/index.md:4
	// books/moby_dick/index.md:3
}

func ExampleDescribe() {
	note := index.Describe("trip.md", []byte("---\ntags: [sea]\nleaves: 2026-01-02\n---\n# The trip\n\nPack #rope.\n"))
	fmt.Println(note.Title, note.Tags(), string(note.Frontmatter))

	broken := index.Describe("list.json", []byte("{\n"))
	fmt.Println(broken.Warnings[0].Type)
	// Output:
	// The trip [sea rope] {"tags":["sea"],"leaves":"2026-01-02"}
	// invalid_json
}

func ExampleIndex_Entities() {
	for _, entity := range indexOfLibrary().Entities(index.Types{{Name: "book", Dir: "books"}}) {
		fmt.Println(entity.Type, entity.ID, entity.Title)
	}
	// Output:
	// book moby_dick Moby-Dick
	// book walden Walden
}

// A grep reads only the files that may match.
func ExampleIndex_Candidates() {
	pattern, err := index.NewPattern(`freez\w+`, index.PatternOptions{})
	if err != nil {
		log.Fatal(err)
	}
	for _, candidate := range indexOfLibrary().Candidates(pattern) {
		text := []byte(library[candidate.Path])
		for start, end := range pattern.Lines(text) {
			fmt.Printf("%s: %s\n", candidate.Path, text[start:end])
		}
	}
	// Output: books/walden/index.md: The pond freezes.
}
