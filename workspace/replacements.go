package workspace

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
)

// Passage is text to find, and what to put in its place.
type Passage struct{ Old, New string }

// ReplaceRequest is several edits to a text file. Each applies to what the ones before it left.
type ReplaceRequest struct {
	Path     string
	Passages []Passage
	// DryRun changes nothing, and only works out the diff.
	DryRun bool
	// Force allows it in a file that is read-only, or that history does not hold.
	Force bool
}

// ReplaceResult is a WriteResult with a unified diff, which leaves the provenance stamp out.
type ReplaceResult struct {
	WriteResult
	Diff string `json:"diff"`
}

// Replace makes all the edits as one version, or none of them. It is more lenient than
// Edit: it takes a passage's first occurrence, or else the first lines that differ
// from it only in the spaces around them. An empty passage is the start of the file.
func (w *Workspace) Replace(ctx context.Context, actor Actor, req ReplaceRequest) (*ReplaceResult, error) {
	if slices.ContainsFunc(req.Passages, func(p Passage) bool { return !utf8.ValidString(p.Old) || !utf8.ValidString(p.New) }) {
		return nil, errNotUTF8()
	}
	var name string
	var before, after []byte
	produce := func(a attempt, current *diskFile) (_ []byte, err error) {
		name, before = current.Path, current.content
		after, err = a.replaced(actor, current, req.Passages)
		return after, err
	}
	var result *WriteResult
	var err error
	if req.DryRun {
		result, err = w.rehearse(ctx, req.Path, produce)
	} else {
		result, err = w.rewrite(ctx, actor, rewrite{verb: "replace", name: req.Path, targeted: true, force: req.Force, produce: plainly(produce)})
	}
	if err != nil {
		return nil, err
	}
	return &ReplaceResult{WriteResult: *result, Diff: conflicts.DiffText(name, "a/"+name, "b/"+name, before, after)}, nil
}

// rehearse runs produce on a file, and keeps nothing.
func (w *Workspace) rehearse(ctx context.Context, name string, produce func(attempt, *diskFile) ([]byte, error)) (result *WriteResult, err error) {
	err = w.exclusively(ctx, func(a attempt) error {
		t, err := a.locate(name)
		if err != nil {
			return err
		}
		current, err := a.readLatest(t)
		if err != nil {
			return err
		}
		result = &WriteResult{Path: t.name, Status: Unchanged, Version: current.Version}
		_, err = produce(a, a.veiled(current))
		return err
	})
	return result, err
}

func (a attempt) replaced(actor Actor, current *diskFile, passages []Passage) ([]byte, error) {
	if !current.exists() {
		return nil, a.errMissing(current.Path)
	}
	if _, _, err := textOf(current); err != nil {
		return nil, err
	}
	text, _ := document.ReadText(current.content)
	plain := text.Plain
	for i, p := range passages {
		p = Passage{document.WithLF(p.Old), document.WithLF(p.New)}
		var found bool
		if plain, found = a.replaceInNote(current.Path, plain, p); !found {
			return nil, a.errNoPassage(actor, current, p.Old, i, len(passages))
		}
		if len(plain) > MaxFileSize {
			return nil, errOutgrown(current.Path)
		}
	}
	return respell(current.Path, text, plain)
}

func (a attempt) errNoPassage(actor Actor, current *diskFile, old string, i, count int) error {
	err := a.errNoMatch(actor, current, old)
	if text, _ := document.ReadText(current.content); i > 0 && strings.Contains(stamp.Strip(text.Plain), old) {
		err = errorf(Invalid, "an earlier edit has changed the text to replace in %s", current.Path).at(current.Path).
			fix("Each edit applies to what the ones before it left. Join those that overlap.")
	}
	if err.Message += fmt.Sprintf(": %.200q", old); count > 1 {
		err.Message += fmt.Sprintf(" (edit %d of %d; none was made)", i+1, count)
	}
	return err
}

// replaceInNote serves both a writer who has seen the note's stamp and one who has
// not, since it was added to what that writer sent. Writing the note stamps it again.
func (a attempt) replaceInNote(name, text string, p Passage) (_ string, found bool) {
	skipped, bare := a.stampLines(name, text), text
	if len(skipped) > 0 {
		if bare = stamp.Strip(text); bare == document.Split(text).Body {
			skipped = []span{{0, len(text) - len(bare)}} // even the fences are the stamp's
		}
	}
	if p.Old == "" {
		return p.New + bare, true
	}
	for _, replace := range []func(string, Passage, []span) (string, bool){replaceExactly, replaceLoosely} {
		if edited, found := replace(text, p, skipped); found {
			return edited, true
		}
		if edited, found := replace(bare, p, nil); found {
			return edited, true
		}
	}
	// The stamp may be only the landmark for a new key.
	if stamp.Mentioned(p.Old) || strings.Contains(p.Old, "---") {
		return replaceExactly(text, p, nil)
	}
	return text, false
}

func replaceExactly(text string, p Passage, skipped []span) (_ string, found bool) {
	for at := 0; ; at++ {
		next := strings.Index(text[at:], p.Old)
		if at += next; next < 0 {
			return text, false
		}
		if !(span{at, at + len(p.Old)}).isWithin(skipped) {
			return text[:at] + p.New + text[at+len(p.Old):], true
		}
	}
}

func replaceLoosely(text string, p Passage, skipped []span) (_ string, found bool) {
	lines, wanted := strings.Split(text, "\n"), strings.Split(p.Old, "\n")
	alike := func(a, b string) bool { return strings.TrimSpace(a) == strings.TrimSpace(b) }
	for i, at := 0, 0; i+len(wanted) <= len(lines); i, at = i+1, at+len(lines[i])+1 {
		if window := lines[i : i+len(wanted)]; slices.EqualFunc(window, wanted, alike) {
			if end := at + len(strings.Join(window, "\n")); !(span{at, end}).isWithin(skipped) {
				return text[:at] + reindented(p.New, wanted, indentOf(lines[i])) + text[end:], true
			}
		}
	}
	return text, false
}

// reindented moves text to where the passage was found, by the rule that users of MCP's filesystem
// server know: a later line moves only if both it and the old line at its position were indented.
func reindented(text string, old []string, indent string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		switch own := indentOf(line); {
		case i == 0:
			lines[i] = indent + line[len(own):]
		case i < len(old) && own != "" && indentOf(old[i]) != "":
			lines[i] = indent + strings.Repeat(" ", max(len(own)-len(indentOf(old[i])), 0)) + line[len(own):]
		}
	}
	return strings.Join(lines, "\n")
}

func indentOf(line string) string {
	return line[:len(line)-len(strings.TrimLeftFunc(line, unicode.IsSpace))]
}
