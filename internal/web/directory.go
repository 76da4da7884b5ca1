package web

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

// shownDirs is how many subdirectories a directory's page shows at a time.
const shownDirs = 120

// directory is a directory's page, or an entity's.
type directory struct {
	*place
	Title string
	// Main is what is in the entity's main file.
	Main    *content
	Threads *fileThreads
	// Type is set if the directories in this one are entities.
	Type        string
	Dirs        []string
	MoreDirsURL string
	Table       *table
}

func (v *visit) directory(p *place) (_ screen, err error) {
	d := &directory{place: p, Title: path.Base(p.Path)}
	if p.Path == "." {
		d.Title = "Files"
	}
	if p.Entity != nil {
		if d.Title = p.Entity.Title; p.Entity.Main != "" {
			if main := v.locate(p.Entity.Main); main.Document != nil {
				d.Main, d.Threads = v.contentBelow(d.Title, main.Document), v.threadsOn(main.Document, false)
			}
		}
	}
	var dirs []string
	nameKey := "file.name"
	if p.Entity != nil {
		nameKey = "path"
	}
	d.Table, err = v.tableOf("file", nameKey, func(selection ops.SelectionArgs, page ops.PageArgs) ([]row, int, string, workspace.Warnings, error) {
		listing, rows, err := v.files(ops.LsArgs{Path: p.Path, Recursive: p.Entity != nil, SelectionArgs: selection, PageArgs: page})
		if err != nil {
			return nil, 0, "", nil, err
		}
		if dirs == nil {
			dirs = listing.Dirs
		}
		return rows, listing.Total, listing.Next, listing.Warnings, nil
	})
	if err != nil {
		return screen{}, err
	}
	if p.Entity == nil && len(dirs) > 0 {
		if first := v.entityAt(dirs[len(dirs)-1]); first != nil {
			d.Type = first.Type
		}
		d.showDirs(dirs, v.query.Get("folders"))
	}
	return screen{Title: d.Title, Template: "directory", Data: d}, nil
}

func (d *directory) showDirs(dirs []string, skip string) {
	words := strings.Fields(strings.ToLower(d.Table.Filter))
	dirs = slices.DeleteFunc(dirs, func(dir string) bool {
		return dir == thread.Dir || slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(strings.ToLower(path.Base(dir)), word) })
	})
	first, _ := strconv.Atoi(skip)
	if first < 0 || first >= len(dirs) {
		first = 0
	}
	if d.Dirs = dirs[first:min(first+shownDirs, len(dirs))]; first+shownDirs < len(dirs) {
		d.MoreDirsURL = d.Table.with("folders", strconv.Itoa(first+shownDirs))
	}
}

// files runs ls. Until the index is ready it asks for nothing that would wait for it.
func (v *visit) files(args ops.LsArgs) (listing *workspace.Listing, rows []row, err error) {
	call := v.call
	if v.status.Ready {
		call = call.WithFields(rowFields...)
	}
	if listing, err = ops.Run[workspace.Listing](v.request.Context(), v.table, call, "ls", args); err != nil {
		return nil, nil, err
	}
	for i, file := range listing.Files {
		r := row{Path: file.Path, Version: file.Version, At: file.Modified}
		if v.status.Ready {
			r = rowOf(file.Path, listing.Values[i])
		}
		// An entity's files are of different sorts, and have no columns in common.
		if r.Name = strings.TrimPrefix(file.Path, args.Path+"/"); !args.Recursive {
			r.fields = file.Frontmatter
		}
		if strings.EqualFold(r.Title, strings.TrimSuffix(path.Base(r.Name), path.Ext(r.Name))) {
			r.Title = ""
		}
		rows = append(rows, r)
	}
	return listing, rows, nil
}
