package workspace

import (
	"context"
	"errors"
	"path"
	"strings"
	"time"
	"unicode/utf8"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
)

// RememberRequest adds a fact to a context.md.
type RememberRequest struct {
	Text string
	// Section is a heading, or a part of one. The default is "What I Know About This User".
	Section string
	// Entity is "TYPE/ID", for that entity's own context.md.
	Entity string
}

// RememberResult has the Status Unchanged if the file had the fact already.
type RememberResult struct {
	// Section is the one that has the fact.
	Section string `json:"section"`
	WriteResult
}

// Remember adds one dated line to the file as it is now, so it needs no earlier Read. It makes the file and the section if need be.
func (w *Workspace) Remember(ctx context.Context, actor Actor, req RememberRequest) (*RememberResult, error) {
	if !utf8.ValidString(req.Text) {
		return nil, errNotUTF8()
	}
	dir, err := w.contextDir(req.Entity)
	if err != nil {
		return nil, err
	}
	var section string
	written, err := w.rewrite(ctx, actor, rewrite{
		verb: "remember", name: path.Join(dir, contextmd.FileName), targeted: true, onlyAdds: true,
		produce: func(_ attempt, current *diskFile) (d draft, err error) {
			form, text, err := contextText(current, dir)
			if err != nil {
				return d, err
			}
			if text, section, err = contextmd.Remember(text, req.Section, req.Text, time.Now()); err != nil {
				return d, errUnremembered(current.Path, err)
			}
			d.content, err = respell(current.Path, form, text)
			return d, err
		},
	})
	if err != nil {
		return nil, err
	}
	return &RememberResult{Section: section, WriteResult: *written}, nil
}

// contextText returns what the context.md of dir says, or would start with.
func contextText(current *diskFile, dir string) (form document.Text, text string, err error) {
	if _, _, err := textOf(current); err != nil {
		return form, "", err
	}
	switch form, _ = document.ReadText(current.content); {
	case current.exists():
		return form, form.Plain, nil
	case dir == ".":
		return form, string(contextmd.Starter()), nil
	}
	return form, contextmd.WithMarkers("# Context\n"), nil
}

func errUnremembered(name string, cause error) error {
	if e, ok := errors.AsType[*contextmd.SectionError](cause); ok {
		const listed = 20
		return errorf(Invalid, "%s: %v", name, e).at(name).
			fix("Choose from: %s. For a new section, add its heading to the file first.", strings.Join(e.Valid[:min(len(e.Valid), listed)], ", "))
	}
	if errors.Is(cause, contextmd.ErrNoFact) {
		return errorf(Invalid, "%v", cause).fix("Give the fact, as in `tandem remember 'Prefers short answers.'`")
	}
	return errorf(Invalid, "%s cannot take the fact there, because %v", name, cause).at(name).fix("Close it, and try again.")
}

// RefreshContext writes the generated sections of the workspace's context.md, or of
// an entity's, at once. It makes the file or its markers if they are missing, and keeps all other text.
func (w *Workspace) RefreshContext(ctx context.Context, actor Actor, entity string) (*WriteResult, error) {
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	dir, err := w.contextDir(entity)
	if err != nil {
		return nil, err
	}
	survey := w.unlimited.surveyOf(dir)
	name := path.Join(dir, contextmd.FileName)
	if t, err := w.locate(name); err == nil && t.info == nil && !t.ignored && !w.isEphemeral(name) {
		survey.Add(contextmd.File{Path: name}) // it is about to be there
	}
	return w.rewrite(ctx, actor, rewrite{
		verb: "refresh", name: name, targeted: true, outline: true,
		produce: func(_ attempt, current *diskFile) (d draft, err error) {
			if w.limit != nil && !w.limit.ReadsAllIn(dir) && !w.veils(current.Path) {
				return d, errorf(Forbidden, "%s is a symlink, so it would tell %s of files that it cannot read", name, actor).at(name).fix("`tandem context` gives your own brief.")
			}
			form, text, err := contextText(current, dir)
			if err != nil {
				return d, err
			}
			parts := generated.Split(contextmd.WithMarkers(text))
			if parts.Markers != generated.Whole {
				return d, errorf(Invalid, "%s cannot take the markers, because a code block in it is never closed", name).at(name).fix("Close it, and try again.")
			}
			d.content, err = withSections(name, form, parts, survey.Sections())
			d.exact, d.generates = true, true
			return d, err
		},
	})
}

// withSections spells a context.md in the form that it has.
func withSections(name string, form document.Text, parts generated.Parts, sections string) ([]byte, error) {
	if form.Charset == document.Legacy { // its code page is only a guess
		sections = strings.Map(func(r rune) rune {
			if r >= utf8.RuneSelf {
				return '?'
			}
			return r
		}, sections)
	}
	return respell(name, form, parts.With(sections))
}

func partsOf(content []byte) generated.Parts {
	text, _ := document.ReadText(content)
	return generated.Split(text.Plain)
}

// generatedWarnings tells a writer who has changed the text between the markers that this will not last.
func (a attempt) generatedWarnings(actor Actor, current *diskFile, d draft) Warnings {
	if !generated.In(current.Path) || d.exact || a.veils(current.Path) || !current.exists() || !a.keepsContextIn(path.Dir(current.Path)) {
		return nil
	}
	sent := d.content
	if d.sent != nil {
		sent = d.sent.content
	}
	base, _ := a.earlier(current.Path, a.history.Base(actor.writer(), current.Path))
	if inner := partsOf(sent).Inner; inner == "" || inner == partsOf(current.content).Inner || inner == partsOf(base).Inner {
		return nil
	}
	return Warnings{{
		Type: "generated_text", Severity: index.SeverityWarning, Path: current.Path,
		Message:      "this changes the text between Tandem's markers, which the next update replaces",
		SuggestedFix: "Put it outside the markers, or use `tandem remember`.",
	}}
}
