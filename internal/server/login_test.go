package server_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	. "github.com/tandem/tandem/internal/testkit"
)

// withCookie is the headers of a browser, which has no Authorization.
func withCookie(cookie string, more ...string) []string {
	return append([]string{"Authorization", "", "Cookie", cookie}, more...)
}

func (s *site) postLogin(status int, pasted, next, cookie string) http.Header {
	s.t.Helper()
	form := url.Values{"token": {pasted}, "next": {next}}.Encode()
	return s.want(status, "", "POST", "/login", form, withCookie(cookie, "Content-Type", "application/x-www-form-urlencoded")...)
}

func (s *site) logIn() (cookie string) {
	s.t.Helper()
	cookie, _, _ = strings.Cut(s.postLogin(303, s.token, "", "").Get("Set-Cookie"), ";")
	return cookie
}

func TestTheFormLogsIn(t *testing.T) {
	s := serve(t, "n.md", "private")
	policy := s.want(401, `name="next" value="/files/n.md?view=edit"`, "GET", "/files/n.md?view=edit&token=wrong", "", withCookie("")...).Get("Content-Security-Policy")
	if !strings.Contains(policy, "style-src 'sha256-") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %s", policy)
	}
	for _, wrong := range []string{"", "wrong", "http://127.0.0.1/?token=", strings.Repeat("x", 100_000)} {
		if cookie := s.postLogin(401, wrong, "/", "").Get("Set-Cookie"); cookie != "" {
			t.Errorf("%.20q set %s", wrong, cookie)
		}
	}
	for _, pasted := range []string{token, " " + token + "\n", "  http://127.0.0.1:7420/?token=" + token, "127.0.0.1:7420/?token=" + token} {
		if cookie := s.postLogin(303, pasted, "/", "").Get("Set-Cookie"); cookie == "" || strings.Contains(cookie, token) {
			t.Errorf("%q set %q", pasted, cookie)
		}
	}
	for next, want := range map[string]string{
		"/files/a%20b.md?view=edit#top": "/files/a%20b.md?view=edit#top", "": "/", "/logout": "/", "/login": "/", "/?token=" + token: "/", "%": "/",
		"//other.example/x": "/x", "http://other.example": "/", `/\other.example`: "/other.example", "/.//other.example": "/other.example", "javascript:x": "/",
	} {
		if got := s.postLogin(303, token, next, "").Get("Location"); got != want {
			t.Errorf("%q led to %q", next, got)
		}
	}
	cookie := s.logIn()
	if got := s.want(303, "", "GET", "/login?next=/files/n.md", "", withCookie(cookie)...).Get("Location"); got != "/files/n.md" {
		t.Errorf("a browser that is logged in was led to %q", got)
	}
	if again := s.postLogin(303, token, "", cookie).Get("Set-Cookie"); !strings.HasPrefix(again, cookie+";") {
		t.Errorf("one browser has two logins: %s and %s", cookie, again)
	}
	name, secret, _ := strings.Cut(cookie, "=")
	s.want(200, "private", "GET", "/files/n.md", "", withCookie(name+"=planted; "+cookie)...)
	s.want(401, "", "GET", "/api/files/n.md", "", "Authorization", "Bearer "+secret)
	if strings.Contains(Read(t, s.ws.StateDir(), "logins.json"), secret) {
		t.Error("the secret is stored")
	}
}

func TestLoggingOutEndsOneBrowserAndItsStreams(t *testing.T) {
	s := serve(t, "n.md", "private")
	own, other := s.logIn(), s.logIn()
	name, _, _ := strings.Cut(own, "=")
	for _, cookie := range []string{own, name + "=" + token} { // the second is as earlier versions set it
		conn, _, err := websocket.DefaultDialer.Dial("ws://"+s.addr+"/ws", http.Header{"Cookie": {cookie}})
		Check(t, err)
		defer conn.Close()
		events := s.open("GET", "/api/events", "", withCookie(cookie)...)
		s.want(405, "POST", "GET", "/logout", "", withCookie(cookie)...)
		s.want(200, "private", "GET", "/api/files/n.md", "", withCookie(cookie)...)
		if header := s.want(303, "", "POST", "/logout", "", withCookie(cookie)...); !strings.Contains(header.Get("Set-Cookie"), "Max-Age=0") {
			t.Errorf("got %v", header)
		}
		Check(t, conn.SetReadDeadline(time.Now().Add(Patience)))
		for err == nil {
			_, _, err = conn.ReadMessage()
		}
		if !websocket.IsCloseError(err, websocket.CloseGoingAway) {
			t.Fatalf("the websocket ended with %v", err)
		}
		_, _ = io.Copy(io.Discard, events.Body) // it returns only if the stream ends
	}
	s.want(401, "", "GET", "/api/files/n.md", "", withCookie(own)...)

	s.restart()
	s.want(401, "", "GET", "/api/files/n.md", "", withCookie(own)...)
	s.want(200, "private", "GET", "/api/files/n.md", "", withCookie(other)...)
	s.token = "a-new-token"
	s.restart()
	s.want(401, "", "GET", "/api/files/n.md", "", withCookie(other)...)

	last := s.logIn()
	Write(t, s.ws.StateDir(), "logins.json", "{damaged")
	s.restart()
	s.want(401, "", "GET", "/api/files/n.md", "", withCookie(last)...)
	s.want(200, "private", "GET", "/api/files/n.md", "", withCookie(s.logIn())...)
}

func TestTheCookieIsNoGoodOnAnotherPage(t *testing.T) {
	s := serve(t, "n.md", "private")
	cookie := s.logIn()
	for _, route := range []string{"POST /api/ops/ls", "PUT /api/files/new.md", "DELETE /api/files/n.md", "GET /api/files/n.md", "GET /files/n.md", "GET /ws", "GET /api/events", "POST /mcp", "POST /logout"} {
		method, target, _ := strings.Cut(route, " ")
		s.want(403, "origin", method, target, "", withCookie(cookie, "Origin", "http://127.0.0.1:1")...)
		for _, site := range []string{"same-site", "cross-site"} {
			if got := s.open(method, target, "", withCookie(cookie, "Sec-Fetch-Site", site, "Sec-Fetch-Dest", "empty")...).StatusCode; got != 401 && got != 403 {
				t.Errorf("%s from %s: %d", route, site, got)
			}
		}
	}
	s.want(401, "", "POST", "/api/ops/ls", "", withCookie(cookie, "Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "document")...)
	s.want(200, "private", "GET", "/files/n.md", "", withCookie(cookie, "Sec-Fetch-Site", "same-site", "Sec-Fetch-Dest", "document")...)
	s.want(200, "n.md", "POST", "/api/ops/ls", "", withCookie(cookie, "Sec-Fetch-Site", "same-origin", "Origin", "http://"+s.addr)...)
}
