//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/tandem/tandem/internal/generated"
	. "github.com/tandem/tandem/internal/testkit"
)

// canary is in every name and every text that lies outside the grants.
const canary = "canary"

const guardedSettings = `access:
  groups: {readers: [auditor]}
  grants:
    - {to: readers, role: viewer, paths: [research/, context.md, "people/*/card.md"]}
    - {to: scribe, role: editor, paths: [research/open, context.md]}
    - {to: scribe, role: viewer, paths: [research]}
    - {to: "user:ada", role: admin, paths: [research/open]}
    - {to: seer, role: viewer}
types:
  canary-type: {dir: canary-vault, schema: canary-schema.json}
rules:
  - {path: "canary-vault/canary-ruled.md", policy: append_only}
protect: ["canary-protected/"]
triggers: [{on: canary-wrong}]
`

type object = map[string]any

// guardedFolder is a served folder with a past, in which each thing that Tandem keeps exists both inside and outside the grants.
type guardedFolder struct {
	*runningDaemon
	dir string
	// ids are those of things that have one, by a name that ends in "in" or "out".
	ids map[string]string
	tab *websocket.Conn
}

func (d *runningDaemon) requestWith(token, actor, method, route, body string) (int, string) {
	d.t.Helper()
	request, err := http.NewRequest(method, d.URL+route, strings.NewReader(body))
	Check(d.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	if actor != "" {
		request.Header.Set("Tandem-Actor", actor)
	}
	response, err := http.DefaultClient.Do(request)
	Check(d.t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	Check(d.t, err)
	return response.StatusCode, string(reply)
}

func (g *guardedFolder) call(token, actor, op string, args object) (int, string) {
	g.t.Helper()
	body, err := json.Marshal(args)
	Check(g.t, err)
	return g.requestWith(token, actor, http.MethodPost, "/api/ops/"+strings.ReplaceAll(op, " ", "/"), string(body))
}

// as runs an operation with the owner's token, and returns one field of the reply.
func (g *guardedFolder) as(actor, op string, args object, field string) string {
	g.t.Helper()
	status, reply := g.call(g.Token, actor, op, args)
	var fields object
	Check(g.t, json.Unmarshal([]byte(reply), &fields))
	if failure, isConflict := fields["error"].(object); isConflict && failure["code"] == "conflict" {
		fields = failure
	} else if status != http.StatusOK {
		g.t.Fatalf("%s %v: %s", op, args, reply)
	}
	return fmt.Sprint(fields[field])
}

func (g *guardedFolder) tokenOf(actor string) string {
	var made struct{ Token string }
	Check(g.t, json.Unmarshal([]byte(g.want(0, "", "-C", g.dir, "token", "create", actor, "--json")), &made))
	return made.Token
}

func newGuardedFolder(t *testing.T) *guardedFolder {
	dir, markers := Dir(t), generated.Begin+"\n"+generated.End+"\n"
	Write(t, dir,
		"tandem.yaml", guardedSettings,
		"context.md", "# Context\n\nThe kelp is shared.\n\n"+markers,
		"research/open/note.md", "---\ntitle: Tides\nrating: 4\ntags: [sea]\n---\n# Tides\n\nkelp [[other]] [[hoard]] [[hoarde]] [[hoard#Nothing]] [up](../../hoard.md) [gone](gone.md)\n",
		"research/shut/other.md", "kelp in a note that the editor only reads\n",
		"research/open/.gitignore", "*.tmp\n",
		"people/ann/card.md", "# Ann's card\n\nkelp on a card\n",
		"people/ann/index.md", "---\ntitle: canary title\ncanary_key: 1\n---\nkelp canary\n",
		"people/ann/CARD.md", "kelp canary\n",
		"people/canary-bob/index.md", "kelp canary\n",
		"Research/canary-case.md", "kelp canary\n",
		"research-canary/a.md", "kelp canary\n",
		"canary-vault/canary-entity/index.md", "---\ntitle: canary\ntags: [canary-tag]\nrating: 5\n---\nkelp canary [[note]] [[canary-broken]]\n",
		"canary-vault/canary-entity/context.md", "kelp canary\n"+markers,
		"canary-vault/hoard.md", "# canary heading\n\nkelp canary [x](../research/open/note.md)\n",
		"canary-vault/canary-bad.md", "---\ncanary: [\n---\n",
		"canary-schema.json", "{canary",
		"actions/make_file", "#!/bin/sh\necho ran > made-by-an-action\n",
	)
	Check(t, os.Chmod(filepath.Join(dir, "actions/make_file"), 0o755))
	Check(t, os.Symlink("../../canary-vault/hoard.md", filepath.Join(dir, "research/open/link.md")))
	Check(t, os.Symlink("../../canary-vault", filepath.Join(dir, "research/open/linked")))
	m := newMachine(t, Dir(t))
	m.want(0, "", "-C", dir, "trust")
	g := &guardedFolder{runningDaemon: m.serve(dir), dir: dir, ids: map[string]string{}}
	g.as("user", "refresh", object{}, "")
	g.livePast("in", "research/open/", "kelp")
	g.livePast("out", "canary-vault/canary-", "kelp canary")
	g.crossTheBorder()
	earlier := Read(t, dir, "context.md")
	g.as("user", "remember", object{"text": "More kelp."}, "")
	g.as("user", "refresh", object{"entity": "canary-type/canary-entity"}, "")
	Write(t, dir, "context.sync-conflict-20260101-000000-ABCDEFG.md", "A kelp copy.\n"+earlier)
	// After this the daemon has nothing left to bring up to date.
	g.ids["version-context"] = g.as("user", "refresh", object{}, "version")
	g.openTab()
	return g
}

// livePast makes conflicts, threads, a lock, a link and events among files whose names start with prefix.
func (g *guardedFolder) livePast(side, prefix, text string) {
	const one, other = "agent:one", "agent:other"
	clash := func(name string) string {
		base := g.as(one, "write", object{"path": name, "content": text + " draft\n"}, "version")
		g.ids["version-"+side] = g.as(one, "write", object{"path": name, "content": text + " first\n"}, "version")
		return g.as(other, "write", object{"path": name, "content": text + " second\n", "base": base}, "id")
	}
	g.ids["conflict-"+side], g.ids["settled-"+side] = clash(prefix+"clash.md"), clash(prefix+"settled.md")
	g.as("user", "resolve", object{"id": g.ids["settled-"+side], "take": "incoming"}, "")
	g.ids["thread-"+side] = g.as(one, "comment add", object{"path": prefix + "clash.md", "text": text, "quote": text}, "id")
	g.ids["deleted-"+side] = g.as(one, "comment add", object{"path": prefix + "clash.md", "text": text}, "id")
	g.as(one, "comment delete", object{"id": g.ids["deleted-"+side]}, "")
	g.as(one, "write", object{"path": prefix + "removed.md", "content": text}, "")
	g.as(one, "rm", object{"path": prefix + "removed.md"}, "")
	g.as(one, "lock", object{"path": prefix + "locked.md", "for": "1h"}, "")
	g.as(other, "read", object{"path": prefix + "clash.md"}, "")
	g.ids["share-"+side] = g.as("user", "share", object{"path": prefix + "clash.md"}, "id")
	g.as(one, "emit", object{"type": "app.canary", "path": prefix + "clash.md", "payload": canary}, "")
	Write(g.t, g.dir, prefix+"settled.sync-conflict-20260101-000000-ABCDEFG.md", text+" from another machine\n")
}

// crossTheBorder moves in a file that has a past outside, and moves one out.
func (g *guardedFolder) crossTheBorder() {
	const one, outside = "agent:one", "canary-vault/canary-draft.md"
	base := g.as(one, "write", object{"path": outside, "content": "kelp canary\n"}, "version")
	g.as(one, "write", object{"path": outside, "content": "kelp made public\n"}, "")
	g.ids["earlier-out"] = base
	g.ids["carried-out"] = g.as("agent:other", "write", object{"path": outside, "content": "kelp canary too\n", "base": base}, "id")
	g.ids["thread-carried"] = g.as(one, "comment add", object{"path": outside, "text": "kelp"}, "id")
	g.ids["seq-arrival"] = g.as(one, "mv", object{"from": outside, "to": "research/open/arrived.md"}, "seq")
	g.as(one, "write", object{"path": "research/open/left.md", "content": "kelp\n"}, "")
	g.ids["seq-departure"] = g.as(one, "mv", object{"from": "research/open/left.md", "to": "canary-vault/canary-left.md"}, "seq")
	g.ids["later-out"] = g.as(one, "append", object{"path": "canary-vault/canary-left.md", "content": "canary\n"}, "version")
}

// openTab has the owner look at a file outside.
func (g *guardedFolder) openTab() {
	conn, response, err := (&websocket.Dialer{}).Dial("ws"+strings.TrimPrefix(g.URL, "http")+"/api/attention?token="+g.Token, nil)
	Check(g.t, err)
	Check(g.t, response.Body.Close())
	g.t.Cleanup(func() { _ = conn.Close() })
	go func() { // reading answers the pings; it ends with the connection
		for err := error(nil); err == nil; _, _, err = conn.ReadMessage() {
		}
	}()
	g.tab = conn
	g.show("/search?q=canary", "")
}

func (g *guardedFolder) show(url, selection string) {
	Check(g.t, g.tab.WriteJSON(object{"screen": object{"url": url, "selection": object{"text": selection, "first_line": 1, "last_line": 1}}}))
	Eventually(g.t, "the tab's report", func() bool { return strings.HasSuffix(g.as("user", "screen", object{}, "url"), url) })
}

func (g *guardedFolder) closeTab() {
	Check(g.t, g.tab.Close())
	Eventually(g.t, "the tab to go", func() bool { return g.as("user", "screen", object{}, "open") == "false" })
}
