package attention

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/tandem/tandem/workspace"
)

const filesPrefix = "/files/"

// The views that are not named after the first part of their URL, as review and search are.
const (
	viewHome      = "home"
	viewReading   = "reading"
	viewEditing   = "editing"
	viewSource    = "source"
	viewHistory   = "history"
	viewVersion   = "version"
	viewDirectory = "directory"
	viewTable     = "table"
	// viewHidden stands for a path that may not be named.
	viewHidden = "hidden"
)

// place is a page's URL, taken apart.
type place struct{ url, view, path string }

// placeOf keeps nothing of the URL that could lead to another site, or log anyone in.
func placeOf(address string) (place, error) {
	u, err := url.ParseRequestURI(address)
	if err != nil || u.Host != "" || !strings.HasPrefix(u.Path, "/") {
		return place{}, fmt.Errorf("%.100q is not the path of a page", address)
	}
	query := u.Query()
	query.Del("token")
	p := place{url: (&url.URL{Path: "/" + strings.TrimLeft(u.Path, `/\`), RawQuery: query.Encode()}).String()}
	if name, isFile := strings.CutPrefix(u.Path, filesPrefix); isFile {
		if p.view, p.path = fileView(query), strings.TrimSuffix(name, "/"); p.path == "" {
			p.path = "."
		}
		return p, nil
	}
	switch p.view, _, _ = strings.Cut(u.Path[1:], "/"); p.view {
	case "":
		p.view = viewHome
	case "types":
		p.view = viewTable
	case "share": // its URL is a secret
		p = place{view: viewHidden}
	}
	return p, nil
}

func fileView(query url.Values) string {
	switch view := query.Get("view"); {
	case view == "edit":
		return viewEditing
	case query.Get("version") != "":
		return viewVersion
	case view == viewHistory, view == viewSource:
		return view
	}
	return viewReading
}

// vetted is p as it may be told now. A file can become protected while a tab shows it.
func (p place) vetted(ws *workspace.Workspace) place {
	if p.path == "" {
		return p
	}
	name, kind, err := ws.Locate(p.path)
	if err != nil {
		return place{view: viewHidden}
	}
	if p.path = name; kind == workspace.KindDirectory && p.view == viewReading {
		p.view = viewDirectory
	}
	return p
}

// pageOf returns the URL of a file or a directory, without the host.
func pageOf(name string, lines Lines) string {
	if name == "." {
		return "/"
	}
	page := url.URL{Path: filesPrefix + name}
	if lines.First > 0 {
		page.Fragment = fmt.Sprintf("L%d", lines.First)
	}
	if lines.Last > lines.First {
		page.Fragment += fmt.Sprintf("-L%d", lines.Last)
	}
	return page.String()
}

// Lines are a range of a file's lines, counted from 1.
type Lines struct {
	First int `json:"first_line,omitempty"`
	Last  int `json:"last_line,omitempty"`
}

func (l Lines) String() string {
	if l.First == l.Last {
		return fmt.Sprintf("line %d", l.First)
	}
	return fmt.Sprintf("lines %d-%d", l.First, l.Last)
}

// sound is l if that is a range, and otherwise empty.
func (l Lines) sound() Lines {
	if l.First < 1 || l.Last < l.First {
		return Lines{}
	}
	return l
}
