package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/state/damage"
	. "github.com/tandem/tandem/internal/testkit"
)

var anonymous = []string{"Authorization", ""}

// share returns the path of a new link.
func (s *site) share(name, lifetime string) string {
	s.t.Helper()
	var result struct{ URL string }
	Check(s.t, json.NewDecoder(s.open("POST", "/api/ops/share", fmt.Sprintf(`{"path":%q,"for":%q}`, name, lifetime)).Body).Decode(&result))
	link, err := url.Parse(result.URL)
	if Check(s.t, err); link.Path == "" {
		s.t.Fatalf("%s cannot be shared", name)
	}
	return link.Path
}

// seen is all that a visitor learns from a request, but for the time and the stylesheet.
func (s *site) seen(target string, headers ...string) string {
	s.t.Helper()
	response := s.open("GET", target, "", append(anonymous, headers...)...)
	body, err := io.ReadAll(response.Body)
	Check(s.t, err)
	response.Header.Del("Date")
	before, rest, _ := strings.Cut(string(body), "<style>")
	_, after, _ := strings.Cut(rest, "</style>")
	return fmt.Sprintln(response.StatusCode, response.Header) + before + after
}

func (s *site) wantNothing(targets ...string) {
	s.t.Helper()
	unknown := s.seen("/share/AAAAAAAAAAAAAAAAAAAAAAAAAA")
	for _, target := range targets {
		if got := s.seen(target); got != unknown || !strings.HasPrefix(got, "404") {
			s.t.Errorf("%s: got %.400s", target, got)
		}
	}
}

func library(t *testing.T) *site {
	return serve(t,
		"shelf/walden/index.md", "# Walden\n\nThe pond. [[notes]] ![map](img/map.svg)\n\n[[diary]] [out](../../diary.md) ![[photo.png]] ![[diary]] ![p](/photo.png) [[settings]]\n",
		"shelf/walden/notes.md", "SECRET at first\n", "shelf/walden/img/map.svg", "<svg/>", "shelf/walden/a #1?.html", "<script>x</script>",
		"shelf/walden/.env", "SECRET", "shelf/walden/.claude/settings.md", "SECRET", "shelf/walden/context.md", "SECRET", "shelf/walden/out.log", "SECRET",
		"shelf/walden/key.txt", "-----BEGIN RSA PRIVATE KEY-----\nSECRET\n-----END RSA PRIVATE KEY-----\n", ".gitignore", "*.log\n",
		"shelf/walden2/index.md", "SECRET", "shelf/walden.md", "SECRET", "diary.md", "SECRET [[notes]] [[index]]", "photo.png", "SECRET")
}

func TestALinkShowsItsTargetAndNothingElse(t *testing.T) {
	s := library(t)
	Write(t, s.dir, "shelf/walden/notes.md", "Beans.\n")
	for link, to := range map[string]string{"link.md": "../../diary.md", "dir": "../walden2"} {
		Check(t, os.Symlink(to, filepath.Join(s.dir, "shelf/walden", link)))
	}
	entity, file := s.share("shelf/walden", ""), s.share("shelf/walden/notes.md", "")
	for target, wanted := range map[string][]string{
		entity:                           {"<h1>Walden</h1>", `href="` + entity + `/notes.md"`, `src="` + entity + "/img/map.svg?raw", "a%20%231%3F.html"},
		entity + "/":                     {"<h1>Walden</h1>"},
		entity + "/notes.md":             {"Beans."},
		entity + "/a%20%231%3F.html":     {"&lt;"},
		entity + "/img/map.svg?raw":      {"<svg/>", "sandbox", "image/svg+xml"},
		entity + "/a%20%231%3F.html?raw": {"<script>x", "sandbox", "text/plain"},
		file:                             {"Beans."},
		file + "?download":               {"Beans.", "attachment; filename=notes.md", "sandbox"},
		file + "?raw&version=v1":         {"Beans."},
		file + "?version=v1&view=history&authors=1&token=" + token: {"Beans."},
	} {
		got := s.seen(target)
		for _, want := range append(wanted, "200 ", "Referrer-Policy:[no-referrer]", "X-Robots-Tag:[noindex", "Cache-Control:[no-store]") {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %s", target, want)
			}
		}
		for _, leak := range []string{"SECRET", "Set-Cookie", s.dir, "shelf", "/files/", `"/static/`, ".env", "link.md", "key.txt", "out.log", "context.md", ".claude"} {
			if strings.Contains(got, leak) {
				t.Errorf("%s has %s", target, leak)
			}
		}
	}
	for _, name := range []string{
		"..", "../walden2/index.md", "../../diary.md", "%2e%2e/walden.md", "..%2f..%2fdiary.md", `..%5cwalden.md`, "img%2Fmap.svg", "img/../notes.md", "./notes.md", "/notes.md",
		"notes.md/", "notes.md@v1", "notes.md%00", "NOTES.md", "missing.md", "img", "link.md", "dir/index.md", ".env", "key.txt", "out.log", "context.md", ".claude/settings.md",
		"diary.md", "shelf/walden/notes.md", s.dir + "/diary.md", "../../api/files/diary.md", "api/events", ".static/main.js", ".static/../templates/layout.html",
	} {
		s.wantNothing(entity+"/"+name, entity+"/"+name+"?raw", file+"/"+name, file+"/"+name+"?download")
	}
	s.wantNothing(file+"/index.md", file+"/img/map.svg?raw", entity+"2/index.md", entity+".md", entity+"%2fnotes.md", entity[:len(entity)-1], "/share/", "/share/"+token)

	before := s.seen(entity)
	if s.seen(entity, "Cookie", s.logIn()+"; tandem_theme=dark") != before || s.seen(entity, "Authorization", "Bearer "+token) != before {
		t.Error("the owner sees something else")
	}
	Run(t, s.dir, "rm", "diary.md", "photo.png")
	if s.seen(entity) != before {
		t.Error("the page tells whether outside files exist")
	}
}

func TestALinkOnlyReadsAndOpensNoOtherRoute(t *testing.T) {
	s := serve(t, "n.md", "shared")
	link := s.share("n.md", "")
	for _, method := range []string{"POST", "PUT", "DELETE", "PATCH"} {
		s.want(405, "", method, link+"/n.md?raw", "changed")
	}
	s.want(200, "", "HEAD", link, "", anonymous...)
	s.want(206, "ed", "GET", link+"?raw", "", append(anonymous, "Range", "bytes=4-")...)
	s.want(409, `"unread"`, "PUT", "/api/files/n.md", "x") // a visitor's look is not the owner's

	tag := s.want(200, "shared", "GET", link, "", anonymous...).Get("ETag")
	s.want(304, "", "GET", link, "", append(anonymous, "If-None-Match", tag)...)
	Write(t, s.dir, "n.md", "newer")
	s.want(200, "newer", "GET", link, "", append(anonymous, "If-None-Match", tag)...)

	secret := strings.TrimPrefix(link, "/share/")
	name, _, _ := strings.Cut(s.logIn(), "=")
	for _, target := range []string{"/", "/files/n.md", "/api/files/n.md", "/static/page.css", "/ws", "/api/events", "/shares", "/metrics"} {
		s.want(401, "", "GET", target, "", "Authorization", "Bearer "+secret)
		s.want(401, "", "GET", target+"?token="+secret, "", withCookie(name+"="+secret)...)
	}
}

func TestOnlyAPersonShares(t *testing.T) {
	s := serve(t, "n.md", "shared")
	link := s.share("n.md", "")
	for name, arguments := range map[string]string{"share": `{"path":"n.md"}`, "shares": `{}`, "unshare": `{"link":"n.md"}`} {
		s.want(403, "may not run it", "POST", "/api/ops/"+name, arguments, "Tandem-Actor", "scout")
	}
	if page := s.seen("/shares", "Authorization", "Bearer "+token, "Tandem-Actor", "scout"); strings.Contains(page, link) {
		t.Error("the page gives an agent the link")
	}
	s.want(200, link, "GET", "/shares", "")
}

func TestHowALinkEnds(t *testing.T) {
	s := serve(t, "kept.md", "kept", "revoked.md", "x", "deleted.md", "x", "hidden.md", "x", "moved.md", "moved", "linked.md", "x")
	kept, revoked, expired := s.share("kept.md", "1h"), s.share("revoked.md", ""), s.share("kept.md", "1ns")
	deleted, hidden, moved, linked := s.share("deleted.md", ""), s.share("hidden.md", ""), s.share("moved.md", ""), s.share("linked.md", "")
	s.want(200, "revoked.md", "POST", "/api/ops/unshare", `{"link":"http://localhost:1`+revoked+`/revoked.md?raw"}`)
	s.wantNothing(revoked, expired)

	// Nobody visits the links between these steps.
	Write(t, s.dir, "tandem.yaml", "protect: [hidden.md]")
	Eventually(t, "the rule to end the link", func() bool { return strings.Contains(Read(t, s.ws.StateDir(), "shares.json"), `"lost"`) })
	Run(t, s.dir, "sh", "-ec", "rm deleted.md hidden.md; mv moved.md there.md; ln -sf kept.md linked.md")
	Check(t, s.ws.Sync(t.Context()))
	Write(t, s.dir, "deleted.md", "SECRET", "hidden.md", "SECRET", "moved.md", "SECRET", "tandem.yaml", "")
	s.restart()
	s.wantNothing(revoked, expired, deleted, deleted+"?raw", hidden, linked, moved+"/moved.md")
	s.want(200, "moved", "GET", moved+"?raw", "", anonymous...)
	s.want(200, "kept", "GET", kept+"?raw", "", anonymous...)

	Check(t, os.Rename(s.dir, s.dir+"-away"))
	if got := s.seen(kept); !strings.HasPrefix(got, "503") || strings.Contains(got, s.dir) {
		t.Errorf("without the folder: %.300s", got)
	}
	s.want(200, "there.md", "POST", "/api/ops/unshare", `{"link":"there.md"}`)
	Check(t, os.Rename(s.dir+"-away", s.dir))
	Eventually(t, "the link to work again", func() bool { return strings.HasPrefix(s.seen(kept), "200") })

	for _, damaged := range []string{"", `{"links":[{"id":"a","token":"","target":{"path":"kept.md"}}]}`, `{"links":[`} {
		Write(t, s.ws.StateDir(), "shares.json", damaged)
		s.wantNothing(kept, "/share/")
		s.want(500, "shares.json is damaged", "POST", "/api/ops/shares", `{}`)
		s.want(200, "kept.md", "POST", "/api/ops/share", `{"path":"kept.md"}`)
		if aside := damage.List(s.ws.StateDir()); len(aside) != 1 || Read(t, "", aside[0].Path) != damaged {
			t.Errorf("%q was set aside as %v", damaged, aside)
		}
		s.want(200, "kept", "GET", "/files/kept.md", "")
	}
}
