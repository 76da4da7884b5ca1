package web

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// answer serves one of the page's own requests, which are JSON both ways.
func answer[Request, Reply any](s *site, reply func(*visit, Request) (Reply, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var req Request
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 2*workspace.MaxFileSize)).Decode(&req)
		if over, ok := errors.AsType[*http.MaxBytesError](err); ok {
			refuse(w, http.StatusRequestEntityTooLarge, ops.Errorf(workspace.TooLarge, "Use an editor on your computer.", "the request is larger than %d MiB", over.Limit>>20))
			return
		} else if err != nil {
			refuse(w, http.StatusBadRequest, ops.Errorf(workspace.Invalid, routeAdvice, "this is no request of the page's: %v", err))
			return
		}
		v := s.visitOf(r)
		var result Reply
		var body []byte
		if v.status, err = run[ops.StatusResult](v, "status", ops.StatusArgs{}); err == nil {
			if result, err = reply(v, req); err == nil {
				body, err = ops.Marshal(result)
			}
		}
		if err != nil {
			refuse(w, ops.HTTPStatus(err), err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body)
	}
}
