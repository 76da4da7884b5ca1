package web

import (
	"io"
	"net/http"
	"net/url"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// visit is one request for a screen.
type visit struct {
	*site
	request *http.Request
	query   url.Values
	call    ops.Call
	// status is from before anything else was read. Until it is Ready, a screen leaves out what would wait for the index.
	status *ops.StatusResult
}

// screen is the main part of the page.
type screen struct {
	Title string
	// Section is the entry of the sidebar that the screen belongs to, if any.
	Section string
	// Crumbs lead to it in the top bar. Without any, the title stands there.
	Crumbs []crumb
	// Path is the file or directory that it is about, if any.
	Path string
	// Place gives the top bar the tabs and the menu of that file or directory.
	Place *place
	// Waiting is what a banner offers for review.
	Waiting []waiting

	Template string
	Data     any
}

type crumb struct{ Name, URL string }

// run calls an operation as the visitor.
func run[R any](v *visit, name string, args any) (*R, error) {
	return ops.Run[R](v.request.Context(), v.table, v.call, name, args)
}

// peek reads a version of a file, or with "" the file as it is. The page
// refreshes by itself, so showing a file does not prove that anyone saw it.
func (v *visit) peek(name, version string) (doc *workspace.Document, err error) {
	_, err = run[ops.ReadResult](v, "read", ops.ReadArgs{
		Path: name, Version: version, Peek: true, Sink: func(read *workspace.Document, _ io.ReadSeeker) { doc = read },
	})
	return doc, err
}
