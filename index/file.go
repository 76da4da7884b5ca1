package index

import (
	"encoding/json"
	"errors"
	"io/fs"
	"path"

	"github.com/tandem/tandem/internal/document"
)

// File is what the index knows about one file.
type File struct {
	Path string
	// Version is the git blob id of the bytes, or "" if they were never readable.
	Version string
	Stat    Stat
	// Frontmatter is a JSON object with its keys in the file's order, or nil.
	Frontmatter json.RawMessage
	// Title is the frontmatter's, or else the opening heading.
	Title    string
	Warnings []Warning
}

// Stat is the state of a file on the disk when it was read. It converts to and
// from watcher.Stat, which explains the fields.
type Stat struct {
	Size, ModTime, ChangeTime int64
	Inode                     uint64
	Mode                      fs.FileMode
	Unsure                    bool
}

// Severity says how much a Warning matters.
type Severity string

// The severities, least first.
const (
	SeverityInfo    Severity = "info"
	SeverityWarning Severity = "warning"
	SeverityError   Severity = "error"
)

// Warning is a problem that did not stop an operation.
type Warning struct {
	Type         string   `json:"type"`
	Severity     Severity `json:"severity"`
	Path         string   `json:"path"`
	Line         int      `json:"line"`
	Message      string   `json:"message"`
	SuggestedFix string   `json:"suggested_fix"`
}

// Describe parses a file's bytes. Whatever is wrong with them becomes a
// warning. The caller fills in Version and Stat.
func Describe(name string, content []byte) File {
	file := File{Path: name}
	isNote, isJSON := document.IsMarkdown(name), document.IsJSON(name)
	text, form, isText := document.Decode(content)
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
		if err := document.CheckJSON([]byte(document.WithLF(text))); err != nil {
			file.warn("invalid_json", SeverityError, err, "invalid JSON", "Correct the JSON at that line.")
		}
	case isNote:
		note, err := document.ParseNote(text)
		if err != nil {
			file.warn("invalid_frontmatter", SeverityError, err, "invalid frontmatter",
				"Correct that line. Put a value in quotes if it starts with {, [ or @, or holds a colon.")
		}
		file.Frontmatter = note.Frontmatter
		if file.Title = document.Field(note.Frontmatter, "title"); file.Title == "" {
			file.Title = note.Heading()
		}
	}
	return file
}

func (f *File) warn(kind string, severity Severity, cause error, message, fix string) {
	warning := Warning{Type: kind, Severity: severity, Path: f.Path, Message: message, SuggestedFix: fix}
	if syntax, ok := errors.AsType[*document.SyntaxError](cause); ok {
		warning.Line, warning.Message = syntax.Line, message+": "+syntax.Reason
	}
	f.Warnings = append(f.Warnings, warning)
}

// MovedTo returns the entry for the same bytes under another name. A new
// extension may change how they parse, so the entry then asks to be read again.
func (f File) MovedTo(name string) File {
	f.Stat.Unsure = f.Stat.Unsure || path.Ext(name) != path.Ext(f.Path)
	f.Path = name
	warnings := f.Warnings
	f.Warnings = nil
	for _, warning := range warnings {
		warning.Path = name
		f.Warnings = append(f.Warnings, warning)
	}
	return f
}
