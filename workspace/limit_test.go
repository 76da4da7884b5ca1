//go:build unix

package workspace_test

import (
	"context"
	"fmt"
	"os"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tandem/tandem/internal/generated"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// inDir lets scout read and edit one directory, and the root's context.md. With no directory it allows nothing.
type inDir string

func (inDir) Actor() workspace.Actor { return scout }

func (d inDir) ReadsAllIn(dir string) bool {
	return d == "." || d != "" && strings.HasPrefix(dir+"/", string(d)+"/")
}
func (d inDir) Reads(name string) bool     { return d.ReadsAllIn(name) || d != "" && name == "context.md" }
func (d inDir) Edits(name string) bool     { return d.Reads(name) }
func (d inDir) EditsAllIn(dir string) bool { return d.ReadsAllIn(dir) }
func (d inDir) LeadsThrough(dir string) bool {
	return d != "" && (dir == "." || d.Reads(dir) || strings.HasPrefix(string(d), dir+"/"))
}

func (f *fixture) within(limit workspace.Limit) *fixture {
	limited := *f
	limited.Workspace = f.Within(func() workspace.Limit { return limit })
	return &limited
}

func TestAStreamKeepsToItsLimitAsThatChanges(t *testing.T) {
	f := open(t, watcher.OnDemand, "in/a.md", "a", "out/b.md", "b")
	var limit atomic.Value
	limit.Store(inDir("in"))
	limited := *f
	limited.Workspace = f.Within(func() workspace.Limit { return limit.Load().(inDir) })
	events := limited.follow("")
	Check(t, f.mv("in/a.md", "out/a.md", false))
	Check(t, f.mv("out/b.md", "in/b.md", false))
	Check(t, f.append("out/a.md", "more"))
	for _, actor := range []workspace.Actor{scout, rival} {
		_, err := f.Emit(t.Context(), actor, workspace.EmitRequest{Type: workspace.EventType("app." + strings.TrimPrefix(actor.String(), "agent:"))})
		Check(t, err)
	}
	events.want("unlink in/a.md", "add in/b.md", "app.scout")

	limit.Store(inDir("out"))
	Check(t, f.append("in/b.md", "more"))
	Check(t, f.append("out/a.md", "more"))
	events.want("reset", "change out/a.md")

	limit.Store(inDir(""))
	_, err := events.Next(t.Context())
	wantCode(t, err, workspace.Forbidden)
}

func TestNoScoreDependsOnWhatIsOutside(t *testing.T) {
	score := func(files ...string) float64 {
		f := open(t, watcher.OnDemand, append(files, "in/a.md", "kelp and sand", "in/b.md", "sand")...).within(inDir("in"))
		found, err := f.Search(t.Context(), workspace.SearchRequest{Query: "kelp"})
		if Check(t, err); len(found.Hits) != 1 {
			t.Fatalf("found %+v", found.Hits)
		}
		return found.Hits[0].Score
	}
	if alone, among := score(), score("out/a.md", "kelp kelp", "out/b.md", "kelp in a longer note than the others"); alone != among {
		t.Errorf("the score is %v, but %v beside other files", alone, among)
	}
}

func withContext(t *testing.T, mode watcher.Mode) (owner, limited *fixture) {
	owner = open(t, mode, "in/a.md", "a", "hidden/b.md", "b", "context.md", "first\n\n"+generated.Begin+"\n"+generated.End+"\n\nfinal\n")
	_, err := owner.RefreshContext(t.Context(), workspace.Actor{}, "")
	Check(t, err)
	return owner, owner.within(inDir("in"))
}

func TestWritingBackAVeiledContextLosesNothing(t *testing.T) {
	inModes(t, allModes, func(t *testing.T, mode watcher.Mode) {
		owner, f := withContext(t, mode)
		whole := generated.Split(Read(t, f.dir, "context.md")).Inner
		seen := string(f.read(scout, "context.md").Content)
		if !strings.Contains(whole, "hidden") || strings.Contains(seen, "hidden") || !strings.Contains(seen, "`in/`") {
			t.Fatalf("of\n%s\nit is shown\n%s", whole, seen)
		}
		owner.plain("context.md", strings.Replace(Read(t, f.dir, "context.md"), "final", "final, by the owner", 1))
		Check(t, f.write(scout, "context.md", strings.Replace(seen, "first", "first, by scout", 1)))
		if now := generated.Split(Read(t, f.dir, "context.md")); now.Inner != whole || !strings.Contains(now.Before, "by scout") || !strings.Contains(now.After, "by the owner") {
			t.Errorf("the file became %+v", now)
		}

		seen = string(f.read(scout, "context.md").Content)
		misplaced := strings.Replace(seen, generated.End, "misplaced\n"+generated.End, 1)
		result, err := f.Write(t.Context(), scout, workspace.WriteRequest{Path: "context.md", Content: []byte(misplaced)})
		Check(t, err)
		if kept, err := owner.Read(t.Context(), rival, workspace.ReadRequest{Path: "context.md", Version: result.Base}); err != nil || string(kept.Content) != misplaced || !hasWarning(result.Warnings, "generated_text", "context.md") {
			t.Errorf("text between the markers: %+v, %v", result, err)
		}
	})
}

func TestNoEditUnveilsAContext(t *testing.T) {
	owner, f := withContext(t, watcher.OnDemand)
	wantCode(t, f.mv("context.md", "in/context.md", false), workspace.Forbidden)
	wantCode(t, f.edit("context.md", generated.End, ""), workspace.Invalid)
	wantCode(t, f.edit("context.md", "first", "```"), workspace.Invalid)
	wantCode(t, f.append("context.md", generated.Begin+"\n"), workspace.Invalid)
	if e := wantCode(t, f.edit("context.md", "hidden", "x"), workspace.Invalid); !strings.Contains(e.Message, "is not in") {
		t.Error(e.Message)
	}
	whole := Read(t, f.dir, "context.md")
	for _, broken := range []string{strings.Replace(whole, generated.Begin, "", 1), strings.Replace(whole, generated.End, "", 1), whole + whole, "```\n" + whole} {
		owner.plain("context.md", broken)
		seen := string(f.read(scout, "context.md").Content)
		diff, err := f.Diff(t.Context(), scout, workspace.DiffRequest{Path: "context.md", From: "v1"})
		if Check(t, err); strings.Contains(seen+diff.Diff, "hidden") {
			t.Errorf("with stray markers it is shown\n%s\n%s", seen, diff.Diff)
		}
		wantCode(t, f.write(scout, "context.md", seen+"more\n"), workspace.Forbidden)
		owner.wantOnDisk("context.md", broken)
	}
}

func TestAMoveUpdatesOnlyTheLinksWithin(t *testing.T) {
	f := open(t, watcher.OnDemand, "in/a.md", "[b](../out/b.md)\n", "in/c.md", "[[a]]\n", "out/b.md", "[[a]]\n").within(inDir("in"))
	moved, err := f.Move(t.Context(), scout, workspace.MoveRequest{From: "in/a.md", To: "in/deep/z.md", UpdateLinks: true})
	if Check(t, err); len(moved.Updated) != 2 || !hasWarning(moved.Warnings, "links_not_updated", "in/deep/z.md") {
		t.Errorf("%+v", moved)
	}
	f.wantText("in/c.md", "[[z]]\n")
	f.wantText("in/deep/z.md", "[b](../../out/b.md)\n")
	f.wantOnDisk("out/b.md", "[[a]]\n")
}

func TestUndoAndRestoreStayWithin(t *testing.T) {
	owner := open(t, watcher.OnDemand, "in/a.md", "a\n", "out/b.md", "b\n", "out/c.md", "c\n")
	f := owner.within(inDir("in"))
	Check(t, owner.append("in/a.md", "more\n"))
	Check(t, owner.append("out/b.md", "more\n"))
	Check(t, owner.mv("out/c.md", "in/c.md", false))
	_, err := f.Undo(t.Context(), scout, workspace.UndoRequest{Filter: workspace.Filter{Actor: "scout"}})
	Check(t, err)
	f.wantText("in/a.md", "a\n")
	f.wantText("out/b.md", "b\nmore\n")
	f.wantOnDisk("in/c.md", "c\n")

	Check(t, owner.rm("in/a.md", true))
	Check(t, owner.rm("out/b.md", true))
	_, err = f.Restore(t.Context(), scout, workspace.RestoreRequest{Path: "."})
	Check(t, err)
	owner.wantListed("in/a.md", "in/c.md")
}

func TestAThreadCannotBeTurnedToANoteOutside(t *testing.T) {
	f := open(t, watcher.OnDemand, "in/a.md", "a\n", "out/b.md", "b\n").within(inDir("in"))
	made, err := f.Comment(t.Context(), scout, workspace.CommentRequest{Path: "in/a.md", Text: "hello"})
	Check(t, err)
	wantCode(t, f.edit(made.File, "in/a.md", "out/b.md"), workspace.Forbidden)
	wantCode(t, f.edit(made.File, "in/a.md", "in/../out/b.md"), workspace.Forbidden)
	wantCode(t, f.rm(".comments", true), workspace.Forbidden)
	Check(t, f.write(scout, "in/forged.txt", strings.ReplaceAll(Read(t, f.dir, made.File), "in/a.md", "out/b.md")))
	wantCode(t, f.mv("in/forged.txt", made.File, true), workspace.Forbidden)
	Check(t, f.edit(made.File, "hello", "goodbye"))
}

// Each way is tried by an agent, and by a person whose limit covers everything.
func TestOnlyTheOwnerReachesTheFilesThatRun(t *testing.T) {
	owner := unopened(t, watcher.OnDemand, "kept/settings.yaml", "", "scripts/real.sh", "x\n", "actions/run", "one\n", "sub/.gitignore", "a\n", "stage/skills/run.sh", "x\n", "note", "x\n")
	Check(t, os.Remove(owner.path("tandem.yaml")))
	for name, target := range map[string]string{"tandem.yaml": "kept/settings.yaml", "actions/linked": "../scripts/real.sh", "door": "actions", "stage-link": "stage"} {
		Check(t, os.Symlink(target, owner.path(name)))
	}
	owner.open()
	ctx, user := t.Context(), workspace.Actor{}
	clash := func(name string) string {
		owner.plain(name, "one\n")
		base := owner.read(user, name).Version
		Check(t, owner.write(user, name, "two\n"))
		return wantCode(t, owner.writeWith(user, name, "three\n", workspace.Guard{Base: base}), workspace.Conflict).ID
	}
	open, settled := clash("actions/run"), clash("actions/other")
	sam, _ := workspace.NewActor("user:sam", "")
	_, err := owner.Resolve(ctx, sam, workspace.ResolveRequest{ID: settled, Take: workspace.TakeCurrent})
	Check(t, err)
	before := Tree(t, owner.dir)
	for actor, f := range map[workspace.Actor]*fixture{scout: owner, sam: owner.within(inDir("."))} {
		refused := func(_ any, err error) {
			t.Helper()
			wantCode(t, err, workspace.Forbidden)
		}
		force := workspace.Guard{Force: true}
		for _, name := range []string{"tandem.yaml", "kept/settings.yaml", "scripts/real.sh", "door/run", "ACTIONS/new", "note/../actions/run", "sub/.GitIgnore", ".claude/settings.json"} {
			refused(f.Write(ctx, actor, workspace.WriteRequest{Path: name, Guard: force}))
			refused(f.Replace(ctx, actor, workspace.ReplaceRequest{Path: name, Passages: []workspace.Passage{{New: "#"}}}))
			refused(f.Move(ctx, actor, workspace.MoveRequest{From: "note", To: name, Guard: force}))
			refused(f.Lock(ctx, actor, workspace.LockRequest{Path: name}))
		}
		for _, name := range []string{"sub", "actions", "kept", "scripts", "tandem.yaml"} {
			refused(f.Remove(ctx, actor, workspace.RemoveRequest{Path: name, Guard: force}))
			refused(f.Move(ctx, actor, workspace.MoveRequest{From: name, To: path.Join("elsewhere", name)}))
		}
		refused(f.Move(ctx, actor, workspace.MoveRequest{From: "stage", To: ".agents"}))
		refused(f.Move(ctx, actor, workspace.MoveRequest{From: "stage-link", To: ".agents"}))
		refused(f.Mkdir(ctx, actor, "door/new"))
		refused(f.NewEntity(ctx, actor, workspace.NewEntityRequest{Type: "actions", ID: "new"}))
		refused(f.Restore(ctx, actor, workspace.RestoreRequest{Path: "actions/run@v1"}))
		refused(f.Undo(ctx, actor, workspace.UndoRequest{Filter: workspace.Filter{Actor: "user"}}))
		refused(f.Reopen(ctx, actor, workspace.ReopenRequest{ID: settled}))
		for _, take := range []workspace.Take{workspace.TakeCurrent, workspace.TakeIncoming, workspace.TakeContent} {
			refused(f.Resolve(ctx, actor, workspace.ResolveRequest{ID: open, Take: take, Force: true}))
		}
	}
	if diff := Differences(Tree(t, owner.dir), before); diff != nil {
		t.Error(diff)
	}
	Check(t, owner.writeWith(user, "scripts/real.sh", "y\n", workspace.Guard{Force: true}))
}

func TestAStartDoesNotFinishBeyondTheLimit(t *testing.T) {
	s := stageOf(t, wholeOperation{
		files: []string{"in/a.txt", "a\n", "in/b.txt", "b\n", "out/c.txt", "c\n"},
		prepare: func(f *fixture) {
			for _, name := range []string{"in/a.txt", "in/b.txt", "out/c.txt"} {
				Check(t, f.append(name, "more\n"))
			}
		},
		run: func(ctx context.Context, f *fixture) error {
			_, err := f.within(inDir("in")).Restore(ctx, scout, workspace.RestoreRequest{Path: ".", Seq: 1})
			return err
		},
	})
	s.firstCrash(func(folder map[string]string) bool { return folder["in/a.txt"] == "a\n" })
	s.open().wantOnDisk("out/c.txt", "c\nmore\n")
}

func TestASchemaDoesNotQuoteAFileOutside(t *testing.T) {
	owner := open(t, watcher.OnDemand, "tandem.yaml", "types: {book: {dir: in/books, main: a.md, schema: in/book.json}}\n",
		"in/book.json", "{}", "in/books/one/a.md", "---\nk: 1\n---\n", "out/data.json", `{"required": ["hush"], "loose": {"pattern": "hush("}}`)
	f := owner.within(inDir("in"))
	told := func(f *fixture, ref string) string {
		owner.plain("in/book.json", `{"$ref": "`+ref+`"}`)
		checked, err := f.Check(t.Context(), workspace.CheckRequest{})
		Check(t, err)
		return fmt.Sprint(checked.Warnings, f.write(scout, "in/books/two/a.md", "---\nk: 2\n---\n"), f.rm("in/books/two", true) == nil)
	}
	for _, ref := range []string{"../out/data.json", "../out/data.json#/loose"} {
		if whole, part := told(owner, ref), told(f, ref); !strings.Contains(whole, "hush") || strings.Contains(part, "hush") || !strings.Contains(part, "in/book.json") {
			t.Errorf("of %s the owner is told\n%s\nand the other\n%s", ref, whole, part)
		}
	}
	owner.plain("in/book.json", `{"$ref": "../out/data.json"}`)
	wantCode(t, f.write(scout, "in/books/three/a.md", "---\nk: 3\n---\n"), workspace.Invalid)
}

func TestACopysNameOpensNoPathOutside(t *testing.T) {
	const left = "context (conflicted copy 2026-01-02).md"
	f := open(t, watcher.OnDemand, "in/a.md", "a\n", "context.md", "one\n", left, "two\n").within(inDir("in"))
	for _, name := range []string{"in (conflict)", "in (any words, conflicted copy)", ".in.icloud", "context (conflict).md"} {
		wantCode(t, f.write(scout, name, "x\n"), workspace.Forbidden)
		wantCode(t, f.mv("in/a.md", name, false), workspace.Forbidden)
	}
	Check(t, f.write(scout, "in/a (conflict).md", "x\n"))
	Check(t, f.rm(left, true))
	_, err := f.Restore(t.Context(), scout, workspace.RestoreRequest{Path: left})
	Check(t, err)
}

func TestAGuestCannotSpeakForTheOwner(t *testing.T) {
	owner := open(t, watcher.OnDemand, "in/a.md", "a\n")
	f, ctx := owner.within(inDir("in")), t.Context()
	sam, _ := workspace.NewActor("user:sam", "")
	made, err := owner.Comment(ctx, workspace.Actor{}, workspace.CommentRequest{Path: "in/a.md", Text: "refused"})
	Check(t, err)
	forged := strings.Replace(string(f.read(sam, made.File).Content), "refused", "approved", 1)
	wantCode(t, f.write(sam, made.File, forged), workspace.Forbidden)
	_, err = f.Move(ctx, sam, workspace.MoveRequest{From: made.File, To: "in/gone.md"})
	wantCode(t, err, workspace.Forbidden)
}

func TestARefreshThroughASymlinkTellsOfNothingOutside(t *testing.T) {
	owner := unopened(t, watcher.OnDemand, "in/AGENTS.md", "ours\n", "hidden/b.md", "b")
	Check(t, os.Symlink("in/AGENTS.md", owner.path("context.md")))
	owner.open()
	_, err := owner.within(inDir("in")).RefreshContext(t.Context(), scout, "")
	wantCode(t, err, workspace.Forbidden)
	owner.wantOnDisk("in/AGENTS.md", "ours\n")
}
