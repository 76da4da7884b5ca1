package workspace

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/spell"
)

const defaultMain = "index.md"

// EntitiesRequest asks for the entities of one type, or with none for all.
type EntitiesRequest struct {
	Type string
	Page
	Selection
	// At, if set, asks only for the entity that is this directory.
	At string
}

// EntityList is sorted by path, unless the request says otherwise.
type EntityList struct {
	Entities []index.Entity `json:"entities"`
	Selected
	Cut
	Warnings Warnings `json:"warnings"`
}

// Entities sees every write that finished before it began.
func (w *Workspace) Entities(ctx context.Context, req EntitiesRequest) (*EntityList, error) {
	selector, err := newSelector(req.Selection, req.Page)
	if err != nil {
		return nil, err
	}
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	types := w.policy.Load().types
	entities := w.entitiesAt(types, req.At)
	list := &EntityList{Entities: []index.Entity{}, Warnings: w.listingWarnings()}
	if req.Type != "" {
		known := typeNames(w.typesShown(types), entities)
		wanted, _ := types.Lookup(path.Clean(req.Type))
		entities = slices.DeleteFunc(entities, func(e index.Entity) bool { return e.Type != wanted.Name })
		if !slices.Contains(known, wanted.Name) && req.At == "" {
			list.Warnings = append(list.Warnings, unknownTypeWarning(req.Type, known))
		}
	}
	all := w.withMainFiles(types, entities)
	if err := w.checkFields(ctx, req.Fields, all); err != nil {
		return nil, err
	}
	if all, _, list.Cut, list.Selected, err = selector.run(ctx, all); err != nil {
		return nil, err
	}
	for _, item := range all {
		list.Entities = append(list.Entities, *item.entity)
	}
	list.Warnings = append(selector.warnings, list.Warnings...)
	return list, nil
}

func (w *Workspace) entitiesAt(types index.Types, dir string) []index.Entity {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	if dir == "" {
		return w.entitiesShown(types, w.index.Entities(types))
	} else if entity, ok := w.index.Entity(types, path.Clean(dir)); ok {
		return w.entitiesShown(types, []index.Entity{entity})
	}
	return nil
}

func (w *Workspace) withMainFiles(types index.Types, entities []index.Entity) []*fieldSet {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	all := make([]*fieldSet, len(entities))
	for i, e := range entities {
		t, _ := types.At(e.Path)
		var main index.File
		if name := w.indexOfEntity(e.Path).Main(t, e.Path); w.reads(name) {
			main, _ = w.index.File(name)
		}
		all[i] = &fieldSet{w: w, file: main, entity: &entities[i]}
	}
	return all
}

func typeNames(types index.Types, entities []index.Entity) (names []string) {
	for _, t := range types {
		names = append(names, t.Name)
	}
	for _, e := range entities {
		names = append(names, e.Type)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func unknownTypeWarning(name string, known []string) Warning {
	warning := Warning{
		Type: "unknown_type", Severity: index.SeverityWarning,
		Message: fmt.Sprintf("there is no type %q", name), SuggestedFix: "`tandem new TYPE ID` makes the first entity of a type.",
	}
	if len(known) > 0 {
		warning.SuggestedFix = fmt.Sprintf("The nearest is %s. Choose from: %s.", spell.Nearest(name, known), spell.List(known))
	}
	return warning
}

// NewEntityRequest names an entity to create.
type NewEntityRequest struct {
	Type, ID string
	// Title is the ID if empty.
	Title string
}

// NewEntityResult is the entity, and the main file that it starts with.
type NewEntityResult struct {
	index.Entity
	Status   Outcome  `json:"status"`
	Main     string   `json:"main"`
	Version  string   `json:"version"`
	Warnings Warnings `json:"warnings"`
}

// NewEntity makes an entity's directory and its main file, which is the type's
// or else index.md. It never touches a directory that has anything in it.
func (w *Workspace) NewEntity(ctx context.Context, actor Actor, req NewEntityRequest) (*NewEntityResult, error) {
	if err := w.checkFolder(); err != nil {
		return nil, err
	}
	types := w.policy.Load().types
	t, ok := types.Lookup(path.Clean(req.Type))
	if ok && !w.leadsThrough(t.Dir) { // where a type keeps its entities is not for all to know
		return nil, w.errOutside(path.Join(req.Type, req.ID))
	} else if !ok {
		return nil, errorf(Invalid, "%q is not a type", req.Type).fix("Use %s.", strings.Join(append(typeNames(w.typesShown(types), nil), "the name of a top-level directory"), ", or "))
	}
	dir := path.Join(t.Dir, req.ID)
	if _, ok := types.At(dir); !ok || path.Base(dir) != req.ID || strings.Contains(req.ID, `\`) {
		return nil, errorf(Invalid, "%q cannot be an id in %s", req.ID, t.Dir).fix("Use one directory name that does not start with a dot, such as moby_dick.")
	}
	title, main := cmp.Or(req.Title, req.ID), cmp.Or(t.Main, defaultMain)
	written, err := w.rewrite(ctx, actor, rewrite{
		verb: "new", name: path.Join(dir, main), outline: true,
		produce: plainly(func(a attempt, current *diskFile) ([]byte, error) {
			if entries, _ := a.fs.ReadDir(dir); len(entries) > 0 || current.exists() {
				return nil, errorf(Exists, "%s already exists", dir).at(dir).fix("Choose another id, or see it with `tandem ls %s`.", quote(dir))
			}
			return mainFileContent(main, title), nil
		}),
	})
	if err != nil {
		return nil, err
	}
	return &NewEntityResult{
		Entity: index.Entity{Type: t.Name, ID: req.ID, Path: dir, Title: title},
		Status: Created, Main: written.Path, Version: written.Version, Warnings: written.Warnings,
	}, nil
}

func mainFileContent(name, title string) []byte {
	fields := struct {
		Title string `json:"title" yaml:"title"`
	}{title}
	// Neither encoder can fail on one string.
	switch {
	case document.IsMarkdown(name):
		block, _ := yaml.Marshal(fields)
		return fmt.Appendf(nil, "---\n%s---\n", block)
	case document.IsJSON(name):
		object, _ := json.MarshalIndent(fields, "", "  ")
		return append(object, '\n')
	}
	return nil
}
