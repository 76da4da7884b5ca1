package tracking

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testKey = "k3y-that-must-not-show"
	// clockHeader carries the time of the test's bubble to the server, which is outside it.
	clockHeader = "Test-Clock"
)

// contract is what a service documents.
type contract struct {
	name  string
	start func(address string) (Provider, error)
	// parse holds a request to the service's shape and limits.
	parse   func(r *request) ([]record, error)
	maxBody int
	success func(r *request) string
	retried []int
	// leastPause is how long a sender must wait after a status, if the answer does not say.
	leastPause func(status int) time.Duration
}

func contracts() []contract {
	return []contract{webhookContract(), postHogContract(), mixpanelContract(), amplitudeContract()}
}

type request struct {
	*http.Request
	body    []byte
	at      time.Time
	records []record
}

// decode refuses fields that the service does not have.
func (r *request) decode(into any) error {
	decoder := json.NewDecoder(bytes.NewReader(r.body))
	decoder.UseNumber()
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

// record is an event as a service would store it. A profile's update at Mixpanel has no id or time.
type record struct {
	id, name, who string
	time          int64
	properties    map[string]any
}

// reply is an answer in place of success. A status of 0 hangs up.
type reply struct {
	status     int
	retryAfter string
	body       string
	// takes are the indexes of records that are stored all the same, and resend those that may come again after a final status.
	takes, resend []int
}

// mock is a loopback server that fails the test for any breach of its contract.
type mock struct {
	contract
	url string

	mu sync.Mutex
	// script answers the next requests, and maxEvents, if set, is a limit that the sender cannot know.
	script    []reply
	maxEvents int
	requests  []*request
	stored    []record
	notBefore time.Time
	seen      map[string]record
	finished  map[string]bool
}

// withMock runs test on a fake clock, with a client whose provider posts to a real loopback server.
func withMock(t *testing.T, c contract, test func(t *testing.T, m *mock, client *Client)) {
	m := &mock{contract: c, seen: map[string]record{}, finished: map[string]bool{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := m.serve(w, r); err != nil {
			t.Errorf("%s's contract is broken: %v", c.name, err)
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer server.Close()
	m.url = server.URL
	synctest.Test(t, func(t *testing.T) {
		p, err := c.start(server.URL)
		Check(t, err)
		// An idle connection would keep the clock from moving.
		loopback := &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) {
			return net.Dial("tcp", server.Listener.Addr().String())
		}}
		endpointOf(p).transport = roundTripper(func(r *http.Request) (*http.Response, error) {
			r.Header.Set(clockHeader, time.Now().Format(time.RFC3339Nano))
			return loopback.RoundTrip(r)
		})
		test(t, m, clientOf(t, p))
	})
}

func eachContract(t *testing.T, test func(t *testing.T, m *mock, client *Client)) {
	for _, c := range contracts() {
		t.Run(c.name, func(t *testing.T) { withMock(t, c, test) })
	}
}

func clientOf(t *testing.T, providers ...Provider) *Client {
	client := &Client{}
	for _, p := range providers {
		Check(t, client.Register(p))
	}
	t.Cleanup(func() { _ = client.Close(context.Background()) })
	return client
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func (e *endpoint) itself() *endpoint { return e }

func endpointOf(p Provider) *endpoint { return p.(interface{ itself() *endpoint }).itself() }

func (m *mock) serve(w http.ResponseWriter, raw *http.Request) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := &request{Request: raw}
	if err := m.admit(r); err != nil {
		return err
	}
	m.requests = append(m.requests, r)
	if m.maxEvents > 0 && len(r.records) > m.maxEvents {
		w.WriteHeader(http.StatusRequestEntityTooLarge)
		return nil
	}
	answer, succeeds := reply{status: http.StatusOK, body: m.success(r)}, len(m.script) == 0
	if !succeeds {
		answer, m.script = m.script[0], m.script[1:]
	}
	retried := answer.status == 0 || slices.Contains(m.retried, answer.status)
	for i, record := range r.records {
		if succeeds || slices.Contains(answer.takes, i) {
			m.stored = append(m.stored, record)
		}
		m.finished[record.id] = record.id != "" && !retried && !slices.Contains(answer.resend, i)
	}
	if retried {
		m.notBefore = r.at.Add(m.leastPause(answer.status))
	}
	if answer.retryAfter != "" {
		w.Header().Set("Retry-After", answer.retryAfter)
		wait, err := time.ParseDuration(answer.retryAfter + "s")
		if m.notBefore = r.at.Add(wait); err != nil {
			m.notBefore, _ = http.ParseTime(answer.retryAfter)
		}
	}
	if answer.status == 0 {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Location", "/elsewhere")
	w.WriteHeader(answer.status)
	_, err := io.WriteString(w, answer.body)
	return err
}

func (m *mock) admit(r *request) (err error) {
	if r.body, err = io.ReadAll(r.Body); err != nil {
		return err
	}
	switch r.at, err = time.Parse(time.RFC3339Nano, r.Header.Get(clockHeader)); {
	case err != nil:
		return err
	case r.Method != http.MethodPost || r.Header.Get("Content-Type") != "application/json":
		return fmt.Errorf("it is a %s of %s", r.Method, r.Header.Get("Content-Type"))
	case len(r.body) >= m.maxBody:
		return fmt.Errorf("the body has %d bytes", len(r.body))
	case r.at.Before(m.notBefore):
		return fmt.Errorf("it came %v too early", m.notBefore.Sub(r.at))
	}
	if r.records, err = m.parse(r); err != nil {
		return err
	} else if n := len(r.records); n == 0 || n > 50 {
		return fmt.Errorf("it has %d events", n)
	}
	for _, record := range r.records {
		if m.finished[record.id] {
			return fmt.Errorf("%s was sent again after a final answer", record.name)
		} else if before, ok := m.seen[record.id]; ok && record.id != "" && fmt.Sprint(before) != fmt.Sprint(record) {
			return fmt.Errorf("a retry changed %v to %v", before, record)
		}
		m.seen[record.id] = record
	}
	return nil
}

func (m *mock) answer(replies ...reply) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.script = replies
}

func (m *mock) got() ([]*request, []record) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.requests), slices.Clone(m.stored)
}

func (m *mock) wantStored(t *testing.T, names ...string) []record {
	t.Helper()
	_, stored := m.got()
	var got []string
	for _, record := range stored {
		got = append(got, record.name)
	}
	if !slices.Equal(got, names) {
		t.Fatalf("it stored %q, want %q", got, names)
	}
	return stored
}

func track(t *testing.T, client *Client, names ...string) {
	t.Helper()
	for _, name := range names {
		Check(t, client.Track("user", name, nil))
	}
}

func numbered(n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint("e", i))
	}
	return names
}

func wantCounts(t *testing.T, s Stats, sent, queued, dropped int) {
	t.Helper()
	if s.Sent != sent || s.Queued != queued || s.Dropped != dropped {
		t.Errorf("the counts are %+v, want %d sent, %d queued and %d dropped", s, sent, queued, dropped)
	}
}

// walk calls check for value and all within it, with the number of objects and lists that each is in.
func walk(value any, depth int, check func(value any, depth int) error) error {
	var inner []any
	switch value := value.(type) {
	case []any:
		inner = value
	case map[string]any:
		for key, member := range value {
			inner = append(inner, key, member)
		}
	}
	for _, item := range inner {
		if err := walk(item, depth+1, check); err != nil {
			return err
		}
	}
	return check(value, depth)
}
