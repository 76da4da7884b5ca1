package main

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

var (
	firstSeed = flag.Int("view.seed", 1, "the first seed of the random file operations")
	seedCount = flag.Int("view.seeds", 4, "how many seeds to try")
)

func TestRunActsAsAPlainFolder(t *testing.T) {
	t.Parallel()
	const operations, settings = "250", "ignore: ['*.o', build/]\nephemeral: [work/e/]\n"
	Need(t, "python3")
	script := Read(t, "testdata/run", "random_files.py")
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			g := newGuarded(t, "tandem.yaml", settings)
			plain := filepath.Join(g.home, "plain")
			// A note with a stamp is there at first. It is the actor's own, so that replacing it unread opens no conflict.
			g.mustSh("random", "mkdir work; echo old > work/b.md")
			Write(t, plain, "b.md", Read(t, g.dir, "work/b.md"))
			Check(t, errors.Join(os.Chmod(filepath.Join(plain, "b.md"), 0o644), os.Chmod(filepath.Join(g.dir, "work/b.md"), 0o644)))
			if seed%2 == 0 {
				g.asOrdinaryUser()
			}
			if seed%4 != 0 {
				g.serve(g.dir)
			}
			program := func(dir string) []string {
				return []string{"env", "-C", dir, "python3", "-c", script, strconv.Itoa(seed), operations}
			}
			bare := *g.machine
			bare.program = program(plain)
			want := strings.Split(bare.want(0, ""), "\n")
			_, output := g.try("", g.runArgs("random", program(filepath.Join(g.dir, "work"))...)...)
			for i, line := range strings.Split(output, "\n") {
				if line != want[min(i, len(want)-1)] {
					t.Fatalf("after\n%s\nthe view gave\n%s\nand a plain folder\n%s", strings.Join(want[:i], "\n"), line, want[min(i, len(want)-1)])
				}
			}
			wantSameTree(t, filepath.Join(g.dir, "work"), plain)
			g.wantNothingHeldBack()
		})
	}
}

// wantSameTree compares names, modes, links and content, stamps aside.
func wantSameTree(t *testing.T, got, want string) {
	t.Helper()
	describe := func(top string) map[string]string {
		tree := map[string]string{}
		Check(t, filepath.Walk(top, func(name string, info fs.FileInfo, err error) error {
			if err != nil || name == top {
				return err
			}
			content, _ := os.Readlink(name)
			if info.Mode().IsRegular() {
				content = Unstamped(Read(t, name, ""))
			}
			tree[name[len(top)+1:]] = fmt.Sprintf("%v %.60q %s", info.Mode(), content, Version(content))
			return nil
		}))
		return tree
	}
	if diff := Differences(describe(got), describe(want)); diff != nil {
		t.Errorf("the tree differs from a plain folder's:\n%s", strings.Join(diff, "\n"))
	}
}

// unsaved is the content of each draft that is left in the state directory.
func (g *guarded) unsaved() (contents []string) {
	Check(g.t, filepath.WalkDir(g.home, func(name string, _ fs.DirEntry, err error) error {
		if err == nil && filepath.Base(filepath.Dir(name)) == "unsaved" {
			contents = append(contents, Read(g.t, name, ""))
		}
		return nil
	}))
	return contents
}

func (g *guarded) wantNothingHeldBack() {
	g.t.Helper()
	if conflicts, unsaved := g.conflicts(), g.unsaved(); len(conflicts)+len(unsaved) > 0 {
		g.t.Errorf("conflicts: %+v; drafts: %.80q", conflicts, unsaved)
	}
}
