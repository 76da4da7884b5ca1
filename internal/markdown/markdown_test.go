package markdown

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestLinks(t *testing.T) {
	for note, want := range map[string]string{
		"[[a]] [[b|B]] ![[c.png|200]] [[d#Head|D]] [[#own]] [[ e ]]":                                          "a b !c.png d#Head #own e",
		"| [[a\\|A]] |\n[[b#^id]] \\[[no]] [[]] [[x\ny]] [[[c]]]":                                             "a b#^id c",
		`[a](a.md) ![b](<b c.png> "t") [c](c%20d.md#x 'it') [d](d(1).md) [e](e\).md)`:                         "a.md !b c.png c d.md#x d(1).md e).md",
		"[![i](i.png)](n.md) [long\ntext](l.md) [q](q.md?raw=1) [n](no space.md) a](b)":                       "!i.png n.md l.md q.md",
		"[w](https://a.b/c) [m](mailto:a@b) [p](//a.b) [t]({{url}}) [[{{date}}]]":                             "",
		"[a][r]\n\n[r]: r.md \"t\"\n[^1]: note\n[x]: is not one\n":                                            "r.md",
		"[[1]](c.md) [[Dune]](1965)\n\n- [2]: d.md\n\nPara\n[Alice]: hello\n\n<img data-src='l' src='s.png'>": "c.md Dune d.md !s.png",
		`<img alt="x" src="i.png"> <a href='p.md#h'>p</a> <abbr href="no">`:                                   "!i.png p.md#h",
		"`[[a]]` ``b ` [[b]]`` [[c]] <!-- [[d]] --> <code>[[e]]</code> $$[[1]]$$":                             "c",
		"```\n[[a]]\n```\n~~~~\n~~~\n[b](b)\n~~~~\n\n    [[c]]\n\n> ```\n> [[d]]\n> ```\n\n- x\n\t- [[e]]\n":  "e",
		"a ` b\n\n[[a]] `\n\n[`code`](b.md)\n\n<!--\n[[c]]\n\n[[d]] -->\n":                                    "a b.md",
		"---\nup: \"[[a]]\"\nby: '[[O''Neil]]'\n# [[b]]\ngrid: [[1, 2]]\nu: [x](y)\n---\n[[c]]":               "a O'Neil c",
	} {
		var got []string
		for _, l := range Links(note) {
			got = append(got, map[bool]string{true: "!"}[l.Embed]+l.Target+strings.TrimSuffix("#"+l.Fragment, "#"))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q has %q, want %q", note, got, want)
		}
	}
}

func namesOf(paths ...string) Names {
	return func(key string) []string {
		return slices.DeleteFunc(slices.Clone(paths), func(name string) bool { return Key(name) != key })
	}
}

func TestResolve(t *testing.T) {
	names := namesOf("top.md", "a/top.md", "a/n.md", "b/n.md", "b/deep/n.md", "b/deep/only.md", "c/Cafe\u0301.md", "c/v1.2.md", "c/p.png", "c/Two.md", "c/two.md", "xb/k.md")
	for given, want := range map[string]string{
		"b/s.md [[n]]": "b/n.md", "b/deep/s.md [[N]]": "b/deep/n.md", "c/s.md [[n]]": "a/n.md", "s.md [[deep/n]]": "b/deep/n.md",
		"a/s.md [[top]]": "top.md", "a/s.md [x](top.md)": "a/top.md", "a/s.md [x](/top.md)": "top.md", "a/s.md [[./top]]": "a/top.md",
		"a/s.md [x](only)": "b/deep/only.md", "a/s.md [x](./only.md)": "", "a/s.md [x](../b/n.md)": "b/n.md", "a/s.md [[/only]]": "",
		"s.md [[café]]": "c/Cafe\u0301.md", "s.md [[v1.2]]": "c/v1.2.md", "s.md ![[p.png]]": "c/p.png", "s.md [[p]]": "",
		"s.md [[two]]": "c/two.md", "s.md [[Two]]": "c/Two.md", "s.md [[b/k]]": "", "s.md [[#h]]": "s.md",
	} {
		source, note, _ := strings.Cut(given, " ")
		if got, _ := Resolve(Links(note)[0], source, names); got != want {
			t.Errorf("%s leads to %q, want %q", given, got, want)
		}
	}
}

func TestAnchorsAndTags(t *testing.T) {
	note := "# C# & `Go`: a Café\nTitle\n=====\n## See [this](x.md)\n## Title\n## Own {#mine}\nText ^b-1\n```\n# code #no\n```\n#a/b, #1 x#y #日本 `#z` [l](#h)\n"
	anchors := AnchorsOf(note)
	for fragment, want := range map[string]bool{
		"C# & Go: a Café": true, "c--go-a-café": true, "title-1": true, "title-2": false, "see-this": true, "mine": true,
		"Title#Own": true, "^b-1": true, "b-1": false, "code": false, "L3-L5": true,
	} {
		if anchors.Has(fragment) != want {
			t.Errorf("%q: want %v", fragment, want)
		}
	}
	if got := fmt.Sprint(Tags(note)); got != "[a/b 日本]" {
		t.Errorf("got the tags %s", got)
	}
}
