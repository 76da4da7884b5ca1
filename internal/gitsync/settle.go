package gitsync

import (
	"maps"
	"path"
	"slices"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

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
