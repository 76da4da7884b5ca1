package render

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/testkit"
)

var testOptions = Options{
	Tickable: true,
	TagURL:   func(tag string) string { return "/tags/" + tag },
	Locate: func(l markdown.Link) Target {
		if strings.Contains(l.Target, "missing") {
			return Target{Page: "/new/" + l.Target, Broken: true}
		}
		return Target{Page: "/page/" + l.Target, Raw: "/raw/" + l.Target}
	},
}

func wantParts(t *testing.T, got Output, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if unwanted, isUnwanted := strings.CutPrefix(part, "NOT "); strings.Contains(string(got.HTML)+got.Notice+got.Fault, unwanted) == isUnwanted {
			t.Errorf("want %s in\n%s\n%s", part, shorten(string(got.HTML), 2000), got.Notice)
		}
	}
}

func TestNoteSyntax(t *testing.T) {
	for note, parts := range map[string][]string{
		"# Hello":                                                    {`id="note_hello"><h1>Hello</h1></div>`},
		"# A\n# A\n# A-1\n> # A":                                     {`id="note_a"`, `id="note_a-1"`, `id="note_a-1-1"`, `<h1 id="note_a-2">`},
		"## B {#own .x onclick=y}":                                   {`id="note_own"><h2>B</h2>`, "NOT onclick"},
		"# It's *so*\n[x](#its-so) [[#It's so]]":                     {`<a href="#note_its-so">x</a> <a href="#note_its-so">It&#39;s so</a>`},
		"|a|b|\n|:-:|-:|\n|[[c\\|d]]|~~e~~|":                         {`<th align="center">`, `<td align="right"><del>e</del>`, `<a href="/page/c">d</a>`},
		"[[a#Two words]] [[a#^b]] [[missing]]":                       {`"/page/a#two-words">a › Two words<`, `"/page/a#%5Eb"`, `<a href="/new/missing" class="broken" title="Not found: missing">`},
		"`[[a]]` \\[[b]] [[1]](c.md)":                                {"<code>[[a]]</code> [[b]]", `<a href="/page/c.md">[1]</a>`},
		"[a](<b c.md>) [d](e%20f.md?x#g)":                            {`"/page/b c.md"`, `"/page/e f.md#g"`},
		"![[a.png|300]] ![b|10x20](b.svg)":                           {`<img src="/raw/a.png" width="300" alt="">`, `<img src="/raw/b.svg" width="10" height="20" alt="b">`},
		"![[a]] ![[b.mp3]] ![](missing.png)":                         {`<a href="/page/a" class="embed">a</a>`, `<audio src="/raw/b.mp3"`, `class="embed image broken"`, "NOT <img"},
		"![cat](https://example.com/c.png)":                          {`<a href="https://example.com/c.png" class="embed image external"`, "NOT <img"},
		"[![ci](//example.com/c.png)](a.md)":                         {`<a href="/page/a.md"><span class="embed image">ci</span></a>`},
		"www.example.com a@example.com":                              {`href="http://www.example.com"`, `href="mailto:a@example.com"`, `rel="noopener noreferrer"`},
		"#a/b c#d #12 [see #e](f.md)":                                {`<a class="tag" href="/tags/a/b">#a/b</a> c#d #12`, `<span class="tag">#e</span>`},
		"==a *b*== c == d":                                           {"<mark>a <em>b</em></mark> c == d"},
		"text ^id-1\n\n2^10":                                         {`<span id="note_^id-1"></span>`, "2^10"},
		"$$\na_1 * b_2 * c\n$$ for $$":                               {`<code class="math">a_1 * b_2 * c</code> for $$`},
		"{{< a b=\"*c*\" >}} {{ d }}":                                {`<code class="shortcode">{{&lt; a b=&#34;*c*&#34; &gt;}}</code> {{ d }}`},
		"a[^1]\n\n[^1]: b":                                           {`href="#fn:1"`, `<li id="fn:1" data-lines="3-3"`},
		"> [!WARNING]\n> b":                                          {`<div class="callout" data-tone="warning"><p class="callout-title">Warning</p>`, "<p>b</p>"},
		"> [!odd]- A *b*\n> c":                                       {`<details class="callout" data-tone="note"><summary class="callout-title">A <em>b</em></summary>`},
		"```go\nfunc f() {} // <b>\n```":                             {`<span class="hl-keyword">func</span>`, `<span class="hl-comment">// &lt;b&gt;</span>`},
		"- [x] a\n- [x](b.md)\n- c [ ] d":                            {`aria-label="a" data-task="1" checked>a`, `<a href="/page/b.md">x</a>`, "c [ ] d"},
		"<kbd>K</kbd> List<String> <!-- c -->":                       {"<kbd>K</kbd> List&lt;String&gt; </p>"},
		`<img src="a.png" width="5" class="x"><a name="B">c</a>`:     {`<img src="/raw/a.png" width="5" alt=""/>`, `id="note_b"`, `NOT class="x"`},
		"<details>\n<summary>a</summary>\n\n## b\n\n</details>\n\nc": {`data-lines="1-6"`, `<span id="note_b"></span><h2>b</h2>` + "\n</details></div>", `data-lines="8-8"`},
		"<details>\n\nstill seen":                                    {"</details></div>\n<div"},
	} {
		t.Run(note, func(t *testing.T) { wantParts(t, Note(note, testOptions), parts...) })
	}
}

func TestNoteWithoutOptionsReachesNothing(t *testing.T) {
	got := Note("- [ ] [[a]] [b](b.md) ![c](c.png) #d <img src='e.png'>", Options{})
	wantParts(t, got, "<a>a</a> <a>b</a>", " disabled", "NOT href", "NOT src", "NOT data-task")
}

func TestBlocksKnowTheirLines(t *testing.T) {
	const note = "---\na: 1\n---\nTitle\n=====\n\n```\nx\n```\n\n- a\n  b\n  - c\n-\n\n[r]: x\n\ntext\n|a|\n|-|\n|b|\n\n***\n> q\n>\n> r\n\n<!--\n-->\n# End"
	var got []string
	for _, found := range regexp.MustCompile(`<(\w+)[^>]* data-lines="([^"]+)"`).FindAllStringSubmatch(string(Note(note, Options{}).HTML), -1) {
		got = append(got, found[1]+" "+found[2])
	}
	const want = "div 4-5, div 7-9, div 11-14, li 11-13, li 13-13, li 14-14, div 18-18, div 19-21, thead 19-19, tr 21-21, div 23-23, div 24-26, div 30-30"
	if strings.Join(got, ", ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, ", "), want)
	}
}

func TestSumsFollowContentAndNotPlace(t *testing.T) {
	sums := func(note string) []string {
		return regexp.MustCompile(`data-sum="\w+"`).FindAllString(string(Note(note, Options{}).HTML), -1)
	}
	before, after := sums("a\n\n- b\n- c"), sums("---\nk: v\n---\nnew\n\na\n\n- b\n- changed\n")
	for i, isSame := range []bool{true, false, true, false} {
		if (before[i] == after[i+1]) != isSame {
			t.Errorf("sum %d: %v became %v", i, before, after)
		}
	}
}

func TestAuthorsShadeBlocksAndItems(t *testing.T) {
	got := Note("a\n\n- b\n  - c", Options{Author: func(first, last int) Author { return Author{fmt.Sprintf("<%d-%d>", first, last), "hue"} }})
	wantParts(t, got, `class="block hue"`, `data-author="&lt;1-1&gt;"`, `data-author="&lt;3-3&gt;" class="hue"`, `data-author="&lt;4-4&gt;"`, "NOT 3-4&gt;")
}

var noteParts = []string{
	"\n", "\n\n", " ", "\t", "a", "é", "- ", "1. ", "> ", "# ", "[ ] ", "[!x] ", "```", "`", "|", "|-|", "---", "==", "*", "$$", "^a", "#a", ": ", "[^a]", "[^a]: ", "[", "]", "[[a", "]]", "!", `"`, "<", ">", "\\",
	"](javascript:evil)", "](a 'x\" onclick=\"evil')", "](data:text/html,evil)", "<javascript:evil>", "![](https://example.com/a.png)", "{#evil class=evil}",
	"<div>", "</div>", "</article>", "</main>", "<li>", "</li>", "<table>", "</table>", "<td>", "<p>", "<b>", "<a>", "</a>", "<details>", "</details>", "<dd>", "<pre>", "<!--", "-->",
	"<script>", "</script>", "<style>", "<svg onload=evil>", "<math>", "<textarea>", "<plaintext>", "<template>", "<form action=evil>", "<input autofocus>", "<tandem-evil a>",
	"<button data-op=evil>", "<div class=evil id=evil data-op=evil style=evil>", "<a href=' jav&#x09;ascript:evil' name=evil>", "<img src=//example.com/a srcset=evil onerror=evil>",
	"<iframe src=//example.com>", "<video src=https://example.com/a.mp4 poster=evil>", "<base href=evil>", "<meta http-equiv=refresh>", "<div ",
}

// Whatever a note holds, a browser finds only blocks in the article, and nothing in them that acts or loads from elsewhere.
func TestNotesStayInert(t *testing.T) {
	check := func(t interface{ Fatalf(string, ...any) }, note string) {
		got := Note(note, testOptions)
		if strings.Contains(got.Notice, "unusual") {
			t.Fatalf("%q panicked", note)
		}
		page, _ := html.Parse(strings.NewReader("<div><article>" + string(got.HTML) + "<hr></article></div>"))
		article := page.FirstChild.LastChild.FirstChild.FirstChild
		for child := range article.ChildNodes() {
			isBlock := child.Data == "div" && len(child.Attr) > 0 && child.Attr[0].Val == "block"
			if !isBlock && child.Data != "\n" && child != article.LastChild || article.LastChild.Data != "hr" {
				t.Fatalf("%q leaves its blocks: %s", note, got.HTML)
			}
		}
		for node := range article.Descendants() {
			isActive := node.Type == html.ElementNode && slices.Contains(strings.Fields("script style svg math textarea plaintext template form tandem-evil button iframe base meta"), node.Data)
			if isActive || slices.ContainsFunc(node.Attr, isUnsafe) {
				t.Fatalf("%q keeps <%s %v>", note, node.Data, node.Attr)
			}
		}
	}
	for _, part := range noteParts {
		check(t, "[a"+part+" b\n\n"+part+"\n\nc")
	}
	check(t, "<li><table><div><li>a</li></div></table></li>\n\nb")
	testkit.PropertyTimes(t, 3000, func(t *rapid.T) {
		check(t, strings.Join(rapid.SliceOfN(rapid.SampledFrom(noteParts), 1, 30).Draw(t, "parts"), ""))
	})
}

func isUnsafe(a html.Attribute) bool {
	hasPrefix := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(a.Val, p) })
	}
	switch a.Key {
	case "href":
		return !hasPrefix("/page/", "/tags/", "#", "https://")
	case "src":
		return !hasPrefix("/raw/")
	case "id":
		return !hasPrefix(anchorPrefix, "fn")
	case "class":
		return strings.Contains(a.Val, "evil")
	}
	return !slices.Contains(strings.Fields("data-lines data-sum data-key data-task data-tone data-language tabindex type aria-label role title alt target rel start align open"), a.Key)
}

func TestCostlyNotesAreLeftPlain(t *testing.T) {
	for name, note := range map[string]string{
		"large":       strings.Repeat("a line of some length, which is then repeated\n", 60_000),
		"quotes":      strings.Repeat(">", 65_000),
		"lists":       strings.Repeat("- ", 3000) + "a",
		"footnotes":   strings.Repeat("[^a]: ", 10_000),
		"brackets":    strings.Repeat("[a](", 30_000),
		"emphasis":    strings.Repeat("*a_ ", 30_000),
		"tags":        strings.Repeat(" #a", 30_000),
		"elements":    strings.Repeat("<div>", 10_000),
		"cells":       strings.Repeat("|a", 5000) + "\n" + strings.Repeat("|-", 5000) + strings.Repeat("\na", 5000),
		"definitions": strings.Repeat("[a]: b\n", 20_000),
		"repeats":     "[a]: https://example.com/" + strings.Repeat("b", 500_000) + strings.Repeat("\n\n[a]", 1000),
	} {
		got := Note("start\n\n"+note, testOptions)
		if !strings.Contains(got.Notice, "plain text") || !strings.Contains(string(got.HTML), "start") || len(got.HTML) > maxHTML {
			t.Errorf("%s: %d bytes, and the notice %q", name, len(got.HTML), got.Notice)
		}
	}
	wantParts(t, Note(strings.Repeat("A long line with [a link](a.md), and more words than links in it. ", 1000), testOptions), `href="/page/a.md"`, "NOT plain text")
}

func TestLinkedProperty(t *testing.T) {
	for value, want := range map[string]string{
		"see [[a|<b>]], *c* [[d": `see <a href="/page/a">&lt;b&gt;</a>, *c* [[d`,
		"https://example.com":    `<a href="https://example.com" class="external"` + externalAttributes + ">https://example.com</a>",
		"javascript:evil":        "javascript:evil",
	} {
		if got := Linked(value, testOptions); got != want {
			t.Errorf("%q became %s", value, got)
		}
	}
}

func TestAround(t *testing.T) {
	for line, want := range map[string]Excerpt{
		"  - [ ] See [[b]] and **[[a|this]]**, `too`.": {"See b and ", "this", ", too."},
		"## On [it](a#top)":                            {"On ", "it", ""},
		strings.Repeat("é", 100) + "[[a]]":             {"…" + strings.Repeat("é", excerptBefore/2), "a", ""},
		"no *link*":                                    {Before: "no link"},
	} {
		if got := Around(line, "a"); got != want {
			t.Errorf("%q became %q", line, got)
		}
	}
}
