package mcp_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

const initialize = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"` + withSessions + `","capabilities":{},"clientInfo":{"name":"a","version":"1"}}}`

func TestALongMessageIsRefusedAndTheNextAnswered(t *testing.T) {
	const limit = 1 << 20
	f := open(t, "")
	f.door.Limit(limit, 9, 9)
	padded := func(head, tail string, size int) string {
		return head + strings.Repeat("x", size-len(head)-len(tail)) + tail + "\n"
	}
	const ping = `"method":"ping","params":{"_meta":{"id":"`
	var out bytes.Buffer
	Check(t, f.door.ServeStdio(strings.NewReader(initialize+"\n"+
		padded(`{"jsonrpc":"2.0","id":1,`+ping, `"}}}`, limit+1)+
		padded(`{`+ping, `"}},"jsonrpc":"2.0","id":"last"}`, 2*limit)+
		padded(`{"jsonrpc":"2.0","id":3,`+ping, `"}}}`, limit)), &out))
	for _, want := range []string{`"id":1,"error":{"code":-32600,"message":"too_large: the message is larger than 1 MiB`, `"id":"last","error"`, `"id":3,"result"`} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%s is missing from %s", want, &out)
		}
	}
	if err := f.door.ServeStdio(endless{}, io.Discard); !errors.Is(err, workspace.TooLarge) {
		t.Errorf("a line without an end gives %v", err)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { clear(p); return len(p), nil }

func TestTheOldestSessionMakesRoom(t *testing.T) {
	f := open(t, "")
	f.door.Limit(1<<20, 2, 9)
	post := func(session, body string) (status int, id string) {
		request, _ := http.NewRequest(http.MethodPost, f.url, strings.NewReader(body))
		request.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"}, "Mcp-Session-Id": {session}}
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		Check(t, err)
		defer response.Body.Close()
		_, _ = io.Copy(io.Discard, response.Body)
		return response.StatusCode, response.Header.Get("Mcp-Session-Id")
	}
	isOpen := func(session string) bool {
		status, _ := post(session, `{"jsonrpc":"2.0","id":1,"method":"ping"}`)
		return status == http.StatusOK
	}
	_, first := post("", initialize)
	_, second := post("", initialize)
	if !isOpen(second) {
		t.Fatal("two sessions do not fit")
	}
	if _, third := post("", initialize); isOpen(first) || !isOpen(second) || !isOpen(third) {
		t.Errorf("open are %v, %v and %v", isOpen(first), isOpen(second), isOpen(third))
	}
}

func TestSubscriptionsAreLimited(t *testing.T) {
	f := open(t, "")
	f.door.Limit(1<<20, 9, 2)
	c := f.connect("a", withSessions)
	subscribe := func(name string) error {
		return c.Subscribe(t.Context(), &sdk.SubscribeParams{URI: "file://" + f.dir + "/" + name})
	}
	Check(t, errors.Join(subscribe("a.md"), subscribe("b.md"), subscribe("a.md")))
	if err := subscribe("c.md"); err == nil || !strings.Contains(err.Error(), "2 resources") {
		t.Errorf("got %v", err)
	}
}
