package gitsync

import (
	"cmp"
	"maps"
	"os"
	"path"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/config"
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

// settle decides an item's result. Of two sides that clash, the one that is
// already published takes the file, and this machine's becomes the conflict: so
// no edit leaves a file without its own machine saying so.
func (s *session) settle(it *item) (err error) {
	it.result, it.content = it.theirs.entry, it.sources.theirs
	if it.theirs.mode == it.base.mode && it.ours.exists() && it.theirs.exists() {
		it.result.mode = it.ours.mode
	}
	switch {
	case it.ours.id == it.base.id, it.ours.id == it.theirs.id:
		return nil
	case it.theirs.id == it.base.id:
		it.result.id, it.content = it.ours.id, it.sources.ours
		return nil
	case it.sources.ours == nil && it.sources.theirs == nil:
		return s.errByHand(it.path)
	}
	var text versions[[]byte]
	for side, source := range it.sources.each() {
		if *source != nil {
			if *text.each()[side], err = (*source)(); err != nil {
				return err
			}
		}
	}
	if it.ours.exists() && it.theirs.exists() {
		err = s.mergeContent(it, text)
	} else {
		it.settleDeletion(text)
	}
	if it.clash != nil && it.foreign {
		return s.errByHand(it.path)
	}
	return err
}

func (it *item) settleDeletion(text versions[[]byte]) {
	changed := text.theirs
	if it.ours.exists() {
		changed, it.result, it.content = text.ours, it.ours.entry, it.sources.ours
	}
	if conflicts.SameText(it.path, text.base, changed) {
		it.result, it.content = entry{}, nil // a new stamp does not save a file
		return
	}
	it.clash = &workspace.Clash{Base: it.sources.base, Reason: "one machine deleted the file, and the other changed it"}
}

func (s *session) mergeContent(it *item, text versions[[]byte]) error {
	name, _ := s.nameOf(it.path)
	merged, err := conflicts.Merge(name, text.base, text.theirs, text.ours)
	if err == nil && s.rejects(name) && !conflicts.SameText(name, merged, text.theirs) && !conflicts.SameText(name, merged, text.ours) {
		err = &conflicts.Clash{Reason: "the file's policy is reject"}
	}
	if err != nil {
		it.clash = &workspace.Clash{Base: it.sources.base, Incoming: it.sources.ours, Reason: "another machine's change was pushed first, and " + err.Error()}
		return nil
	}
	it.content = func() ([]byte, error) { return merged, nil }
	it.result.id, err = s.store(it.path, merged)
	return err
}

func (s *session) rejects(name string) bool {
	settings, err := config.Parse(s.ws.Settings())
	return err == nil && settings.TreatmentOf(name).Policy == string(conflicts.PolicyReject)
}

func (s *session) errByHand(gitPath string) error {
	u, _ := s.upstream() // it has just been fetched from
	return ops.Errorf(workspace.Conflict, "Nothing was merged. Merge once with `git pull --no-rebase "+u.remote+" "+u.branch+"`, and sync again.",
		"both machines changed %s, which history does not keep, so it cannot become a conflict", gitPath)
}

// makeRoom renames each file that has the name of a directory on the other side, so that both stay.
func (s *session) makeRoom(items []*item, ours tree) []*item {
	result, byPath := maps.Clone(ours), map[string]*item{}
	for _, it := range items {
		delete(result, it.ours.path)
	}
	for _, it := range items {
		if byPath[it.path] = it; it.result.exists() {
			result[it.path] = it.result
		}
	}
	for _, gitPath := range slices.Sorted(maps.Keys(result)) {
		for dir := path.Dir(gitPath); dir != "."; dir = path.Dir(dir) {
			if !result[dir].exists() {
				continue
			}
			it := byPath[dir]
			if it == nil {
				it = &item{versions: versions[located]{ours: located{ours[dir], dir}}, result: ours[dir], foreign: !s.isVersioned(dir) || !ours[dir].isFileOrNone()}
				items = append(items, it)
			}
			for it.path = dir + " (file)"; result[it.path].exists(); {
				it.path += " (file)"
			}
			result[it.path] = result[dir]
			delete(result, dir)
			name, _ := s.nameOf(it.path)
			s.warn("renamed", name, "one machine had a file at "+dir+" and the other a directory, so the file has this name now", "Rename it as you like.")
		}
	}
	return items
}
