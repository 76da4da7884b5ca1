package web

import (
	"path"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// maxEditedSize is about where typing in a textarea starts to lag. A file may grow beyond it while it is open.
const maxEditedSize = 1 << 20

func errTooLargeToEdit(name string) *workspace.Error {
	return ops.Errorf(workspace.TooLarge, "Use an editor on your computer. Its saves show here as usual.", "%s is too large to edit here", name)
}

// editScreen is a file, to be edited. It has an editor even if Closed, for the sake of a draft.
type editScreen struct {
	*source
	Closed *workspace.Error
	Lock   *workspace.Lock

	Autosave, IsMarkdown, HasPreview, ReadOnly, Ignored bool
	// The buffer lacks StampLines lines of the file, after its line StampAfter.
	StampAfter, StampLines int
}

func (v *visit) edit(p *place) screen {
	e := editScreen{source: &source{Path: p.Path}, IsMarkdown: document.IsMarkdown(p.Path)}
	if p.Document != nil && p.Document.Size > maxEditedSize {
		e.Closed = errTooLargeToEdit(p.Path)
	} else if file, err := v.sourceOf(p.Path); err != nil {
		e.Closed = ops.AsError(err)
	} else {
		e.source = file
	}
	e.HasPreview = e.IsMarkdown || render.IsTable(p.Path)
	e.Autosave, e.ReadOnly, e.Ignored = e.autosaves(), e.stat.ReadOnly, e.stat.Ignored
	e.StampLines = strings.Count(e.plain, "\n") - strings.Count(e.Text, "\n")
	e.StampAfter = max(strings.Count(document.Split(e.Text).Front(), "\n")-1, 0)
	for _, lock := range v.status.Locks {
		if lock.Path == "." || strings.HasPrefix(e.Path+"/", lock.Path+"/") {
			e.Lock = &lock
		}
	}
	return screen{Template: "edit", Data: e}
}

type previewRequest struct {
	Path string `json:"path"`
	Text string `json:"text"`
}

type previewReply struct {
	HTML string `json:"html"`
}

// preview shows text as the reading view would, were it saved.
func (v *visit) preview(req previewRequest) (*previewReply, error) {
	doc := &workspace.Document{Path: path.Clean(req.Path), Size: int64(len(req.Text)), Content: []byte(req.Text)}
	if document.IsMarkdown(doc.Path) {
		doc.Frontmatter, _ = document.Fields(doc.Path, req.Text)
	}
	html, err := v.fragment("content", v.contentOf(doc))
	return &previewReply{HTML: string(html)}, err
}
