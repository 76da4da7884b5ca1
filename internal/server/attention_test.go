package server_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/attention"
	. "github.com/tandem/tandem/internal/testkit"
)

func TestATabLastsAsLongAsItsWebsocket(t *testing.T) {
	s := serve(t, "n.md", "x")
	s.want(401, "oken", "GET", "/api/attention", "", "Authorization", "")
	s.want(403, `"forbidden"`, "GET", "/api/attention", "", "Origin", "http://other.example")
	s.want(400, "websocket", "GET", "/api/attention", "")
	awaitScreen := func(part string) {
		Eventually(t, part, func() bool {
			reply, _ := io.ReadAll(s.open("POST", "/api/ops/screen", "").Body)
			return strings.Contains(string(reply), part)
		})
	}
	openTab := func() *websocket.Conn {
		conn, _, err := websocket.DefaultDialer.Dial("ws://"+s.addr+"/api/attention?session=t1", http.Header{"Authorization": {"Bearer " + token}})
		Check(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		Check(t, conn.SetReadDeadline(time.Now().Add(Patience)))
		Check(t, conn.WriteJSON(attention.FromTab{Screen: &attention.Report{URL: "/files/n.md"}}))
		awaitScreen(`"path":"n.md"`)
		return conn
	}
	Check(t, openTab().Close())
	awaitScreen(`"open":false`)
	for _, message := range []string{"not JSON", `{"screen":{"url":"http://other.example/"}}`, `{"screen":{"url":"/` + strings.Repeat("x", attention.MaxMessageSize) + `"}}`} {
		_ = openTab().WriteMessage(websocket.TextMessage, []byte(message)) // it may be cut off
		awaitScreen(`"open":false`)
	}
	conn := openTab()
	s.stop()
	var err error
	for err == nil {
		_, _, err = conn.ReadMessage()
	}
	if !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("got %v", err)
	}
}
