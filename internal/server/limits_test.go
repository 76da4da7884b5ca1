package server_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/server"
	"github.com/tandem/tandem/internal/share"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

func limited(t *testing.T, limits server.Limits) *site {
	s := serve(t, "n.md", "whole")
	s.limits = limits
	s.restart()
	return s
}

// exchange sends the start of a request, and reads until the server hangs up.
func (s *site) exchange(route, headers, body string) string {
	conn, err := net.Dial("tcp", s.addr)
	Check(s.t, err)
	defer conn.Close()
	Check(s.t, conn.SetDeadline(time.Now().Add(Patience)))
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n%s\r\n\r\n%s", route, s.addr, headers, body)
	reply, err := io.ReadAll(conn)
	if len(reply) == 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		s.t.Fatalf("%s: %q, %v", route, reply, err)
	}
	return string(reply)
}

const bearer = "Authorization: Bearer " + token + "\r\n"

func TestARequestOverTheLimitIsRefusedUnread(t *testing.T) {
	t.Parallel()
	s := limited(t, server.Limits{BodyStall: 50 * time.Millisecond})
	for route, limit := range map[string]int{"PUT /api/files/n.md?force=true": workspace.MaxFileSize, "POST /api/ops/write": 129 << 20, "POST /mcp": 129 << 20} {
		if got := s.exchange(route, fmt.Sprint(bearer, "Content-Length: ", limit+1), ""); !strings.Contains(got, fmt.Sprintf(`"too_large","message":"the request is larger than %d MiB`, limit>>20)) {
			t.Errorf("%s: %s", route, got)
		}
		// One of the largest size is let in, and dropped when its body stalls.
		if got := s.exchange(route, fmt.Sprint(bearer, "Content-Length: ", limit), "half"); strings.Contains(got, "too_large") || !strings.HasPrefix(got, "HTTP/1.1 4") {
			t.Errorf("%s: %s", route, got)
		}
	}
	if got := s.exchange("POST /api/ops/ls", "Content-Length: 9", ""); !strings.Contains(got, "unauthorized") {
		t.Errorf("a stalled body without the token: %s", got)
	}
	if got := s.exchange("GET /healthz", "X: "+strings.Repeat("x", 1<<20+8192), ""); !strings.HasPrefix(got, "HTTP/1.1 431") {
		t.Errorf("long headers: %s", got)
	}
	s.want(200, "whole", "GET", "/api/files/n.md", "", "X", strings.Repeat("x", 1<<20-1024))
}

func TestAnAnswerMayTakeLongerThanABody(t *testing.T) {
	t.Parallel()
	s := limited(t, server.Limits{BodyStall: 500 * time.Millisecond})
	s.want(200, `"changes":[]`, "POST", "/api/ops/changes", `{"timeout":"1s"}`)
}

func TestSubscribersAreLimited(t *testing.T) {
	s := limited(t, server.Limits{Subscribers: 2})
	next := transports["websocket"](s, "")
	leaving := s.open("GET", "/api/events", "")
	for _, route := range []string{"GET /api/events", "GET /ws", "GET /api/attention", "GET /mcp", "POST /api/ops/changes"} {
		method, target, _ := strings.Cut(route, " ")
		if s.want(429, `"too_many","message":"there are already 2 subscribers`, method, target, `{"wait":true}`).Get("Retry-After") == "" {
			t.Errorf("%s has no Retry-After", route)
		}
	}
	s.want(200, "", "POST", "/api/ops/changes", `{}`)
	s.want(201, "", "PUT", "/api/files/new.txt", "x")
	if next(); next().Path != "new.txt" {
		t.Error("a subscriber within the limit missed a change")
	}
	Check(t, leaving.Body.Close())
	Eventually(t, "the seat to be free", func() bool { return s.open("GET", "/api/events", "").StatusCode == http.StatusOK })
}

func TestClientsLeaveDescriptorsForFiles(t *testing.T) {
	t.Parallel()
	s := limited(t, server.Limits{Descriptors: 8})
	for range 4 {
		s.open("GET", "/api/events", "")
	}
	s.want(429, "ulimit -n", "GET", "/api/events", "")
	// These take the other two slots, and would keep them for two minutes.
	var idle []net.Conn
	for range 2 {
		conn, err := net.Dial("tcp", s.addr)
		Check(t, err)
		defer conn.Close()
		Check(t, conn.SetDeadline(time.Now().Add(Patience)))
		fmt.Fprintf(conn, "GET /healthz HTTP/1.1\r\nHost: %s\r\n\r\n", s.addr)
		_, err = conn.Read(make([]byte, 1))
		Check(t, err)
		idle = append(idle, conn)
	}
	s.want(201, "", "PUT", "/api/files/new.txt", "x")
	if _, err := io.ReadAll(idle[0]); err != nil {
		t.Errorf("an idle connection did not make room: %v", err)
	}
}

func TestALongWebsocketMessageEndsOnlyItsConnection(t *testing.T) {
	s := serve(t)
	for target, limit := range map[string]int{"/ws": 4096, "/api/attention": 128 << 10} {
		conn, response, err := (&websocket.Dialer{}).Dial("ws://"+s.addr+target, http.Header{"Authorization": {"Bearer " + token}})
		Check(t, err)
		Check(t, errors.Join(response.Body.Close(), conn.SetReadDeadline(time.Now().Add(Patience))))
		// Only the frame's header is sent: a masked text of that length.
		_, err = conn.NetConn().Write(append(binary.BigEndian.AppendUint64([]byte{0x81, 0xff}, uint64(limit+1)), 0, 0, 0, 0))
		for err == nil {
			_, _, err = conn.ReadMessage()
		}
		if !websocket.IsCloseError(err, websocket.CloseMessageTooBig) {
			t.Errorf("%s: %v", target, err)
		}
		Check(t, conn.Close())
	}
	s.want(200, "", "POST", "/api/ops/status", "")
}

func TestGuessingIsTurnedAwayAndLocksNobodyOut(t *testing.T) {
	s := serve(t, "n.md", "shared")
	cookie, err := http.ParseSetCookie(s.want(303, "", "GET", "/?token="+token, "").Get("Set-Cookie"))
	Check(t, err)
	var link struct{ URL string }
	Check(t, json.NewDecoder(s.open("POST", "/api/ops/share", `{"path":"n.md"}`).Body).Decode(&link))
	for i := range 5 {
		s.want(401, "unauthorized", "POST", "/api/ops/ls", "", "Authorization", "Bearer wrong")
		s.want(401, "unauthorized", "GET", "/api/events?token=wrong", "", "Authorization", "")
		s.want(401, "<form", "GET", "/?token=wrong", "", "Authorization", "")
		for range 2 { // a link counts once
			s.want(404, "shows nothing", "GET", fmt.Sprint(share.Prefix, "wrong", i), "", "Authorization", "")
		}
	}
	for _, header := range []http.Header{
		s.want(429, `"too_many"`, "POST", "/api/ops/ls", "", "Authorization", "Bearer wrong"),
		s.want(429, `"too_many"`, "GET", "/api/events?token=wrong", "", "Authorization", ""),
		s.want(429, "still works", "POST", "/login", "token=wrong", "Authorization", "", "Content-Type", "application/x-www-form-urlencoded"),
		s.want(429, "shows nothing", "GET", share.Prefix+"wrong", "", "Authorization", ""),
	} {
		if header.Get("Retry-After") == "" {
			t.Errorf("no Retry-After in %v", header)
		}
	}
	s.want(200, "", "POST", "/api/ops/ls", "")
	s.want(303, "", "GET", "/?token="+token, "", "Authorization", "")
	s.want(200, "", "GET", "/", "", "Authorization", "", "Cookie", cookie.Name+"="+cookie.Value)
	s.want(401, "<form", "GET", "/", "", "Authorization", "")
	s.want(200, "shared", "GET", share.Prefix+path.Base(link.URL), "", "Authorization", "")
}
