// Package web is the page. The server renders every screen, and small scripts
// fetch it again when something changes, and patch what differs. Both reach the
// workspace only through the table of operations.
package web

import (
	"bytes"
	"html/template"
	"net/http"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/ops"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; media-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'"

// routerHeader marks the page's own fetches.
const routerHeader = "Tandem-Router"

// site is what one visitor's visits to a workspace share.
type site struct {
	visitor
	guests  guests
	table   ops.Table
	callOf  func(*http.Request) ops.Call
	palette palette
	// templates are parsed on first use, so that they do not slow the daemon's start.
	templates func() *template.Template
}

func newSite(table ops.Table, callOf func(*http.Request) ops.Call) *site {
	s := &site{table: table, callOf: callOf, guests: guests{sites: map[string]*site{}}}
	s.templates = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("").Funcs(template.FuncMap{
			"pageURL": pageURL, "rawURL": rawURL, "typeURL": typeURL, "link": link, "base": path.Base, "dir": path.Dir,
			"icon": icon, "iconOf": iconOf, "hue": s.palette.class, "actorName": s.nameOf, "whose": func(actor string) string { return whose(s.known(actor)) }, "args": arguments,
			"edits": s.edits, "editsAny": s.editsAny, "editsSomeIn": s.editsSomeIn, "editsAllIn": s.editsAllIn, "sharesAny": s.sharesAny,
			"ago": ago, "moment": moment, "size": size, "number": number, "count": count, "sentence": sentence, "advice": advice,
		}).ParseFS(assets, "templates/*.html"))
	})
	return s
}

// Handler serves the page to requests that have been let in; callOf says as whom.
func Handler(table ops.Table, callOf func(*http.Request) ops.Call) http.Handler {
	s := newSite(table, callOf)
	mux := http.NewServeMux()
	for _, route := range Routes() {
		mux.HandleFunc("GET "+route.pattern(), s.serve(route.show))
	}
	mux.HandleFunc("POST /note/tick", answer(s, (*visit).tick))
	mux.HandleFunc("POST /editor/sync", answer(s, (*visit).sync))
	mux.HandleFunc("POST /editor/preview", answer(s, (*visit).preview))
	mux.HandleFunc("GET /static/", serveAsset)
	mux.HandleFunc("/", s.noPage(mux))
	return mux
}

// frame is what layout.html shows around a screen.
type frame struct {
	screen
	Folder  string
	Visitor visitor
	Status  *ops.StatusResult
	Theme   string
	Build   string
	Code    int
	Hues    string
	// Threads counts the open ones.
	Threads    int
	HasActions bool
	// Body is the screen's template, and Tools the one of that name with "-tools", for the top bar.
	Body, Tools template.HTML
}

func (s *site) serve(show func(*visit) (screen, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := s.visitOf(r)
		// The status comes first, so that its cursor is older than all that is shown.
		var err error
		if v.status, err = run[ops.StatusResult](v, "status", ops.StatusArgs{}); err != nil {
			refuse(w, ops.HTTPStatus(err), err)
			return
		}
		f := frame{Folder: filepath.Base(v.status.Root), Visitor: v.visitor, Status: v.status, Theme: themeOf(r), Build: assetsTag(), Code: http.StatusOK}
		if f.screen, err = show(v); err != nil {
			f.Code = ops.HTTPStatus(err)
			if f.Template == "" {
				f.screen = screen{Title: "Cannot show this", Template: "failure", Data: ops.AsError(err), Crumbs: f.Crumbs, Path: f.Path}
			}
		}
		if f.Body, err = v.fragment(f.Template, f.Data); err == nil && v.templates().Lookup(f.Template+"-tools") != nil {
			f.Tools, err = v.fragment(f.Template+"-tools", f.Data)
		}
		if err != nil {
			refuse(w, http.StatusInternalServerError, err)
			return
		}
		f.Hues, f.Threads, f.HasActions = v.palette.json(), v.firstThreads(1).Total, v.hasActions()
		code := f.Code
		if r.Header.Get(routerHeader) != "" {
			code = http.StatusOK // a file that someone deletes is no error for the browser's console
		}
		v.render(w, code, contentPolicy, "layout.html", f)
	}
}

// themeOf returns the theme that the person chose, or "" to follow the system.
func themeOf(r *http.Request) string {
	if cookie, err := r.Cookie("tandem_theme"); err == nil && (cookie.Value == "light" || cookie.Value == "dark") {
		return cookie.Value
	}
	return ""
}

func (s *site) fragment(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := s.templates().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}

func (s *site) render(w http.ResponseWriter, status int, policy, name string, data any) {
	var out bytes.Buffer
	if err := s.templates().ExecuteTemplate(&out, name, data); err != nil {
		refuse(w, http.StatusInternalServerError, err)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", policy)
	w.WriteHeader(status)
	_, _ = out.WriteTo(w)
}
