package index

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
)

// Entity is a directory that stands for one thing, such as a book.
type Entity struct {
	Type  string `json:"type"`
	ID    string `json:"id"`
	Path  string `json:"path"`
	Title string `json:"title"`
}

// Type is a kind of entity: each directory in Dir is one.
type Type struct {
	Name string
	Dir  string
	// Main is the file that gives an entity its title. It is optional.
	Main string
}

// Types are the declared kinds of entity. Every other top-level directory is a
// type of its own name, unless it is hidden.
type Types []Type

// in returns the type whose entities are the directories in dir.
func (types Types) in(dir string) (Type, bool) {
	if i := slices.IndexFunc(types, func(t Type) bool { return t.Dir == dir }); i >= 0 {
		return types[i], true
	}
	taken := slices.ContainsFunc(types, func(t Type) bool { return t.Name == dir })
	return Type{Name: dir, Dir: dir}, !taken && !strings.Contains(dir, "/") && !strings.HasPrefix(dir, ".")
}

// Lookup finds a type by its name, or else by its directory. An undeclared name
// stands for the top-level directory.
func (types Types) Lookup(name string) (Type, bool) {
	for _, matches := range []func(Type) bool{
		func(t Type) bool { return t.Name == name },
		func(t Type) bool { return t.Dir == name },
	} {
		if i := slices.IndexFunc(types, matches); i >= 0 {
			return types[i], true
		}
	}
	return types.in(name)
}

// At returns the type of the entity that the directory dir is, if it is one.
func (types Types) At(dir string) (Type, bool) {
	t, ok := types.in(path.Dir(dir))
	if !ok || strings.HasPrefix(path.Base(dir), ".") {
		return Type{}, false
	}
	// research/books holds the books; it is not itself a piece of research.
	return t, !slices.ContainsFunc(types, func(other Type) bool {
		return other.Dir == dir || strings.HasPrefix(other.Dir, dir+"/") && !slices.Contains(types, t)
	})
}

// Of returns "TYPE/ID" for the innermost entity that holds the file name, or "".
func (types Types) Of(name string) string {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if t, ok := types.At(dir); ok {
			return t.Name + "/" + path.Base(dir)
		}
	}
	return ""
}

// Entities lists every entity, by path.
func (x *Index) Entities(types Types) []Entity {
	homes := slices.Collect(x.Dirs(".", false))
	for _, t := range types {
		if strings.Contains(t.Dir, "/") {
			homes = append(homes, t.Dir)
		}
	}
	entities := []Entity{}
	for _, home := range homes {
		for dir := range x.Dirs(home, false) {
			if entity, ok := x.Entity(types, dir); ok {
				entities = append(entities, entity)
			}
		}
	}
	slices.SortFunc(entities, func(a, b Entity) int { return strings.Compare(a.Path, b.Path) })
	return entities
}

// Entity describes the directory dir, if it is an entity.
func (x *Index) Entity(types Types, dir string) (Entity, bool) {
	t, ok := types.At(dir)
	if !ok || !x.HasDir(dir) {
		return Entity{}, false
	}
	id := path.Base(dir)
	return Entity{Type: t.Name, ID: id, Path: dir, Title: cmp.Or(x.title(t, dir), id)}, true
}

// usualMains are the names that play the main file's part where a type names none.
func usualMains(dir string) []string {
	return []string{"index.md", "_index.md", "README.md", path.Base(dir) + ".md", "introduction.md", "notes.md"}
}

// title tries the main file, then the names that usually play its part.
func (x *Index) title(t Type, dir string) string {
	for _, name := range append([]string{t.Main}, usualMains(dir)...) {
		if file := x.entry(path.Join(dir, name)); file != nil && file.Title != "" {
			return file.Title
		}
	}
	file, _ := x.File(x.Main(Type{}, dir))
	return file.Title
}

// Main returns the path of the file that has the fields of the entity at dir, or "". It
// is the type's, else the first with a usual name, else an only note, else an only
// JSON file. Files that are arriving count as being there.
func (x *Index) Main(t Type, dir string, arriving ...string) string {
	if t.Main != "" {
		return path.Join(dir, t.Main)
	}
	for _, name := range usualMains(dir) {
		if name = path.Join(dir, name); x.entry(name) != nil || slices.Contains(arriving, name) {
			return name
		}
	}
	names := slices.DeleteFunc(slices.Clone(arriving), func(name string) bool { return parentOf(name) != dir || x.entry(name) != nil })
	for file := range x.Files(dir, false) {
		names = append(names, file.Path)
	}
	if len(names) > 1 { // giving an entity a context.md must not cost it its main file
		names = slices.DeleteFunc(names, generated.In)
	}
	for _, isKind := range []func(string) bool{document.IsMarkdown, document.IsJSON} {
		if ofKind := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !isKind(name) }); len(ofKind) == 1 {
			return ofKind[0]
		} else if len(ofKind) > 1 {
			break
		}
	}
	return ""
}
