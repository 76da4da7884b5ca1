package workspace_test

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestPagesCoverEverythingOnce(t *testing.T) {
	f := open(t, watcher.Events, "a/1", "1", "a/2", "2", "b/c/3", "3", "z/4", "4")
	Check(t, os.Mkdir(f.path("zz"), 0o755))
	var got []string
	for page := (workspace.Page{Limit: 2}); ; {
		listing, err := f.List(t.Context(), workspace.ListRequest{Recursive: true, Page: page})
		Check(t, err)
		got = append(got, listing.Dirs...)
		for _, file := range listing.Files {
			got = append(got, file.Path)
		}
		if page.Cursor = listing.Next; !listing.Truncated {
			break
		}
		f.plain("0", "sorts before the cursor, and shifts nothing")
	}
	slices.Sort(got)
	if want := []string{"a", "a/1", "a/2", "b", "b/c", "b/c/3", "tandem.yaml", "z", "z/4", "zz"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	_, err := f.List(t.Context(), workspace.ListRequest{Page: workspace.Page{Cursor: "nonsense"}})
	wantCode(t, err, workspace.Invalid)
}

func TestListingFromTheDiskEqualsListingFromTheIndex(t *testing.T) {
	f := unopened(t, watcher.Events, "t/e/a.md", "---\nn: 1\n---\n", "t/e/bad.json", "{", "t/e/sub/x", "x", "t/e/.env", "x", "t/e/a.md~", "x")
	var listings []*workspace.Listing
	for _, f.opts.Watch = range []watcher.Mode{watcher.Events, watcher.OnDemand} {
		listing, err := f.open().List(t.Context(), workspace.ListRequest{Path: "t/e"})
		Check(t, err)
		Check(t, f.Close())
		listings = append(listings, listing)
	}
	if first := listings[0].Files[0]; !reflect.DeepEqual(listings[0], listings[1]) || first.Entity != "t/e" || string(first.Frontmatter) != `{"n":1}` {
		t.Errorf("from the index:\n%+v\nfrom the disk:\n%+v", listings[0], listings[1])
	}
}

func TestOperationsDuringTheFirstScan(t *testing.T) {
	f := unopened(t, watcher.Events)
	for i := range 3000 {
		f.plain(fmt.Sprintf("d%d/%d.md", i%30, i), fmt.Sprintln(i))
	}
	ws, err := workspace.Open(f.dir, f.opts)
	Check(t, err)
	defer ws.Close()
	f.Workspace = ws
	cursor := f.status().Cursor
	Check(t, f.append("d9/999.md", "more\n"))
	Check(t, f.rm("d9/9.md", false))
	f.plain("new.md", "new")
	f.follow(cursor).want("change d9/999.md", "unlink d9/9.md", "add new.md") // and none for the snapshot
	f.wantListingEqualsDisk()
}

func TestCursorsReplayAndGlobsFilter(t *testing.T) {
	f := open(t, watcher.Events)
	live := f.follow("")
	Check(t, f.write(scout, "a/1.md", "1"))
	cursor := live.next().Cursor
	Check(t, f.write(scout, "a/b/2.md", "2"))
	Check(t, f.write(scout, "a/3.json", "3"))
	Check(t, f.mv("a/1.md", "1.txt", false))
	Check(t, f.Close())
	f.open().follow(cursor).want("add a/b/2.md", "add a/3.json", "move a/1.md 1.txt")
	f.follow(cursor, "a/*.md").want("move a/1.md 1.txt")
	f.follow(cursor, "**/2.md", "*/*.json").want("add a/b/2.md", "add a/3.json")

	for _, unusable := range []string{"nonsense", open(t, watcher.OnDemand).status().Cursor, cursor + "000"} {
		f.follow(unusable).want("reset")
	}
	_, err := f.Subscribe(t.Context(), workspace.SubscribeRequest{Globs: []string{"[a"}})
	wantCode(t, err, workspace.Invalid)
}

func TestASlowSubscriberGetsResetAndCarriesOn(t *testing.T) {
	f := unopened(t, watcher.Events)
	const files = 1000
	for i := range files {
		f.plain(fmt.Sprintf("0/%d", i), "x")
	}
	cursor := f.open().status().Cursor
	slow, quick := f.follow(""), f.follow("")
	for i := range workspace.ReplayWindow/files + 1 {
		Check(t, f.mv(fmt.Sprint(i), fmt.Sprint(i+1), false))
		if got := len(quick.drain()); got != files {
			t.Fatalf("the quick one got %d events", got)
		}
	}
	slow.want("reset")
	f.follow(cursor).want("reset")
	f.plain("after.md", "x")
	slow.want("add after.md")
}

func TestActors(t *testing.T) {
	for name, want := range map[string]string{
		"user": "user", "agent": "agent", "scout": "agent:scout", "user:zoë": "user:zoë", "agent:a.b-1": "agent:a.b-1",
		"": "", "system": "", "robot:x": "", "user:": "", "a b": "", "agent:a:b": "", "<b>": "",
	} {
		if actor, err := workspace.NewActor(name, ""); (err != nil) != (want == "") || err == nil && actor.String() != want {
			t.Errorf("%q: got %v, %v", name, actor, err)
		}
	}
}

// Both stop early, once they have enough for a page.
func TestSortedPagesAndBacklinksAddUpToTheWhole(t *testing.T) {
	files := []string{"hub.md", "# Hub\n"}
	for i := range 150 {
		files = append(files, fmt.Sprintf("n%d.md", i), fmt.Sprintf("---\nrank: %d\n---\n[[hub]]\n[[hub]]\n", i*37%50))
	}
	f := open(t, watcher.Events, files...)
	for name, list := range map[string]func(workspace.Page) (items []string, next string){
		"ls": func(page workspace.Page) (items []string, _ string) {
			listing, err := f.List(t.Context(), workspace.ListRequest{Page: page, Selection: workspace.Selection{Sort: "-rank"}})
			Check(t, err)
			for _, file := range listing.Files {
				items = append(items, file.Path)
			}
			return items, listing.Next
		},
		"links": func(page workspace.Page) (items []string, _ string) {
			links, err := f.Links(t.Context(), workspace.LinksRequest{Path: "hub.md", Page: page})
			Check(t, err)
			for _, link := range links.Backlinks {
				items = append(items, fmt.Sprint(link.Path, link.Line))
			}
			return items, links.Next
		},
	} {
		whole, _ := list(workspace.Page{})
		paged, next := list(workspace.Page{Limit: 17})
		for next != "" {
			var items []string
			items, next = list(workspace.Page{Limit: 17, Cursor: next})
			paged = append(paged, items...)
		}
		if len(whole) < 150 || !slices.Equal(paged, whole) {
			t.Errorf("%s: the pages have %q of %q", name, paged, whole)
		}
	}
}
