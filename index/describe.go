package index

import (
	"bytes"
	"errors"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/thread"
)

// Describe parses a file's bytes. Whatever is wrong with them becomes a
// warning. The caller fills in Version and Stat.
func Describe(name string, content []byte) File {
	file := File{Path: name}
	isNote, isJSON := document.IsMarkdown(name), document.IsJSON(name)
	text, form, isText := document.Decode(content)
	text = document.WithLF(text)
	if file.source = (&source{text: text}); !isText {
		file.source.text, _ = document.Searchable(content)
	}
	switch {
	case !isText && (isNote || isJSON):
		file.warn("binary", SeverityWarning, nil, "the file is binary, although its name says text", "Save it as UTF-8 text, or rename it.")
		return file
	case !isText:
		file.warn("binary", SeverityInfo, nil, "the file is binary", "Read and write it whole; edit and append need text.")
		return file
	case form.Charset == document.Damaged:
		file.warn("unknown_encoding", SeverityWarning, nil, "the file is UTF-8, but for a few bytes, which are kept as they are",
			"Open it in an editor, and correct the characters that look wrong.")
	case form.Charset == document.Legacy:
		file.warn("unknown_encoding", SeverityWarning, nil, "the file is not Unicode, and is read as Windows-1252",
			"Save it as UTF-8 if letters look wrong.")
	}
	switch {
	case isJSON:
		file.describeJSON([]byte(text))
	case document.IsYAML(name) && len(text) > maxKeptFields:
		file.extra = &extra{isLarge: len(text) <= document.MaxFrontmatter}
	case document.IsYAML(name):
		if fields, err := document.Fields(name, text); err == nil {
			file.keepFields(fields)
		}
	case thread.In(name):
		file.describeThread(text)
	case isNote:
		file.describeNote(text)
	}
	file.warnOfMarkers(text)
	return file
}

func (f *File) describeJSON(text []byte) {
	if err := document.CheckJSON(text); err != nil {
		if !document.AllowsComments(f.Path) {
			f.warn("invalid_json", SeverityError, err, "invalid JSON", "Correct the JSON at that line.")
		}
		return
	}
	f.keepFields(bytes.TrimSpace(text))
}

func (f *File) keepFields(value []byte) {
	if value[0] != '{' {
		return
	}
	f.Title, f.extra = document.Field(value, "title"), &extra{isLarge: len(value) > maxKeptFields}
	if !f.extra.isLarge {
		f.extra.fields = value
	}
}

func (f *File) describeNote(text string) {
	note, err := document.ParseNote(text)
	if err != nil {
		f.warn("invalid_frontmatter", SeverityError, err, "invalid frontmatter",
			"Correct that line. Put a value in quotes if it starts with {, [ or @, or holds a colon.")
	}
	f.Frontmatter = note.Frontmatter
	if f.Title = document.Field(note.Frontmatter, "title"); f.Title == "" {
		f.Title = note.Heading()
	}
	if tags := markdown.Tags(note.Body); len(tags) > 0 {
		f.extra = &extra{tags: distinct(tags)}
	}
}

// describeThread keeps no title, fields or tags: what is said about a note is not a note.
func (f *File) describeThread(text string) {
	if _, err := thread.Parse(text); err != nil {
		f.warn("invalid_thread", SeverityWarning, err, "the thread cannot be read, and is not shown",
			"Correct its frontmatter, which needs a line such as `note: plan.md`, or move the file out of "+thread.Dir+".")
	}
}

// warnOfMarkers reports each conflict that a merge has left, and any marker whose partner has been removed.
func (f *File) warnOfMarkers(text string) {
	const opening, closing = "<<<<<<<", ">>>>>>> "
	if !strings.Contains(text, opening) && !strings.Contains(text, closing) {
		return
	}
	isProse := func(int) bool { return true }
	if document.IsMarkdown(f.Path) {
		isProse = markdown.Prose(text)
	}
	number, at, isOpen := 0, 0, false
	for line := range strings.Lines(text) {
		opens := strings.HasPrefix(line, opening+" ") || line == opening+"\n"
		closes := strings.HasPrefix(line, closing)
		// Among other words, it may be a quote seven deep.
		if number++; (opens || closes && !isOpen && len(strings.Fields(line)) == 2) && isProse(at) {
			f.warn("conflict_markers", SeverityError, nil, "a merge has left conflict markers",
				"Keep the text that you want, and delete the <<<<<<<, ======= and >>>>>>> lines.")
			f.Warnings[len(f.Warnings)-1].Line = number
		}
		at, isOpen = at+len(line), opens || isOpen && !closes
	}
}

func (f *File) warn(kind string, severity Severity, cause error, message, fix string) {
	warning := Warning{Type: kind, Severity: severity, Path: f.Path, Message: message, SuggestedFix: fix}
	if syntax, ok := errors.AsType[*document.SyntaxError](cause); ok {
		warning.Line, warning.Message = syntax.Line, message+": "+syntax.Reason
	}
	f.Warnings = append(f.Warnings, warning)
}
