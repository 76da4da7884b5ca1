package workspace_test

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestAWriteIsOneExactEventAndKeepsTheMode(t *testing.T) {
	inModes(t, liveModes, func(t *testing.T, mode watcher.Mode) {
		f := open(t, mode, "books/walden/run.sh", "old")
		Check(t, os.Chmod(f.path("books/walden/run.sh"), 0o750))
		before, err := os.Stat(f.path("books/walden/run.sh"))
		Check(t, err)
		actor, _ := workspace.NewActor("scout", "s1")
		events := f.follow("")
		f.read(actor, "books/walden/run.sh")
		Check(t, f.write(actor, "books/walden/run.sh", "new"))
		e := events.next()
		if got := fmt.Sprintln(e.Type, e.Entity, e.Actor, e.Session, e.Attribution, e.Version); got != "change books/walden agent:scout s1 exact "+Version("new")+"\n" {
			t.Errorf("got %s", got)
		}
		events.want()
		if after, err := os.Stat(f.path("books/walden/run.sh")); err != nil || after.Mode() != before.Mode() {
			t.Errorf("the mode is %v: %v", after, err)
		}
		f.wantListingEqualsDisk() // no temporary file is left
	})
}

func TestTargetedChangesKeepTheFilesForm(t *testing.T) {
	wide := func(text string) string { return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00" }
	for name, c := range map[string]struct{ before, after string }{
		"plain":            {"a\nb\n", "A\nB\nc\n"},
		"crlf":             {"a\r\nb\r\n", "A\r\nB\r\nc\r\n"},
		"cr":               {"a\rb\r", "A\rB\rc\r"},
		"mixed":            {"x\r\ny\r\nz\r\na\nb\n", "x\r\ny\r\nz\r\nA\nB\nc\r\n"},
		"bom":              {"\xef\xbb\xbfa\nb\n", "\xef\xbb\xbfA\nB\nc\n"},
		"no final newline": {"a\nb", "A\nB\nc\n"},
		"utf-16":           {wide("a\r\nb\r\n"), wide("A\r\nB\r\nc\r\n")},
		"code page":        {"\x81\xe9 a\nb\n", "\x81\xe9 A\nB\nc\n"},
	} {
		t.Run(name, func(t *testing.T) {
			f := open(t, watcher.OnDemand, "n.md", c.before, "tandem.yaml", "rules: [{path: n.md, stamp: false}]")
			Check(t, f.edit("n.md", "a\nb", "A\nB"))
			Check(t, f.append("n.md", "c\n"))
			f.wantOnDisk("n.md", c.after)
		})
	}
}

func TestEditsThatCannotApply(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.md", "one two\ntwo\naaa\n", "bin", "\x00\x01", "old.md", "caf\xe9")
	f.read(scout, "n.md")
	f.plain("n.md", "uno two\ntwo\naaa\n")
	before := Tree(t, f.dir)
	if e := wantCode(t, f.edit("n.md", "two", "2"), workspace.Invalid); !strings.Contains(e.Message, "lines 1, 2") {
		t.Errorf("got %q", e.Message)
	}
	if e := wantCode(t, f.edit("n.md", "one", "1"), workspace.Stale); !strings.Contains(e.Diff, "+uno two") {
		t.Errorf("got %+v", e)
	}
	wantCode(t, f.edit("n.md", "aa", "b"), workspace.Invalid)
	wantCode(t, f.edit("n.md", "never there", "x"), workspace.Invalid)
	wantCode(t, f.edit("n.md", "", "x"), workspace.Invalid)
	wantCode(t, f.edit("missing.md", "a", "b"), workspace.NotFound)
	wantCode(t, f.append("bin", "x"), workspace.Invalid)
	wantCode(t, f.append("old.md", "日本"), workspace.Invalid)
	wantCode(t, f.append("n.md/inside", "x"), workspace.Invalid)
	wantCode(t, f.write(scout, "dir/", "x"), workspace.Invalid)
	if diff := Differences(Tree(t, f.dir), before); diff != nil {
		t.Error(diff)
	}
}

func wantEachLineOnce(t *testing.T, content string, writers []string, each int) {
	t.Helper()
	count := map[string]int{}
	for line := range strings.Lines(Unstamped(content)) {
		count[line]++
	}
	for _, writer := range writers {
		for i := range each {
			if n := count[fmt.Sprintln(writer, i)]; n != 1 {
				t.Fatalf("line %d of %s is there %d times", i, writer, n)
			}
		}
	}
	if len(count) != len(writers)*each {
		t.Fatalf("%d distinct lines", len(count))
	}
}

func TestWritersThatRereadWhenHeldBackLoseNothing(t *testing.T) {
	f := open(t, watcher.Events, "n.md", "", "tandem.yaml", rejecting)
	names := []string{"a", "b", "c", "d"}
	var writers sync.WaitGroup
	for _, name := range names {
		actor, _ := workspace.NewActor(name, "")
		writers.Go(func() {
			for i := 0; i < 25; {
				doc, err := f.Read(t.Context(), actor, workspace.ReadRequest{Path: "n.md"})
				if err == nil {
					err = f.write(actor, "n.md", string(doc.Content)+fmt.Sprintln(name, i))
				}
				if err == nil {
					i++
				} else if !errors.Is(err, workspace.Stale) {
					t.Error(err)
					return
				}
			}
		})
	}
	writers.Wait()
	wantEachLineOnce(t, Read(t, f.dir, "n.md"), names, 25)
}

// Two other programs append in place while Tandem replaces the file again and
// again. Each line that lands between a check and its rename must be noticed.
func TestPlainAppendsSurviveConcurrentWrites(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux says who has a file open")
	}
	const each = 150
	f := unopened(t, watcher.Events, "n.md", "")
	f.opts.WriterWait = Patience
	f.open()
	var writers sync.WaitGroup
	repeat := func(name string, add func(line string) error) {
		writers.Go(func() {
			for i := range each {
				if err := add(fmt.Sprintln(name, i)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for _, name := range []string{"left", "right"} {
		repeat(name, func(line string) error {
			time.Sleep(3 * time.Millisecond) // spreads them over Tandem's run
			file, err := os.OpenFile(f.path("n.md"), os.O_WRONLY|os.O_APPEND, 0)
			if err != nil {
				return err
			}
			_, err = file.WriteString(line)
			return errors.Join(err, file.Close())
		})
	}
	repeat("tandem", func(line string) error { return f.append("n.md", line) })
	writers.Wait()
	wantEachLineOnce(t, Read(t, f.dir, "n.md"), []string{"left", "right", "tandem"}, each)
	f.wantListingEqualsDisk()
}

func TestNewEntity(t *testing.T) {
	f := open(t, watcher.Events, "tandem.yaml", "types: {book: {dir: research/books, main: intro.md}}", "people/taken/photo", "x")
	create := func(kind, id string) error {
		_, err := f.NewEntity(t.Context(), scout, workspace.NewEntityRequest{Type: kind, ID: id, Title: "A: title"})
		return err
	}
	Check(t, create("book", "1984"))
	Check(t, create("projects", "garden"))
	wantCode(t, create("book", "1984"), workspace.Exists)
	wantCode(t, create("people", "taken"), workspace.Exists)
	wantCode(t, create("secrets", "x"), workspace.Forbidden)
	for _, bad := range [][2]string{{"book", "../x"}, {"book", "a/b"}, {"book", ""}, {"book", ".."}, {"..", "x"}, {"", "x"}, {"research", "books"}} {
		wantCode(t, create(bad[0], bad[1]), workspace.Invalid)
	}
	f.wantListed("people/taken/photo", "projects/garden/index.md", "research/books/1984/intro.md")
	list, err := f.Entities(t.Context(), workspace.EntitiesRequest{Type: "book"})
	if err != nil || fmt.Sprint(list.Entities) != "[{book 1984 research/books/1984 A: title}]" {
		t.Errorf("got %+v, %v", list, err)
	}
}

func TestLeftoversOfACrashAreSweptIntoHistory(t *testing.T) {
	f := open(t, watcher.Events)
	status := f.status()
	_, id, _ := strings.Cut(Read(t, status.StateDir, "state.json"), `"id": "`)
	Check(t, f.Close())
	ours, theirs := "d/.tandem-"+id[:8]+"-AAAA.tmp", "d/.tandem-another-AAAA.tmp"
	f.plain(ours, "displaced", theirs, "another machine's")
	tree := Tree(t, f.open().dir)
	if tree[ours] != "" || tree[theirs] == "" {
		t.Errorf("the folder holds %v", tree)
	}
	if got := Run(t, status.HistoryRepo, "git", "cat-file", "blob", Version("displaced")); got != "displaced" {
		t.Errorf("history holds %q", got)
	}
}
