package workspace

import (
	"encoding/json"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/conflicts"
	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/thread"
)

// entityDir is an entity's directory and type, or with the zero value none.
type entityDir struct{ dir, kind string }

func entityAbove(types index.Types, name string) entityDir {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if t, ok := types.At(dir); ok {
			return entityDir{dir, t.Name}
		}
	}
	return entityDir{}
}

// surveyOf sums up the index below dir. It holds the index for one directory at a
// time, and only to copy from it, so that no write waits for it.
func (w *Workspace) surveyOf(dir string) *contextmd.Survey {
	type entry struct {
		name        string
		frontmatter []byte
	}
	p, survey := w.policy.Load(), contextmd.NewSurvey(dir)
	var entries []entry
	var visit func(dir string, entity entityDir)
	visit = func(dir string, entity entityDir) {
		if t, ok := p.types.At(dir); ok {
			entity = entityDir{dir, t.Name}
		}
		entries = entries[:0]
		w.indexMu.RLock()
		for file := range w.index.Files(dir, false) {
			entries = append(entries, entry{file.Path, file.Frontmatter})
		}
		children := slices.Collect(w.index.Dirs(dir, false))
		w.indexMu.RUnlock()
		for _, e := range entries {
			if file, counts := p.surveyed(e.name, e.frontmatter, entity); counts && w.reads(e.name) {
				survey.Add(file)
			}
		}
		for _, child := range children {
			if w.leadsThrough(child) {
				visit(child, entity)
			}
		}
	}
	visit(dir, entityDir{})
	return survey
}

func (p *policy) surveyed(name string, frontmatter []byte, entity entityDir) (file contextmd.File, counts bool) {
	if p.rules.Ephemeral(name) || thread.In(name) { // the first do not travel with git, and the brief tells of threads by itself
		return file, false
	}
	if original, isPlaceholder := pathrule.StandsFor(name); isPlaceholder {
		name = original
	}
	file = contextmd.File{Path: name, Entity: entity.dir, Type: entity.kind}
	_, file.IsCopy = conflicts.OriginalOf(name)
	// A context.md that told of its own stamp would need a second write after each edit.
	if frontmatter == nil || generated.In(name) {
		return file, true
	}
	var values [3]json.RawMessage
	document.FindMembers(frontmatter, []string{"last_modified_by", "last_modified_at", "created_by"}, values[:])
	if by := document.Scalar(values[0]); by != "" {
		file.ModifiedBy, file.ModifiedAt = by, stamp.Mark{At: document.Scalar(values[1])}.Normal().At
		file.Refined = isPerson(by) && spell.IsAgent(document.Scalar(values[2]))
	}
	return file, true
}

// contextDir returns the directory of the entity "TYPE/ID", or for "" the root. The entity's path will do too.
func (w *Workspace) contextDir(entity string) (string, error) {
	if err := w.checkFolder(); err != nil || entity == "" {
		return ".", err
	}
	types := w.policy.Load().types
	kind, id := path.Split(path.Clean(entity))
	if t, ok := types.Lookup(path.Clean(kind)); ok && kind != "" {
		dir := path.Join(t.Dir, id)
		found, err := w.locate(dir)
		if _, isEntity := types.At(dir); err == nil && isEntity && found.name == dir && found.isDir() && !found.ignored {
			return dir, nil
		}
	}
	return "", w.errNoEntity(entity, types)
}

func (w *Workspace) errNoEntity(name string, types index.Types) error {
	const listed = 10
	var names []string
	w.indexMu.RLock()
	for _, e := range w.entitiesShown(types, w.index.Entities(types)) {
		names = append(names, e.Type+"/"+e.ID)
	}
	w.indexMu.RUnlock()
	e, advice := errorf(NotFound, "there is no entity %q", name), "Name one as TYPE/ID. `tandem entities` lists them, and `tandem new TYPE ID` makes one."
	switch {
	case len(names) == 0:
		return e.fix("%s", advice)
	case len(names) > listed:
		return e.fix("The nearest is %s. %s", spell.Nearest(name, names), advice)
	}
	return e.fix("The nearest is %s. Choose from: %s.", spell.Nearest(name, names), strings.Join(names, ", "))
}
