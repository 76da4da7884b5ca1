package attention

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// Doing is what someone is doing with a file.
type Doing string

// Agents are reading or editing, and tabs viewing or editing. Locking is holding a lock.
const (
	Reading Doing = "reading"
	Viewing Doing = "viewing"
	Editing Doing = "editing"
	Locking Doing = "locking"
)

// Presence is someone who is active on a file or a directory.
type Presence struct {
	Actor   string `json:"actor"`
	Session string `json:"session,omitempty"`
	Path    string `json:"path"`
	Doing   Doing  `json:"doing"`
	// Quiet is set once an agent has left the file alone for a while.
	Quiet bool `json:"quiet,omitempty"`
	// Time is that of an agent's last read or write, and Until the end of a lock.
	Time  time.Time `json:"time,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// lapses reports whether time alone will change or end it.
func (p Presence) lapses() bool { return !p.Time.IsZero() || !p.Until.IsZero() }

func (p Presence) String() string {
	name := spell.Printable(p.Path)
	switch {
	case p.Doing == Locking:
		return fmt.Sprintf("%s has locked %s until %s", p.Actor, name, p.Until.UTC().Format(time.RFC3339))
	case p.Time.IsZero():
		return fmt.Sprintf("%s is %s %s in the page", p.Actor, p.Doing, name)
	case p.Quiet:
		return fmt.Sprintf("%s was %s %s %s", p.Actor, p.Doing, name, ago(time.Since(p.Time)))
	}
	return fmt.Sprintf("%s is %s %s", p.Actor, p.Doing, name)
}

// active lists who is at or below scope, or holds a lock on it: tabs, then agents, the latest first, then locks.
func (s *Service) active(ws *workspace.Workspace, scope string) []Presence {
	active := []Presence{}
	for _, screen := range s.screens(ws) {
		p := Presence{Actor: screen.actor.String(), Session: screen.actor.Session(), Path: screen.path, Doing: Viewing}
		if screen.view == viewEditing {
			p.Doing = Editing
		}
		if p.Path != "" && within(p.Path, scope) {
			active = append(active, p)
		}
	}
	slices.SortFunc(active, byName) // not by use, or every switch of tabs would be news to all
	s.mu.Lock()
	agents := s.marks.at(time.Now())
	s.mu.Unlock()
	slices.SortFunc(agents, func(a, b Presence) int { return cmp.Or(b.Time.Compare(a.Time), byName(a, b)) })
	for _, p := range agents {
		if !within(p.Path, scope) {
			continue
		}
		if _, kind, err := ws.Locate(p.Path); err == nil && kind != "" {
			active = append(active, p)
		}
	}
	for _, lock := range ws.Locks() {
		if within(lock.Path, scope) || within(scope, lock.Path) {
			active = append(active, Presence{Actor: lock.Actor, Session: lock.Session, Path: lock.Path, Doing: Locking, Until: lock.Until})
		}
	}
	return active
}

func byName(a, b Presence) int {
	return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Actor, b.Actor), cmp.Compare(a.Session, b.Session))
}

func within(name, dir string) bool {
	return dir == "." || name == dir || strings.HasPrefix(name, dir+"/")
}

// othersThan leaves out the one who asks.
func othersThan(actor workspace.Actor, active []Presence) []Presence {
	return slices.DeleteFunc(active, func(p Presence) bool { return p.Actor == actor.String() && p.Session == actor.Session() })
}

type whoArgs struct {
	Path string `json:"path" op:"positional,path,anywhere" help:"a file or a directory (default: anywhere)"`
}

// Who is those who are active.
type Who struct {
	Active   []Presence         `json:"active"`
	Warnings workspace.Warnings `json:"warnings"`
}

// Text implements ops.Prose.
func (w *Who) Text() string {
	var out strings.Builder
	for _, p := range w.Active {
		fmt.Fprintln(&out, p)
	}
	return cmp.Or(out.String(), "Nobody else is active.\n")
}

func (s *Service) whoOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "who", Role: access.Viewer, Summary: "List who else is active on a file, or anywhere", Query: true,
		Details:  "It lists the page's tabs, the agents that read or wrote in the last two minutes, and the holders of locks.\nWithout a daemon it knows only of locks.",
		Examples: "tandem who\ntandem who profile.md --json",
	}, func(_ context.Context, call ops.Call, args whoArgs) (*Who, error) {
		scope, _, err := call.Workspace.Locate(cmp.Or(args.Path, "."))
		if err != nil {
			return nil, err
		}
		return &Who{Active: othersThan(call.Actor, s.active(call.Workspace, scope))}, nil
	})
}
