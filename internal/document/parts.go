package document

import "strings"

// Language is what the top of a note is written in.
type Language int

const (
	// NoFrontmatter is a note to which a block can be added.
	NoFrontmatter Language = iota
	// Ruled is a note that opens with a fence but has no frontmatter. A block
	// above it would look like the first of two.
	Ruled
	// YAML is a closed block, which may be invalid or hold only comments.
	YAML
	// TOML is a closed block, which may be invalid.
	TOML
	// JSON is a closed block, which may be invalid.
	JSON
)

// Parts is a note cut at its fences. Open+Inner+Close+Body is the whole text.
type Parts struct {
	Language                 Language
	Open, Inner, Close, Body string
}

// Front is all that precedes the body.
func (p Parts) Front() string { return p.Open + p.Inner + p.Close }

// Split cuts plain text without parsing its frontmatter.
func Split(text string) Parts {
	b, found := findBlock(text)
	switch {
	case !found:
		return Parts{Body: text}
	case !b.closed, !hasKey(b.inner) && !onlyComments(b.inner) && !b.parses():
		return Parts{Language: Ruled, Body: text}
	}
	language := JSON
	switch b.format.Start {
	case "---", "---yaml":
		language = YAML
	case "+++", "---toml":
		language = TOML
	}
	return Parts{language, text[:b.start], b.inner, text[b.start+len(b.inner) : len(text)-len(b.body)], b.body}
}

func (b block) parses() bool {
	if len(b.inner) > MaxFrontmatter {
		return false
	}
	_, err := b.parse()
	return err == nil
}

func onlyComments(text string) bool {
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			return false
		}
	}
	return true
}

// WithYAML returns the note with other YAML between its fences, which are added if need be.
func (p Parts) WithYAML(inner string) string {
	if p.Language == NoFrontmatter {
		p.Open, p.Close = "---\n", "---\n"
	}
	return p.Open + inner + p.Close + p.Body
}
