package server

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	defaultMaxSubscribers = 4096
	ampleDescriptors      = 1 << 16
	defaultBodyStall      = time.Minute
	// retrySubscribing is the Retry-After of a subscriber who finds no room.
	retrySubscribing = 5 * time.Second
)

// Limits are for tests to lower. Zero is the default.
type Limits struct {
	// Subscribers counts all who wait for news: streams of any kind, and calls of changes that wait.
	Subscribers int
	// BodyStall is how long a request's body may bring no bytes at all.
	BodyStall time.Duration
	// Descriptors is how many the process may have. Subscribers get half at most, and all connections three quarters.
	Descriptors int
}

func (l Limits) connections() int { return l.Descriptors * 3 / 4 }

func (s *server) takeSeat() (leave func(), err error) {
	leave = func() { s.subscribers.Add(-1) }
	most, fix := cmp.Or(s.Limits.Subscribers, defaultMaxSubscribers), "Close some of them, or share one stream."
	if half := s.Limits.Descriptors / 2; half < most {
		most, fix = half, "Close some of them, or start the daemon with a higher `ulimit -n`: subscribers get half of that."
	}
	if s.subscribers.Add(1) > int64(most) {
		leave()
		return nil, ops.Errorf(ops.TooMany, fix, "there are already %d subscribers, which is the limit", most)
	}
	return leave, nil
}

// seated admits a stream if there is room for it.
func (s *server) seated(stream http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		leave, err := s.takeSeat()
		if err != nil {
			fail(w, err)
			return
		}
		defer leave()
		stream(w, r)
	}
}

func retryAfter(w http.ResponseWriter, wait time.Duration) {
	w.Header().Set("Retry-After", strconv.Itoa(seconds(wait)))
}

func seconds(wait time.Duration) int { return int((wait + time.Second - 1) / time.Second) }

func errRequestTooLarge(limit int64) error {
	return ops.Errorf(workspace.TooLarge, "Copy a file of that size into the folder with ordinary tools.", "the request is larger than %d MiB", limit>>20)
}

// withBodyDeadline frees the connection of a client that stops in mid-body. A slow one may take as long as it needs.
func (s *server) withBodyDeadline(w http.ResponseWriter, r *http.Request) *http.Request {
	if r.ContentLength == 0 {
		return r
	}
	body := impatientBody{r.Body, http.NewResponseController(w), cmp.Or(s.Limits.BodyStall, defaultBodyStall)}
	body.extend() // net/http reads a body that the handler leaves
	r = r.WithContext(r.Context())
	r.Body = body
	return r
}

type impatientBody struct {
	io.ReadCloser
	control  *http.ResponseController
	patience time.Duration
}

func (b impatientBody) extend() { _ = b.control.SetReadDeadline(time.Now().Add(b.patience)) }

func (b impatientBody) Read(p []byte) (int, error) {
	b.extend()
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, io.EOF) {
		_ = b.control.SetReadDeadline(time.Time{}) // the answer may take longer
	}
	return n, err
}
