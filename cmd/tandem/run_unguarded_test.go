//go:build linux

package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// withoutFUSE is a workspace on a machine whose /dev/fuse is missing or leads nowhere.
func withoutFUSE(t *testing.T, files ...string) *guarded {
	heedSignals()
	g := &guarded{machine: newMachine(t, Dir(t)), dir: Dir(t)}
	Write(t, g.dir, append([]string{"tandem.yaml", "", "context.md", ""}, files...)...)
	return g.confined("test ! -e /dev/fuse || mount --bind /dev/null /dev/fuse; exec")
}

func TestRunWithoutAViewSaysSo(t *testing.T) {
	t.Parallel()
	// As in a container that has the device, and no right to mount.
	refused := newGuarded(t).confined(withoutNamespaces + "exec " + Need(t, "setpriv") + " --bounding-set=-all --inh-caps=-all")
	for _, g := range []*guarded{withoutFUSE(t), refused} {
		g.flags = []string{"--require-guard"}
		g.want(1, "nothing was run", g.runArgs("scout", "touch", "made")...)
		if _, err := os.Stat(g.dir + "/made"); err == nil {
			t.Error("the command ran")
		}
		g.flags = nil
		if output := g.mustSh("scout", "echo x > made"); !strings.HasPrefix(output, "tandem: running without the guard (") || strings.Count(output, "\n") != 1 {
			t.Errorf("it printed %q", output)
		}
		g.wantCredits("made", "agent:scout inferred")
		g.want(0, `"type":"no_view"`, "-C", g.dir, "doctor", "--json")
	}
}

func TestRunWithoutAViewPassesTheProcessThrough(t *testing.T) {
	t.Parallel()
	withoutFUSE(t).passesTheProcessThrough()
}

func TestRunWithoutAViewFlagsOverwrites(t *testing.T) {
	t.Parallel()
	const old, added = "Sail on Monday.\n", "The person's own line.\n"
	// Each works on two files. One has had a line added since the agent read it, and the other was never read.
	ways := []struct {
		name, script string
		overwrites   bool
	}{
		{"redirect", `printf 'Sail on Tuesday.\n' > FILE`, true},
		{"python", `python3 -c "open('FILE', 'w').write('Something else.\n')"`, true},
		{"rename", `echo 'Something else.' > FILE.new; mv FILE.new FILE`, true},
		{"opaque", `f=FILE; : > $f`, true},
		{"sed", `sed -i 's/.*line.*/Reworded./' FILE`, false},
		{"append", `echo More. >> FILE`, false},
		{"rewrite", `c=$(cat FILE); echo "$c" | sed s/own/one/ > FILE`, false},
		{"python-edit", `python3 -c "t = open('FILE').read(); open('FILE', 'w').write(t.replace('Monday', 'Friday'))"`, false},
	}
	for _, served := range []bool{false, true} {
		t.Run(fmt.Sprint("served ", served), func(t *testing.T) {
			t.Parallel()
			g := withoutFUSE(t)
			var script string
			var want []string
			for _, way := range ways {
				Write(t, g.dir, way.name+"-stale.txt", old, way.name+"-unread.txt", old+added)
				for _, name := range []string{way.name + "-stale.txt", way.name + "-unread.txt"} {
					if script += strings.ReplaceAll(way.script, "FILE", name) + "\n"; way.overwrites {
						want = append(want, name)
					}
				}
			}
			Write(t, g.dir, "read-stale.txt", old)
			script += "echo 'Something else.' > read-stale.txt\n"
			if served {
				g.serve(g.dir)
			}
			g.mustSh("scout", "cat *-stale.txt")
			for _, way := range ways {
				Write(t, g.dir, way.name+"-stale.txt", old+added)
			}
			program := []string{"bash", "-ec", script}
			if Write(t, g.home, "script.sh", script); served {
				program = []string{"sh", g.home + "/script.sh"}
			}
			output := g.want(0, "summary", g.runArgs("scout", program...)...)
			var got []string
			for _, conflict := range g.conflicts() {
				if got = append(got, conflict.Path); conflict.Kind != workspace.ConflictOverwrite || conflict.Incoming != Version(old+added) || !strings.Contains(output, "tandem resolve "+conflict.ID) {
					t.Errorf("%+v is not what it should be, or not in %s", conflict, output)
				}
			}
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Errorf("it flagged %q, want %q", got, want)
			}
			g.wantCredits("python-stale.txt", "user assumed, user assumed, agent:scout inferred")
		})
	}
}
