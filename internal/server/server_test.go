package server_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"github.com/tandem/tandem/internal/attention"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const token = "test-token"

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type site struct {
	t            *testing.T
	dir, addr    string
	state, token string
	ws           *workspace.Workspace
	stop         func()
	limits       server.Limits
	// more are operations that only the test has.
	more ops.Table
}

// narrowListener makes a client that does not read stall the server within a few events.
type narrowListener struct{ *net.TCPListener }

func (l narrowListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return conn, conn.SetWriteBuffer(64 << 10)
}

func serve(t *testing.T, files ...string) *site {
	s := &site{t: t, dir: filepath.Join(Dir(t), "notes"), addr: "127.0.0.1:0", state: Dir(t), token: token}
	Write(t, s.dir, append(files, "tandem.yaml", "")...)
	s.start()
	return s
}

// restart keeps the port, which is in the cookie's name.
func (s *site) restart() {
	s.stop()
	s.start()
}

func (s *site) start() {
	t := s.t
	ws, err := workspace.Open(s.dir, workspace.Options{StateDir: s.state})
	Check(t, err)
	Check(t, ws.Sync(t.Context()))
	listener, err := net.Listen("tcp", s.addr)
	Check(t, err)
	s.ws, s.addr = ws, listener.Addr().String()
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	var tabs attention.Service
	config := server.Config{Workspace: ws, Ops: slices.Concat(ops.Core(), tabs.Ops(), s.more), Attention: &tabs, Token: s.token, LocalKey: localKey, Stop: cancel, Limits: s.limits, Log: slog.New(slog.DiscardHandler)}
	go func() { served <- server.Serve(ctx, narrowListener{listener.(*net.TCPListener)}, config) }()
	s.stop = sync.OnceFunc(func() {
		cancel()
		Check(t, <-served)
		Check(t, ws.Close())
	})
	t.Cleanup(s.stop)
}

// open sends the owner's token, unless headers, in pairs, say otherwise.
func (s *site) open(method, target, body string, headers ...string) *http.Response {
	s.t.Helper()
	request, err := http.NewRequest(method, "http://"+s.addr+target, strings.NewReader(body))
	Check(s.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	Check(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func (s *site) want(status int, contains, method, target, body string, headers ...string) http.Header {
	s.t.Helper()
	response := s.open(method, target, body, headers...)
	got, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !strings.Contains(string(got), contains) {
		s.t.Errorf("%s %s %q: got %d %.300s, want %d %s", method, target, headers, response.StatusCode, got, status, contains)
	}
	return response.Header
}

func TestEverythingNeedsTheToken(t *testing.T) {
	s := serve(t, "n.md", "x")
	for _, route := range []string{"GET /", "GET /files/n.md", "GET /static/live.js", "GET /api/files/n.md", "PUT /api/files/new", "POST /api/ops/ls", "GET /ws", "GET /api/events", "GET /api/other"} {
		s.restart() // or the wrong tokens add up to a 429
		method, target, _ := strings.Cut(route, " ")
		for _, credential := range []string{"", "Bearer ", "Bearer wrong", "Basic " + token} {
			s.want(401, "oken", method, target, "", "Authorization", credential)
		}
		s.want(401, "oken", method, target+"?token=wrong", "", "Authorization", "")
	}
	s.want(200, "", "GET", "/healthz", "", "Authorization", "")
	s.want(200, "<form", "GET", "/login", "", "Authorization", "")
}

func TestTheLinkLogsIn(t *testing.T) {
	s := serve(t, "a b.md", "# Hello")
	header := s.want(303, "", "GET", "/files/a%20b.md?token="+token+"&x=1", "", "Authorization", "")
	cookie, err := http.ParseSetCookie(header.Get("Set-Cookie"))
	Check(t, err)
	if header.Get("Location") != "/files/a%20b.md?x=1" || !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode {
		t.Errorf("got %v", header)
	}
	browser := []string{"Authorization", "", "Cookie", cookie.Name + "=" + cookie.Value}
	s.want(200, "<h1>Hello</h1>", "GET", "/files/a%20b.md", "", browser...)
	s.want(200, "# Hello", "GET", "/api/files/a%20b.md", "", browser...)
	s.want(409, `"unread"`, "PUT", "/api/files/a%20b.md", "x") // an open page is not a read
	if got := s.want(303, "", "GET", "//elsewhere.example/?token="+token, "").Get("Location"); got != "/elsewhere.example/" {
		t.Errorf("redirected to %s", got)
	}
}

func TestOtherSitesAreRefused(t *testing.T) {
	s := serve(t)
	_, port, _ := net.SplitHostPort(s.addr)
	for _, header := range [][]string{
		{"Host", "rebound.example:" + port}, {"Host", "localhost.rebound.example"}, {"Host", "192.0.2.1:" + port},
		{"Origin", "http://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"},
	} {
		s.want(403, `"forbidden"`, "POST", "/api/ops/status", "", header...)
		s.want(403, `"forbidden"`, "GET", "/ws", "", header...)
	}
	s.want(200, `"ok":true`, "POST", "/api/ops/status", "", "Host", "localhost:"+port, "Origin", "http://localhost:"+port)
}

func TestOperations(t *testing.T) {
	s := serve(t, "n.md", "one\n")
	scout := []string{"Tandem-Actor", "scout", "Tandem-Session", "1"}
	s.want(200, `"content":"one\n"`, "POST", "/api/ops/read", `{"path":"n.md"}`, scout...)
	s.want(409, `"code":"unread"`, "POST", "/api/ops/write", `{"path":"n.md","content":"x"}`, "Tandem-Actor", "scout")
	Write(t, s.dir, "n.md", "one two\n")
	s.want(409, `+one two`, "POST", "/api/ops/write", `{"path":"n.md","content":""}`, scout...)
	s.want(200, `"status":"merged"`, "POST", "/api/ops/write", `{"path":"n.md","content":"zero\none\n"}`, scout...)
	s.want(200, `"written"`, "POST", "/api/ops/set", `{"path":"n.md","values":{"b":[1],"a":"5"},"unset":"c"}`)
	s.want(200, `"written"`, "POST", "/api/ops/patch", `{"path":"n.md","content":[{"op":"add","path":"/b/-","value":2}]}`)
	s.want(200, `"b":[1,2],"a":"5"}`, "POST", "/api/ops/read", `{"path":"n.md"}`)
	s.want(404, `"not_found"`, "POST", "/api/ops/read", `{"path":"missing.md"}`)
	s.want(404, "nearest is read", "POST", "/api/ops/raed", `{}`)
	s.want(400, `"invalid"`, "POST", "/api/ops/read", `{`)
	s.want(400, "not an actor", "POST", "/api/ops/ls", ``, "Tandem-Actor", "a b")
	s.want(405, "POST", "GET", "/api/ops/ls", ``)
	s.want(405, "GET", "POST", "/ws", ``)
}

func TestTheETagOfAMergeLicensesNothing(t *testing.T) {
	s := serve(t, "n.txt", "one\n")
	s.want(200, "one", "GET", "/api/files/n.txt", "")
	Write(t, s.dir, "n.txt", "one\ntheirs\n")
	tag := s.want(200, `"merged"`, "PUT", "/api/files/n.txt", "zero\none\n").Get("ETag")
	s.want(412, "+theirs", "PUT", "/api/files/n.txt", "x", "If-Match", tag)
}

func TestRawFiles(t *testing.T) {
	s := serve(t, ".env", "hidden", "../outside", "hidden", "page.html", "<script></script>")
	const file, one, two = "/api/files/d/a%20b.bin", "\x00\xff1", "\x00\xff2"
	tag := func(content string) string { return `"` + Version(content) + `"` }
	s.want(412, "", "PUT", file, one, "If-Match", tag(one))
	s.want(201, `"created"`, "PUT", file, one, "If-None-Match", "*")
	s.want(412, "", "PUT", file, one, "If-None-Match", "*")
	if got := s.want(200, one, "GET", file, "").Get("ETag"); got != tag(one) {
		t.Errorf("ETag: %s", got)
	}
	s.want(304, "", "GET", file, "", "If-None-Match", tag(one))
	s.want(206, "1", "GET", file, "", "Range", "bytes=2-", "Tandem-Actor", "other")
	s.want(304, "", "GET", file, "", "If-None-Match", "*", "Tandem-Actor", "other")
	s.want(200, "", "HEAD", file, "", "Tandem-Actor", "other")
	s.want(409, `"unread"`, "PUT", file, two, "Tandem-Actor", "other")
	s.want(200, `"written"`, "PUT", file, two, "Tandem-Actor", "other", "If-Match", tag(one))
	s.want(412, Version(two), "PUT", file, two, "If-Match", tag(one))
	s.want(412, "", "PUT", file+"?force=true", "x", "If-Match", "W/"+tag(two))
	s.want(409, `"conflict"`, "DELETE", file, "")
	s.want(412, "", "DELETE", file, "", "If-Match", tag(one))
	s.want(200, `"removed"`, "DELETE", file, "", "If-Match", tag(two))
	s.want(412, "", "DELETE", file, "", "If-Match", tag(two))
	s.want(404, "", "GET", file, "")
	s.want(200, one, "GET", file+"?version=v1", "")

	for _, name := range []string{".env", "../outside", "%2e%2e/outside", "d/..%2f..%2foutside", s.dir + "/../outside"} {
		for _, method := range []string{"GET", "PUT", "DELETE"} {
			s.want(403, `"forbidden"`, method, "/api/files/"+name+"?force=true", "x")
		}
	}
	header := s.want(200, "<script>", "GET", "/api/files/page.html", "")
	if !strings.HasPrefix(header.Get("Content-Type"), "text/plain") || !strings.Contains(header.Get("Content-Security-Policy"), "sandbox") {
		t.Errorf("HTML would run: %v", header)
	}
}

func TestAnOversizedFileStreams(t *testing.T) {
	s := serve(t, "video", "")
	Check(t, os.Truncate(filepath.Join(s.dir, "video"), workspace.MaxFileSize+10))
	s.want(413, `"too_large"`, "POST", "/api/ops/read", `{"path":"video"}`)
	if got := s.want(206, "", "GET", "/api/files/video", "", "Range", "bytes=-4").Get("Content-Range"); got != "bytes 67108870-67108873/67108874" {
		t.Errorf("got %s", got)
	}
}

func TestAnUploadThatIsCutShortWritesNothing(t *testing.T) {
	s := serve(t, "n.md", "whole")
	conn, err := net.Dial("tcp", s.addr)
	Check(t, err)
	defer conn.Close()
	fmt.Fprintf(conn, "PUT /api/files/n.md?force=true HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Length: 100\r\n\r\nhalf", s.addr, token)
	Check(t, conn.(*net.TCPConn).CloseWrite())
	if reply, _ := io.ReadAll(conn); !strings.Contains(string(reply), "cut short") || Read(t, s.dir, "n.md") != "whole" {
		t.Errorf("got %s", reply)
	}
}

// stream returns the next event of either transport.
type stream func() workspace.Event

var transports = map[string]func(s *site, query string) stream{
	"websocket": func(s *site, query string) stream {
		conn, response, err := (&websocket.Dialer{}).Dial("ws://"+s.addr+"/ws?"+query, http.Header{"Authorization": {"Bearer " + token}})
		Check(s.t, err)
		Check(s.t, response.Body.Close())
		s.t.Cleanup(func() { _ = conn.Close() })
		return func() (event workspace.Event) {
			Check(s.t, conn.SetReadDeadline(time.Now().Add(Patience)))
			Check(s.t, conn.ReadJSON(&event))
			return event
		}
	},
	"sse": func(s *site, query string) stream { return s.sse(query) },
}

func (s *site) sse(query string, headers ...string) stream {
	body := s.open("GET", "/api/events?"+query, "", headers...).Body
	lines := bufio.NewScanner(body)
	return func() (event workspace.Event) {
		defer time.AfterFunc(Patience, func() { _ = body.Close() }).Stop()
		id := ""
		for lines.Scan() {
			switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
			case "id":
				id = value
			case "data":
				Check(s.t, json.Unmarshal([]byte(value), &event))
				if id != event.Cursor && event.Type != workspace.EventHello {
					s.t.Errorf("the id %q is not the cursor of %+v", id, event)
				}
				return event
			}
		}
		s.t.Fatalf("the stream ended: %v", lines.Err())
		return event
	}
}

func wantEvents(t *testing.T, next stream, want ...string) (last workspace.Event) {
	t.Helper()
	for _, each := range want {
		if last = next(); strings.TrimSpace(string(last.Type)+" "+last.Path) != each {
			t.Fatalf("got %+v, want %s", last, each)
		}
	}
	return last
}

func TestEventsWithCursorsAndGlobs(t *testing.T) {
	for name, connect := range transports {
		t.Run(name, func(t *testing.T) {
			s := serve(t)
			live := connect(s, "glob=**/*.md")
			wantEvents(t, live, "hello")
			s.want(201, "", "PUT", "/api/files/a.md", "a")
			cursor := wantEvents(t, live, "add a.md").Cursor
			s.want(201, "", "PUT", "/api/files/b.json", "{}")
			Write(t, s.dir, "d/c.md", "c")
			wantEvents(t, live, "add d/c.md")
			wantEvents(t, connect(s, "since="+cursor), "hello", "add b.json", "add d/c.md")
			wantEvents(t, connect(s, "since=nonsense"), "hello", "reset")
			wantEvents(t, s.sse("since=nonsense", "Last-Event-ID", cursor), "hello", "add b.json")
			s.want(400, "not a valid glob", "GET", "/api/events?glob=[", "")
		})
	}
}

func TestStalledClientsDelayNobodyAndGetReset(t *testing.T) {
	const files = 1000
	var pairs []string
	for i := range files {
		pairs = append(pairs, fmt.Sprintf("0/%s%d", strings.Repeat("long", 50), i), "x")
	}
	s := serve(t, pairs...)
	var stalled []stream
	for _, connect := range transports {
		stalled = append(stalled, connect(s, ""))
		connect(s, "") // never read at all, so it is still stalled at the shutdown
	}
	quick := transports["websocket"](s, "")
	wantEvents(t, quick, "hello")
	for i := range workspace.ReplayWindow/files + 6 {
		s.want(200, "", "POST", "/api/ops/mv", fmt.Sprintf(`{"from":"%d","to":"%d"}`, i, i+1))
		for range files {
			if e := quick(); e.Type != workspace.EventMove {
				t.Fatalf("the quick client got %+v", e)
			}
		}
	}
	for _, next := range stalled {
		wantEvents(t, next, "hello")
		last := next()
		for e := next(); e.Type != workspace.EventReset; last, e = e, next() {
			if e.Seq != last.Seq+1 {
				t.Fatalf("a silent gap between %d and %d", last.Seq, e.Seq)
			}
		}
	}
	s.want(201, "", "PUT", "/api/files/after.md", "x")
	for _, next := range stalled {
		wantEvents(t, next, "add after.md")
	}
	s.stop()
}

func TestWaitingForChangesEndsWithTheServer(t *testing.T) {
	s := serve(t)
	s.want(200, "", "POST", "/api/ops/changes", `{}`, "Tandem-Actor", "scout")
	// "100 Continue" comes from within the handler, so the request is in progress by then.
	conn, err := net.Dial("tcp", s.addr)
	Check(t, err)
	defer conn.Close()
	const body = `{"wait":true}`
	fmt.Fprintf(conn, "POST /api/ops/changes HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nTandem-Actor: scout\r\n"+
		"Expect: 100-continue\r\nContent-Length: %d\r\n\r\n%s", s.addr, token, len(body), body)
	replies := bufio.NewReader(conn)
	for _, want := range []int{http.StatusContinue, http.StatusServiceUnavailable} {
		response, err := http.ReadResponse(replies, nil)
		if Check(t, err); response.StatusCode != want {
			t.Fatalf("got %s, want %d", response.Status, want)
		}
		s.stop()
	}
}

func TestANameOfTwoWordsCanBeGuessed(t *testing.T) {
	s := serve(t, "n.md", "x")
	const arguments = `{"path":"n.md","text":"Why?"}`
	for _, name := range []string{"comment%20add", "comment/add", "comment_add", "comment-add"} {
		s.want(200, `"created"`, "POST", "/api/ops/"+name, arguments)
	}
	s.want(404, "Choose from: comment add, comment list", "POST", "/api/ops/comments", arguments)
	s.want(404, "local operation", "POST", "/api/ops/history/purge", `{"path":"n.md"}`)
}
