package history

import (
	"bytes"
	"crypto/sha1"
	"encoding/binary"
	"hash/crc32"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
)

const (
	packHeader = "PACK\x00\x00\x00\x02"
	// maxDeltaDepth bounds the work of reading one version.
	maxDeltaDepth = 32
	// maxDeltaSize keeps the base of a delta within the cache.
	maxDeltaSize = 4 << 20
)

// packBuilder makes a version 2 pack of distinct blobs: "PACK", the version, the
// count, the entries, and a SHA-1 of all that. go-git's encoder does not report
// offsets, so indexing its pack would mean inflating it again.
type packBuilder struct {
	body    bytes.Buffer
	entries []packEntry

	last  []byte
	depth int
}

type packEntry struct {
	version string
	offset  int
	crc     uint32
}

func (p *packBuilder) reset() {
	p.body.Reset()
	p.entries, p.last, p.depth = nil, nil, 0
}

// add appends a blob. One that is akin to the last is stored as a delta from it, if that is much smaller.
func (p *packBuilder) add(blob Blob, akin bool) {
	if len(p.entries) == 0 {
		p.body.WriteString(packHeader + "\x00\x00\x00\x00") // the count comes later
	}
	offset, data := p.body.Len(), blob.Content
	if delta := p.deltaTo(blob.Content, akin); delta != nil {
		p.body.Write(entryHeader(plumbing.OFSDeltaObject, len(delta)))
		p.body.Write(backReference(offset - p.entries[len(p.entries)-1].offset))
		data, p.depth = delta, p.depth+1
	} else {
		p.body.Write(entryHeader(plumbing.BlobObject, len(data)))
		p.depth = 0
	}
	deflate(&p.body, data)
	p.last, p.entries = blob.Content, append(p.entries, packEntry{blob.Version, offset, crc32.ChecksumIEEE(p.body.Bytes()[offset:])})
}

func (p *packBuilder) deltaTo(content []byte, akin bool) []byte {
	if !akin || len(p.last) == 0 || p.depth == maxDeltaDepth || max(len(p.last), len(content)) > maxDeltaSize {
		return nil
	}
	if delta := packfile.DiffDelta(p.last, content); len(delta) < len(content)/2 {
		return delta
	}
	return nil
}

// entryHeader is the type and the size's low four bits, then the rest of the size as a varint.
func entryHeader(kind plumbing.ObjectType, size int) []byte {
	first := byte(kind)<<4 | byte(size&0x0f)
	if size>>4 == 0 {
		return []byte{first}
	}
	return binary.AppendUvarint([]byte{first | 0x80}, uint64(size>>4))
}

// backReference is git's big-endian varint, in which every further byte also adds one.
func backReference(distance int) []byte {
	out := []byte{byte(distance & 0x7f)}
	for distance >>= 7; distance > 0; distance >>= 7 {
		distance--
		out = append([]byte{byte(distance&0x7f) | 0x80}, out...)
	}
	return out
}

// putPack returns the pack's name, without an extension, once it is on the disk.
func (o *objects) putPack(p *packBuilder) (name string, err error) {
	binary.BigEndian.PutUint32(p.body.Bytes()[len(packHeader):], uint32(len(p.entries)))
	sum := plumbing.Hash(sha1.Sum(p.body.Bytes()))
	p.body.Write(sum[:])
	var entries idxfile.Writer
	if err := entries.OnHeader(uint32(len(p.entries))); err != nil {
		return "", err
	}
	for _, entry := range p.entries {
		entries.Add(plumbing.NewHash(entry.version), uint64(entry.offset), entry.crc)
	}
	if err := entries.OnFooter(sum); err != nil {
		return "", err
	}
	index, err := encodeIndex(&entries)
	if err != nil {
		return "", err
	}
	// The index goes first. Both git and go-git overlook one without its pack,
	// but a pack without its index makes go-git fail on every object.
	name = packDir + "/pack-" + sum.String()
	if err := o.install(name+".idx", index, nil); err != nil {
		return "", err
	}
	return name, o.install(name+".pack", p.body.Bytes(), nil)
}
