package history

import (
	"crypto/sha1"
	"encoding/hex"
	"hash"
	"io"
	"strconv"
)

// Version returns the git blob id of content.
func Version(content []byte) string {
	h := blobHash(int64(len(content)))
	h.Write(content)
	return hex.EncodeToString(h.Sum(nil))
}

// StreamVersion is Version for the next size bytes of r.
func StreamVersion(r io.Reader, size int64) (string, error) {
	h := blobHash(size)
	if _, err := io.CopyN(h, r, size); err != nil {
		return "", err
	}
	return hex.EncodeToString(h.Sum(nil)), nil
}

func blobHash(size int64) hash.Hash {
	h := sha1.New()
	h.Write(blobHeader(size))
	return h
}

func blobHeader(size int64) []byte { return append(strconv.AppendInt([]byte("blob "), size, 10), 0) }
