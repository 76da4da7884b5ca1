// Package wire writes and reads the varints and counted bytes that the index's cache is made of.
package wire

import (
	"bufio"
	"encoding/binary"
)

// Writer leaves errors to Flush.
type Writer struct{ *bufio.Writer }

// Uint writes a number.
func (w Writer) Uint(n uint64) { _, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), n)) }

// Bool writes a flag.
func (w Writer) Bool(set bool) {
	if set {
		w.Uint(1)
	} else {
		w.Uint(0)
	}
}

// Bytes writes a length, and then the bytes.
func (w Writer) Bytes(data []byte) {
	w.Uint(uint64(len(data)))
	_, _ = w.Write(data)
}

// Text is Bytes for a string.
func (w Writer) Text(text string) {
	w.Uint(uint64(len(text)))
	_, _ = w.WriteString(text)
}

// Reader gives zero values from the first thing that it cannot read.
type Reader struct {
	Rest   []byte
	Failed bool
}

// Uint reads a number.
func (r *Reader) Uint() uint64 {
	n, size := binary.Uvarint(r.Rest)
	if size <= 0 {
		r.Rest, r.Failed = nil, true
		return 0
	}
	r.Rest = r.Rest[size:]
	return n
}

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.Uint() != 0 }

// Bytes returns a part of the input, so copy what is to be kept.
func (r *Reader) Bytes() (data []byte) {
	n := r.Uint()
	if n > uint64(len(r.Rest)) {
		r.Rest, r.Failed = nil, true
		return nil
	}
	data, r.Rest = r.Rest[:n:n], r.Rest[n:]
	return data
}

// Text reads a string.
func (r *Reader) Text() string { return string(r.Bytes()) }
