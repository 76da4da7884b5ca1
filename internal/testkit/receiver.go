package testkit

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
)

// Receiver is a loopback server that notes what is posted to it. Below /refuse it answers 401,
// and below /hang it does not answer until Resume.
type Receiver struct {
	URL    string
	Resume func()

	mu  sync.Mutex
	got strings.Builder
}

// NewReceiver serves until the test ends.
func NewReceiver(t testing.TB) *Receiver {
	resumed := make(chan struct{})
	r := &Receiver{Resume: sync.OnceFunc(func() { close(resumed) })}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		r.mu.Lock()
		fmt.Fprintf(&r.got, "%s %s %s\n", request.URL.Path, request.Header.Get("Authorization"), body)
		r.mu.Unlock()
		if strings.HasPrefix(request.URL.Path, "/refuse") {
			w.WriteHeader(http.StatusUnauthorized)
		} else if strings.HasPrefix(request.URL.Path, "/hang") {
			<-resumed
		}
		fmt.Fprint(w, `{"status":1}`)
	}))
	t.Cleanup(server.Close)
	t.Cleanup(r.Resume)
	r.URL = server.URL
	return r
}

// Got has a line for each request so far: its path, its Authorization header and its body.
func (r *Receiver) Got() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.got.String()
}
