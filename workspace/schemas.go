package workspace

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/schema"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/watcher"
)

// schemas holds the compiled ones, by path.
type schemas struct {
	mu     sync.Mutex
	loaded map[string]*loadedSchema
}

type loadedSchema struct {
	*schema.Schema
	// broken is set instead if it cannot be used.
	broken *Warning
	// sources are the files that it was made from, as they were then.
	sources map[string]watcher.Stat
	// asked are the paths that it names, also those that are missing, and where they lead.
	asked []string
}

func schemaPath(t config.Type) string { return path.Clean(strings.ReplaceAll(t.Schema, `\`, "/")) }

func (w *Workspace) schemaOf(t config.Type) *loadedSchema {
	w = w.unlimited
	name := schemaPath(t)
	w.schemas.mu.Lock()
	defer w.schemas.mu.Unlock()
	if s := w.schemas.loaded[name]; s != nil && s.broken == nil && w.areUnchanged(s.sources) {
		return s
	}
	s := &loadedSchema{sources: map[string]watcher.Stat{}}
	var err error
	if s.Schema, err = schema.Compile(name, func(name string) (json.RawMessage, error) { return w.readSchema(name, s) }); err != nil {
		s.broken = &Warning{
			Type: "invalid_schema", Severity: index.SeverityError, Path: name, Line: 1,
			Message: "the schema cannot be used, so nothing is checked against it: " + err.Error(), SuggestedFix: "Correct it, or `types` in tandem.yaml.",
		}
		if syntax, ok := errors.AsType[*document.SyntaxError](err); ok && len(s.sources) == 1 {
			s.broken.Line = max(syntax.Line, 1)
		}
	}
	if w.schemas.loaded == nil {
		w.schemas.loaded = map[string]*loadedSchema{}
	}
	w.schemas.loaded[name] = s
	return s
}

func (w *Workspace) areUnchanged(files map[string]watcher.Stat) bool {
	for name, stat := range files {
		if info, err := w.fs.Stat(name); err != nil || stat.Unsure || !stat.Same(watcher.StatOf(info)) {
			return false
		}
	}
	return true
}

func (w *Workspace) readSchema(name string, s *loadedSchema) (json.RawMessage, error) {
	t, err := w.locate(name)
	if s.asked = append(s.asked, name, cmp.Or(t.name, name)); err != nil {
		return nil, err
	} else if t.info == nil {
		return nil, errNotFound(name)
	}
	s.sources[name] = watcher.StatOf(t.info)
	if !document.IsYAML(name) {
		name += ".json"
	}
	return document.Fields(name, w.peekText(t.name))
}

// typeBinding returns the type whose schema applies to name, which is so if that is an entity's main file. The caller holds a lock on the index.
func (w *Workspace) typeBinding(name string, arriving ...string) (_ config.Type, ok bool) {
	p := w.policy.Load()
	for dir := path.Dir(name); dir != "." && len(p.types) > 0; dir = path.Dir(dir) {
		if t, isEntity := p.types.At(dir); isEntity {
			declared := p.settings.Types[t.Name]
			return declared, declared.Schema != "" && w.index.Main(t, dir, arriving...) == name
		}
	}
	return config.Type{}, false
}

// violations are those of a main file with that content.
func (s *loadedSchema) violations(t config.Type, name string, content []byte) (warnings Warnings) {
	text, _ := document.ReadText(content)
	fields, err := document.Fields(name, text.Plain)
	if s.broken != nil || fields == nil && err == nil {
		return nil
	}
	warning := Warning{
		Type: "schema_violation", Severity: index.SeverityError, Path: name, Line: 1,
		SuggestedFix: fmt.Sprintf("Make the fields fit the schema, which `tandem read %s` shows.", quote(schemaPath(t))),
	}
	if syntax, ok := errors.AsType[*document.SyntaxError](err); ok {
		warning.Line, warning.Message = max(syntax.Line, 1), unparsed+syntax.Reason
		return Warnings{warning}
	}
	for _, v := range s.Check(fields, stamp.Keys[:]) {
		warning.Line, warning.Message = document.LineOf(name, text.Plain, v.At), v.String()
		warnings = append(warnings, warning)
	}
	return warnings
}

// toldOfSchema keeps a schema's words from a handle that reads only some of its files.
// Whoever edits one of those could otherwise have any file quoted, by a $ref.
func (w *Workspace) toldOfSchema(s *loadedSchema, warnings Warnings) Warnings {
	if n := len(w.readable(s.asked)); n == 0 || n == len(s.asked) || len(warnings) == 0 || strings.HasPrefix(warnings[0].Message, unparsed) {
		return warnings
	}
	bare := warnings[0]
	if bare.Message = "the fields do not fit"; s.broken != nil {
		bare.Message = "the schema cannot be used"
	}
	bare.Message += fmt.Sprintf("; the reason is not shown, since %s draws on a file that %s cannot read", s.asked[0], w.limit.Actor())
	bare.SuggestedFix = askForAccess
	return Warnings{bare}
}

const unparsed = "the fields do not parse: "

// checkSchema refuses content for name that breaks its schema in a way that current
// does not. So a file that is invalid already can be added to, and corrected a step at a time.
func (a attempt) checkSchema(name string, current *diskFile, content []byte, arriving ...string) error {
	t, ok := a.typeBinding(name, append(arriving, name)...)
	if !ok || a.hidden(name, false) {
		return nil
	}
	s := a.schemaOf(t)
	added := s.violations(t, name, content)
	if len(added) > 0 && current.exists() {
		known := s.violations(t, current.Path, current.content)
		added = slices.DeleteFunc(added, func(w Warning) bool {
			return slices.ContainsFunc(known, func(old Warning) bool { return old.Message == w.Message || strings.HasPrefix(old.Message, unparsed) })
		})
	}
	if len(added) == 0 {
		return nil
	} else if t.Main == "" && !a.synced {
		return errNeedsSync // another file may be the main one
	}
	added = a.toldOfSchema(s, added)
	var reasons []string
	for _, w := range added {
		reasons = append(reasons, w.Message)
	}
	e := errorf(Invalid, "%s would break the schema %s, and is left as it is: %s", name, schemaPath(t), strings.ReplaceAll(someOf(reasons), "\n", " ")).
		at(name).fix("%s", added[0].SuggestedFix)
	e.Line = added[0].Line
	return e
}

// checkArrivals is checkSchema for the files that a move makes main files.
func (a attempt) checkArrivals(entries []target, to string) error {
	byDir := map[string][]string{}
	arrival := func(entry target) string { return to + strings.TrimPrefix(entry.name, entries[0].name) }
	for _, entry := range entries {
		if !entry.isDir() {
			byDir[path.Dir(arrival(entry))] = append(byDir[path.Dir(arrival(entry))], arrival(entry))
		}
	}
	for _, entry := range entries {
		name := arrival(entry)
		siblings := slices.Clip(byDir[path.Dir(name)])
		t, isBound := a.typeBinding(name, siblings...)
		if !isBound || !entry.info.Mode().IsRegular() {
			continue
		}
		if old, wasBound := a.typeBinding(entry.name, entry.name); wasBound && old.Main == "" && !a.synced {
			return errNeedsSync // another file may have been the main one
		} else if wasBound && old.Schema == t.Schema {
			continue
		}
		if err := a.checkSchema(name, absent(name), []byte(a.peekText(entry.name)), siblings...); err != nil {
			return err
		}
	}
	return nil
}
