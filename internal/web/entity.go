package web

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

type entity struct {
	index.Entity
	// Main is the file that has its fields, if any.
	Main string
}

func typeURL(name string) string { return "/types/" + url.PathEscape(name) }

func (v *visit) entities(args ops.EntitiesArgs, fields ...string) (*workspace.EntityList, error) {
	return ops.Run[workspace.EntityList](v.request.Context(), v.table, v.call.WithFields(fields...), "entities", args)
}

// entityAt returns nil if the directory is no entity, or it is too early to tell.
func (v *visit) entityAt(dir string) *entity {
	if !v.status.Ready || !strings.Contains(dir, "/") {
		return nil
	}
	list, err := v.entities(ops.EntitiesArgs{At: dir}, "file.main")
	if err != nil || len(list.Entities) == 0 {
		return nil
	}
	return &entity{Entity: list.Entities[0], Main: document.Field(list.Values[0], "file.main")}
}

type entityType struct {
	Name string
	// Dir is where its entities are, if it has any.
	Dir   string
	Table *table
}

func (v *visit) entityType() (_ screen, err error) {
	t := &entityType{Name: v.request.PathValue("type")}
	if !v.status.Ready {
		return v.indexing(t.Name, ""), nil
	}
	t.Table, err = v.tableOf("item", "file.title", func(selection ops.SelectionArgs, page ops.PageArgs) (rows []row, _ int, _ string, _ workspace.Warnings, _ error) {
		list, err := v.entities(ops.EntitiesArgs{Type: t.Name, SelectionArgs: selection, PageArgs: page}, append(slices.Clip(rowFields), "frontmatter")...)
		if err != nil {
			return nil, 0, "", nil, err
		}
		if i := slices.IndexFunc(list.Warnings, func(w workspace.Warning) bool { return w.Type == "unknown_type" }); i >= 0 {
			return nil, 0, "", nil, ops.Errorf(workspace.NotFound, list.Warnings[i].SuggestedFix, "%s", list.Warnings[i].Message)
		}
		for i, e := range list.Entities {
			r := rowOf(e.Path, list.Values[i])
			r.Name, r.Title, r.IsEntity, r.fields = e.Title, "", true, document.Member(list.Values[i], "frontmatter")
			rows, t.Dir = append(rows, r), path.Dir(e.Path)
		}
		return rows, list.Total, list.Next, list.Warnings, nil
	})
	if err != nil {
		return screen{}, err
	}
	return screen{Title: t.Name, Template: "type", Data: t}, nil
}

// indexing stands in for a screen that needs the index. The page fetches itself again until that is ready.
func (v *visit) indexing(title, section string) screen {
	return screen{Title: title, Section: section, Template: "indexing", Data: v.status.Indexing}
}
