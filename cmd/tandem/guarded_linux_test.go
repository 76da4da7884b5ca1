package main

import (
	"encoding/json"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

// guarded is a workspace in which commands run under `tandem run`.
type guarded struct {
	*machine
	dir string
	// flags follow "run".
	flags []string
}

// A process that was started in the background or under nohup ignores these, and so would its children.
var heedSignals = sync.OnceFunc(func() {
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGHUP} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
})

// newGuarded makes a workspace of pairs of name and content.
func newGuarded(t *testing.T, files ...string) *guarded {
	t.Helper()
	heedSignals()
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		Lacks(t, "FUSE: "+err.Error())
	}
	Check(t, device.Close())
	g := &guarded{machine: newMachine(t, Dir(t)), dir: Dir(t), flags: []string{"--require-guard"}}
	Write(t, g.dir, append([]string{"tandem.yaml", ""}, files...)...)
	if exit, output := g.sh("probe", "true"); exit != 0 {
		Lacks(t, output)
	}
	return g
}

// asOrdinaryUser makes what follows run without root's rights, and own all that is there so far.
func (g *guarded) asOrdinaryUser() *guarded {
	if !g.dropRoot(g.dir, g.home) {
		return g
	}
	for _, top := range []string{g.dir, g.home} {
		Check(g.t, filepath.WalkDir(top, func(name string, _ fs.DirEntry, _ error) error { return os.Lchown(name, nobody, nobody) }))
	}
	return g
}

// runArgs is the command line that runs a program as an agent.
func (g *guarded) runArgs(agent string, program ...string) []string {
	return slices.Concat([]string{"-C", g.dir, "--as", agent, "run"}, g.flags, []string{"--"}, program)
}

// sh returns the exit code of a line of bash, and standard output and error together.
func (g *guarded) sh(agent, script string) (int, string) {
	return g.try("", g.runArgs(agent, "bash", "-c", script)...)
}

// mustSh stops the script, and the test, at the first command that fails.
func (g *guarded) mustSh(agent, script string) string {
	g.t.Helper()
	return g.want(0, "", g.runArgs(agent, "bash", "-ec", script)...)
}

// text is a real file, without its stamp.
func (g *guarded) text(name string) string {
	g.t.Helper()
	if strings.HasSuffix(name, ".md") {
		return Unstamped(Read(g.t, g.dir, name))
	}
	return Read(g.t, g.dir, name)
}

func (g *guarded) query(result any, args ...string) {
	g.t.Helper()
	Check(g.t, json.Unmarshal([]byte(g.want(0, "", append([]string{"-C", g.dir, "--json"}, args...)...)), result))
}

func (g *guarded) conflicts() []workspace.OpenConflict {
	g.t.Helper()
	var list workspace.ConflictList
	g.query(&list, "conflicts")
	return list.Conflicts
}

// changes is the log of a path, newest first.
func (g *guarded) changes(name string) []workspace.LogEntry {
	g.t.Helper()
	var log workspace.Log
	g.query(&log, "log", filepath.Join(g.dir, name), "--limit", "0")
	return log.Changes
}
