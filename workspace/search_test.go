package workspace_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) search(query string) []workspace.Hit {
	f.t.Helper()
	result, err := f.Search(f.t.Context(), workspace.SearchRequest{Query: query})
	Check(f.t, err)
	return result.Hits
}

func TestSearchRanks(t *testing.T) {
	filler := strings.Repeat("Some other words stand here. ", 30)
	f := open(t, watcher.Events,
		"title.md", "---\ntitle: Whale\n---\n"+filler, "heading.md", filler+"\n\n## The whale\n", "often.md", "whale whale whale. "+filler, "once.md", filler+"a whale "+filler,
		"phrase.md", "The white\nsquall came.", "apart.md", "A squall, all white.", "Harpoon notes.md", "Sharp.", "fr.md", "Le CAFÉ de l'été", "de.txt", "Straße",
		"tokyo.md", "私は東京都に住む", "kyoto.md", "京都と東京", "mac.md", "か\u3099っこう", "ko.md", "서울에서 만나요", "zh.md", "机器学习是人工智能的分支",
		"colons.md", "---\nrelated:\n  - \"Dune: Part Two\"\n  - project:apollo\nsummary: >\n  Remember: wombats dig\nlast: x\n---\n",
	)
	Check(t, f.write(person, "stamped.md", "A rare albatross.\n"))
	for query, want := range map[string]string{
		"whale": "title.md heading.md often.md once.md", "WHAL*": "title.md heading.md often.md once.md", "whal": "", "whale -other": "",
		"albatross words": "stamped.md title.md heading.md often.md once.md", `"white squall"`: "phrase.md", `squall -"white squall"`: "apart.md", "+came squall": "phrase.md",
		"harpoon": "Harpoon notes.md", "cafe ETE": "fr.md", "cafe\u0301": "fr.md", "strasse": "de.txt", "東京都": "tokyo.md", "京都": "kyoto.md tokyo.md", "住": "tokyo.md",
		"がっこう": "mac.md", "かっこう": "", "서울": "ko.md", "user": "", "modified": "",
		"什么是机器学习": "zh.md", `"什么是机器学习"`: "", "+dune +project +remember": "colons.md", "related summary last": "",
	} {
		var got []string
		for _, hit := range f.search(query) {
			got = append(got, hit.Path)
		}
		if query == "albatross words" && len(got) > 1 { // the others differ only by length
			got, want = got[:1], "stamped.md"
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", query, got, want)
		}
	}
	if hit := f.search("whale")[3]; !strings.Contains(hit.Snippet, "here. a whale Some") || len(hit.Snippet) > 250 || !strings.HasPrefix(hit.Snippet, "…") {
		t.Errorf("the snippet is %q", hit.Snippet)
	}
	first, err := f.Search(t.Context(), workspace.SearchRequest{Query: "whale", Page: workspace.Page{Limit: 3}})
	Check(t, err)
	rest, err := f.Search(t.Context(), workspace.SearchRequest{Query: "whale", Page: workspace.Page{Limit: 3, Cursor: first.Next}})
	if Check(t, err); !first.Truncated || len(rest.Hits) != 1 || rest.Hits[0].Path != "once.md" || rest.Truncated {
		t.Errorf("the second page is %+v", rest)
	}
	_, err = f.Search(t.Context(), workspace.SearchRequest{Query: "-whale ?"})
	wantCode(t, err, workspace.Invalid)
}

func (f *fixture) selected(s workspace.Selection, page workspace.Page) (string, *workspace.Listing) {
	f.t.Helper()
	listing, err := f.List(f.t.Context(), workspace.ListRequest{Recursive: true, Selection: s, Page: page})
	Check(f.t, err)
	var names []string
	for _, file := range listing.Files {
		names = append(names, file.Path)
	}
	return strings.Join(names, " "), listing
}

func TestSelection(t *testing.T) {
	f := open(t, watcher.Events,
		"a.md", "---\nrating: 5\ntags: [sea]\ndue: 2026-1-15\nlast_modified_by: agent:old\n---\n", "b.md", "---\nrating: 10\ntags: sea, Old\ndue: Jan 9, 2026\n---\n#idea\n",
		"c.json", `{"rating": 4, "author": {"name": "Melville"}}`, "d.md", "---\nrating: [\n---\n", "big.json", `{"pad":"`+strings.Repeat("x", 20_000)+`","rating":1,"tags":["sea"]}`,
		"books/walden/index.md", "+++\nrating = 3\n+++\n", "books/emma/data.yaml", "x: 1\n", "books/ulysses/only.json", `{"title":"Ulysses","rating":2}`,
	)
	Check(t, f.write(scout, "e.md", "---\nrating: 4\n---\nMine.\n"))
	Check(t, f.write(scout, "f.md", "---\nrating: 4\n---\nMine.\n"))
	f.sh("echo Ours. >> f.md") // its stamp still names the agent
	for selection, want := range map[workspace.Selection]string{
		{Where: `last_modified_by == "user" && rating >= 4`}:                "b.md c.json f.md",
		{Where: `created_by == "agent:scout" && created_at > "2020-01-01"`}: "e.md f.md",
		{Where: `last_modified_by startsWith "agent"`}:                      "a.md e.md",
		{Where: `"sea" in tags`, Sort: "-rating"}:                           "b.md a.md big.json",
		{Where: `"idea" in tags || author.name == "Melville" || x == 1`}:    "b.md books/emma/data.yaml c.json",
		{Where: `due < "2026-01-10" or ext == "json" and size > 1000`}:      "b.md big.json",
		{Where: `ext == "md" && dir == "."`, Sort: "due,-path"}:             "b.md a.md f.md e.md d.md",
	} {
		if got, _ := f.selected(selection, workspace.Page{}); got != want {
			t.Errorf("%+v: got %s, want %s", selection, got, want)
		}
	}
	_, listing := f.selected(workspace.Selection{Where: "ratng > 1 || rating > 4", CountBy: "tags"}, workspace.Page{})
	if counts, _ := json.Marshal(listing.Counts); string(counts) != `[{"value":"sea","count":2},{"value":"Old","count":1},{"value":"idea","count":1}]` ||
		!hasWarning(listing.Warnings, "unknown_field", "") || !hasWarning(listing.Warnings, "fields_unreadable", "d.md") {
		t.Errorf("got %s and %+v", counts, listing.Warnings)
	}
	_, listing = f.selected(workspace.Selection{CountBy: "rating"}, workspace.Page{Limit: 2})
	if _, rest := f.selected(workspace.Selection{CountBy: "rating"}, workspace.Page{Cursor: listing.Next}); len(listing.Counts) != 2 || len(rest.Counts) != 5 {
		t.Errorf("the pages of counts are %+v and %+v", listing.Counts, rest.Counts)
	}
	entities, err := f.Entities(t.Context(), workspace.EntitiesRequest{Selection: workspace.Selection{Where: "rating < 4", Sort: "rating", Fields: "rating,id"}})
	if Check(t, err); fmt.Sprintf("%s", entities.Values) != `[{"id":"ulysses","rating":2} {"id":"walden","rating":3}]` {
		t.Errorf("got %s", entities.Values)
	}
}

func TestSortedPagesNeitherSkipNorRepeat(t *testing.T) {
	f := open(t, watcher.Events, "a.json", `{"n":1}`, "b.json", `{"n":2}`, "c.json", `{"n":2}`, "d.json", `{"n":3}`)
	byN := workspace.Selection{Sort: "-n"}
	first, listing := f.selected(byN, workspace.Page{Limit: 2})
	f.sh(`rm d.json b.json; echo '{"n":9}' > e.json; echo '{"n":8}' > f.json; echo '{"n":7}' > g.json`)
	if rest, _ := f.selected(byN, workspace.Page{Cursor: listing.Next}); first != "d.json b.json" || rest != "c.json a.json tandem.yaml" {
		t.Fatalf("got %s, then %s", first, rest)
	}
	_, err := f.List(t.Context(), workspace.ListRequest{Selection: workspace.Selection{Sort: "n"}, Page: workspace.Page{Cursor: listing.Next}})
	wantCode(t, err, workspace.Invalid)
}
