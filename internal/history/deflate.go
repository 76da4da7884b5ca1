package history

import (
	"bytes"
	"encoding/binary"
	"hash/adler32"
	"sync"

	"github.com/klauspost/compress/zlib"
)

// minDeflated is the size from which a deflater looks for repeats. Below it one saves a few bytes at best.
const minDeflated = 128

// deflaters are reused because making one, which go-git's writer does each time, takes a megabyte, and longer than a small blob does.
var deflaters = sync.Pool{New: func() any {
	w, _ := zlib.NewWriterLevel(nil, zlib.BestSpeed)
	return w
}}

// deflate appends the parts to out as one zlib stream.
func deflate(out *bytes.Buffer, parts ...[]byte) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size < minDeflated {
		out.Write(stored(bytes.Join(parts, nil)))
		return
	}
	w := deflaters.Get().(*zlib.Writer)
	defer deflaters.Put(w)
	w.Reset(out)
	for _, part := range parts {
		_, _ = w.Write(part) // a bytes.Buffer cannot fail
	}
	_ = w.Close()
}

// stored is a zlib stream of one uncompressed block. The library makes a whole deflater even for that.
func stored(data []byte) []byte {
	const zlibHeader, lastStoredBlock = "\x78\x01", "\x01"
	stream := []byte(zlibHeader + lastStoredBlock)
	stream = binary.LittleEndian.AppendUint16(stream, uint16(len(data)))
	stream = binary.LittleEndian.AppendUint16(stream, ^uint16(len(data)))
	return binary.BigEndian.AppendUint32(append(stream, data...), adler32.Checksum(data))
}
