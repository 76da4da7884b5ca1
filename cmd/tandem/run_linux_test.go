package main

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/tandem/tandem/workspace"
)

// On a plain folder these loops keep about one line in forty.
func TestRunKeepsEveryLineOfFourLoops(t *testing.T) {
	g := newGuarded(t, "list.md", "start\n").asOrdinaryUser()
	g.serve(g.dir)
	var loops sync.WaitGroup
	for _, agent := range []string{"a", "b", "c", "d"} {
		loops.Go(func() {
			script := fmt.Sprintf(`for i in {1..100}; do c=$(cat list.md); printf '%%s\n%s line %%s\n' "$c" $i > list.md; done`, agent)
			if exit, output := g.sh(agent, script); exit != 0 {
				t.Errorf("%s: exit %d: %s", agent, exit, output)
			}
		})
	}
	loops.Wait()
	var blame workspace.Blame
	g.query(&blame, "blame", "list.md")
	credited := map[string]bool{}
	for _, line := range blame.Lines {
		if agent, _, ok := strings.Cut(line.Text, " line "); ok && line.Actor == "agent:"+agent && line.Attribution == workspace.Exact {
			credited[line.Text] = true
		}
	}
	if lines := strings.Count(g.text("list.md"), "\n"); len(credited) != 400 || lines != 401 || len(g.conflicts()) > 0 {
		t.Errorf("%d lines, of which %d are credited to their writers; conflicts: %v", lines, len(credited), g.conflicts())
	}
}
