package history

import (
	"bytes"
	"io/fs"
	"strconv"
	"time"
)

// quickDecoder reads the records that a journal is mostly made of, several times faster than
// encoding/json, because no write is answered until all are read. It expects the fields as
// encodeLine writes them, and gives up on any other line.
type quickDecoder struct {
	rest   []byte
	failed bool
	// The few values that most records share are kept once, and times come in runs.
	shared map[string]string
	times  map[string]time.Time
	slab   []Record
}

func newQuickDecoder() *quickDecoder {
	return &quickDecoder{shared: map[string]string{}, times: map[string]time.Time{}}
}

func (d *quickDecoder) decodeLine(line []byte) (*Record, bool) {
	if body, ok := checkedBody(line); ok {
		if record, ok := d.decode(body); ok {
			return record, true
		}
	}
	return decodeLine[Record](line)
}

func (d *quickDecoder) decode(body []byte) (_ *Record, ok bool) {
	if len(d.slab) == 0 {
		d.slab = make([]Record, 256)
	}
	d.rest, d.failed = body, bytes.IndexByte(body, '\\') >= 0 || !bytes.HasPrefix(body, []byte("{"))
	r := &d.slab[0]
	*r = Record{
		Kind: Kind(d.sharedText(`{"type":"`)), Seq: d.number(`,"seq":`), Time: d.time(`,"time":"`),
		Path: string(d.text(`,"path":"`)), From: string(d.text(`,"from":"`)), Version: string(d.text(`,"version":"`)),
		Writer: Writer{d.sharedText(`,"actor":"`), d.sharedText(`,"session":"`)}, Attribution: d.sharedText(`,"attribution":"`),
		Saved: d.time(`,"saved":"`), Via: d.sharedText(`,"via":"`), Group: d.sharedText(`,"group":"`),
		Seen: d.has(`,"seen":true`), Snapshot: d.has(`,"snapshot":true`), Mode: fs.FileMode(d.number(`,"mode":`)),
		Size: int64(d.number(`,"size":`)), ModTime: int64(d.number(`,"mtime":`)), Inode: d.number(`,"inode":`),
	}
	if d.failed || string(d.rest) != "}" {
		return nil, false
	}
	d.slab = d.slab[1:]
	return r, true
}

func (d *quickDecoder) has(start string) bool {
	if len(d.rest) < len(start) || string(d.rest[:len(start)]) != start {
		return false
	}
	d.rest = d.rest[len(start):]
	return true
}

func (d *quickDecoder) text(start string) (text []byte) {
	if d.has(start) {
		text, d.rest, _ = bytes.Cut(d.rest, []byte(`"`))
	}
	return text
}

func (d *quickDecoder) sharedText(start string) string {
	text := d.text(start)
	if len(text) == 0 {
		return ""
	}
	known, ok := d.shared[string(text)]
	if !ok {
		known = string(text)
		d.shared[known] = known
	}
	return known
}

func (d *quickDecoder) time(start string) time.Time {
	text := d.text(start)
	if len(text) == 0 {
		return time.Time{}
	}
	at, ok := d.times[string(text)]
	if !ok {
		if d.failed = at.UnmarshalText(text) != nil || d.failed; len(d.times) > 64 {
			clear(d.times)
		}
		d.times[string(text)] = at
	}
	return at
}

func (d *quickDecoder) number(start string) uint64 {
	if !d.has(start) {
		return 0
	}
	end := 0
	for end < len(d.rest) && d.rest[end] >= '0' && d.rest[end] <= '9' {
		end++
	}
	n, err := strconv.ParseUint(string(d.rest[:end]), 10, 64)
	d.rest, d.failed = d.rest[end:], d.failed || err != nil
	return n
}
