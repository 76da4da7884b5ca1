// Package action makes the executables in actions/ operations.
//
// What runs is a copy of the bytes that the owner trusted, in the state directory. So no
// change can slip in between the check and the start, and no new file can stand in for a library.
package action

import (
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// Place is where actions are looked for. The workspace need not be open.
type Place struct{ Root, StateDir string }

// PlaceOf returns the place of an open workspace.
func PlaceOf(ws *workspace.Workspace) Place { return Place{ws.Root(), ws.StateDir()} }

// Action is an executable, with what its manifest says.
type Action struct {
	Name        string          `json:"name"`
	Path        string          `json:"path"`
	Description string          `json:"description"`
	Args        json.RawMessage `json:"args,omitempty" help:"a JSON Schema of its arguments"`
	Timeout     string          `json:"timeout"`
	Route       string          `json:"route,omitempty" help:"a method and a path that it is mounted on"`
	Role        string          `json:"role" help:"the least role that may run it"`
	Trusted     bool            `json:"trusted"`
	// Problem is why it cannot run, whether or not it is trusted.
	Problem *workspace.Error `json:"problem,omitempty"`

	manifest manifest
	program  *file
	// own has the program, and its manifest if it has one.
	own []*file
	// edited names a file that differs from what was trusted.
	edited string
}

// Catalog is actions/ at one moment.
type Catalog struct {
	Place
	// Actions are sorted by name.
	Actions []*Action
	// Warnings are about the files that look like actions, and are none.
	Warnings workspace.Warnings

	files  []*file
	ledger trust.Ledger
}

// Read looks at the disk, so it sees every save that has finished.
func Read(at Place) *Catalog {
	c := &Catalog{Place: at}
	var err *workspace.Error
	if c.files, err = scan(at); err != nil {
		c.Warnings = workspace.Warnings{warningOf(err)}
		return c
	} else if len(c.files) == 0 {
		return c
	}
	c.ledger = trust.Read(at.StateDir)
	byName := map[string]*Action{}
	for _, f := range c.files {
		c.consider(f, byName)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		a := byName[name]
		c.describe(a)
		c.Actions = append(c.Actions, a)
	}
	c.judge()
	c.vetRoutes()
	return c
}

func nameOf(file string) string { return strings.TrimSuffix(path.Base(file), path.Ext(file)) }

// isProgram passes over notes and data, which some disks show as executable along with all else.
func isProgram(name string, isExecutable bool) bool {
	extension := strings.ToLower(path.Ext(name))
	if path.Dir(name) != config.ActionsDir || strings.HasPrefix(path.Base(name), ".") {
		return false
	} else if runtime.GOOS == "windows" {
		return slices.Contains([]string{".exe", ".com", ".bat", ".cmd"}, extension)
	}
	return isExecutable && !slices.Contains([]string{".yaml", ".yml", ".json", ".md", ".txt", ".csv"}, extension)
}

func (c *Catalog) consider(f *file, byName map[string]*Action) {
	name := nameOf(f.name)
	switch rival := byName[name]; {
	case !isProgram(f.name, f.isExecutable):
	case !config.IsActionName(name):
		c.Warnings = append(c.Warnings, warningOf(problem(f.name, 0, "Name it with letters, digits, _ and -, and one extension at most.", "%q cannot name an action", name)))
	case rival != nil:
		rival.Problem = problem(f.name, 0, "Rename or remove one of them.", "%s and %s are both the action %s", rival.Path, f.name, name)
	default:
		f.role = asProgram
		byName[name] = &Action{Name: name, Path: f.name, program: f, own: []*file{f}}
	}
}

func (c *Catalog) describe(a *Action) {
	a.manifest = manifest{Timeout: defaultTimeout, Role: defaultRole}
	var broken *workspace.Error
	for _, f := range c.files {
		if !slices.Contains(manifestNames(a), f.name) {
			continue
		}
		if f.role, a.own = asManifest, append(a.own, f); len(a.own) > 2 {
			broken = problem(f.name, 0, "Remove one of them.", "%s and %s both describe the action %s", a.own[1].name, f.name, a.Name)
		} else {
			broken = a.manifest.read(f)
		}
	}
	if a.Problem == nil {
		if a.Problem = broken; broken == nil {
			a.Problem = a.program.whyNoProgram()
		}
	}
	m := a.manifest
	a.Description, a.Args, a.Timeout, a.Route, a.Role = m.Description, m.Args, m.Timeout.String(), m.Route, m.Role
}

func manifestNames(a *Action) []string {
	bare := path.Join(config.ActionsDir, a.Name)
	return []string{bare + ".yaml", bare + ".yml", a.Path + ".yaml", a.Path + ".yml"}
}

// Find fails with NotFound, and says what may have been meant.
func (c *Catalog) Find(name string) (*Action, error) {
	var names []string
	for _, a := range c.Actions {
		if names = append(names, a.Name); a.Name == name {
			return a, nil
		}
	}
	fix := fmt.Sprintf("Save an executable as %s/NAME, and run `tandem trust`.", config.ActionsDir)
	if dormant := findDormant(c.Place, name); dormant != "" {
		fix = fmt.Sprintf("Make it executable with `chmod +x %s`, and run `tandem trust`.", ops.ShellWord(dormant))
	} else if len(c.Warnings) > 0 && len(names) == 0 {
		fix = c.Warnings[0].SuggestedFix + " As it is, " + c.Warnings[0].Message + "."
	} else if len(names) > 0 {
		fix = ops.ChooseFrom(nameOf(name), names)
	}
	return nil, ops.Errorf(workspace.NotFound, fix, "there is no action %q", name)
}

// Ready says why the action cannot run now.
func (a *Action) Ready() error {
	switch {
	case a.Problem != nil:
		return a.Problem
	case a.Trusted:
		return nil
	}
	e := ops.Errorf(workspace.Untrusted, "The folder's owner can review and allow it with `tandem trust`.", "the action %s is untrusted on this machine", a.Name)
	if e.Path = a.Path; a.edited != "" {
		e.Message += ", since " + a.edited + " has changed"
	}
	return e
}

func (c *Catalog) problems() workspace.Warnings {
	warnings := slices.Clone(c.Warnings)
	for _, a := range c.Actions {
		if a.Problem != nil {
			warnings = append(warnings, warningOf(a.Problem))
		}
	}
	return warnings
}

func problem(name string, line int, fix, format string, args ...any) *workspace.Error {
	e := ops.Errorf(workspace.Invalid, fix, format, args...)
	e.Path, e.Line = name, line
	return e
}

func warningOf(e *workspace.Error) workspace.Warning {
	return workspace.Warning{Type: "invalid_action", Severity: "error", Path: e.Path, Line: e.Line, Message: e.Message, SuggestedFix: e.SuggestedFix}
}
