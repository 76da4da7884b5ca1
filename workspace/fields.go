package workspace

import (
	"cmp"
	"encoding/json"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/where"
)

// fieldSet is a file, or an entity with its main file, as a query sees it.
type fieldSet struct {
	w      *Workspace
	file   index.File
	entity *index.Entity
	// object is the file's own fields, once they are loaded.
	object   json.RawMessage
	isLoaded bool
}

func (f *fieldSet) path() string {
	if f.entity != nil {
		return f.entity.Path
	}
	return f.file.Path
}

func (f *fieldSet) own() json.RawMessage {
	if !f.isLoaded {
		var tooLarge bool
		if f.object, tooLarge = f.file.Fields(); tooLarge {
			f.object, _ = document.Fields(f.file.Path, f.w.peekText(f.file.Path))
		}
		f.isLoaded = true
	}
	return f.object
}

// The fields that every file has. Its own keys come before those in fileFacts, but cannot pose as one in ruledFields.
var (
	ruledFields = []string{"path", "tags", "created_by", "created_at", "last_modified_by", "last_modified_at"}
	fileFacts   = []string{"title", "name", "dir", "ext", "size", "modified", "version", "entity", "type", "id", "file", "frontmatter"}
	plainFacts  = fileFacts[:len(fileFacts)-2]
)

func (f *fieldSet) get(name string) any {
	switch name {
	case "path":
		return f.path()
	case "tags":
		file := f.file
		if _, tooLarge := file.Fields(); tooLarge {
			file.Frontmatter = f.own()
		}
		return where.Tags(file.Tags())
	case "created_by", "created_at", "last_modified_by", "last_modified_at":
		return f.provenance(name)
	}
	if raw := document.Member(f.own(), name); raw != nil {
		return where.Decode(raw)
	}
	return f.fact(name)
}

// reach is get for a name such as author.name.
func (f *fieldSet) reach(name string) any {
	first, rest, isNested := strings.Cut(name, ".")
	if !isNested || document.Member(f.own(), name) != nil {
		return f.get(name)
	}
	if first == "file" && slices.Contains(plainFacts, rest) && document.Member(f.own(), first) == nil {
		return f.fact(rest) // without working out all the others
	}
	value := f.get(first)
	for key := range strings.SplitSeq(rest, ".") {
		value = where.Member(value, key)
	}
	return value
}

func (f *fieldSet) fact(name string) any {
	text := ""
	switch name {
	case "title":
		if text = f.file.Title; f.entity != nil {
			text = f.entity.Title
		}
	case "name":
		text = path.Base(f.path())
	case "dir":
		text = path.Dir(f.path())
	case "ext":
		text = strings.TrimPrefix(path.Ext(f.file.Path), ".")
	case "version":
		text = f.file.Version
	case "entity", "type", "id":
		text = f.w.policy.Load().types.Of(cmp.Or(f.file.Path, f.path()+"/-"))
		kind, id, _ := strings.Cut(text, "/")
		text = map[string]string{"entity": text, "type": kind, "id": id}[name]
	case "size":
		return int(f.file.Stat.Size)
	case "modified":
		if f.file.Path != "" {
			return jsonTime(f.file.Stat.ModTime).Local()
		}
	case "frontmatter":
		return where.Decode(f.own())
	case "file":
		facts := map[string]any{"path": f.path()}
		for _, fact := range plainFacts {
			facts[fact] = f.fact(fact)
		}
		if f.entity != nil && f.file.Path != "" {
			facts["main"] = f.file.Path
		}
		return facts
	}
	if text == "" {
		return nil
	}
	return text
}

// provenance is what Read reports: the journal's word, and the stamp's for what came from elsewhere.
func (f *fieldSet) provenance(key string) any {
	created, edited := f.w.originOf(f.file.Path, f.file.Version)
	r := edited
	if strings.HasPrefix(key, "created") {
		r = created
	}
	if r == nil {
		return nil
	}
	if stamped := f.stampIn(r, key); stamped != "" {
		return stamped
	}
	switch {
	case strings.HasSuffix(key, "_by"):
		return r.Actor
	case r.Snapshot:
		return jsonTime(r.ModTime).Local()
	}
	return r.When().Local()
}

func (f *fieldSet) stampIn(r *history.Record, key string) string {
	if !cameFromElsewhere(r) || !document.IsMarkdown(f.file.Path) {
		return ""
	}
	fields := f.file.Frontmatter
	if r.Version != f.file.Version {
		content, _ := f.w.earlier(f.file.Path, r.Version)
		fields = index.Describe(f.file.Path, content).Frontmatter
	}
	return document.Field(fields, key)
}
