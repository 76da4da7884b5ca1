// Package stamp reads and writes the provenance keys in a note's frontmatter.
// It takes text with LF line ends.
package stamp

import (
	"encoding/json"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/syntax"
)

// Keys are the frontmatter keys that only Tandem writes.
var Keys = [...]string{"created_by", "created_at", "last_modified_by", "last_modified_at"}

// Mark is who did something, and when. An empty field is a missing key.
type Mark struct{ By, At string }

// Now marks an actor at a moment.
func Now(actor string, at time.Time) Mark { return Mark{actor, at.UTC().Format(time.RFC3339)} }

// Normal spells the time as Now does, since programs that rewrite YAML respell it. One that it cannot read is dropped.
func (m Mark) Normal() Mark {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05 Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, strings.Replace(m.At, " ", "T", 1)); err == nil {
			if len(m.At) == len("2006-01-02T15:04:05Z") && m.At[10] == 'T' && m.At[19] == 'Z' {
				return m
			}
			return Now(m.By, at)
		}
	}
	return Mark{By: m.By}
}

// After reports whether m is the later mark. One without a time is the earlier.
func (m Mark) After(other Mark) bool { return m.Normal().At > other.Normal().At }

// Stamp is a note's provenance.
type Stamp struct{ Created, Modified Mark }

func (s *Stamp) fields() [len(Keys)]*string {
	return [...]*string{&s.Created.By, &s.Created.At, &s.Modified.By, &s.Modified.At}
}

// Suits reports whether a file of that name gets a stamp. Other programs show
// or parse the frontmatter of the exceptions.
func Suits(name string) bool {
	stem, _, _ := strings.Cut(strings.ToUpper(path.Base(name)), ".")
	return document.IsMarkdown(name) && !slices.Contains([]string{"README", "AGENTS", "CLAUDE", "SKILL"}, stem)
}

// open fails for a note that must be left as it is. The tree's text is to be given to unfold.
func open(text string) (parts document.Parts, tree syntax.Tree, unfold func(string) string, ok bool) {
	parts = document.Split(text)
	if parts.Language != document.NoFrontmatter && parts.Language != document.YAML || len(parts.Inner) > document.MaxFrontmatter {
		return parts, tree, nil, false
	}
	folded, unfold := fold(parts.Inner)
	tree, err := syntax.ParseYAML(folded)
	if err != nil || tree.Root.Kind != syntax.Map || json.Valid([]byte(parts.Inner)) {
		return parts, tree, nil, false
	}
	// What looks like comments alone may be a heading between two rules.
	return parts, tree, unfold, len(tree.Root.Items) > 0 || !strings.Contains(parts.Inner, "#")
}

// Read returns the stamp of text, which may be empty. ok is false if the note cannot hold one.
func Read(text string) (s Stamp, ok bool) {
	_, tree, _, ok := open(text)
	if !ok {
		return s, false
	}
	for i, field := range s.fields() {
		*field = valueOf(tree.Root.Get(Keys[i]))
	}
	return s, true
}

func valueOf(node *syntax.Node) string {
	if text, isString := node.AsString(); node == nil || isString && text != "" {
		return text
	}
	return node.JSON() // the note had a key of that name before Tandem came
}

// Apply returns text with exactly the stamp s, or as it is if it cannot hold one.
func Apply(text string, s Stamp) string {
	parts, tree, unfold, ok := open(text)
	if !ok {
		return text
	}
	root := tree.Root
	for i, field := range s.fields() {
		switch {
		case *field == valueOf(root.Get(Keys[i])):
		case *field == "":
			root = root.Unset(Keys[i])
		default:
			root = root.Set(Keys[i], syntax.Guess(*field))
		}
	}
	if root == tree.Root {
		return text
	}
	stamped := tree.With(root)
	inner := unfold(stamped.String())
	if len(inner) > document.MaxFrontmatter {
		return text // its fields would no longer be read
	}
	if again, err := stamped.Reparse(); err != nil || !syntax.Equal(again.Root, root) {
		return text
	}
	return parts.WithYAML(inner)
}

// Mentioned is a quick way to rule out frontmatter that has no stamp.
func Mentioned(frontmatter string) bool {
	return strings.Contains(frontmatter, "created_") || strings.Contains(frontmatter, "last_modified_")
}

// Strip returns text without its stamp, and without a block that held nothing else. It is for comparing.
func Strip(text string) string {
	parts := document.Split(text)
	if Mentioned(parts.Inner) {
		text = Apply(text, Stamp{})
		parts = document.Split(text)
	}
	if parts.Language == document.YAML && parts.Inner == "" {
		return parts.Body
	}
	return text
}

// Alike reports whether two texts differ in nothing but their stamps.
func Alike(a, b string) bool {
	// Strip keeps a body, so this spares most pairs the parsing.
	mayBe := strings.HasSuffix(a, document.Split(b).Body) || strings.HasSuffix(b, document.Split(a).Body)
	return mayBe && Strip(a) == Strip(b)
}

// Single returns text without a block that holds only a stamp, if that stands next
// to real frontmatter, as when a writer gives a stamped note frontmatter of its own.
func Single(text string) string {
	outer := document.Split(text)
	inner := document.Split(strings.TrimLeft(outer.Body, "\n"))
	isOnlyStamp := func(p document.Parts) bool { return Mentioned(p.Inner) && Strip(p.Front()) == "" }
	switch note, _ := document.ParseNote(inner.Front()); {
	case outer.Front() == "" || note.Frontmatter == nil || inner.Inner == "":
		return text
	case isOnlyStamp(inner):
		return outer.Front() + inner.Body
	case isOnlyStamp(outer) && !strings.HasPrefix(outer.Body, "\n"):
		return outer.Body
	}
	return text
}
