package server_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/server"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/internal/web"
)

const (
	localKey = "test-key"
	grants   = `access:
  grants:
    - {to: "agent:reader", role: viewer, paths: ["open/**"]}
    - {to: "user:sam", role: editor, paths: ["open/**"]}
    - {to: "agent:keeper", role: admin, paths: ["open/**"]}
    - {to: "user:root", role: admin}
`
)

// settle puts settings in force, without trusting them.
func (s *site) settle(settings string) {
	Write(s.t, s.dir, "tandem.yaml", settings)
	Check(s.t, s.ws.Sync(s.t.Context()))
}

func (s *site) grant(settings string) *site {
	s.settle(settings)
	Check(s.t, trust.Of(access.Asked(s.ws)).Save(s.ws.StateDir()))
	return s
}

func (s *site) newToken(name, expires string) string {
	var made struct{ Token string }
	reply := s.text("POST", "/api/ops/token/create", map[string]string{"name": name, "expires": expires}, server.LocalHeader, localKey)
	Check(s.t, json.Unmarshal([]byte(reply), &made))
	return made.Token
}

func (s *site) revoke(name string) {
	s.text("POST", "/api/ops/token/revoke", map[string]string{"name": name}, server.LocalHeader, localKey)
}

func withToken(secret string, more ...string) []string {
	return append([]string{"Authorization", "Bearer " + secret}, more...)
}

func (s *site) logInWith(secret, earlier string) (cookie string) {
	s.t.Helper()
	cookie, _, _ = strings.Cut(s.postLogin(303, secret, "", earlier).Get("Set-Cookie"), ";")
	return cookie
}

func TestANamedTokenIsItsActorAndNeverTheOwner(t *testing.T) {
	s := serve(t).grant(grants)
	root := withToken(s.newToken("user:root", ""), "Tandem-Actor", "user", "Tandem-Session", "s1", server.LocalHeader, localKey)
	s.want(201, "", "PUT", "/api/files/open/n.txt", "x", root...)
	s.want(200, `"actor":"user:root","session":"s1"`, "POST", "/api/ops/log", `{"path":"open/n.txt"}`)
	for _, name := range []string{"token/create", "token/list", "token/revoke", "history/purge"} {
		s.want(404, "local operation", "POST", "/api/ops/"+name, `{}`, root...)
		s.want(404, "local operation", "POST", "/api/ops/"+name, `{}`)
	}
	s.want(404, "no route", "POST", server.StopRoute, "", root...)
	s.want(200, "tandem_", "GET", "/metrics", "", root...)
	s.want(403, "no admin", "GET", "/metrics", "", withToken(s.newToken("keeper", ""))...)
	s.want(403, "no admin", "GET", "/metrics", "", "Tandem-Actor", "reader")
	for _, actor := range []string{"scout", "user:sam"} {
		s.want(403, `"forbidden"`, "POST", "/api/ops/token/create", `{"name":"scout"}`, server.LocalHeader, localKey, "Tandem-Actor", actor)
	}
}

func TestATokenWithNoGrantCanDoNothing(t *testing.T) {
	s := serve(t, "open/n.md", "x").grant(grants)
	secret := s.newToken("stranger", "")
	routes := []string{
		"GET /static/live.js", "GET /api/files/open/n.md", "PUT /api/files/new", "POST /api/ops/version", "GET /ws", "GET /api/events", "GET /api/attention",
		"GET /api/openapi.json", "GET /metrics", "POST /mcp", "POST /editor/preview", "GET /api/other", "GET /?token=" + secret,
	}
	for _, route := range web.Routes() {
		routes = append(routes, "GET "+route.Path)
	}
	for _, route := range routes {
		method, target, _ := strings.Cut(route, " ")
		if cookie := s.want(403, "has no grant", method, target, "", withToken(secret)...).Get("Set-Cookie"); cookie != "" {
			t.Errorf("%s set %s", route, cookie)
		}
	}
}

func TestALoginHasItsTokensRightsAndEndsWithIt(t *testing.T) {
	s := serve(t, "open/n.md", "x").grant(grants)
	owners := s.logIn()
	readers := s.logInWith(s.newToken("reader", ""), owners)
	s.want(401, "", "POST", "/api/ops/ls", "", withCookie(owners)...)
	s.restart()
	s.want(200, "x", "GET", "/api/files/open/n.md", "", withCookie(readers)...)
	s.want(403, `"forbidden"`, "PUT", "/api/files/open/new.md", "x", withCookie(readers, "Tandem-Actor", "user")...)
	s.want(401, "", "POST", "/api/ops/ls", "", withCookie(readers[:strings.LastIndex(readers, ".")])...)
	s.revoke("reader")
	s.want(401, "was revoked", "GET", "/", "", withCookie(readers)...)
	s.want(401, "was revoked", "POST", "/api/ops/ls", "", withCookie(readers)...)
	s.want(200, "<form", "GET", "/login", "", withCookie(readers)...)
	s.want(201, "", "PUT", "/api/files/new.md", "x", withCookie(s.logInWith(token, readers))...)
}

func TestWhoeverHadATokenIsToldWhyAndIsNoGuesser(t *testing.T) {
	s := serve(t).grant(grants)
	first, second, expired := s.newToken("reader", "never"), s.newToken("reader", "1h"), s.newToken("user:sam", "1ns")
	s.revoke(first)
	s.want(200, "", "POST", "/api/ops/ls", "", withToken(second)...)
	for range 15 {
		s.want(401, "was revoked", "POST", "/api/ops/ls", "", withToken(first)...)
		s.want(401, "expired", "GET", "/api/events?token="+expired, "", withCookie("")...)
	}
	s.want(401, "expired", "GET", "/?token="+expired, "", withCookie("")...)
}

var mcpHeaders = []string{"Content-Type", "application/json", "Accept", "application/json, text/event-stream"}

// mcpSession returns the headers of a new one.
func (s *site) mcpSession(headers ...string) []string {
	s.t.Helper()
	headers = append(headers, mcpHeaders...)
	id := s.want(200, "serverInfo", "POST", "/mcp", rpc("initialize", `{"protocolVersion":"2025-11-25","clientInfo":{"name":"client"}}`), headers...).Get("Mcp-Session-Id")
	return append(headers, "Mcp-Session-Id", id)
}

func rpc(method, params string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":%q,"params":%s}`, method, params)
}

// openStreams opens one of each kind. Each function returns once its stream has ended.
func (s *site) openStreams(secret string) map[string]func() error {
	drain := func(response *http.Response) func() error {
		if response.StatusCode != 200 {
			s.t.Fatalf("%s: got %s", response.Request.URL, response.Status)
		}
		return func() error {
			defer time.AfterFunc(Patience, func() { _ = response.Body.Close() }).Stop()
			_, err := io.ReadAll(response.Body)
			return err
		}
	}
	streams := map[string]func() error{
		"sse": drain(s.open("GET", "/api/events", "", withCookie(s.logInWith(secret, ""))...)),
		"mcp": drain(s.open("GET", "/mcp", "", s.mcpSession(withToken(secret)...)...)),
	}
	for _, route := range []string{"/ws", "/api/attention"} {
		conn, response, err := websocket.DefaultDialer.Dial("ws://"+s.addr+route+"?token="+secret, nil)
		Check(s.t, err)
		Check(s.t, response.Body.Close())
		streams[route] = func() (err error) {
			defer conn.Close()
			for err = conn.SetReadDeadline(time.Now().Add(Patience)); err == nil; {
				_, _, err = conn.ReadMessage()
			}
			if websocket.IsCloseError(err, websocket.CloseGoingAway) {
				return nil
			}
			return err
		}
	}
	return streams
}

func TestStreamsEndWithTheRightToThem(t *testing.T) {
	for name, c := range map[string]struct {
		expires, says string
		end           func(*site)
	}{
		"revoked":   {"", "was revoked", func(s *site) { s.revoke("reader") }},
		"expired":   {"3s", "expired", func(*site) {}},
		"ungranted": {"", "has no grant", func(s *site) { s.settle("") }},
		"damaged":   {"", "damaged", func(s *site) { Write(s.t, s.ws.StateDir(), "tokens.json", "{") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := serve(t).grant(grants)
			owners, secret := s.sse(""), s.newToken("reader", c.expires)
			waited := make(chan string)
			go func() {
				reply, _ := io.ReadAll(s.open("POST", "/api/ops/changes", `{"wait":true,"path":"open"}`, withToken(secret)...).Body)
				waited <- string(reply)
			}()
			streams := s.openStreams(secret)
			c.end(s)
			for kind, awaitEnd := range streams {
				if err := awaitEnd(); err != nil {
					t.Errorf("%s: %v", kind, err)
				}
			}
			if reply := <-waited; !strings.Contains(reply, c.says) {
				t.Errorf("changes said %s", reply)
			}
			s.want(201, "", "PUT", "/api/files/after.txt", "x")
			for owners().Path != "after.txt" {
				continue
			}
		})
	}
}

func TestRevokingCancelsWhatIsUnderWay(t *testing.T) {
	s, begun := serve(t).grant(grants), make(chan struct{})
	s.more = ops.Table{ops.Define(ops.Spec{Name: "linger", Role: access.Viewer}, func(ctx context.Context, _ ops.Call, _ struct{}) (*struct{}, error) {
		begun <- struct{}{}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(Patience):
			return &struct{}{}, nil
		}
	})}
	s.restart()
	secret := s.newToken("reader", "")
	session := s.mcpSession(withToken(secret)...)
	var calls sync.WaitGroup
	defer calls.Wait()
	calls.Go(func() { s.want(401, "was revoked", "POST", "/api/ops/linger", "", withToken(secret)...) })
	calls.Go(func() {
		reply, _ := io.ReadAll(s.open("POST", "/mcp", rpc("tools/call", `{"name":"call","arguments":{"operation":"linger"}}`), session...).Body)
		if strings.Contains(string(reply), `\"ok\":true`) {
			t.Errorf("got %s", reply)
		}
	})
	<-begun
	<-begun
	s.revoke("reader")
}

func TestAnMCPSessionIsItsTokensAlone(t *testing.T) {
	s := serve(t).grant(grants)
	sams := s.mcpSession(withToken(s.newToken("user:sam", ""), "Tandem-Actor", "user")...)
	write := rpc("tools/call", `{"name":"write_file","arguments":{"path":"open/n.txt","content":"x"}}`)
	for _, other := range []string{token, s.newToken("user:sam", "")} {
		for _, method := range []string{"POST", "GET", "DELETE"} {
			s.want(404, "", method, "/mcp", write, append(sams, withToken(other)...)...)
		}
	}
	s.want(200, "Successfully", "POST", "/mcp", write, sams...)
	s.want(200, `"actor":"user:sam"`, "POST", "/api/ops/log", `{"path":"open/n.txt"}`)
}
