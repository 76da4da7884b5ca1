package action

import (
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/trust"
	"github.com/tandem/tandem/workspace"
)

// role is what a file in actions/ is for.
type role int

const (
	// asHelper is any file that is neither of the others. Every action may load it.
	asHelper role = iota
	asProgram
	asManifest
)

// The keys of the ledger are these, and a path.
var keyPrefixes = map[role]string{asHelper: "helper ", asProgram: "action ", asManifest: "manifest "}

func (f *file) item() trust.Item {
	item := trust.Item{Key: keyPrefixes[f.role] + f.name, Text: f.trusted}
	switch f.role {
	case asProgram:
		item.What = "run the action " + nameOf(f.name) + " (" + f.name + ")"
	case asManifest:
		item.What = "go by " + f.name
	case asHelper:
		item.What = "let actions load " + f.name
	}
	return item
}

// Ask is an ops.Asker.
func Ask(ws *workspace.Workspace) (items []trust.Item) {
	c := Read(PlaceOf(ws))
	for _, a := range c.Actions {
		for _, f := range a.own {
			items = append(items, f.item())
		}
	}
	for _, f := range c.files {
		if f.role == asHelper && len(c.Actions) > 0 {
			items = append(items, f.item())
		}
	}
	if settings, err := config.Parse(ws.Settings()); err == nil {
		for _, name := range slices.Sorted(maps.Keys(settings.Types)) {
			if t := settings.Types[name]; t.Validator != "" {
				items = append(items, validatorItem(name, t))
			}
		}
	}
	return items
}

// judge sets Trusted. A new file withdraws nothing, since it is not in the copy that runs.
func (c *Catalog) judge() {
	present := map[string]trust.Item{}
	for _, f := range c.files {
		item := f.item()
		present[item.Key] = item
	}
	var edited []trust.Item
	for _, item := range c.ledger.Items() {
		if now, ok := present[item.Key]; !ok || now.Text != item.Text {
			edited = append(edited, item)
		}
	}
	for _, a := range c.Actions {
		if _, isKnown := c.ledger.Text(a.program.item().Key); isKnown {
			a.edited = a.firstEdited(edited, c.ledger)
			a.Trusted = a.edited == ""
		}
	}
}

// firstEdited returns a file that the action relies on and that is not as it was trusted, or "".
func (a *Action) firstEdited(edited []trust.Item, ledger trust.Ledger) string {
	for _, f := range a.own {
		if !ledger.Allows(f.item()) {
			return f.name
		}
	}
	for _, item := range edited {
		switch prefix, name, _ := strings.Cut(item.Key, " "); prefix + " " {
		case keyPrefixes[asHelper]:
			return name
		case keyPrefixes[asManifest]:
			if slices.Contains(manifestNames(a), name) {
				return name
			}
		case keyPrefixes[asProgram]:
			if strings.Contains(a.program.text, name) { // by that path it would run the other as it is now
				return name
			}
		}
	}
	return ""
}
