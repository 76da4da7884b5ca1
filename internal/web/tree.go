package web

import (
	"path"
	"slices"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	// smallFolder is the number of files up to which the whole tree is shown open.
	smallFolder = 60
	// maxTreeEntries is the most that one directory shows in the tree; its own page has the rest.
	maxTreeEntries = 300
)

type treeDir struct {
	Path string
	// Open directories are listed. The script asks for more with ?open=PATH.
	Open  bool
	Dirs  []*treeDir
	Files []treeFile
	More  bool
}

type treeFile struct {
	Path    string
	Current bool
}

func (v visit) tree(p page) *treeDir {
	small := p.Status.Ready && p.Status.Files <= smallFolder
	var fill func(name string) *treeDir
	fill = func(name string) *treeDir {
		dir := &treeDir{Path: name, Open: small || name == "." || slices.Contains(p.Crumbs, name) || slices.Contains(v.query["open"], name)}
		if !dir.Open {
			return dir
		}
		listing, err := v.list(name, ops.PageArgs{Limit: maxTreeEntries})
		if err != nil {
			return dir // it has just gone, and the event for that is on its way
		}
		dir.More = listing.Truncated || len(listing.Dirs) > maxTreeEntries
		for _, child := range listing.Dirs[:min(len(listing.Dirs), maxTreeEntries)] {
			dir.Dirs = append(dir.Dirs, fill(child))
		}
		for _, file := range listing.Files {
			if path.Dir(file.Path) == name {
				dir.Files = append(dir.Files, treeFile{Path: file.Path, Current: file.Path == p.Path})
			}
		}
		return dir
	}
	return fill(".")
}

func (v visit) list(name string, part ops.PageArgs) (*workspace.Listing, error) {
	return ops.Run[workspace.Listing](v.ctx, v.table, v.call, "ls", ops.LsArgs{Path: name, PageArgs: part})
}
