package server

import (
	"cmp"
	"errors"
	"mime"
	"net/http"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/share"
	"github.com/tandem/tandem/internal/web"
)

// shared answers the holder of a link, who has passed no gate. No credential is looked at, and no error is passed on.
func (s *server) shared(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("X-Robots-Tag", "noindex, nofollow, noarchive")
	if !isRead(r) {
		wrongMethod(w, r, "GET, HEAD")
		return
	}
	switch err := s.showShared(w, r); {
	case err == nil:
	case errors.Is(err, share.ErrNothing):
		web.NothingShared(w, http.StatusNotFound)
	default:
		if r.Context().Err() == nil {
			s.Log.Warn("a shared link cannot be shown", "reason", err.Error())
		}
		web.NothingShared(w, http.StatusServiceUnavailable)
	}
}

func (s *server) showShared(w http.ResponseWriter, r *http.Request) error {
	if strings.Contains(strings.ToLower(r.URL.RawPath), "%2f") {
		return share.ErrNothing
	}
	token, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, share.Prefix), "/")
	view, err := share.Open(r.Context(), s.Workspace, token)
	if errors.Is(err, share.ErrNothing) {
		if wait := s.gate.guesses.add(token); wait > 0 {
			retryAfter(w, wait)
			web.NothingShared(w, http.StatusTooManyRequests)
			return nil
		}
	}
	if err != nil {
		return err
	}
	query := r.URL.Query()
	if !query.Has("raw") && !query.Has("download") {
		return web.Shared(w, r, view, name)
	}
	doc, body, err := view.Read(r.Context(), cmp.Or(name, view.Main))
	if err != nil {
		return err
	}
	defer body.Close()
	if query.Has("download") {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": path.Base(doc.Path)}))
	}
	serveRaw(w, r, doc, body)
	return nil
}
