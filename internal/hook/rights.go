package hook

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// An agent's tools go straight to the disk. The workspace judges the one file of a file tool,
// and what is here judges the rest, as far as the payload shows it.

// reach is the paths in the workspace that a tool would get at.
type reach struct {
	// shows are files that it gives the agent whole, and looks are files and directories that it may tell of.
	shows, looks, writes []string
}

func (p *Payload) reach(root string) (r reach) {
	s := site{root, p.dir(root)}
	switch strings.ToLower(p.ToolName) {
	case "grep", "glob", "ls", "search_file_content", "grep_search", "list_directory":
		r.looks = s.allInside([]string{cmp.Or(p.Path, ".")})
	case "read_many_files":
		r.shows = s.files(p.included())
	}
	call := p.toolCall(root)
	for _, read := range call.Reads {
		r.shows = append(r.shows, read.Path)
	}
	if call.Command == nil {
		return r
	}
	e := effectsOf(string(p.Command), s.dir)
	for _, printed := range e.prints {
		r.shows = append(r.shows, s.files([]string{printed.name})...)
	}
	if r.writes = call.Command.Writes; !e.unbounded { // else a word may be anything, such as part of a message
		r.looks = s.files(e.words)
	}
	return r
}

// overstep returns why a held actor's tool may not run, or nil. It names no path, since a glob may have found it.
func (f *firing) overstep() *workspace.Error {
	const fix = "`tandem status` shows your grants, and `tandem ls`, `grep`, `search` and `read` keep to them."
	rights, root := access.In(f.call.Workspace), f.call.Workspace.Root()
	if !rights.Held() || f.guarded { // a view hides and refuses by itself
		return nil
	}
	isHidden := func(name string) bool {
		if info, err := os.Stat(filepath.Join(root, name)); err == nil && info.IsDir() {
			return !rights.ReadsAllIn(name)
		}
		return !rights.ReadsPlainly(name)
	}
	r := f.reach(root)
	if slices.ContainsFunc(slices.Concat(r.shows, r.looks), isHidden) {
		return ops.Errorf(workspace.Forbidden, fix, "it would read what %s has no access to", f.call.Actor)
	} else if slices.ContainsFunc(r.writes, func(name string) bool { return !rights.EditsPlainly(name) }) {
		return ops.Errorf(workspace.Forbidden, fix, "it would change what the grants of %s do not let it", f.call.Actor)
	}
	for _, name := range r.shows {
		if generated.In(name) && !rights.ReadsAllIn(path.Dir(name)) {
			return ops.Errorf(workspace.Forbidden, "`tandem --as "+f.call.Actor.String()+" read "+ops.ShellWord(filepath.Join(root, name))+"` gives it without those.",
				"%s tells of files that %s has no access to", name, f.call.Actor)
		}
	}
	return nil
}

// ShutOut is the answer to an agent that may do nothing in the workspace at root, for that reason. It is
// empty unless a tool is about to touch something there. Letting that pass would make a revocation widen its rights.
func ShutOut(agent string, payload []byte, root string, why *workspace.Error) string {
	p, err := Parse(payload)
	if err != nil || p.moment() != beforeTool && p.moment() != fileShown {
		return ""
	}
	if r := p.reach(root); len(r.shows)+len(r.looks)+len(r.writes)+len(p.toolCall(root).Writes) == 0 {
		return ""
	}
	return answer{denial: denial(why, "", why.SuggestedFix)}.spell(agent, p.Event)
}
