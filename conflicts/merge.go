package conflicts

import (
	"bytes"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/syntax"
	"github.com/tandem/tandem/internal/thread"
)

// Clash is why two changes cannot be merged.
type Clash struct {
	Reason string
	// Line is where they meet in the base, from 1, or 0 if that is no one place.
	Line int
}

func (c *Clash) Error() string {
	if c.Line == 0 {
		return c.Reason
	}
	return fmt.Sprintf("%s at line %d", c.Reason, c.Line)
}

// sides is one thing in each of a merge's three versions.
type sides[T any] struct{ base, current, incoming T }

func each[T, U any](s sides[T], convert func(T) U) sides[U] {
	return sides[U]{convert(s.base), convert(s.current), convert(s.incoming)}
}

func (s sides[T]) all(holds func(T) bool) bool {
	return holds(s.base) && holds(s.current) && holds(s.incoming)
}

// pick settles what at most one side changed, or both changed alike. Otherwise it returns current, and false.
func pick[T comparable](s sides[T]) (T, bool) {
	if s.current == s.base {
		return s.incoming, true
	}
	return s.current, s.incoming == s.base || s.incoming == s.current
}

// Merge combines the changes that current and incoming each made to base. name
// decides how: prose by line and word, frontmatter and JSON by key, and other
// text as git would. The result has current's encoding and line ends, and never
// conflict markers. The error is a *Clash.
func Merge(name string, base, current, incoming []byte) ([]byte, error) {
	if bytes.Equal(base, incoming) || bytes.Equal(current, incoming) {
		return current, nil
	}
	areText := true
	texts := each(sides[[]byte]{base, current, incoming}, func(content []byte) document.Text {
		text, ok := document.ReadText(content)
		areText = areText && ok
		return text
	})
	switch {
	case !areText && bytes.Equal(base, current):
		return incoming, nil
	case !areText:
		return nil, &Clash{Reason: "both changed a binary file"}
	}
	merged, clash := mergeText(name, each(texts, func(t document.Text) string { return t.Plain }))
	if clash != nil {
		return nil, clash
	}
	return respell(merged, texts)
}

// respell gives merged text the form of current.
func respell(merged string, texts sides[document.Text]) ([]byte, error) {
	form := texts.current
	if form.Plain == "" && !form.BOM {
		form = texts.incoming // an empty file has no form to keep
	}
	isASCII := !form.BOM && !strings.ContainsFunc(form.Plain, func(r rune) bool { return r >= utf8.RuneSelf })
	if own := texts.incoming.Charset; form.Charset == document.UTF8 && (own == document.Damaged || own == document.Legacy && isASCII) {
		form.Charset = own // current's own bytes are the same in it
	}
	// Which code page a file is in can only be guessed. Its bytes survive the guess, but not a conversion.
	if texts.incoming.Charset == document.Legacy && form.Charset != document.Legacy &&
		strings.ContainsFunc(merged, func(r rune) bool { return r >= utf8.RuneSelf && !strings.ContainsRune(form.Plain, r) }) {
		return nil, &Clash{Reason: fmt.Sprintf("the file is in %s, and the incoming text is in an unknown code page", form.Charset)}
	}
	content, err := form.With(merged)
	if err != nil {
		return nil, &Clash{Reason: fmt.Sprintf("the file is not saved as Unicode, and %v", err)}
	}
	return content, nil
}

func mergeText(name string, s sides[string]) (string, *Clash) {
	if text, ok := pick(s); ok {
		return text, nil
	}
	switch extension := strings.ToLower(path.Ext(name)); {
	case !s.all(not(isTooLong)):
		return "", errTooLong()
	case generated.In(name):
		return mergeContext(s)
	case thread.In(name):
		return mergeThread(s)
	case document.IsMarkdown(name):
		return mergeNote(s)
	case document.IsJSON(name):
		return mergeJSON(s)
	case document.IsYAML(name):
		return keepValid(s, likeGit, func(text string) error {
			_, err := syntax.ParseYAML(text)
			return err
		})
	case extension == ".jsonl", extension == ".ndjson":
		return dialect{within: mergeJSON}.merge(s)
	case extension == ".gitignore", extension == ".gitattributes", extension == ".stignore":
		return dialect{}.merge(s)
	case extension == ".log":
		return dialect{within: mergeWords}.merge(s)
	case slices.Contains([]string{".txt", ".text", ".rst", ".org", ".adoc", ".asciidoc"}, extension),
		slices.Contains([]string{"readme", "notes", "todo", "changelog", "changes", "news", "log"}, strings.ToLower(path.Base(name))):
		return prose.merge(s)
	}
	return likeGit(s)
}

// keepValid refuses a result that fails check, unless a side fails it too.
func keepValid(s sides[string], merge func(sides[string]) (string, *Clash), check func(string) error) (string, *Clash) {
	merged, clash := merge(s)
	if clash != nil {
		return "", clash
	}
	if err := check(merged); err != nil && check(s.current) == nil && check(s.incoming) == nil {
		return "", errInvalidTogether(err)
	}
	return merged, nil
}

func errInvalidTogether(cause error) *Clash {
	return &Clash{Reason: fmt.Sprintf("the two changes are not valid together (%v)", cause)}
}
