package history

import "slices"

// Credit books a plain write to another writer, on evidence that came after it was
// recorded. It returns the record that stands in its place from now on.
func (h *History) Credit(seq uint64, to Writer, attribution string, tool bool) (*Record, error) {
	if err := h.append(true, &Record{Kind: kindCredit, About: seq, Writer: to, Attribution: attribution, Tool: tool}); err != nil {
		return nil, err
	}
	return h.Record(seq), nil
}

// Swapped puts next in the place of the record with its number. It works on a copy, since readers hold records without a lock.
func Swapped(records []*Record, next *Record) []*Record {
	for i, r := range slices.Backward(records) {
		if r.Seq == next.Seq {
			records = slices.Clone(records)
			records[i] = next
			break
		}
	}
	return records
}

func (h *memory) applyCredit(credit *Record) {
	i, found := h.numbered.search(credit.About)
	if !found {
		return // it has been purged
	}
	r := h.numbered.at(place(i))
	if h.inUse { // else whoever is following the replay must see it too
		r = new(*r)
	}
	if r.Writer, r.Attribution, r.Tool = credit.Writer, credit.Attribution, credit.Tool; r != h.numbered.at(place(i)) {
		h.numbered.replace(i, r)
	}
}
