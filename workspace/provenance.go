package workspace

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/internal/stamp"
)

// stamped returns the file that d becomes. Whatever provenance the writer sent
// is replaced. If nothing but that would change, it returns current.
func (a attempt) stamped(actor Actor, t target, current *diskFile, d *draft) (*diskFile, error) {
	a.Workspace = a.unlimited
	next := identify(t.name, d.content)
	if d.exact || next.Version == current.Version || t.ignored || actor.name == systemName || !a.ruleOf(t.name).stamps || checkContent(next) != nil {
		return next.parsed(), nil
	}
	text, isText := document.ReadText(d.content)
	plain := stamp.Single(text.Plain)
	sent, canHold := stamp.Read(plain)
	if !isText || !canHold && plain == text.Plain {
		return next.parsed(), nil
	}
	s := stamp.Stamp{Modified: stamp.Now(actor.String(), time.Now())}
	if s.Created = s.Modified; current.exists() {
		s.Created = a.creationMark(current, sent.Created)
	}
	if sent.Created.By != "" && sent.Created.By != s.Created.By || sent.Created.At != "" && sent.Created.At != s.Created.At {
		d.warnings = append(d.warnings, provenanceWarning(t.name))
	}
	old, _ := document.ReadText(current.content)
	if current.exists() && !current.oversized && old.Form == text.Form && old.LineEnd() == text.LineEnd() && stamp.Alike(old.Plain, plain) {
		return current, nil
	}
	content, err := respell(t.name, text, stamp.Apply(plain, s))
	if err != nil {
		return nil, err
	}
	return describe(t.name, content), nil
}

// creationMark is what the file says of its creation, and a writer cannot change.
func (a attempt) creationMark(current *diskFile, sent stamp.Mark) stamp.Mark {
	const maxBrokenVersions = 20
	s, readable := creationOf(current)
	// If the frontmatter is broken, or has lost the keys, the last version that was whole decides.
	lost := !readable || s.Created == stamp.Mark{} && sent != stamp.Mark{}
	if !lost && !a.contradicts(current.Path, s.Created) {
		return s.Created
	}
	life := a.lifeOf(current.Path)
	for i := len(life) - 1; lost && i >= max(len(life)-maxBrokenVersions, 0); i-- {
		content, held := a.earlier(current.Path, life[i].Version)
		s, readable = stampOf(content)
		lost = !held || !readable || life[i].Version == current.Version
	}
	// The keys may have been written while the file had a name that gets no stamp.
	if len(life) > 0 && life[0].Kind == history.Add && life[0].Attribution == string(Exact) && s.Created.By != "" && s.Created.By != life[0].Actor &&
		!slices.ContainsFunc(life, func(r *history.Record) bool { return r.Via != "" || cameFromElsewhere(r) }) {
		return stamp.Now(life[0].Actor, life[0].Time)
	}
	return s.Created
}

// contradicts reports whether the journal may know another creator. It spares most writes a reading of the file's whole life.
func (w *Workspace) contradicts(name string, created stamp.Mark) bool {
	if created.By == "" {
		return false
	}
	for r := range w.history.BackwardIf(name, func(r *history.Record) bool { return creates(r) && r.Actor != systemName }) {
		return r.Attribution == string(Exact) && r.Actor != created.By
	}
	return true
}

// creationOf is stampOf for Created alone. Where that stands as Tandem wrote it, the fields that are parsed already will do.
func creationOf(file *diskFile) (s stamp.Stamp, ok bool) {
	by, at := document.Member(file.Frontmatter, "created_by"), document.Member(file.Frontmatter, "created_at")
	if len(by) > 2 && len(at) > 2 && by[0] == '"' && at[0] == '"' && bytes.HasPrefix(file.content, []byte("---\n")) {
		s.Created = stamp.Mark{By: document.Scalar(by), At: document.Scalar(at)}
		if s.Created == s.Created.Normal() && bytes.Contains(file.content, []byte("\ncreated_by: "+s.Created.By+"\ncreated_at: "+s.Created.At+"\n")) {
			return s, true
		}
	}
	return stampOf(file.content)
}

func stampOf(content []byte) (s stamp.Stamp, ok bool) {
	if text, isText := document.ReadText(content); isText {
		return stamp.Read(text.Plain)
	}
	return s, false
}

// lifeOf returns the changes that gave the file at name its bytes, from its creation on. Tandem's own stamps are left out.
func (w *Workspace) lifeOf(name string) []*history.Record {
	life := slices.DeleteFunc(w.history.Versions(name), func(r *history.Record) bool { return r.Actor == systemName })
	for i, r := range slices.Backward(life) {
		if creates(r) {
			return life[i:]
		}
	}
	return life
}

// creates is false for a file that is only brought back.
func creates(r *history.Record) bool { return r.Kind == history.Add && !bringsBack(r) }

func bringsBack(r *history.Record) bool {
	return r.Via == string(ViaUndo) || r.Via == string(ViaRestore)
}

// lastEdit returns the change that gave the file at name its text, or nil.
func (w *Workspace) lastEdit(name string) *history.Record {
	for r := range w.history.Backward(name) {
		if (r.Rewrites() || r.Kind == history.Unlink) && r.Actor != systemName {
			return r
		}
	}
	return nil
}

// authorsOf names who created and who last changed the version that r records. The
// journal knows nothing of a file from before Tandem came, or from another machine, so its stamp decides.
func (w *Workspace) authorsOf(name string, r *history.Record) (creator, modifier string) {
	w = w.unlimited
	var s stamp.Stamp
	if cameFromElsewhere(r) && document.IsMarkdown(name) {
		content, _ := w.earlier(name, r.Version)
		s, _ = stampOf(content)
	}
	return cmp.Or(s.Created.By, r.Actor), cmp.Or(s.Modified.By, r.Actor)
}

func cameFromElsewhere(r *history.Record) bool {
	return r.Snapshot || r.Actor == gitName || r.Via == string(ViaSync)
}

// originOf returns the changes that created the file at name and gave it its text, as of version, or nils.
func (w *Workspace) originOf(name, version string) (itsCreation, itsEdit *history.Record) {
	found := false
	for r := range w.history.BackwardIf(name, func(r *history.Record) bool { return r.Rewrites() && (itsEdit == nil || creates(r)) }) {
		if found = found || r.Version == version; !found {
			continue
		}
		if itsEdit == nil && r.Actor != systemName {
			itsEdit = r
		}
		if itsCreation == nil && creates(r) {
			itsCreation = r
		}
		if itsEdit != nil && itsCreation != nil {
			return itsCreation, itsEdit
		}
	}
	if versions := w.history.Versions(name); found && len(versions) > 0 {
		return cmp.Or(itsCreation, versions[0]), cmp.Or(itsEdit, versions[0])
	}
	return nil, nil
}

func (w *Workspace) authors(file *diskFile) (creator, modifier string) {
	created, edited := w.originOf(file.Path, file.Version)
	if edited == nil {
		return "", ""
	}
	creator, _ = w.authorsOf(file.Path, created)
	_, modifier = w.authorsOf(file.Path, edited)
	return creator, modifier
}

// personWrote reports whether a person had a hand in the file at name. Of a file that history does not know, it assumes so.
func (w *Workspace) personWrote(name string) bool {
	w = w.unlimited
	life := w.lifeOf(name)
	return len(life) == 0 || bringsBack(life[0]) || slices.ContainsFunc(life, func(r *history.Record) bool {
		if !r.Snapshot {
			return !spell.IsAgent(r.Actor)
		}
		content, _ := w.earlier(name, r.Version)
		s, _ := stampOf(content)
		return !spell.IsAgent(s.Modified.By) || isPerson(s.Created.By)
	})
}
