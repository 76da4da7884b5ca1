package attention

import (
	"context"
	"fmt"
	"strings"
	"time"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// promptWindow is how long after a tab's last use its selection may be what a prompt is about.
const promptWindow = 15 * time.Minute

// Screen is what a person is looking at: the tab that was last used.
type Screen struct {
	// Open is false if there is no tab, and Message then says how to get one.
	Open    bool   `json:"open"`
	Message string `json:"message,omitempty"`
	View
	Selection *Selection `json:"selection,omitempty"`
	Visible   Lines      `json:"visible,omitzero"`
	// Unsaved says that the editor's text, which the lines then count, is not yet the file's.
	Unsaved bool `json:"unsaved,omitempty"`
	// Active is who else is on the same path.
	Active    []Presence         `json:"active,omitempty"`
	OtherTabs []View             `json:"other_tabs,omitempty"`
	Warnings  workspace.Warnings `json:"warnings"`
}

// View is where one tab is.
type View struct {
	Path    string `json:"path,omitempty"`
	View    string `json:"view,omitempty"`
	URL     string `json:"url,omitempty" compact:"-"`
	Focused bool   `json:"focused"`
	// IdleSeconds is how long ago the person last used it. It is nil if they never did.
	IdleSeconds *int `json:"idle_seconds,omitempty"`
}

func (s shown) describe(host string) View {
	v := View{Path: s.path, View: s.view, Focused: s.focused}
	if s.url != "" {
		v.URL = host + s.url
	}
	if !s.used.IsZero() {
		v.IdleSeconds = new(int(time.Since(s.used) / time.Second))
	}
	return v
}

func (v View) summary() string {
	where := spell.Printable(v.View)
	if v.Path != "" {
		where = fmt.Sprintf("%s (%s)", spell.Printable(v.Path), v.View)
	}
	if v.Focused {
		where += ", in focus"
	}
	if v.IdleSeconds != nil {
		where += ", used " + ago(time.Duration(*v.IdleSeconds)*time.Second)
	}
	return where
}

// Text implements ops.Prose.
func (s *Screen) Text() string {
	if !s.Open {
		return s.Message + "\n"
	}
	var out strings.Builder
	fmt.Fprintf(&out, "Open: %s\n", s.summary())
	if s.Path == "" && s.URL != "" {
		fmt.Fprintf(&out, "URL: %s\n", s.URL)
	}
	if s.Visible.First > 0 {
		fmt.Fprintf(&out, "Visible: %s\n", s.Visible)
	}
	if s.Unsaved {
		out.WriteString("The editor has changes that are not saved yet.\n")
	}
	if selection := s.Selection; selection != nil {
		if out.WriteString("Selected"); selection.First > 0 {
			fmt.Fprintf(&out, ", in %s", selection.Lines)
		}
		if selection.Path != "" {
			fmt.Fprintf(&out, " of %s", spell.Printable(selection.Path))
		}
		if out.WriteString(":\n" + quoted(selection.Text)); selection.Truncated {
			out.WriteString("The selection goes on.\n")
		}
	}
	for _, p := range s.Active {
		fmt.Fprintf(&out, "Also here: %s\n", p)
	}
	for _, tab := range s.OtherTabs {
		fmt.Fprintf(&out, "Another tab: %s\n", tab.summary())
	}
	return out.String()
}

func (s *Service) screenOp() *ops.Op {
	return ops.Define(ops.Spec{
		Name: "screen", Role: access.Viewer, Summary: "Show what the person has open and selected in the page", Query: true,
		Details: "Of several tabs it describes the one last used, and lists the others. In a rendered note the selection\n" +
			"is the text as shown, and its lines say where the source is. It does not count as reading the file.",
		Examples: "tandem screen\ntandem screen --fields path,selection",
	}, func(_ context.Context, call ops.Call, _ struct{}) (*Screen, error) {
		ws, host := call.Workspace, address(call.Workspace)
		screens := s.screens(ws)
		if len(screens) == 0 {
			return &Screen{Message: noPage(host)}, nil
		}
		front := screens[0]
		result := &Screen{Open: true, View: front.describe(host), Selection: front.selection, Visible: front.visible, Unsaved: front.unsaved}
		if front.path != "" {
			result.Active = othersThan(call.Actor, othersThan(front.actor, s.active(ws, front.path)))
		}
		for _, other := range screens[1:] {
			result.OtherTabs = append(result.OtherTabs, other.describe(host))
		}
		return result, nil
	})
}

// Report is an ops.Reporter, which puts the screen in the brief.
func (s *Service) Report(ws *workspace.Workspace, status *ops.StatusResult) {
	if screens := s.screens(ws); len(screens) > 0 && screens[0].view != viewHidden {
		status.Screen = screens[0].forBrief()
	}
}

func (s shown) forBrief() *contextmd.Screen {
	screen := &contextmd.Screen{View: s.view, Path: s.path}
	if s.selection != nil {
		screen.Selection, screen.FirstLine, screen.LastLine = s.selection.Text, s.selection.First, s.selection.Last
		if s.selection.Path != "" {
			screen.View, screen.Path = viewReading, s.selection.Path
		}
	}
	return screen
}

// NewSelection quotes the selection to go with a prompt, once to each actor and session. Otherwise it returns "".
func (s *Service) NewSelection(call ops.Call) string {
	screen := s.takeSelection(call.Actor)
	if screen.vet(call.Workspace); screen.selection == nil {
		return ""
	}
	return screen.forBrief().Text()
}

func (s *Service) takeSelection(actor workspace.Actor) shown {
	s.mu.Lock()
	defer s.mu.Unlock()
	tabs := s.byUse()
	if len(tabs) == 0 || tabs[0].shown.selection == nil || tabs[0].told[actor] || time.Since(tabs[0].shown.used) > promptWindow {
		return shown{}
	}
	tabs[0].told[actor] = true
	return tabs[0].shown
}
