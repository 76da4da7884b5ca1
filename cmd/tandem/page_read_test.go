//go:build unix

package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/document"
	. "github.com/tandem/tandem/internal/testkit"
)

func TestPageReadsANote(t *testing.T) {
	const markup = `<img src=x onerror="window.ran = 1">`
	const tasks = "- [ ] same\n- [ ] same\n- [ ] same\n"
	b, d, dir := openPage(t, "/files/a.md",
		"a.md", "---\nsee: '[[b]]'\n'"+markup+"': ['"+markup+"']\n---\n# App\n\n"+tasks+"\n[[b#It's far]] [[nowhere]] ![[p.svg]] ![far](https://example.com/p.png)\n\n"+
			`</div></article><button data-op="rm" id="view">`+markup+"\n",
		"sub/b.md", "Back to [[a|the start]].\n"+strings.Repeat("\nFiller.\n", 80)+"\n## It’s far\n",
		"p.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7" onload="parent.ran = 1"/>`)
	d.want(0, "", "-C", dir, "status", "--wait")
	b.waitForText(".backlinks", "Back to the start.")
	b.waitFor(`document.querySelector(".properties a").pathname === "/files/sub/b.md" && document.querySelector(".note img").naturalWidth === 7`)
	b.waitFor(`document.querySelectorAll(".note img").length === 1 && !document.querySelector(".note button")`)
	b.wantInert()

	// The clicks come faster than the page is refreshed.
	b.text(`[1, 2, 0, 2].map(i => document.querySelectorAll(".task input")[i].click())`)
	Eventually(t, "the ticks", func() bool { return strings.Contains(Read(t, dir, "a.md"), "- [x] same\n- [x] same\n- [ ] same\n") })
	b.waitFor(`[...document.querySelectorAll(".task input")].map(box => box.checked + "" + box.defaultChecked).join() === "truetrue,truetrue,falsefalse"`)

	b.click(`a[data-key="authors"]`)
	b.waitForText(".written-by", "You")
	d.want(0, "", "-C", dir, "--as", "agent:scout", "append", "a.md", "--content", "\nBy the scout.\n")
	b.waitForText(`.block[data-author="scout"]`, "By the scout.")
	b.waitForText(".written-by", "scout")

	b.clickText(".block a", "It's far")
	b.waitFor(`location.pathname === "/files/sub/b.md" && scrollY > 1000`)
	b.clickText(".block a", "the start")
	b.click(".note a.broken[href$='nowhere.md']")
	b.waitForText("#view button", "Create")
}

func TestPageShowsEachKindOfFile(t *testing.T) {
	t.Parallel()
	dir := Dir(t)
	cases := [][3]string{
		{"props.md", "---\nday: 2026-01-02\nl: [x, 1.50]\no: {k: [{n: null}]}\ncreated_by: agent:old\n---\n", `2 Jan 2026</time>|class="chip"><bdi class="text">x|<bdi>n</bdi>|Created by|!created_by`},
		{"broken.md", "---\na: 1\nb: [\n---\n*body*", `Line |<em>body</em>|class="source"`},
		{"links.md", "[d](sub) [[hidden]] [[../../out]] [[#none]]", `href="/files/sub"|<a href="/files/hidden.md">|<a>../../out</a>|href="#note_none" class="broken"`},
		{"hidden.md", "[[props]]", `href="/files/props.md"`},
		{".gitignore", "hidden.md\n", `class="source"`},
		{"source.md?view=source", "# <b>", `data-lines="1-1"|&lt;b&gt;|!<article`},
		{"sub/a.json", `{"b": 1.50, "a": []}`, `class="json"|1.50`},
		{"a.csv?sort=-2", "\ufeffn;v\r\na;2\r\nb;10\r\n", `aria-sort="descending"|<tbody>` + "\n" + `<tr data-lines="3-3"`},
		{"a.svg", "<svg><script>1</script></svg>", `<img src="/api/files/a.svg?v=|!<script>1`},
		{"a.mp3", "\x00\x01", "<audio"},
		{"a.pdf", "%PDF-1.4", "A PDF of 8 B"},
		{"a.bin", "\x00\x01", "is not text"},
		{"empty.md", "", "This file is empty"},
	}
	for _, c := range cases {
		name, _, _ := strings.Cut(c[0], "?")
		Write(t, dir, name, c[1])
	}
	d := newMachine(t, Dir(t)).serve(dir)
	d.want(0, "", "-C", dir, "status", "--wait")
	for _, c := range cases {
		status, page := d.request(http.MethodGet, "/files/"+c[0], "")
		_, page, _ = strings.Cut(page, "<main")
		for part := range strings.SplitSeq(c[2], "|") {
			if text, isUnwanted := strings.CutPrefix(part, "!"); status != http.StatusOK || strings.Contains(page, text) == isUnwanted {
				t.Errorf("%s: status %d, and want %s in %s", c[0], status, part, page)
			}
		}
	}
}

func TestPageTicksChangeOneByte(t *testing.T) {
	t.Parallel()
	dir := Dir(t)
	d := newMachine(t, Dir(t)).serve(dir)
	tick := func(name, shown string, line int) (int, string) {
		return d.request(http.MethodPost, "/note/tick", fmt.Sprintf(`{"path":%q,"version":%q,"line":%d,"done":true}`, name, Version(shown), line))
	}
	// A README gets no stamp.
	for i, c := range []struct {
		form document.Form
		text string
	}{
		{document.Form{Charset: document.UTF16LE, BOM: true}, "é\r\n\r\n- [ ] a\r\n- [?] a  \r\n"},
		{document.Form{Charset: document.Legacy}, "é\r\r- [ ] a\r- [?] a"},
		{document.Form{Charset: document.UTF8, BOM: true}, "é\r\n\r\n- [ ] a\r\n- [?] a\n- [ ] a\r\n"},
		{document.Form{Charset: document.UTF8}, "é\n\n- [ ] a\n- [?] a\r\n- [ ] a\n"},
	} {
		name := fmt.Sprintf("%d/README.md", i)
		spell := func(mark string) string {
			content, err := c.form.Encode(strings.Replace(c.text, "?", mark, 1))
			Check(t, err)
			return string(content)
		}
		Write(t, dir, name, spell(" "))
		if status, reply := tick(name, spell(" "), 4); status != http.StatusOK || Read(t, dir, name) != spell("x") {
			t.Errorf("%q became %q: %s", c.text, Read(t, dir, name), reply)
		}
	}

	const shown = "- [ ] a\n- [ ] b\n"
	Write(t, dir, "README.md", shown)
	d.want(0, "", "-C", dir, "--as", "agent", "edit", "README.md", "--old", "- [ ] a\n", "--new", "- [ ] new\n- [ ] reworded\n")
	if status, reply := tick("README.md", shown, 1); status == http.StatusOK || !strings.Contains(reply, "changed this task") {
		t.Errorf("a task that is gone was ticked: %s", reply)
	}
	if _, reply := tick("README.md", shown, 2); Read(t, dir, "README.md") != "- [ ] new\n- [ ] reworded\n- [x] b\n" {
		t.Errorf("got %q: %s", Read(t, dir, "README.md"), reply)
	}
}
