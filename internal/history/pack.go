package history

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
)

// putPack stores distinct blobs as one version 2 pack without deltas: "PACK",
// the version, the count, the entries, and a SHA-1 of all that. go-git's encoder
// does not report offsets, so indexing its pack would mean inflating it again.
func (o *objects) putPack(blobs []Blob) error {
	pack := bytes.NewBuffer(binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(len(blobs))))
	var entries idxfile.Writer
	if err := entries.OnHeader(uint32(len(blobs))); err != nil {
		return err
	}
	deflate, err := zlib.NewWriterLevel(pack, zlib.BestSpeed)
	if err != nil {
		return err
	}
	for _, blob := range blobs {
		offset := pack.Len()
		pack.Write(entryHeader(len(blob.Content)))
		deflate.Reset(pack)
		_, err := deflate.Write(blob.Content)
		if err = errors.Join(err, deflate.Close()); err != nil {
			return err
		}
		entries.Add(plumbing.NewHash(blob.Version), uint64(offset), crc32.ChecksumIEEE(pack.Bytes()[offset:]))
	}
	sum := plumbing.Hash(sha1.Sum(pack.Bytes()))
	pack.Write(sum[:])
	if err := entries.OnFooter(sum); err != nil {
		return err
	}
	table, err := entries.Index()
	if err != nil {
		return err
	}
	var index bytes.Buffer
	if _, err := idxfile.NewEncoder(&index).Encode(table); err != nil {
		return err
	}
	// The index goes first. Both git and go-git overlook one without its pack,
	// but a pack without its index makes go-git fail on every object.
	name := objectsDir + "/pack/pack-" + sum.String()
	if err := o.install(name+".idx", index.Bytes()); err != nil {
		return err
	}
	return o.install(name+".pack", pack.Bytes())
}

// entryHeader is the type and the size's low four bits, then the rest of the size as a varint.
func entryHeader(size int) []byte {
	first := byte(plumbing.BlobObject)<<4 | byte(size&0x0f)
	if size>>4 == 0 {
		return []byte{first}
	}
	return binary.AppendUvarint([]byte{first | 0x80}, uint64(size>>4))
}
