package web

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/syntax"
	"github.com/tandem/tandem/workspace"
)

// strayReturn stands for a carriage return that ends no line, which a textarea would turn into a newline.
const strayReturn = "␍"

// source is a version of a file as the editor holds it. Without a Version, there is no file.
type source struct {
	Path, Version string
	// Text is the content without what would not survive a buffer, or would flicker in one: its form and its stamp.
	Text string

	plain   string
	lineEnd string
	stat    ops.StatResult
}

// sourceOf returns the file at name as it is now.
func (v *visit) sourceOf(name string) (*source, error) {
	stat, err := run[ops.StatResult](v, "stat", ops.PathArgs{Path: name})
	var s *source
	if err == nil {
		s, err = v.sourceAt(*stat, "")
	}
	if errors.Is(err, workspace.NotFound) {
		return &source{Path: name}, nil
	}
	return s, err
}

// sourceAt returns an earlier version of a file, or with "" the present one.
func (v *visit) sourceAt(stat ops.StatResult, version string) (*source, error) {
	file, err := run[ops.ReadResult](v, "read", ops.ReadArgs{Path: stat.Path, Version: version, Peek: true})
	if err != nil {
		return nil, err
	}
	s := &source{Path: stat.Path, Version: file.Version, Text: file.Content, plain: file.Content, stat: stat}
	if file.Encoding == ops.Base64 || strings.Contains(s.plain, "\r") && strings.Contains(s.plain, strayReturn) {
		return nil, ops.Errorf(workspace.Invalid, "Download it, and use a program that knows its format.", "%s is not text that can be edited here", s.Path)
	}
	if strings.Contains(s.plain, "\n") {
		s.lineEnd = map[string]string{"": "\n", "mixed": "\n", "crlf": "\r\n", "cr": "\r"}[file.LineEnds]
	}
	if stat.Stamped {
		s.Text = stamp.Strip(s.Text)
	}
	s.Text = strings.ReplaceAll(s.Text, "\r", strayReturn)
	return s, nil
}

// contentFor is the reverse: it returns what to write so that the file says text.
// lineEnd is the one that the file had, in case it is down to a single line.
func (s *source) contentFor(text, lineEnd string) string {
	if strings.Contains(s.plain, "\r") {
		text = strings.ReplaceAll(text, strayReturn, "\r")
	}
	// If the frontmatter was not touched, it goes back as it was, with the stamp in its place.
	if was, typed := document.Split(s.plain), document.Split(text); s.stat.Stamped && typed.Front()+was.Body == stamp.Strip(s.plain) {
		text = was.Front() + typed.Body
	}
	if s.lineEnd == "" && (lineEnd == "\r\n" || lineEnd == "\r") {
		text = document.WithLineEnd(text, lineEnd)
	}
	return text
}

// says reports whether s is what a save of text leaves.
func (s *source) says(text string) bool {
	return s.Version != "" && (s.Text == text || s.stat.Stamped && stamp.Alike(s.Text, text))
}

// autosaves is true of prose. A program may read any other file while it is half typed, and
// under append_only, or without history, a slip that was saved could not be taken back.
func (s *source) autosaves() bool {
	name := strings.ToLower(path.Base(s.Path))
	isProse := document.IsMarkdown(name) || slices.Contains([]string{".txt", ".text", ".rst", ".org", ".adoc", ".asciidoc"}, path.Ext(name)) ||
		slices.Contains([]string{"readme", "notes", "todo", "changelog"}, name)
	isProgramInput := strings.HasPrefix(name, "requirements") && path.Ext(name) == ".txt" || name == "cmakelists.txt" || name == "robots.txt"
	return isProse && !isProgramInput && !s.AppendOnly() && !s.stat.Ignored
}

func (s *source) AppendOnly() bool { return s.stat.Policy == string(conflicts.PolicyAppendOnly) }

// refusal is why a save was not made.
type refusal struct {
	*workspace.Error
	// Forcible says that the person may insist.
	Forcible bool `json:"forcible,omitempty"`
}

// vet holds back a save that a write would accept, but that would not do what the person sees.
func (s *source) vet(text string, force bool) *refusal {
	if force {
		return nil
	}
	typed, _ := stamp.Read(text)
	if kept, ok := stamp.Read(s.plain); s.stat.Stamped && ok && typed.Created != (stamp.Mark{}) && typed.Created != kept.Created {
		return &refusal{ops.Errorf(workspace.Forbidden, "Give yours another name, or it is replaced.", "Tandem writes created_by and created_at by itself"), true}
	}
	if s.stat.ReadOnly {
		return &refusal{ops.Errorf(workspace.Forbidden, "Saving anyway leaves it read-only.", "the file is read-only"), true}
	}
	// A file that is broken already must be open to repair, a step at a time.
	if broken := syntaxError(s.Path, text); broken != nil && (s.Text == "" || syntaxError(s.Path, s.Text) == nil) {
		e := ops.Errorf(workspace.Invalid, "Correct that line.", "%s", broken.Reason)
		e.Line = max(broken.Line, 1)
		return &refusal{e, true}
	}
	return nil
}

func syntaxError(name, text string) *document.SyntaxError {
	var err error
	if !document.IsJSON(name) {
		_, err = document.Fields(name, text)
	} else if !document.AllowsComments(name) {
		_, err = syntax.ParseJSON(text) // it also finds a key that a merge has doubled
	}
	broken, _ := errors.AsType[*document.SyntaxError](err)
	return broken
}
