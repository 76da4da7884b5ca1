package gitsync

import (
	"cmp"
	"os"
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// versions is one thing as the two machines last agreed on it, and as each has it now.
type versions[T any] struct{ base, ours, theirs T }

func (v *versions[T]) each() map[string]*T {
	return map[string]*T{"base": &v.base, "ours": &v.ours, "theirs": &v.theirs}
}

// located is an entry, and where its tree has it.
type located struct {
	entry
	path string
}

// item is a file that the other side has changed.
type item struct {
	versions[located]
	// path is where it ends up.
	path   string
	result entry
	// sources give each side's bytes as a checkout would, and content the result's.
	sources versions[workspace.Source]
	content workspace.Source
	clash   *workspace.Clash
	// foreign is what history does not keep, and git itself must write.
	foreign bool
}

func (s *session) renames(base, side string) (map[string]string, error) {
	out, err := s.pipe("", "diff-tree", "-r", "-M75%", "--diff-filter=R", "-z", base, side)
	renames := map[string]string{}
	for _, c := range parseRaw(out) {
		renames[c.from] = c.path
	}
	return renames, err
}

// compare pairs up the files of three trees, following renames.
func (s *session) compare(ids versions[string]) (items []*item, trees versions[tree], err error) {
	for side, id := range ids.each() {
		if *trees.each()[side], err = s.readTree(*id); err != nil {
			return nil, trees, err
		}
	}
	ourMoves, err := s.renames(ids.base, ids.ours)
	if err != nil {
		return nil, trees, err
	}
	theirMoves, err := s.renames(ids.base, ids.theirs)
	if err != nil {
		return nil, trees, err
	}
	paired := map[string]bool{}
	pair := func(final string, at versions[string]) {
		paired[at.base], paired[at.ours], paired[at.theirs] = true, true, true
		it := &item{path: final, versions: versions[located]{
			located{trees.base[at.base], at.base}, located{trees.ours[at.ours], at.ours}, located{trees.theirs[at.theirs], at.theirs},
		}}
		if final != at.ours || it.theirs.entry != it.base.entry && it.theirs.entry != it.ours.entry {
			items = append(items, it)
		}
	}
	for from := range trees.base {
		switch ours, theirs := ourMoves[from], theirMoves[from]; {
		case theirs != "" && ours == theirs:
			pair(theirs, versions[string]{from, ours, theirs})
		case theirs != "" && trees.ours[from].exists() && !trees.ours[theirs].exists() && s.isVersioned(from) && s.isVersioned(theirs):
			pair(theirs, versions[string]{from, from, theirs})
		case ours != "" && trees.theirs[from].exists() && !trees.theirs[ours].exists():
			pair(ours, versions[string]{from, ours, from})
		}
	}
	for _, t := range []tree{trees.base, trees.theirs} {
		for gitPath := range t {
			if !paired[gitPath] {
				pair(gitPath, versions[string]{gitPath, gitPath, gitPath})
			}
		}
	}
	slices.SortFunc(items, func(a, b *item) int { return cmp.Compare(a.path, b.path) })
	return items, trees, nil
}

func (s *session) isVersioned(gitPath string) bool {
	name, inside := s.nameOf(gitPath)
	return inside && s.ws.StandingOf(name) == workspace.Versioned
}

// load exports the sides of the items that Tandem may read.
func (s *session) load(items []*item) error {
	wanted := map[string]tree{"base": {}, "ours": {}, "theirs": {}}
	for _, it := range items {
		name, inside := s.nameOf(it.path)
		if inside && s.ws.StandingOf(name) == workspace.Away {
			return ops.Errorf(workspace.NotDownloaded, "Nothing was merged. Download it, and sync again.", "the remote has changed %s, which is not downloaded here", name)
		}
		readable := it.base.isFileOrNone() && it.ours.isFileOrNone() && it.theirs.isFileOrNone() && (!inside || s.ws.StandingOf(name) != workspace.Protected)
		it.foreign = !readable || !s.isVersioned(it.path)
		for side, at := range it.each() {
			if readable && at.exists() {
				wanted[side][at.path] = at.entry
				*it.sources.each()[side] = func() ([]byte, error) { return os.ReadFile(s.scratch.path(side + "/" + at.path)) }
			}
		}
	}
	for side, files := range wanted {
		if err := s.scratch.export(s.git, side, files); err != nil {
			return err
		}
	}
	for _, it := range items {
		for side, at := range it.each() {
			if wanted[side][at.path].exists() && !isStorable(it.path, s.scratch.path(side+"/"+at.path)) {
				it.foreign, it.sources = true, versions[workspace.Source]{}
			}
		}
	}
	return nil
}

func isStorable(gitPath, exported string) bool {
	file, err := os.Open(exported)
	if err != nil {
		return true // reading it reports why
	}
	defer file.Close()
	head := make([]byte, document.KeySearchSize)
	n, _ := file.Read(head)
	info, err := file.Stat()
	return err == nil && info.Size() <= workspace.MaxFileSize && !document.IsPrivateKey(gitPath, head[:n])
}
