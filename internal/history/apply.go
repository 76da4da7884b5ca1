package history

// base is what a writer last saw of a file.
type base struct {
	version string
	partial bool
}

// memory is all that follows from the journal.
type memory struct {
	epoch        string
	seq          uint64
	snapshotDone bool
	snapshotSeq  uint64
	numbered     ledger
	timelines    map[string][]place // oldest first; they follow moves
	buried       map[End][]place    // the timelines of deleted files whose names others have returned to
	bases        map[string]map[Writer]base
	stored       storedSet
	drafts       map[string][]string  // versions that were sent for a path, but never were its content
	open         map[string][]*Record // conflicts, by path
	everOpened   map[string]*Record   // conflicts, by id
	locks        map[string]*Record
	looks        map[Writer]uint64
	latestLooks  map[string]uint64 // by actor
	// inUse is set once the records have been handed out, and must not be changed any more.
	inUse bool
}

func newMemory() memory {
	return memory{
		timelines:   map[string][]place{},
		buried:      map[End][]place{},
		bases:       map[string]map[Writer]base{},
		stored:      storedSet{},
		drafts:      map[string][]string{},
		open:        map[string][]*Record{},
		everOpened:  map[string]*Record{},
		locks:       map[string]*Record{},
		looks:       map[Writer]uint64{},
		latestLooks: map[string]uint64{},
	}
}

// apply is the only place where records become state, for a replay and an append alike.
func (h *memory) apply(r *Record) {
	at := place(h.numbered.len())
	if h.seq = max(h.seq, r.Seq); r.Seq != 0 {
		h.numbered.add(r, h.isLatest)
	} else if r.IsChange() {
		return // no journal of Tandem's has one
	}
	switch r.Kind {
	case kindEpoch:
		h.epoch = r.ID
	case kindSnapshot:
		h.snapshotDone, h.snapshotSeq = true, h.seq
	case kindBase:
		h.setBase(r.Writer, r.Path, base{r.Version, r.Partial})
	case Stored:
		h.stored.set(r.Version, true)
	case Draft:
		h.addDraft(r.Path, r.Version)
		h.setBase(r.Writer, r.Path, base{version: r.Version})
	case Conflict:
		h.applyConflict(r)
	case Resolved:
		h.applyResolved(r)
	case Lock:
		h.applyLock(r)
	case kindCredit:
		h.applyCredit(r)
	case kindLook:
		h.applyLook(r)
	case Move:
		h.movePending(r)
		h.moveTimeline(r, at)
		h.moveBases(r)
	case Add, Change, Unlink:
		h.timelines[r.Path] = append(h.precursor(r), at)
		if r.Version != "" && !r.Unstored {
			h.stored.set(r.Version, true)
		}
		if r.Seen {
			h.setBase(r.Writer, r.Path, base{version: r.Version})
		}
	}
}

// moveBases copies bases to the new path. They also stay at the old one, so that
// a writer who has not heard of the move is told, rather than making a second file.
func (h *memory) moveBases(r *Record) {
	if r.Seen {
		h.setBase(r.Writer, r.Path, base{})
	}
	for writer, seen := range h.bases[r.From] {
		// Whoever knew another file at that path has yet to hear of this one, unless they moved it.
		if _, knewAnother := h.bases[r.Path][writer]; !knewAnother {
			h.setBase(writer, r.Path, seen)
		}
	}
	if r.Seen {
		h.setBase(r.Writer, r.From, base{})
	}
}

func (h *memory) setBase(writer Writer, path string, seen base) {
	if seen.version == "" || writer.Actor == "" {
		delete(h.bases[path], writer)
		return
	}
	if h.bases[path] == nil {
		h.bases[path] = map[Writer]base{}
	}
	h.bases[path][writer] = seen
}
