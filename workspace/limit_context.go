package workspace

import (
	"path"
	"strings"
	"sync"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
)

// The generated part of a context.md tells of all in its directory. A handle that cannot read all of that
// gets the file veiled: in every version, that part is made anew of what it can read. Its writes leave the real one.

// veils reports whether the file name is shown so.
func (w *Workspace) veils(name string) bool {
	return w.limit != nil && generated.In(standsFor(name)) && !w.limit.ReadsAllIn(path.Dir(name))
}

// veil returns a version of name as the handle sees it. The caller does not hold indexMu.
func (w *Workspace) veil(name string, content []byte) []byte {
	if !w.veils(name) {
		return content
	}
	form, _ := document.ReadText(content)
	text := withoutStrayMarkers(form.Plain)
	parts := generated.Split(text)
	if parts.Markers != generated.Whole && text == form.Plain {
		return content
	}
	sections := w.sectionsOf(path.Dir(name))
	if veiled, err := withSections(name, form, parts, sections); err == nil {
		return veiled
	}
	return []byte(parts.With(sections))
}

// veiled is veil for a file. It keeps its version, which is what a later write is checked against.
func (w *Workspace) veiled(file *diskFile) *diskFile {
	if !w.veils(file.Path) || !file.exists() || file.oversized {
		return file
	}
	seen := *file
	seen.content = w.veil(file.Path, file.content)
	seen.Stat.Size = int64(len(seen.content))
	return &seen
}

// withoutStrayMarkers is for markers that are not one pair. It takes out all that may once have been generated.
func withoutStrayMarkers(text string) string {
	if generated.Split(text).Markers == generated.Whole {
		return text
	}
	start, end, at := -1, 0, 0
	for line := range strings.Lines(text) {
		if generated.IsMarker(line) {
			begins := strings.HasPrefix(line, generated.Begin)
			if end = at + len(line); begins {
				end = len(text)
			}
			if start < 0 && begins {
				start = at
			}
			start = max(start, 0)
		}
		at += len(line)
	}
	return text[:max(start, 0)] + text[end:]
}

// unveil puts the real generated part into what a handle that sees current veiled is about to write.
func (a attempt) unveil(r rewrite, current *diskFile, d *draft) error {
	name := current.Path
	if !a.veils(name) {
		return nil
	}
	now, _ := document.ReadText(current.content)
	next, _ := document.ReadText(d.content)
	switch {
	case withoutStrayMarkers(now.Plain) != now.Plain:
		return errorf(Forbidden, "the markers of %s are not one pair, so %s is shown only a part of it, and cannot change it", name, a.limit.Actor()).at(name).
			fix("Ask the folder's owner to mend them.")
	case withoutStrayMarkers(next.Plain) != next.Plain:
		return errorf(Invalid, "that would leave the markers of %s other than one pair", name).at(name).fix("Keep both as they are, each on a line of its own and outside code.")
	}
	kept, sent := generated.Split(now.Plain), generated.Split(next.Plain)
	if d.generates || kept.Markers != generated.Whole || sent.Markers != generated.Whole {
		return nil
	}
	if r.part == nil && r.resolves == nil && sent.Inner != "" && sent.Inner != partsOf(a.veil(name, current.content)).Inner {
		const advice = "Put your own text outside the markers, or use `tandem remember`."
		if r.targeted {
			return errorf(Forbidden, "the text between the markers of %s is Tandem's to write", name).at(name).fix(advice)
		}
		if d.sent == nil { // so that history has it
			d.sent = describe(name, d.content)
		}
		d.warnings = append(d.warnings, Warning{
			Type: "generated_text", Severity: index.SeverityWarning, Path: name,
			Message: "the text between Tandem's markers differs from what is generated now, and was not written", SuggestedFix: advice,
		})
	}
	var err error
	d.content, err = respell(name, next, sent.With(kept.Inner))
	return err
}

// sectionCache spares a handle a survey for each version that it veils.
type sectionCache struct {
	mu    sync.Mutex
	seq   uint64
	byDir map[string]string
}

func (w *Workspace) sectionsOf(dir string) string {
	c := w.sections
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, seq := w.history.Position(); seq != c.seq || c.byDir == nil {
		c.seq, c.byDir = seq, map[string]string{}
	}
	if _, known := c.byDir[dir]; !known {
		c.byDir[dir] = w.surveyOf(dir).Sections()
	}
	return c.byDir[dir]
}
