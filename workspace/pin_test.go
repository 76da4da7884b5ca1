package workspace_test

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func TestAPinNeverComesToStandForSomethingElse(t *testing.T) {
	const file, entity, lost = "a.md", "books/walden", ""
	for name, c := range map[string]struct {
		pinned string
		steps  []string
		want   string
	}{
		"saved in place":        {file, []string{"echo more >> a.md"}, file},
		"saved by a rename":     {file, []string{"echo new > .a.md.swp; mv .a.md.swp a.md"}, file},
		"renamed":               {file, []string{"mv a.md c.md", "echo other > a.md", "mv c.md books/d.md"}, "books/d.md"},
		"deleted and made anew": {file, []string{"rm a.md", "echo other > a.md"}, lost},
		"replaced":              {file, []string{"mv b.md a.md"}, lost},
		"a symlink":             {file, []string{"ln -sf b.md a.md"}, lost},
		"ignored":               {file, []string{"echo a.md > .gitignore"}, lost},
		"protected":             {file, []string{"echo 'protect: [a.md]' > tandem.yaml"}, lost},
		"new files":             {entity, []string{"echo new > books/walden/new.md"}, entity},
		"a file moved out":      {entity, []string{"mv books/walden/more.md books/emma"}, entity},
		"entity renamed":        {entity, []string{"mv books/walden books/pond", "mv books/emma books/walden", "mv books read"}, "read/pond"},
		"entity made anew":      {entity, []string{"rm -r books/walden", "mkdir books/walden; echo other > books/walden/notes.md"}, lost},
		"entity replaced":       {entity, []string{"rm -r books/walden; mv books/emma books/walden"}, lost},
		"entity a symlink":      {entity, []string{"rm -r books/walden; ln -s emma books/walden"}, lost},
		"entity no more":        {entity, []string{"mv books/walden walden"}, lost},
		"entity protected":      {entity, []string{"echo 'protect: [books/]' > tandem.yaml"}, lost},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := open(t, watcher.Events, "a.md", "shared", "b.md", "private", "books/walden/notes.md", "pond", "books/walden/more.md", "beans", "books/emma/notes.md", "Highbury")
			pin, err := f.Pin(t.Context(), c.pinned)
			Check(t, err)
			for _, step := range c.steps {
				f.sh(step)
				Check(t, f.Sync(t.Context()))
			}
			traced, err := f.Trace(t.Context(), pin)
			if Check(t, err); traced[0].Lost != (c.want == lost) || c.want != lost && traced[0].Path != c.want {
				t.Errorf("got %+v, want %q", traced[0], c.want)
			}
		})
	}
}

func TestAPinOutlivesARestartButNotItsJournal(t *testing.T) {
	f := open(t, watcher.OnDemand, "a.md", "shared", "private.md", "private")
	pin, err := f.Pin(t.Context(), "a.md")
	Check(t, err)
	reopen := func(meanwhile func()) workspace.Pin {
		Check(t, f.Close())
		meanwhile()
		traced, err := f.open().Trace(t.Context(), pin)
		Check(t, err)
		return traced[0]
	}
	if got := reopen(func() { f.sh("mv a.md b.md") }); got.Lost || got.Path != "b.md" {
		t.Errorf("got %+v", got)
	}
	if got := reopen(func() { f.sh("mv b.md x; mv private.md b.md; mv x private.md") }); !got.Lost {
		t.Errorf("after two files traded places: %+v", got)
	}
	pin, err = f.Pin(t.Context(), "b.md")
	Check(t, err)
	if got := reopen(func() { Check(t, os.Remove(filepath.Join(f.StateDir(), "journal"))) }); !got.Lost {
		t.Errorf("got %+v", got)
	}
}
