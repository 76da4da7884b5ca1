package index

import (
	"encoding/json"
	"io/fs"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/fulltext"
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

	extra *extra
	// source is the text until the file is put in an index, and doc its place there.
	source *source
	doc    *fulltext.Doc
}

// extra is what few files have.
type extra struct {
	tags []string
	// fields is a JSON or YAML file's object, and isLarge says that it has one too large to keep.
	fields  json.RawMessage
	isLarge bool
}

// maxKeptFields keeps a folder of large data files from filling the memory.
const maxKeptFields = 16 << 10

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

// Fields returns a note's frontmatter, or a JSON or YAML file's object. It is nil if there
// is none, or if it is too large to be kept, and so has to be read from the file.
func (f File) Fields() (object json.RawMessage, tooLarge bool) {
	if f.extra != nil && f.Frontmatter == nil {
		return f.extra.fields, f.extra.isLarge
	}
	return f.Frontmatter, false
}

// Tags returns those in the field `tags`, then the #tags of a note's text, each once and without the #.
func (f File) Tags() []string {
	var tags []string
	fields, _ := f.Fields()
	value := document.Member(fields, "tags")
	var items []json.RawMessage
	if json.Unmarshal(value, &items) != nil {
		tags = strings.FieldsFunc(document.Scalar(value), func(r rune) bool { return r == ',' || r == ' ' })
	}
	for _, item := range items {
		tags = append(tags, document.Scalar(item))
	}
	if f.extra != nil {
		tags = append(tags, f.extra.tags...)
	}
	return distinct(tags)
}

func distinct(tags []string) []string {
	kept, seen := []string{}, map[string]bool{"": true}
	for _, tag := range tags {
		if tag = strings.TrimPrefix(tag, "#"); !seen[strings.ToLower(tag)] {
			kept, seen[strings.ToLower(tag)] = append(kept, tag), true
		}
	}
	return kept
}

// MovedTo returns the entry for the same bytes under another name. A new
// extension may change how they parse, so the entry then asks to be read again.
func (f File) MovedTo(name string) File {
	if path.Ext(name) != path.Ext(f.Path) {
		f.Stat.Unsure, f.source, f.doc = true, nil, nil
	}
	f.Path = name
	warnings := f.Warnings
	f.Warnings = nil
	for _, warning := range warnings {
		warning.Path = name
		f.Warnings = append(f.Warnings, warning)
	}
	return f
}
