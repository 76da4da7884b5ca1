//go:build unix

package main

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

const itemManifest = `description: Look an item up
route: GET /api/actions/items/{id}
args: {type: object, required: [id], properties: {id: {type: integer}}}
`

func saveAction(t *testing.T, dir, name, script string) {
	Write(t, dir, "actions/"+name, "#!/bin/sh\n"+script+"\n")
	Check(t, os.Chmod(filepath.Join(dir, "actions", name), 0o755))
}

func TestAnActionIsInEveryDoor(t *testing.T) {
	t.Parallel()
	dir, m := Dir(t), newMachine(t, Dir(t))
	d := m.serve(dir)
	want := func(status int, part, method, route, body string) {
		t.Helper()
		if got, reply := d.request(method, route, body); got != status || !strings.Contains(reply, part) {
			t.Errorf("%s %s: got %d and %.500s, want %d and %s", method, route, got, reply, status, part)
		}
	}
	saveAction(t, dir, "item.sh", "cat")
	saveAction(t, dir, "read", "echo mine")
	Write(t, dir, "actions/item.yaml", itemManifest)
	want(403, `"untrusted"`, "GET", "/api/actions/items/7", "")
	want(403, `"untrusted"`, "POST", "/api/ops/item", `{"id":7}`)
	want(200, `"/api/actions/items/{id}":{"get"`, "GET", "/api/openapi.json", "")
	want(404, "local operation", "POST", "/api/ops/trust", "")

	m.want(0, "run the action item", "-C", dir, "trust")
	want(200, `"output":{"id":7,"q":"a b"}`, "GET", "/api/actions/items/7?q=a+b&id=8", "")
	want(200, `"output":{"id":7,"fields":1}`, "POST", "/api/ops/item", `{"id":7,"fields":1}`)
	want(400, "want integer", "GET", "/api/actions/items/seven", "")
	want(400, "there twice", "POST", "/api/ops/item", `{"id":"x","id":7}`)
	want(405, "GET", "DELETE", "/api/actions/items/7", "")
	want(404, "no action is mounted", "GET", "/api/actions/other", "")
	want(400, `needs the argument \"path\"`, "POST", "/api/ops/read", "")
	want(200, `"output":"mine\n"`, "POST", "/api/ops/action", `{"name":"read"}`)

	embedded, err := http.NewRequestWithContext(t.Context(), "GET", d.URL+"/api/actions/items/7", nil)
	Check(t, err)
	embedded.Header = http.Header{"Authorization": {"Bearer " + d.Token}, "Sec-Fetch-Dest": {"image"}}
	response, err := direct.RoundTrip(embedded)
	if Check(t, err); response.Body.Close() != nil || response.StatusCode != http.StatusForbidden {
		t.Errorf("as an image: %s", response.Status)
	}

	answers := m.pipeToMCP([]string{dir}, `"method":"tools/list"`, toolCall("item", `{"id":1}`), toolCall("discover", `{}`), toolCall("call", `{"operation":"item","arguments":{"id":2}}`))
	for i, part := range []string{`"required":["id"],"properties":{"id":{"type":"integer"}}},"name":"item"`, `{\"id\":1}`, `item: Look an item up`, `{\"id\":2}`} {
		if !strings.Contains(answers[i+1], part) {
			t.Errorf("answer %d lacks %s: %.300s", i+1, part, answers[i+1])
		}
	}
}

func TestARunningActionLeavesTheWorkspaceFree(t *testing.T) {
	t.Parallel()
	dir, m := Dir(t), newMachine(t, Dir(t))
	Write(t, dir, "tandem.yaml", "")
	saveAction(t, dir, "waits", "touch began; until [ -e go.md ]; do sleep 0.01; done")
	saveAction(t, dir, "again", "tandem again")
	m.want(0, "", "-C", dir, "trust")
	var caller sync.WaitGroup
	caller.Go(func() {
		if exit, output := m.try("", "-C", dir, "waits"); exit != 0 {
			t.Error(output)
		}
	})
	Eventually(t, "the action", func() bool { _, err := os.Stat(filepath.Join(dir, "began")); return err == nil })
	m.want(0, "", "-C", dir, "write", "go.md", "--content", "Go.")
	caller.Wait()
	m.want(1, "inside 8 other actions", "-C", dir, "again")
}

func TestAProtectionLastsUntilItsEndIsTrusted(t *testing.T) {
	t.Parallel()
	dir, m := Dir(t), newMachine(t, Dir(t))
	Write(t, dir, "tandem.yaml", "protect: [diary/]\n", "diary/may.md", "Private.")
	m.want(1, "protected", "-C", dir, "read", "diary/may.md")
	for _, pulled := range []string{"protect: [diary/june.md]\n", ""} {
		Write(t, dir, "tandem.yaml", pulled)
		m.want(1, "protected", "-C", dir, "read", "diary/may.md")
	}
	m.want(0, "does not yet stop protecting diary/", "-C", dir, "status")
	m.want(0, "added: stop protecting diary/\n", "-C", dir, "trust")
	m.want(0, "Private.", "-C", dir, "read", "diary/may.md")
}

func TestThePageRunsAnAction(t *testing.T) {
	b, d, dir := openPage(t, "/actions")
	saveAction(t, dir, "item.sh", "cat")
	Write(t, dir, "actions/item.yaml", itemManifest)
	b.waitForText("#action-item", "Untrusted")
	d.want(0, "", "-C", dir, "trust")
	b.waitFor(`document.querySelector("#action-item button:enabled")`)
	b.click("#action-item input")
	b.press("42\r")
	b.waitForText("#action-item pre", `"id": 42`)
}
