package workspace_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) links(name string) *workspace.LinkList {
	f.t.Helper()
	list, err := f.Links(f.t.Context(), workspace.LinksRequest{Path: name})
	Check(f.t, err)
	return list
}

func (f *fixture) relink(from, to string) (*workspace.MoveResult, error) {
	return f.Move(f.t.Context(), scout, workspace.MoveRequest{From: from, To: to, UpdateLinks: true})
}

func TestBacklinksFollowTheFolder(t *testing.T) {
	f := open(t, watcher.Events, "d/My note.md", "# Top\n[[My note]]\n", "a.md", "[[my NOTE#Top|it]]\n`[[My note]]`\n", "b.md", "\n[x](d/My%20note.md#gone)\n")
	backlinks := func() (all string) {
		for _, l := range f.links("d/My note.md").Backlinks {
			all += fmt.Sprintf("%s:%d %v;", l.Path, l.Line, l.Broken)
		}
		return all
	}
	if got := backlinks(); got != "a.md:1 false;b.md:2 true;" {
		t.Fatal(got)
	}
	if f.plain("My note.md", "a nearer one"); backlinks() != "b.md:2 true;" {
		t.Fatal(backlinks())
	}
}

func TestMoveUpdatesLinksAsOneStep(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode,
			"tandem.yaml", "rules: [{path: log.md, policy: append_only}]", "img/p.png", "\x00", "other/It's new.md", "", "log.md", "[[old]]\n",
			"notes/old.md", "# H\n![p](../img/p.png) [dir](../img/) [[#H]] [[old]] [[gone]] [w](https://a.b/old.md)\n",
			"a.md", "---\nup: '[[old]]'\n---\n[[old]] [[OLD#H|text]] ![[notes/old.md]] `[[old]]` [[It's new]]\n", "untouched.md", "`[[old]]` old\n",
			"notes/b.md", "\ufeff[x](old.md#h \"t\") [y](<./old.md>) [z](/notes/old)\r\n\r\n[r]: old.md\r\n",
		)
		before := Tree(t, f.dir)
		result, err := f.relink("notes/old.md", "It's new.md")
		if Check(t, err); !hasWarning(result.Warnings, "links_not_updated", "log.md") {
			t.Errorf("got %+v", result)
		}
		f.wantText("It's new.md", "# H\n![p](img/p.png) [dir](img/) [[#H]] [[It's new]] [[gone]] [w](https://a.b/old.md)\n")
		f.wantText("a.md", "---\nup: '[[It''s new]]'\n---\n[[It's new]] [[It's new#H|text]] ![[It's new.md]] `[[old]]` [[other/It's new]]\n")
		f.wantOnDisk("untouched.md", "`[[old]]` old\n")
		if got := Read(t, f.dir, "notes/b.md"); got[:3] != "\ufeff" || !strings.HasSuffix(got, "[x](../It's%20new.md#h \"t\") [y](<../It's new.md>) [z](/It's%20new)\r\n\r\n[r]: ../It's%20new.md\r\n") {
			t.Errorf("got %q", got)
		}
		_, err = f.Undo(t.Context(), person, workspace.UndoRequest{Seq: result.Seq})
		if Check(t, err); Differences(Tree(t, f.dir), before) != nil {
			t.Fatalf("the undo leaves %q", Differences(Tree(t, f.dir), before))
		}
	})
}

func TestAMoveWhoseLinksCannotFollowChangesNothing(t *testing.T) {
	f := open(t, watcher.Events, "old.md", "", "a.md", "[[old]]\n")
	before := Tree(t, f.dir)
	_, err := f.relink("old.md", "C# notes.md")
	wantCode(t, err, workspace.Invalid)
	_, err = f.Lock(t.Context(), rival, workspace.LockRequest{Path: "a.md", For: time.Minute})
	Check(t, err)
	_, err = f.relink("old.md", "new.md")
	if wantCode(t, err, workspace.Locked); Differences(Tree(t, f.dir), before) != nil {
		t.Fatal("something changed")
	}
}

func TestEveryLinkLeadsWhereItDidAfterAnyMove(t *testing.T) {
	names := []string{"a.md", "b c.md", "d/a.md", "d/x.md", "d/e/b c.md", "f/x.md"}
	link := rapid.Custom(func(t *rapid.T) string {
		target := rapid.SampledFrom([]string{"", "./", "../", "/", "d/", "e/", "../f/"}).Draw(t, "way") + rapid.SampledFrom([]string{"a", "A.md", "b c", "x.md"}).Draw(t, "name")
		return fmt.Sprintf(rapid.SampledFrom([]string{"[[%s]]", "[t](<%s>)", "![[%s#|t]]"}).Draw(t, "style"), target)
	})
	outer := t
	PropertyTimes(t, 30, func(t *rapid.T) {
		f := unopened(outer, watcher.OnDemand)
		for _, name := range names {
			f.plain(name, strings.Join(rapid.SliceOfN(link, 8, 8).Draw(t, name), "\n"))
		}
		before := map[string][]workspace.Link{}
		defer f.open().Close()
		for _, name := range names {
			before[name] = f.links(name).Links
		}
		moved, err := f.relink(rapid.SampledFrom(append([]string{"d", "d/e"}, names...)).Draw(t, "from"), rapid.SampledFrom([]string{"x.md", "f/a.md", "g/h/b c.md", "f/", "é (1).md"}).Draw(t, "to"))
		if err != nil {
			return
		}
		now := func(name string) string {
			if rest, ok := strings.CutPrefix(name+"/", moved.From+"/"); ok {
				return strings.TrimSuffix(moved.Path+"/"+rest, "/")
			}
			return name
		}
		for name, links := range before {
			for i, l := range f.links(now(name)).Links {
				if links[i].Path != "" && l.Path != now(links[i].Path) {
					t.Fatalf("in %s, %+v has become %+v", name, links[i], l)
				}
			}
		}
	})
}

func TestAMoveKeepsFrontmatterValid(t *testing.T) {
	f := open(t, watcher.Events, "tandem.yaml", "types: {book: {dir: books, schema: s.json}}", "s.json", `{"properties": {"up": {"enum": ["[[fixed]]"]}}}`,
		"books/a/index.md", "---\nup: '[[fixed]]'\n---\n", "fixed.md", "", "old.md", "", "plain.md", "", "literal.md", "",
		"a.md", "---\nup: 'it''s [[old]]'\nsee:\n- also [[plain]]\n---\n", "b.md", "+++\nup = '[[literal]]'\n+++\n")
	before := Tree(t, f.dir)
	for from, to := range map[string]string{"fixed.md": "other.md", "plain.md": "a: b.md", "literal.md": "Jo's.md"} {
		_, err := f.relink(from, to)
		if wantCode(t, err, workspace.Invalid); Differences(Tree(t, f.dir), before) != nil {
			t.Fatalf("moving %s changed something", from)
		}
	}
	_, err := f.relink("old.md", "Jo's plan.md")
	Check(t, err)
	f.wantText("a.md", "---\nup: 'it''s [[Jo''s plan]]'\nsee:\n- also [[plain]]\n---\n")
}

func TestLinksStayWithAMoveThatCannotBeUndone(t *testing.T) {
	for _, since := range []string{"echo other > old.md", "mkdir d; mv new.md d"} {
		f := open(t, watcher.Events, "old.md", "text", "a.md", "[[old]]\n")
		moved, err := f.relink("old.md", "new.md")
		Check(t, err)
		f.sh(since)
		_, err = f.Undo(t.Context(), person, workspace.UndoRequest{Seq: moved.Seq})
		wantCode(t, err, workspace.Invalid)
		f.wantText("a.md", "[[new]]\n")
	}
}

func TestAnUndoNamesTheIgnoredFilesThatItLeaves(t *testing.T) {
	f := open(t, watcher.Events, ".gitignore", "*.png", "d/p.png", "p", "d/sub/n.md", "n")
	moved, err := f.relink("d", "e")
	Check(t, err)
	report, err := f.Undo(t.Context(), person, workspace.UndoRequest{Seq: moved.Seq})
	if Check(t, err); !hasWarning(report.Warnings, "left_behind", "e") {
		t.Errorf("got %+v", report)
	}
}
