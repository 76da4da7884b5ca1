package history

import (
	"slices"
	"sort"
)

const (
	pageSize = 1024
	// keptWhole is how many of the latest records are never condensed. Subscribers hold as many anyway.
	keptWhole = 16 * pageSize
)

// place is a record's position in the ledger.
type place = uint32

// ledger is the numbered records, oldest first. A copy of it stays as it is, so it can be read without a lock.
type ledger struct {
	pages  []*page
	recent []*Record
}

func (l ledger) len() int { return len(l.pages)*pageSize + len(l.recent) }

// at may make the record anew, so two are the same if their Seq is.
func (l ledger) at(i place) *Record {
	if p := int(i / pageSize); p < len(l.pages) {
		return l.pages[p].at(int(i % pageSize))
	}
	return l.recent[int(i)-len(l.pages)*pageSize]
}

// outline is at without the cost, and without the fields that condensing takes out.
func (l ledger) outline(i place) *Record {
	if p := int(i / pageSize); p < len(l.pages) {
		return l.pages[p].outline(int(i % pageSize))
	}
	return l.at(i)
}

// versionAt is as cheap as outline.
func (l ledger) versionAt(i place, room []byte) []byte {
	if p := int(i / pageSize); p < len(l.pages) {
		return l.pages[p].version(int(i%pageSize), room)
	}
	return append(room[:0], l.at(i).Version...)
}

func (l ledger) all(places []place) []*Record {
	if len(places) == 0 {
		return nil
	}
	records := make([]*Record, len(places))
	for i, at := range places {
		records[i] = l.at(at)
	}
	return records
}

func (l ledger) from(start int) []*Record {
	condensed := len(l.pages) * pageSize
	if start >= condensed {
		return slices.Clip(l.recent[start-condensed:])
	}
	records := make([]*Record, 0, l.len()-start)
	for i := start; i < condensed; i++ {
		records = append(records, l.at(place(i)))
	}
	return append(records, l.recent...)
}

// search finds where seq is, or would be.
func (l ledger) search(seq uint64) (i int, found bool) {
	i = sort.Search(l.len(), func(i int) bool { return l.at(place(i)).Seq >= seq })
	return i, i < l.len() && l.at(place(i)).Seq == seq
}

// add turns the oldest whole records into a page when it is time. If most of those
// are some file's latest, as after a snapshot, they are asked for often and stay whole.
func (l *ledger) add(r *Record, isLatest func(place, *Record) bool) {
	if len(l.recent) == keptWhole+pageSize {
		old, latest := l.recent[:pageSize], 0
		for i, r := range old {
			if isLatest(place(len(l.pages)*pageSize+i), r) {
				latest++
			}
		}
		next := &page{whole: slices.Clone(old)}
		if latest < pageSize/2 {
			next = condense(old)
		}
		l.pages, l.recent = append(l.pages, next), append(make([]*Record, 0, keptWhole+pageSize), l.recent[pageSize:]...)
	}
	l.recent = append(l.recent, r)
}

func (l *ledger) replace(i int, r *Record) {
	p := i / pageSize
	if p >= len(l.pages) {
		l.recent = slices.Clone(l.recent)
		l.recent[i-len(l.pages)*pageSize] = r
		return
	}
	records := make([]*Record, pageSize)
	for n := range records {
		records[n] = l.pages[p].at(n)
	}
	records[i%pageSize], l.pages = r, slices.Clone(l.pages)
	l.pages[p] = condense(records)
}
