package web

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// shows returns the first group of each match of pattern in a screen.
func (f *editedFolder) shows(address, pattern string) string {
	f.t.Helper()
	recorder := httptest.NewRecorder()
	f.handler.ServeHTTP(recorder, httptest.NewRequestWithContext(f.t.Context(), http.MethodGet, address, nil))
	if recorder.Code != http.StatusOK {
		f.t.Fatalf("%s: status %d: %s", address, recorder.Code, recorder.Body)
	}
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(recorder.Body.String(), -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return strings.Join(found, " ")
}

func TestTablesSortAndFilter(t *testing.T) {
	f := newEditedFolder(t,
		"books/a/index.md", "---\ntitle: Walden\nstatus: to-read\nrating: 9\ntags: [pond]\ndue date: 2026-01-02\n---\n",
		"books/b/index.md", "---\ntitle: Émile\nstatus: read\nrating: 10\ntags: [pond life, 'a \"b\"']\n---\n",
		"books/c/index.md", "---\ntitle: Zorba\n---\n")
	const rows = `<tr data-key="books/(\w+)"`
	for _, c := range [][3]string{
		{"", "", "b a c"}, {"", "-rating", "b a c"}, {"", "rating", "a b c"}, {"", "-file.title", "c a b"},
		{"WALD", "", "a"}, {"pond life", "", "b"}, {"status", "", ""}, {"status:read", "", "b a"}, {`status:"read"`, "", "b"},
		{termOf("tags", "pond"), "", "a"}, {termOf("tags", `a "b"`), "", "b"}, {termOf("due date", "2026-01-02"), "", "a"},
		{"rating > 9", "", "b"}, {`"pond" in tags`, "", "a"}, {`"a > b"`, "", ""},
	} {
		if got := f.shows(link("/types/books", "q", c[0], "sort", c[1]), rows); got != c[2] {
			t.Errorf("filter %q, sort %q: got %q, want %q", c[0], c[1], got, c[2])
		}
	}
	if got := f.shows("/types/books?q=zorba", `<th scope="col"[^>]*><a [^>]*>([^<]*)`); got != "Name status rating tags due date Changed by When" {
		t.Errorf("with a filter, the columns are %q", got)
	}
	if f.shows(link("/types/books", "q", "rating >"), `(ends too soon)`) == "" {
		t.Error("a broken expression is not explained")
	}
}

func TestALongDirectoryComesInPages(t *testing.T) {
	var files []string
	for i := range shownDirs + 1 {
		files = append(files, fmt.Sprintf("d/%03d.md", i), "x", fmt.Sprintf("d/%03d/x", i), "x")
	}
	f := newEditedFolder(t, files...)
	if got := f.shows(f.shows("/files/d", `href="([^"]*)">Next page`), `<tr data-key="d/(\d+)`); !strings.HasPrefix(got, "100 101") || !strings.HasSuffix(got, "120") {
		t.Errorf("the second page has %s", got)
	}
	if got := f.shows(f.shows("/files/d", `href="([^"]*folders=[^"]*)"`), `<li data-key="d/(\d+)"`); got != "120" {
		t.Errorf("the other folders are %s", got)
	}
}

func TestHomeAndSearch(t *testing.T) {
	f := newEditedFolder(t, "books/walden/index.md", "---\ntitle: Walden\n---\nA quiet pond.\n", "img/lakeside.png", "\x00")
	scout, err := workspace.NewActor("scout", "")
	Check(t, err)
	Check(t, f.ws.Sync(t.Context()))
	for range 2 {
		_, err = f.ws.Append(t.Context(), scout, workspace.AppendRequest{Path: "log.md", Text: "A line.\n"})
		Check(t, err)
	}
	Write(t, f.dir, "bad.json", "{")
	for _, c := range [][3]string{
		{"/", `<span class="quiet">(\w+ed)</span> <bdi>`, "added added"}, {"/", `(\d+ changes)</h2>`, "3 changes"},
		{"/", `class="row problem-row error" href="/files/([^?"]*)`, "bad.json"}, {"/", `href="/types/(\w+)"`, "books"},
		{"/activity?actor=scout", `<li data-key="([^"]*)" data-sum`, "log.md"}, {"/problems", `problem-row error" href="/files/([^?"]*)`, "bad.json"},
		{"/search?q=pon", `<mark>(\w+)</mark>`, "pon"}, {"/search?q=keside", `class="hit" href="([^"]*)"`, "/files/img/lakeside.png"},
		{"/search?q=%22quiet", `class="hit" href="([^"#]*)`, "/files/books/walden/index.md"}, {"/search?q=nowhere", `(Nothing found)`, "Nothing found"},
	} {
		if got := f.shows(c[0], c[1]); got != c[2] {
			t.Errorf("%s has %q for %s, want %q", c[0], got, c[1], c[2])
		}
	}
}

func TestAnEntityHasItsTitleOnce(t *testing.T) {
	f := newEditedFolder(t, "books/a/index.md", "---\ntitle: Walden\n---\n# Walden\n\nA pond.\n", "books/b/index.md", "---\ntitle: Émile\n---\n# Preface\n")
	for address, want := range map[string]string{"/files/books/a": "Walden", "/files/books/b": "Émile Preface", "/files/books/a/index.md": "Walden"} {
		if got := f.shows(address, `<h1[^>]*>(?:<bdi>)?([^<]*)`); got != want {
			t.Errorf("%s has the titles %q, want %q", address, got, want)
		}
	}
}

func TestSnippetsLoseTheirMarkup(t *testing.T) {
	for snippet, want := range map[string]string{
		"- [ ] Read **one book**, *slowly*":      "Read one book, slowly",
		"## See [[a|the plan]] and [[b]]":        "See the plan and b",
		"A [_map_](g) of [`Page`][] and `a_*b*`": "A map of Page and a_*b*",
		"snake_case_name is 2 * 3 * 4, a[0]":     "snake_case_name is 2 * 3 * 4, a[0]",
	} {
		if got := withoutMarkup(snippet); got != want {
			t.Errorf("%q became %q, want %q", snippet, got, want)
		}
	}
}

func TestAnEmbeddedImageGetsANewAddressWhenItChanges(t *testing.T) {
	f := newEditedFolder(t, "a.md", "![](p.png)\n", "p.png", "one")
	const source = `<img[^>]* src="([^"]*)"`
	before := f.shows("/files/a.md", source)
	Write(t, f.dir, "p.png", "another")
	if after := f.shows("/files/a.md", source); after == before {
		t.Errorf("the address is still %q", after)
	}
}

func TestActorsHaveColoursOfTheirOwn(t *testing.T) {
	var p palette
	seen := map[string]bool{p.class("user"): true, p.class("git"): true}
	for i := range len(hues) {
		name := fmt.Sprint("agent:", i)
		if class := p.class(name); seen[class] || p.class(name) != class {
			t.Errorf("%s has %s", name, class)
		}
		seen[p.class(name)] = true
	}
}
