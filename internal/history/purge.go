package history

import (
	"errors"
	"maps"
	"slices"
)

// purge is the files that are being taken out of history.
type purge struct {
	seqs     map[uint64]bool // of their changes
	versions map[string]bool
	// names maps every name that they had to whether no other file has it now.
	names map[string]bool
	// kept is the last change of those that stay in the folder, which becomes their first.
	kept      map[uint64]bool
	conflicts map[string]bool
}

// Purge removes every record and version of the files at the paths that match,
// under their earlier names too. A file for which stays is true keeps its present version.
func (h *History) Purge(by Writer, match, stays func(path string) bool, dryRun bool) (Forgotten, error) {
	defer h.stopWriters()()
	p := h.planPurge(match, stays)
	if p.takeEvents(h, match); len(p.names)+len(p.seqs) == 0 {
		if dryRun {
			return Forgotten{}, nil
		}
		return Forgotten{}, errors.Join(h.finishRemoval(), h.removeUnnamed())
	}
	mark := &Record{Kind: Purge, Seq: h.seq + 1, Time: now(), Writer: by}
	if !dryRun { // first, because once the journal is swapped nothing knows the earlier names
		if err := h.filterAudit(func(a *Access) bool { return !match(a.Path) && !p.owns(a.Path, a.Version) }); err != nil {
			return Forgotten{}, err
		}
	}
	gone, next, err := h.forget(p.edit, func(path string, seen base) bool {
		last := h.head(path)
		return !p.owns(path, seen.version) || last != nil && p.kept[last.Seq] && last.Version == seen.version
	}, dryRun, mark)
	if err == nil && !dryRun {
		err = h.removeUnnamed()
	}
	if err != nil {
		return Forgotten{}, err
	}
	shared := map[string]bool{}
	for _, r := range next.records {
		if !p.names[r.Path] && r.Kind != kindBase && (p.versions[r.Version] || r.Sides != nil && p.versions[r.Sides.Incoming]) {
			shared[r.Path] = true
		}
	}
	return Forgotten{Versions: len(gone), Changes: len(p.seqs) - len(p.kept), Shared: slices.Sorted(maps.Keys(shared))}, nil
}

func (h *History) planPurge(match, stays func(string) bool) *purge {
	p := &purge{seqs: map[uint64]bool{}, versions: map[string]bool{}, names: map[string]bool{}, kept: map[uint64]bool{}, conflicts: map[string]bool{}}
	for path := range h.timelines {
		p.takeMatching(h, match, path, h.timeline(path), len(h.ownTimeline(path)) > 0)
		if last := h.head(path); last != nil && match(path) && stays(path) {
			p.kept[last.Seq] = true
		}
	}
	for end, timeline := range h.buried {
		p.takeMatching(h, match, end.Path, h.numbered.all(timeline), true)
	}
	for name := range p.names {
		p.names[name] = !slices.ContainsFunc(h.timeline(name), func(r *Record) bool { return !p.seqs[r.Seq] })
	}
	delete(p.versions, "")
	delete(p.versions, Version(nil)) // the empty file is no secret, and many share it
	return p
}

// takeMatching judges by its own last name each of the files that a timeline strings together.
func (p *purge) takeMatching(h *History, match func(string) bool, path string, timeline []*Record, isOwn bool) {
	for len(timeline) > 0 {
		start := OwnStart(timeline)
		if isOwn && match(path) {
			p.take(h, path, timeline[start:])
		}
		if timeline = timeline[:start]; start > 0 {
			path, isOwn = endOf(timeline[start-1]).Path, true
		}
	}
}

func (p *purge) take(h *History, path string, timeline []*Record) {
	for _, version := range h.drafts[path] {
		p.versions[version] = true
	}
	own := map[string]bool{path: true}
	for _, r := range slices.Backward(timeline) {
		p.seqs[r.Seq], p.versions[r.Version] = true, true
		switch {
		case r.Revives != nil:
			own[r.Revives.Path] = true
		case r.Kind == Move && own[r.Path] && !r.Replaces:
			own[r.From] = true
		case r.Kind == Move && own[r.Path]:
			p.takeSource(h, r)
		}
	}
	maps.Copy(p.names, own)
}

// takeSource takes the file that was moved onto a purged one, as many programs save, back to its creation.
func (p *purge) takeSource(h *History, move *Record) {
	timeline := h.timeline(move.From)
	end := slices.IndexFunc(timeline, func(r *Record) bool { return r.Seq == move.Seq })
	for start := end - 1; start >= 0; start-- {
		if timeline[start].Kind == Add {
			p.take(h, move.From, timeline[start:end])
			return
		}
	}
}

// owns reports whether a record about version of path is about a purged file.
func (p *purge) owns(path, version string) bool {
	alone, named := p.names[path]
	return alone || named && p.versions[version]
}

func (p *purge) edit(r *Record) *Record {
	_, fromOwn := p.names[r.From]
	_, toOwn := p.names[r.Path]
	switch {
	case p.kept[r.Seq] && (!r.Replaces || fromOwn):
		return r.asFirst()
	case r.Replaces && p.seqs[r.Seq] && !toOwn: // the other file keeps that version
		r.Kind, r.From, r.Replaces = Change, "", false
	case r.Replaces && p.seqs[r.Seq] && !fromOwn && !p.kept[r.Seq]:
		return &Record{Kind: Unlink, Seq: r.Seq, Time: r.Time, Path: r.From, Writer: r.Writer, Attribution: r.Attribution}
	case p.kept[r.Seq]: // it stays a move, since it also ends the other file
		r.Replaces = false
	case p.seqs[r.Seq], r.Kind == Resolved && p.conflicts[r.ID], r.Kind == Draft && p.owns(r.Path, r.Version):
		return nil
	case r.Kind == Stored && p.versions[r.Version], r.Kind == Lock && p.names[r.Path] && !r.Until.After(now()):
		return nil
	case r.Kind == Conflict && (p.owns(r.Path, r.Version) || p.owns(r.Path, r.Sides.Incoming)):
		p.conflicts[r.ID] = true
		return nil
	}
	return r
}

// asFirst makes a change the file's first, as if the file had been there before Tandem.
func (r *Record) asFirst() *Record {
	r.Kind, r.Snapshot, r.Cut = Add, true, r.Cut || r.Kind != Add || r.Revives != nil
	r.From, r.Replaces, r.Returns, r.Revives, r.Undoes, r.ID = "", false, false, nil, nil, ""
	return r
}
