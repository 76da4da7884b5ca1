package web

import (
	"net/url"
	"strings"
)

// Route is one screen's address.
type Route struct {
	// Path is as in OpenAPI. {path} may have slashes.
	Path        string
	ID, Summary string

	// show may return a screen along with its error, to tell of the failure in its own way.
	show func(*visit) (screen, error)
}

// Routes lists the screens.
func Routes() []Route {
	return []Route{
		{"/", "showHome", "Show the folder's page", (*visit).home},
		{"/files/{path}", "showFile", "Show a file's page", (*visit).place},
		{"/types/{type}", "showType", "Show the entities of a type", (*visit).entityType},
		{"/search", "showSearch", "Show what a search finds", (*visit).search},
		{"/activity", "showActivity", "Show who changed what", (*visit).activity},
		{"/review", "showReviews", "Show the open conflicts, overwrites and proposals", (*visit).reviews},
		{"/review/{id}", "showReview", "Show one conflict, and the ways to settle it", (*visit).review},
		{"/undo", "showUndo", "Show what an undo would do", (*visit).undo},
		{"/shares", "showShares", "Show the read-only links", (*visit).shares},
		{"/comments", "showComments", "Show the threads of comments", (*visit).comments},
		{"/actions", "showActions", "Show the actions, and forms to run them", (*visit).actions},
		{"/problems", "showProblems", "Show what check finds", (*visit).problems},
	}
}

func (r Route) pattern() string {
	if r.Path == "/" {
		return "/{$}"
	}
	return strings.Replace(r.Path, "{path}", "{path...}", 1)
}

func pageURL(name string) string {
	if name == "." {
		return "/files/"
	}
	return (&url.URL{Path: "/files/" + name}).EscapedPath()
}

func rawURL(name string) string { return (&url.URL{Path: "/api/files/" + name}).EscapedPath() }

// link adds a query of keys and values to an address. It leaves empty values out.
func link(address string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Add(pairs[i], pairs[i+1])
		}
	}
	return strings.TrimSuffix(address+"?"+query.Encode(), "?")
}
