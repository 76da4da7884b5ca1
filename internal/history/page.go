package history

import (
	"encoding/hex"
	"math"
	"reflect"
	"time"
)

// page is pageSize records, either whole or in about a seventh of the memory.
type page struct {
	whole []*Record

	rows []row
	// outlines have all that a row lacks. Most are shared by many rows.
	outlines []*Record
	paths    []string
	firstSeq uint64
}

// row has the fields that differ from one change to the next. A value that does not fit is zero here, and in the outline.
type row struct {
	millis, modTime int64
	inode           uint64
	version         digest
	seq, size       uint32
	outline, path   uint16
}

func condense(records []*Record) *page {
	p := &page{rows: make([]row, len(records)), firstSeq: records[0].Seq}
	type likeness struct {
		Writer
		kind  Kind
		group string
	}
	const mostCompared = 8
	alike, paths := map[likeness][]uint16{}, map[string]uint16{}
	var rest Record
	for i, r := range records {
		rest = *r
		row, known := &p.rows[i], false
		row.take(&rest, p.firstSeq)
		if row.path, known = paths[r.Path]; !known {
			row.path, paths[r.Path], p.paths = uint16(len(p.paths)), uint16(len(p.paths)), append(p.paths, r.Path)
		}
		key, shared := likeness{r.Writer, r.Kind, r.Group}, false
		for _, n := range alike[key][max(len(alike[key])-mostCompared, 0):] {
			if row.outline, shared = n, reflect.DeepEqual(p.outlines[n], &rest); shared {
				break
			}
		}
		if !shared {
			row.outline = uint16(len(p.outlines))
			alike[key], p.outlines = append(alike[key], row.outline), append(p.outlines, new(rest))
		}
	}
	return p
}

// take moves into the row whatever it can give back exactly.
func (w *row) take(r *Record, firstSeq uint64) {
	w.modTime, w.inode, r.ModTime, r.Inode, r.Path = r.ModTime, r.Inode, 0, 0, ""
	if r.Seq >= firstSeq && r.Seq-firstSeq <= math.MaxUint32 {
		w.seq, r.Seq = uint32(r.Seq-firstSeq), 0
	}
	if r.Size >= 0 && r.Size <= math.MaxUint32 {
		w.size, r.Size = uint32(r.Size), 0
	}
	if millis := r.Time.UnixMilli(); millis != 0 && r.Time.Location() == time.UTC && time.UnixMilli(millis).Equal(r.Time) {
		w.millis, r.Time = millis, time.Time{}
	}
	if version, ok := digestOf(r.Version); ok {
		w.version, r.Version = version, ""
	}
}

func (p *page) outline(i int) *Record {
	if p.whole != nil {
		return p.whole[i]
	}
	return p.outlines[p.rows[i].outline]
}

func (p *page) version(i int, room []byte) []byte {
	if p.whole != nil || p.rows[i].version == (digest{}) {
		return append(room[:0], p.outline(i).Version...)
	}
	return hex.AppendEncode(room[:0], p.rows[i].version[:])
}

func (p *page) at(i int) *Record {
	if p.whole != nil {
		return p.whole[i]
	}
	w, r := &p.rows[i], new(*p.outline(i))
	r.Path, r.ModTime, r.Inode, r.Size = p.paths[w.path], w.modTime, w.inode, r.Size+int64(w.size)
	if r.Seq == 0 {
		r.Seq = p.firstSeq + uint64(w.seq)
	}
	if w.millis != 0 {
		r.Time = time.UnixMilli(w.millis).UTC()
	}
	if w.version != (digest{}) {
		r.Version = w.version.String()
	}
	return r
}
