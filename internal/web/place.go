package web

import (
	"cmp"
	"errors"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// place is the file or directory that /files/PATH names.
type place struct {
	Path string
	// View is the query's view, or "" for reading.
	View  string
	IsDir bool
	// Entity is set if the directory is one.
	Entity *entity
	// Document is nil for a directory, and for a file that Failure keeps from being read.
	Document *workspace.Document
	Failure  error
	IsText   bool
	// Sharing is nil if it cannot be shared.
	Sharing *sharing
}

func (v *visit) place() (shown screen, err error) {
	p := v.locate(path.Clean(cmp.Or(v.request.PathValue("path"), ".")))
	if p.View == "edit" && !v.edits(p.Path) {
		p.View = ""
	}
	switch {
	case p.View == "history":
		shown, err = v.history(p)
	case v.query.Get("version") != "" && !p.IsDir:
		shown, err = v.version(p)
	case p.IsDir:
		shown, err = v.directory(p)
	case p.View == "edit":
		shown = v.edit(p)
	case errors.Is(p.Failure, workspace.NotFound):
		shown, err = v.absence(p), p.Failure
	case p.Failure != nil:
		err = p.Failure
	default:
		shown = v.file(p)
	}
	shown.Title, shown.Path, shown.Crumbs = cmp.Or(shown.Title, path.Base(p.Path)), p.Path, crumbsOf(p.Path)
	if shown.Waiting = v.waitingAt(p); p.Failure == nil {
		shown.Place, p.Sharing = p, v.sharingOf(p)
	}
	return shown, err
}

type missing struct {
	Path  string
	Error *workspace.Error
}

func (v *visit) locate(name string) *place {
	p := &place{Path: name, View: v.query.Get("view")}
	p.Document, p.Failure = v.peek(name, "")
	if p.Document != nil {
		_, _, p.IsText = document.Decode(p.Document.Content)
		p.IsText = p.IsText && p.Document.Size <= workspace.MaxFileSize
	} else if errors.Is(p.Failure, workspace.Invalid) {
		if stat, err := run[ops.StatResult](v, "stat", ops.PathArgs{Path: name}); err == nil && stat.Kind == workspace.KindDirectory {
			p.IsDir, p.Failure, p.Entity = true, nil, v.entityAt(name)
		}
	}
	return p
}

func crumbsOf(name string) (crumbs []crumb) {
	if name == "." {
		return []crumb{{"Files", pageURL(".")}}
	}
	for at := range strings.Split(name, "/") {
		above := strings.Join(strings.Split(name, "/")[:at+1], "/")
		crumbs = append(crumbs, crumb{path.Base(above), pageURL(above)})
	}
	return crumbs
}
