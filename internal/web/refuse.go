package web

import (
	"net/http"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const routeAdvice = "The pages start at GET / and GET /files/PATH. Programs use POST /api/ops/NAME and /api/files/PATH, and GET /api/openapi.json lists every route."

// noPage answers what no route has taken, which is as often a program's request as a browser's.
func (s *site) noPage(mux *http.ServeMux) http.HandlerFunc {
	forBrowser := s.serve(func(v *visit) (screen, error) {
		return screen{}, ops.Errorf(workspace.NotFound, "Check the address, or search for what you want.", "there is no page at %s", v.request.URL.Path)
	})
	return func(w http.ResponseWriter, r *http.Request) {
		asGet := r.Clone(r.Context())
		asGet.Method = http.MethodGet
		switch _, pattern := mux.Handler(asGet); {
		case strings.HasPrefix(pattern, "GET "):
			w.Header().Set("Allow", "GET, HEAD")
			refuse(w, http.StatusMethodNotAllowed, ops.Errorf(workspace.Invalid, routeAdvice, "%s is not allowed here", r.Method))
		case r.Method == http.MethodGet && strings.Contains(r.Header.Get("Accept"), "text/html"):
			forBrowser(w, r)
		default:
			refuse(w, http.StatusNotFound, ops.Errorf(workspace.NotFound, routeAdvice, "there is no route %s %s", r.Method, r.URL.Path))
		}
	}
}

func refuse(w http.ResponseWriter, status int, err error) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(ops.Failure(err), '\n'))
}
