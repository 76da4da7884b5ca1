package server

import "net/http"

// StopRoute asks the daemon to stop. It takes the owner's token and the local key.
const StopRoute = "/api/stop"

func (s *server) stop(w http.ResponseWriter, r *http.Request) {
	if s.Stop == nil || !s.isLocal(r) {
		noRoute(w, r)
		return
	}
	s.Stop()
	reply(w, http.StatusOK, []byte(`{"ok":true}`))
}
