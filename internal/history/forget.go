package history

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
)

// Forgetting has three steps, so that a crash neither leaves a record without
// its bytes, nor leaves bytes that were meant to go: list the versions in
// removalFile, swap in the new journal, remove those that it no longer holds.
const removalFile = "removing"

// Forgotten says what a prune or a purge removes.
type Forgotten struct {
	Versions int
	// Changes is the number of records that leave the log.
	Changes int
	// Shared is the other paths that have, or had, the same bytes as a purged version. Those bytes stay.
	Shared []string
}

// revision is a new journal in the making.
type revision struct {
	records []*Record
	memory
}

func (v *revision) add(r *Record) {
	v.records = append(v.records, r)
	v.apply(r)
}

// forget replaces the journal with what edit makes of each record, followed by
// last. edit gets a copy, and returns nil to drop it. The bases are written
// afresh, which also sheds the superseded ones. The caller holds storeMu and appendMu.
func (h *History) forget(edit func(*Record) *Record, keepBase func(path string, seen base) bool, dryRun bool, last ...*Record) (gone []string, next *revision, err error) {
	records, err := h.journal.records()
	if err != nil {
		return nil, nil, err
	}
	next = &revision{memory: newMemory()}
	for _, r := range records {
		if r.Kind == Draft {
			r.Writer = Writer{}
		}
		if r.Seen = false; r.Kind == kindBase || r.Kind == kindLook && r.About < h.looks[r.Writer] {
			continue
		}
		if r = edit(r); r != nil {
			next.add(r)
		}
	}
	for _, path := range slices.Sorted(maps.Keys(h.bases)) {
		for writer, seen := range h.bases[path] {
			if keepBase(path, seen) {
				next.add(&Record{Kind: kindBase, Time: now(), Path: path, Version: seen.version, Partial: seen.partial, Writer: writer})
			}
		}
	}
	for _, r := range last {
		next.add(r)
	}
	for version, accounted := range h.stored.all() {
		switch {
		case next.stored.isAccounted(version):
		case accounted:
			gone = append(gone, version)
		default:
			next.stored.set(version, false) // its record is on the way
		}
	}
	if dryRun {
		return gone, next, nil
	}
	return gone, next, h.enact(next, gone)
}

func (h *History) enact(next *revision, gone []string) error {
	if err := h.doom(gone); err != nil {
		return err
	}
	swapped, err := h.journal.replace(next.records)
	if swapped {
		h.mu.Lock()
		h.memory = next.memory
		h.inUse = true
		h.mu.Unlock()
	}
	if err != nil {
		return err
	}
	return h.finishRemoval()
}

func (h *History) doom(versions []string) error {
	unfinished, err := h.doomed()
	if err != nil {
		return err
	}
	return rootfs.WriteAtomic(h.fs, removalFile, []byte(strings.Join(append(unfinished, versions...), "\n")+"\n"), 0o600)
}

func (h *History) doomed() ([]string, error) {
	list, err := afero.ReadFile(h.fs, removalFile)
	switch {
	case rootfs.IsMissing(err):
		return nil, nil
	case err != nil:
		return nil, err
	case !isRemovalList(list):
		return nil, damage.SetAside(h.fs, removalFile)
	}
	return append([]string{}, strings.Fields(string(list))...), nil
}

func isRemovalList(list []byte) bool {
	return bytes.HasSuffix(list, []byte("\n")) && !slices.ContainsFunc(strings.Fields(string(list)), func(version string) bool { return !plumbing.IsHash(version) })
}

// removeUnnamed takes out the blobs that no record names, such as that of a write that
// failed. Beside a damaged journal they may be versions whose records were lost, and stay.
func (h *History) removeUnnamed() error {
	if damaged, err := damage.Has(h.fs, journalFile); err != nil || damaged {
		return err
	}
	h.mu.Lock()
	maps.DeleteFunc(h.stored, func(_ digest, accounted bool) bool { return !accounted })
	h.mu.Unlock()
	h.objects.packMu.Lock()
	all, err := h.objects.all()
	h.objects.packMu.Unlock()
	var unnamed []string
	for _, s := range all {
		unnamed = append(unnamed, slices.DeleteFunc(s.versions, h.Holds)...)
	}
	if err != nil || len(unnamed) == 0 {
		return err
	}
	if err := h.doom(unnamed); err != nil {
		return err
	}
	return h.finishRemoval()
}

// finishRemoval takes the listed versions out of the repository, unless they are held again.
func (h *History) finishRemoval() error {
	list, err := h.doomed()
	if err != nil || list == nil {
		return err
	}
	if err := h.journal.mend(); err != nil { // a power cut could bring back the records of these versions
		return err
	}
	drop := map[string]bool{}
	for _, version := range list {
		drop[version] = !h.Holds(version)
	}
	o := h.objects
	o.packMu.Lock()
	defer o.packMu.Unlock()
	all, err := o.all()
	if err != nil {
		return err
	}
	affected := slices.DeleteFunc(all, func(s source) bool {
		return !slices.ContainsFunc(s.versions, func(version string) bool { return drop[version] })
	})
	if err := h.repack(context.Background(), affected, drop); err != nil {
		return err
	}
	return h.fs.Remove(removalFile)
}

// stopWriters makes the memory safe to read without mu, until the result is called.
func (h *History) stopWriters() (resume func()) {
	h.storeMu.Lock()
	h.appendMu.Lock()
	return func() {
		h.appendMu.Unlock()
		h.storeMu.Unlock()
	}
}
