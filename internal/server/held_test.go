package server_test

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/attention"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/web"
)

// withCanaries has the word in all that the reader may not know: names, text, fields, threads, conflicts and actors.
// The one hidden name that a readable note gives away is closed/plan.md.
func withCanaries(t *testing.T) (s *site, hiddenID, shownID string) {
	s = serve(t,
		"open/walden/index.md", "---\ntitle: Walden\n---\n# Pond\n\n- [ ] read\n\nSee [[plan]] and ![[plan]] and [it](../../closed/plan.md).\n",
		"closed/plan.md", "---\ntitle: Canary\ntags: [canary]\n---\nA canary sings of the pond, and of [[open/walden/index]].\n",
		"closed/canary.md", "---\n: [\n---\n[[canary-gone]]\n", "canaries/one/index.md", "canary",
	).grant(grants + "types:\n  book: {dir: open}\n  canary: {dir: canaries}\nrules:\n  - {path: '**/*.md', policy: review}\n")
	work := func(name, text string, actor ...string) string {
		var proposal struct{ ID string }
		s.text("POST", "/api/ops/comment/add", map[string]string{"path": name, "text": text}, actor...)
		Check(t, json.Unmarshal([]byte(s.text("POST", "/api/ops/append", map[string]string{"path": name, "content": text}, actor...)), &proposal))
		s.text("POST", "/api/ops/append", map[string]string{"path": name, "content": text})
		return proposal.ID
	}
	hiddenID, shownID = work("closed/plan.md", "canary", "Tandem-Actor", "canary"), work("open/walden/index.md", "plain", "Tandem-Actor", "scout")
	s.text("POST", "/api/ops/lock", map[string]string{"path": "closed/canary.md"}, "Tandem-Actor", "canary")
	s.text("POST", "/api/ops/refresh", nil)
	s.share("closed/canary.md", "")
	return s, hiddenID, shownID
}

func wantNoCanary(t *testing.T, where, text string) {
	t.Helper()
	if at := strings.Index(strings.ToLower(text), "canar"); at >= 0 {
		t.Errorf("%s has %q", where, text[max(at-150, 0):min(at+50, len(text))])
	}
}

var offersAChange = regexp.MustCompile(`\?view=edit"|edit=1|data-task|href="/undo|class="reply"|data-action="(new-|upload|create|rename|delete|comment|share|restore|settle|reopen|resolve|undo)`)

func TestNoScreenShowsWhatIsOutOfScope(t *testing.T) {
	s, hiddenID, shownID := withCanaries(t)
	targets := []string{"/review/" + hiddenID, "/review/" + shownID + "?edit=1", "/search?q=sings", "/undo?actor=user", "/problems?path=closed"}
	for _, route := range web.Routes() {
		target := strings.NewReplacer("{path}", "", "{type}", "book", "{id}", shownID).Replace(route.Path)
		targets = append(targets, target+"?q=pond")
	}
	for _, name := range []string{"", "open", "open/walden", "open/walden/index.md", "closed", "closed/plan.md", "context.md", ".comments"} {
		for _, view := range []string{"", "view=edit", "view=history", "authors=1", "version=v1"} {
			targets = append(targets, "/files/"+name+"?"+view)
		}
	}
	for _, target := range []string{"/", "/activity", "/files/open/walden/index.md", "/search?q=pond", "/comments", "/review", "/shares"} {
		if page := s.text("GET", target, nil); !strings.Contains(page, "canar") {
			t.Errorf("%s has no canary for the owner either", target)
		}
	}
	// An admin's screens add the shares and the previews of an undo.
	for name, targets := range map[string][]string{"reader": targets, "keeper": {"/", "/shares", "/undo?actor=user", "/review/" + shownID + "?edit=1", "/files/open/walden/index.md?view=edit"}} {
		browser := withCookie(s.logInWith(s.newToken(name, ""), ""))
		for _, target := range targets {
			page := s.text("GET", target, nil, browser...)
			wantNoCanary(t, name+"'s "+target, page)
			if !strings.Contains(page, `data-visitor="agent:`+name) || strings.Contains(page, "<bdi>You<") {
				t.Errorf("%s's %s mistakes who is logged in", name, target)
			}
			if offer := offersAChange.FindString(page); name == "reader" && offer != "" {
				t.Errorf("%s offers a viewer %s", target, offer)
			}
		}
		for route, request := range map[string]string{"preview": `{"path":"open/n.md","text":"![[plan]] [[plan]]"}`, "sync": `{"path":"closed/plan.md"}`} {
			reply, err := io.ReadAll(s.open("POST", "/editor/"+route, request, browser...).Body)
			Check(t, err)
			wantNoCanary(t, route, string(reply))
		}
		if page := s.text("GET", "/files/open/walden/index.md", nil, browser...); !strings.Contains(page, "Pond") || offersAChange.MatchString(page) != (name == "keeper") {
			t.Errorf("%s's note is:\n%s", name, page)
		}
	}
}

func TestRawFilesSayNothingOfWhatIsOutOfScope(t *testing.T) {
	s := serve(t, "open/n.txt", "x", "closed/there.txt", "canary").grant(grants)
	sam, tag := s.newToken("user:sam", ""), Version("canary")
	for _, method := range []string{"GET", "HEAD", "PUT", "DELETE"} {
		for _, headers := range [][]string{nil, {"Range", "bytes=0-1"}, {"If-None-Match", tag}, {"If-None-Match", "*"}, {"If-Match", tag}, {"If-Match", "*"}} {
			for _, name := range []string{"closed/there.txt", "closed/missing.txt", "closed/there.txt@v1", "open/../closed/there.txt"} {
				if got := s.want(403, "", method, "/api/files/"+name, "", withToken(sam, headers...)...); got.Get("ETag") != "" {
					t.Errorf("%s %s has an ETag", method, name)
				}
			}
		}
	}
	s.want(404, "", "GET", "/api/files/open/n.txt?version="+tag, "", withToken(sam)...)
}

func TestStreamsTellOnlyOfWhatIsInScope(t *testing.T) {
	s := serve(t, "open/n.txt", "x", "closed/n.txt", "x").grant(grants)
	reader := withToken(s.newToken("reader", ""))
	streams := []stream{s.sse("", reader...), s.sse("", "Tandem-Actor", "reader")}
	var notices []*bufio.Scanner
	for _, headers := range [][]string{reader, {"Tandem-Actor", "reader"}, nil} {
		session := s.mcpSession(headers...)
		body := s.open("GET", "/mcp", "", session...).Body
		defer time.AfterFunc(Patience, func() { _ = body.Close() }).Stop()
		notices = append(notices, bufio.NewScanner(body))
		for _, dir := range []string{"/closed", "/open"} {
			s.want(200, `"result"`, "POST", "/mcp", rpc("resources/subscribe", `{"uri":"file://`+s.ws.Root()+dir+`"}`), session...)
		}
		if list := s.rpcText(session, "resources/list"); strings.Contains(list, "closed") != (headers == nil) {
			t.Errorf("as %q the resources are %s", headers, list)
		}
	}
	s.text("POST", "/api/ops/append", map[string]string{"path": "closed/n.txt", "content": "y"})
	s.text("POST", "/api/ops/append", map[string]string{"path": "open/n.txt", "content": "y"})
	for _, next := range streams {
		wantEvents(t, next, "hello", "change open/n.txt")
	}
	for i, want := range []string{`/open"}`, `/open"}`, `/closed"}`} {
		for notices[i].Scan() && !strings.Contains(notices[i].Text(), "resources/updated") {
			continue
		}
		if got := notices[i].Text(); !strings.Contains(got, want) || strings.Contains(got, "audience") {
			t.Errorf("session %d first heard %q", i, got)
		}
	}
}

func (s *site) rpcText(session []string, method string) string {
	reply, err := io.ReadAll(s.open("POST", "/mcp", rpc(method, `{}`), session...).Body)
	Check(s.t, err)
	return string(reply)
}

func TestATabHearsOnlyOfTabsInScope(t *testing.T) {
	s := serve(t, "open/n.md", "x", "closed/canary.md", "x").grant(grants)
	open := func(secret, session, name string) *websocket.Conn {
		conn, response, err := websocket.DefaultDialer.Dial("ws://"+s.addr+"/api/attention?session="+session, http.Header{"Authorization": {"Bearer " + secret}})
		Check(t, err)
		Check(t, response.Body.Close())
		t.Cleanup(func() { _ = conn.Close() })
		Check(t, conn.SetReadDeadline(time.Now().Add(Patience)))
		Check(t, conn.WriteJSON(attention.FromTab{Screen: &attention.Report{URL: "/files/" + name}}))
		Eventually(t, "the tab", func() bool { return strings.Contains(s.text("POST", "/api/ops/who", nil), `"`+session+`"`) })
		return conn
	}
	open(token, "hidden", "closed/canary.md")
	readers := open(s.newToken("reader", ""), "own", "open/n.md")
	open(token, "shown", "open/n.md")
	for heard := ""; !strings.Contains(heard, "open/n.md"); wantNoCanary(t, "the socket", heard) {
		_, message, err := readers.ReadMessage()
		Check(t, err)
		heard = string(message)
	}
}
