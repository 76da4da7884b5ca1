package history

import (
	"encoding/hex"
	"iter"
)

// digest is a version in a third of the memory.
type digest [20]byte

var nibbles = func() (values [256]byte) {
	for i := range values {
		values[i] = 0xff
	}
	for i, digit := range []byte("0123456789abcdef") {
		values[digit] = byte(i)
	}
	return values
}()

// digestOf fails for zeros, and for whatever String would not give back, such as the capitals that package hex accepts.
func digestOf(version string) (d digest, ok bool) {
	if len(version) != 2*len(d) {
		return d, false
	}
	var all byte
	for i := range d {
		high, low := nibbles[version[2*i]], nibbles[version[2*i+1]]
		d[i], all = high<<4|low, all|high|low
	}
	return d, all != 0 && all <= 0xf
}

func (d digest) String() string { return hex.EncodeToString(d[:]) }

// storedSet has the versions whose bytes are kept. Each is false until a record says so.
type storedSet map[digest]bool

func (s storedSet) get(version string) (accounted, held bool) {
	if d, ok := digestOf(version); ok {
		accounted, held = s[d]
	}
	return accounted, held
}

func (s storedSet) isAccounted(version string) bool {
	accounted, _ := s.get(version)
	return accounted
}

func (s storedSet) set(version string, accounted bool) {
	if d, ok := digestOf(version); ok {
		s[d] = accounted
	}
}

func (s storedSet) all() iter.Seq2[string, bool] {
	return func(yield func(string, bool) bool) {
		for d, accounted := range s {
			if !yield(d.String(), accounted) {
				return
			}
		}
	}
}
