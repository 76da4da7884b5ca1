package workspace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const (
	bookType   = "types: {book: {dir: books, main: index.md, schema: schemas/book.json}}\n"
	bookSchema = `{"required": ["title", "rating"], "additionalProperties": false,
		"properties": {"title": {"type": "string"}, "rating": {"$ref": "stars.yaml"}, "read": {"format": "date"}, "cast": {"items": {"type": "string"}}}}`
)

func withBooks(t *testing.T, mode watcher.Mode, files ...string) *fixture {
	return open(t, mode, append([]string{"tandem.yaml", bookType, "schemas/book.json", bookSchema, "schemas/stars.yaml", "{type: integer, maximum: 5}"}, files...)...)
}

func wantWarnings(t *testing.T, warnings workspace.Warnings, want ...string) {
	t.Helper()
	var got []string
	for _, w := range warnings {
		if got = append(got, fmt.Sprintf("%s:%d %s", w.Path, w.Line, w.Type)); w.Message == "" || w.SuggestedFix == "" {
			t.Errorf("%+v lacks its message or its fix", w)
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func (f *fixture) check(name string) *workspace.CheckResult {
	f.t.Helper()
	result, err := f.Check(f.t.Context(), workspace.CheckRequest{Path: name})
	Check(f.t, err)
	return result
}

func TestCheck(t *testing.T) {
	f := withBooks(t, watcher.Events,
		"books/bad/index.md", "---\ntitle: T\nrating: 9\nread: soon\ncast:\n  - a\n  - 1\n---\n", "books/bare/notes.md", "", "books/good/index.md", "---\ntitle: T\nrating: 5\n---\n",
		"context.md", strings.Repeat("0123456789abcde\n", 2000), "data.json", "{\n\"a\": ,\n}", "front.md", "---\na: 1\na: 2\n---\n",
		"links.md", "# H\n[[frontt]]\n![](no.png)\n[[#Gone]]\n[[#h]] [d](books/) [i](out/x.pdf) [e](.env) [up](../x.md)\n```\n[[no]]\n<<<<<<< HEAD\n```\n",
		"merged.txt", "a\n<<<<<<< HEAD\nb\n=======\nc\n>>>>>>> side\n", "links.sync-conflict-20260102-150405-ABCDEFG.md", "",
		".gitignore", "out/\n", "out/x.pdf", "", "p.png", "\x00",
	)
	want := []string{
		"books/bad/index.md:3 schema_violation", "books/bad/index.md:4 schema_violation", "books/bad/index.md:7 schema_violation", "books/bare/index.md:1 missing_main",
		"context.md:1025 context_too_large", "data.json:2 invalid_json", "front.md:3 invalid_frontmatter",
		"links.md:2 broken_link", "links.md:3 missing_image", "links.md:4 broken_link", "links.sync-conflict-20260102-150405-ABCDEFG.md:1 sync_copy", "merged.txt:2 conflict_markers",
	}
	all := f.check("")
	wantWarnings(t, all.Warnings, want...)
	wantWarnings(t, f.check("books").Warnings, want[:4]...)
	wantWarnings(t, f.check("books/good").Warnings)
	if links := f.check("links.md"); !all.Failed() || links.Failed() || !strings.Contains(links.Warnings[0].SuggestedFix, "[[front]]") {
		t.Errorf("got %+v", links)
	}
}

func TestCheckFindsNamesThatCollide(t *testing.T) {
	f := open(t, watcher.Events, "Dir/a.txt", "a", "dir/b.txt", "b", "x/é.md", "1", "x/e\u0301.md", "2", "x/N.md", "3")
	if len(Tree(t, f.dir)) < 9 {
		t.Skip("this file system folds names")
	}
	wantWarnings(t, f.check("").Warnings, "Dir:1 name_collision", "dir:1 name_collision", "x/e\u0301.md:1 name_collision", "x/é.md:1 name_collision")
	result, err := f.Write(t.Context(), scout, workspace.WriteRequest{Path: "x/n.md"})
	Check(t, err)
	wantWarnings(t, result.Warnings, "x/n.md:1 name_collision")
}

func TestAWriteCarriesItsFilesWarnings(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode)
		f.plain("deep/just made.md", "here")
		result, err := f.Write(t.Context(), scout, workspace.WriteRequest{Path: "README.md", Content: []byte("[[just made]]\n[[gone]] ![[gone.png]]\n<<<<<<< ours\n")})
		Check(t, err)
		wantWarnings(t, result.Warnings, "README.md:3 conflict_markers", "README.md:2 broken_link", "README.md:2 missing_image")
	})
}

func TestAWriteThatBreaksASchemaIsRefused(t *testing.T) {
	const good, name = "---\ntitle: T\nrating: 5\n---\n", "books/a/index.md"
	f := withBooks(t, watcher.Events, "books/old/index.md", "---\nrating: 7\n---\n", "loose.md", "no fields\n")
	Check(t, f.write(scout, name, good)) // its stamp is not held against it
	before := Tree(t, f.dir)
	for reason, err := range map[string]error{
		"rating: maximum: got 6, want 5":    f.edit(name, "rating: 5", "rating: 6"),
		"title: it is required":             f.write(scout, name, "---\nrating: 1\n---\n"),
		"extra: the schema has no such key": f.writeWith(person, "books/b/index.md", "---\nextra: 1\n"+good[4:], workspace.Guard{Force: true}),
		"do not parse":                      f.edit(name, "title: T", "title: [T"),
		"rating: it is required":            f.mv("loose.md", "books/c/index.md", false),
		"rating: got string, want integer":  f.edit("books/old/index.md", "7", "seven"),
	} {
		if e := wantCode(t, err, workspace.Invalid); !strings.Contains(e.Message, reason) || e.Line == 0 {
			t.Errorf("got %+v, want %q", e, reason)
		}
	}
	if Differences(Tree(t, f.dir), before) != nil {
		t.Fatal("a refused write changed something")
	}
	// What was invalid already can be corrected a step at a time, and other files are not bound.
	Check(t, f.edit("books/old/index.md", "7", "3"))
	Check(t, f.write(scout, "books/a/notes.md", "anything"))
	created, err := f.NewEntity(t.Context(), scout, workspace.NewEntityRequest{Type: "book", ID: "new"})
	Check(t, err)
	wantWarnings(t, created.Warnings, "books/new/index.md:1 schema_violation")

	f.plain("schemas/stars.yaml", "{maximum: 10}")
	Check(t, f.edit(name, "rating: 5", "rating: 6"))
	for _, broken := range []string{"{", `{"type": "nothing"}`, `{"$ref": "../.env"}`, `{"$ref": "http://127.0.0.1:9/s.json"}`} {
		f.plain("schemas/book.json", broken, ".env", "{}")
		result, err := f.Append(t.Context(), scout, workspace.AppendRequest{Path: name, Text: "More.\n"})
		Check(t, err)
		wantWarnings(t, result.Warnings, "schemas/book.json:1 invalid_schema")
	}
}

func TestSchemasAndLinksHoldBeforeTheFolderIsScanned(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "types: {book: {dir: books, schema: s.json}}", "s.json", `{"required": ["title"]}`,
		"books/a/index.md", "---\ntitle: A\n---\n", "books/a/more.md", "More.\n", "t.md", "# Head\n")
	afresh := func() {
		Check(t, f.Close())
		ws, err := workspace.Open(f.dir, f.opts)
		Check(t, err)
		t.Cleanup(func() { Check(t, ws.Close()) })
		f.Workspace = ws
	}
	afresh()
	wantCode(t, f.mv("books/a/more.md", "books/b/index.md", false), workspace.Invalid)
	for content, want := range map[string][]string{"Plain.\n": nil, "[x](../../t.md#nope)\n": {"books/a/more.md:5 broken_link"}} {
		afresh()
		result, err := f.Write(t.Context(), person, workspace.WriteRequest{Path: "books/a/more.md", Content: []byte(content), Guard: workspace.Guard{Force: true}})
		Check(t, err)
		wantWarnings(t, result.Warnings, want...)
	}
}

func TestWarningsPointToTheRightPlace(t *testing.T) {
	f := open(t, watcher.OnDemand, "q.md", "---\na: 1\nb:\n  c: 3\n  d: 4\n  e: 'it's'\nf: 1\n---\n", "tab.md", "---\na: 1\nb: 2\n\tc: 3\n---\n",
		".vscode/settings.json", "// mine\n{}", "en/page/Lang.md", "", "en/site/Lang.md", "", "n.md", "[l](/site/lang/)")
	warnings := f.check("").Warnings
	if wantWarnings(t, warnings, "n.md:1 broken_link", "q.md:6 invalid_frontmatter", "tab.md:4 invalid_frontmatter"); !strings.Contains(warnings[0].SuggestedFix, "en/site/Lang.md") {
		t.Errorf("the fix is %q", warnings[0].SuggestedFix)
	}
}
