package server_test

import (
	"encoding/json"
	"io"
	"net/url"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/html"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/internal/web"
)

const (
	// markup leaves an attribute of either kind of quote. It has no slash, so that it can be a name.
	markup = `'" evil="1"><evil data-op=evil id=evil>`
	// closers leave the elements whose content is not parsed.
	closers = `</title></textarea></script></pre></article></main>` + markup
	secret  = "hunter2"

	markedUpBody = "# " + closers + ` {#app .evil data-op=evil}

<script>evil()</script><style>@import "http://evil.example/";</style><base href="//evil.example/"><meta http-equiv="refresh" content="0">

<div id="view" class="evil" style="color:red" onclick="evil()" data-action="evil"><form action="/logout" method="post"><button data-op="evil">x</button></form></div>

<svg onload="evil()"><a href="javascript:evil()">x</a></svg> <iframe src="/logout"></iframe> <video src="http://evil.example/v.mp4" poster="//evil.example/p"></video>
<img src="/metrics" srcset="//evil.example/i 2x" name="getElementById"> <a href=" JaVaScript:evil()" ping="//evil.example/">x</a> <tandem-editor evil></tandem-editor>

[a](javascript:evil()) [b](data:text/html,evil) [c](/../../logout) [d](../../../../api/ops/rm) [e](/%2e%2e/%2e%2e/logout) [f](\\\\evil.example/x)
![a](http://evil.example/i.png) ![b](//evil.example/i.png) ![c](/../../share/x.png) ![d](/.env) ![[.env]] ![[key.txt]] ![[to-env.md]] ![[i.svg|` + markup + `]] [[` + markup + `]]

- [ ] ` + closers + `

> [!note] ` + closers + "\n\n```" + markup + "\n" + closers + "\n```\n"
)

// markedUp has markup wherever a folder, or someone who works in it, chooses the text.
func markedUp(t *testing.T) (s *site, names []string) {
	quoted, dir := strconv.Quote(closers), markup+"/"+markup
	note := "---\ntitle: " + quoted + "\n" + quoted + ": [" + quoted + ", {" + quoted + ": 'javascript:evil()'}]\ntags: [" + strconv.Quote(markup) + "]\ncreated_by: " + quoted + "\n---\n" + markedUpBody
	files := []string{
		dir + "/index.md", note, dir + "/" + markup + ".md", "---\n" + closers + ": [\n---\n[[index]] " + closers,
		"t.csv", markup + ",b\n" + closers + ",javascript:evil()\n", "d.json", "{" + quoted + ":[" + quoted + "]}",
		"i.svg", `<svg xmlns="http://www.w3.org/2000/svg" onload="evil()"/>`, "p.html", markedUpBody,
		".comments/" + markup + ".md", "---\nnote: " + strconv.Quote(dir+"/index.md") + "\nquote: " + quoted + "\n---\n## user\n" + markedUpBody,
		".env", "PASSWORD=" + secret, "secrets/a.md", secret, "key.txt", "-----BEGIN RSA PRIVATE KEY-----\n" + secret + "\n-----END RSA PRIVATE KEY-----\n",
	}
	// A quote that nearly matches would be told as the passage that it has become.
	for _, protected := range []string{".env", "key.txt", "to-env.md"} {
		files = append(files, ".comments/on"+protected+".md", "---\nnote: "+protected+"\nquote: PASSWORD=hunter1\n---\n## user\nWhy?\n")
	}
	s = serve(t, files...)
	Check(t, os.Symlink(".env", s.dir+"/to-env.md"))
	Write(t, s.dir, "tandem.yaml", "types:\n  "+strconv.Quote(markup)+": {dir: "+strconv.Quote(markup)+"}\nrules:\n  - {path: '**/index.md', policy: review}\n")
	for pair := range slices.Chunk(files, 2) {
		names = append(names, pair[0])
	}
	return s, append(names, dir, markup, "to-env.md", "secrets", "gone"+markup)
}

func (s *site) text(method, target string, arguments map[string]string, headers ...string) string {
	s.t.Helper()
	request, err := json.Marshal(arguments)
	Check(s.t, err)
	response := s.open(method, target, string(request), append(headers, "Accept", "text/html", "Tandem-Session", markup)...)
	body, err := io.ReadAll(response.Body)
	if Check(s.t, err); response.StatusCode >= 500 || method == "POST" && response.StatusCode != 200 {
		s.t.Errorf("%s: got %d %.300s", target, response.StatusCode, body)
	}
	return string(body)
}

func TestNoScreenRunsMarkupOrShowsASecret(t *testing.T) {
	s, names := markedUp(t)
	note := names[0]
	var proposal struct{ ID, Version string }
	s.text("POST", "/api/ops/append", map[string]string{"path": note, "content": closers + "\n"})
	s.text("POST", "/api/ops/comment/add", map[string]string{"path": note, "text": markedUpBody}, "Tandem-Actor", "scout")
	reply := s.text("POST", "/api/ops/append", map[string]string{"path": note, "content": markedUpBody}, "Tandem-Actor", "scout")
	Check(t, json.Unmarshal([]byte(reply), &proposal))
	link, query := s.share(path.Dir(note), ""), url.QueryEscape(closers)

	targets := []string{link, link + "/" + url.PathEscape(path.Base(names[1])), "/search?q=evil", "/search?q=PASSWORD", "/undo?actor=scout", "/undo?actor=user", "/" + url.PathEscape(markup)}
	for _, route := range web.Routes() {
		target := strings.NewReplacer("{path}", "", "{type}", url.PathEscape(markup), "{id}", proposal.ID).Replace(route.Path)
		targets = append(targets, target, target+"?q="+query, target+"?path="+query+"&actor="+query+"&session="+query+"&sort="+query)
	}
	for _, name := range names {
		for _, view := range []string{"", "view=source", "view=edit", "view=history", "authors=1", "version=" + proposal.Version} {
			targets = append(targets, (&url.URL{Path: "/files/" + name, RawQuery: view}).String())
		}
	}
	pages := map[string]string{}
	for _, target := range targets {
		pages[target] = s.text("GET", target, nil)
	}
	var preview struct{ HTML string }
	Check(t, json.Unmarshal([]byte(s.text("POST", "/editor/preview", map[string]string{"path": note, "text": markedUpBody})), &preview))
	pages["the preview"] = preview.HTML

	for target, page := range pages {
		if faults := liveIn(t, page); len(faults) > 0 || strings.Contains(page, secret) {
			t.Errorf("%s: live: %q; has the secret: %t", target, faults, strings.Contains(page, secret))
		}
	}
	for _, target := range []string{"/", link, "/types/" + url.PathEscape(markup), "/search?q=evil", "/review/" + proposal.ID, "/comments", "/shares", "/activity", "/problems", "/undo?actor=user"} {
		s.want(200, "&lt;evil data-op", "GET", target, "")
	}
}

// liveIn lists what the markup has become in a page, other than text.
func liveIn(t *testing.T, page string) (faults []string) {
	root, err := html.Parse(strings.NewReader(page))
	Check(t, err)
	ids := map[string]bool{}
	for node := range root.Descendants() {
		if node.Type != html.ElementNode {
			continue
		}
		isInline := (node.Data == "script" || node.Data == "style") && node.FirstChild != nil && strings.Contains(node.FirstChild.Data, "evil")
		if isInline || slices.Contains([]string{"evil", "base", "iframe", "object", "embed"}, node.Data) {
			faults = append(faults, node.Data)
		}
		for _, a := range node.Attr {
			if isLive(node, a) || a.Key == "id" && ids[a.Val] && !strings.HasPrefix(a.Val, "note_") {
				faults = append(faults, node.Data+" "+a.Key+"="+a.Val)
			}
			ids[a.Val] = ids[a.Val] || a.Key == "id"
		}
	}
	return faults
}

func isLive(node *html.Node, a html.Attribute) bool {
	switch a.Key {
	case "evil", "style", "srcset", "poster", "ping", "http-equiv":
		return true
	case "id", "class", "data-op", "data-action":
		return a.Val == "evil"
	case "href", "src", "action":
		address, err := url.Parse(a.Val)
		if err != nil || address.Scheme != "" || address.Host != "" {
			isOutward := node.Data == "a" && slices.Contains(node.Attr, html.Attribute{Key: "target", Val: "_blank"}) && strings.HasPrefix(a.Val, "http")
			return !isOutward && !strings.HasPrefix(a.Val, "data:image/") && a.Val != "data:,"
		}
		for above := range node.Ancestors() {
			if above.Data == "article" { // a note reaches no route but those that show
				return address.Path != "" && (strings.Contains(address.Path+"/", "/../") ||
					!slices.ContainsFunc([]string{"/files/", "/api/files/", "/search", "/share/"}, func(route string) bool { return strings.HasPrefix(address.Path, route) }))
			}
		}
	}
	return strings.HasPrefix(a.Key, "on")
}

func TestThePagesOwnRequestsAreGuarded(t *testing.T) {
	s := serve(t, "n.md", "- [ ] x\n", ".env", secret)
	for _, target := range []string{"/editor/sync", "/editor/preview", "/note/tick"} {
		s.want(401, "token", "POST", target, "{}", anonymous...)
		s.want(403, "origin", "POST", target, "{}", "Origin", "http://127.0.0.1:1")
	}
	s.want(200, `"code":"forbidden"`, "POST", "/editor/sync", `{"path":".env"}`)
}

func TestNoScreenGivesAnAgentALink(t *testing.T) {
	s := serve(t, "n.md", "x")
	link := s.share("n.md", "")
	for _, target := range []string{"/shares", "/files/n.md"} {
		if !strings.Contains(s.text("GET", target, nil), link) || strings.Contains(s.text("GET", target, nil, "Tandem-Actor", "scout"), link) {
			t.Errorf("%s must show the link to a person, and not to an agent", target)
		}
	}
}
