// Package thread reads and writes the files that hold comments. It takes text with LF line ends.
//
// A file is frontmatter that says what the thread is about, and then its messages, each
// a heading and a block quote. Everything that happens to a thread is added at its end.
// docs/comments.md has the format, which is a promise.
package thread

import (
	"errors"
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/syntax"
)

// Dir holds all threads, each directly in it.
const Dir = ".comments"

const extension = ".md"

// Path returns where the thread id is kept.
func Path(id string) string { return Dir + "/" + id + extension }

// ID returns the id of the thread that the file name holds, or "" if it is no thread's file.
func ID(name string) string {
	base, inDir := strings.CutPrefix(name, Dir+"/")
	id, isNote := strings.CutSuffix(base, extension)
	if !inDir || !isNote || strings.Contains(id, "/") || strings.HasPrefix(id, ".") {
		return ""
	}
	return id
}

// In reports whether the file name holds a thread.
func In(name string) bool { return ID(name) != "" }

// Anchor is a passage as it was when the thread began. The zero value is the whole file.
type Anchor struct {
	Quote string
	Line  int
	// Before and After are a little of the text around the quote.
	Before, After string
	// Repeated says that the note had the same words elsewhere too.
	Repeated bool
}

// Thread is what one file says.
type Thread struct {
	// Note is the path of the file that it is about, from the workspace's root.
	Note string
	Anchor
	Messages []Message
}

// Resolution returns the message that resolved the thread, or nil if it is open.
func (t Thread) Resolution() (last *Message) {
	for i, m := range t.Messages {
		switch m.Action {
		case Resolved:
			last = &t.Messages[i]
		case Reopened:
			last = nil
		}
	}
	return last
}

// String spells the whole file.
func (t Thread) String() string {
	var out strings.Builder
	out.WriteString("---\n" + noteLine(t.Note))
	if t.Quote != "" {
		fmt.Fprintf(&out, "quote: %s\nline: %d\nbefore: %s\nafter: %s\n", strconv.Quote(t.Quote), t.Line, strconv.Quote(t.Before), strconv.Quote(t.After))
	}
	if t.Repeated {
		out.WriteString("repeated: true\n")
	}
	out.WriteString("---\n\n")
	for _, m := range t.Messages {
		out.WriteString(m.String())
	}
	return out.String()
}

// noteLine, like the other keys, relies on YAML having all of Go's escapes.
func noteLine(note string) string { return "note: " + strconv.Quote(note) + "\n" }

// Parse fails only if it cannot tell which file the thread is about. The error is a *document.SyntaxError.
func Parse(text string) (t Thread, err error) {
	note, err := document.ParseNote(strings.TrimLeft(text, "\n"))
	if err != nil {
		return t, err
	}
	field := func(key string) string { return document.Field(note.Frontmatter, key) }
	if t.Note = path.Clean(field("note")); t.Note == "." {
		return Thread{}, &document.SyntaxError{Line: 1, Reason: "its frontmatter has no `note`"}
	} else if path.IsAbs(t.Note) || strings.HasPrefix(t.Note+"/", "../") {
		return Thread{}, &document.SyntaxError{Line: 1, Reason: "its `note` is not a path from the workspace's root"}
	}
	t.Anchor = Anchor{Quote: field("quote"), Before: field("before"), After: field("after"), Repeated: string(document.Member(note.Frontmatter, "repeated")) == "true"}
	t.Line, _ = strconv.Atoi(field("line")) // it is only a hint
	t.Messages = messagesOf(note.Body)
	return t, nil
}

// Salvage is Parse, but of a file that does not say what it is about it still gives the messages.
func Salvage(text string) Thread {
	t, err := Parse(text)
	if err != nil {
		return Thread{Messages: messagesOf(document.Split(text).Body)}
	}
	return t
}

// WithMessage returns a file's text with m at its end.
func WithMessage(text string, m Message) string { return endingInBlank(text) + m.String() }

func endingInBlank(text string) string {
	for !strings.HasSuffix(text, "\n\n") {
		text += "\n"
	}
	return text
}

// WithNote returns a file's text as it is but for the note's path.
func WithNote(text, note string) (string, error) {
	parts := document.Split(text)
	tree, err := syntax.ParseYAML(parts.Inner)
	if err != nil || parts.Language != document.YAML || tree.Root.Kind != syntax.Map {
		return "", errors.New("its frontmatter is not YAML")
	}
	changed := parts.WithYAML(tree.With(tree.Root.Set("note", syntax.String(note))).String())
	if t, err := Parse(changed); err != nil || t.Note != note {
		return "", errors.New("its frontmatter cannot be changed")
	}
	return changed, nil
}

// WithoutNote is for comparing: that a note has moved is no change to what was said about it.
func WithoutNote(text string) string {
	parts := document.Split(text)
	var inner strings.Builder
	for line := range strings.Lines(parts.Inner) {
		if !strings.HasPrefix(line, "note:") {
			inner.WriteString(line)
		}
	}
	return parts.Open + inner.String() + parts.Close + parts.Body
}
