package history

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"sync"
)

const blockSize = 256 << 10

// block is whole lines of the journal. Its memory is used again for a later one.
type block struct {
	decoder  *quickDecoder
	lines    []byte
	records  []*Record
	damaged  bool
	decoding sync.WaitGroup
}

func (b *block) decode() {
	for line := range bytes.Lines(b.lines) {
		if record, ok := b.decoder.decodeLine(line); ok {
			b.records = append(b.records, record)
		} else {
			b.damaged = true
		}
	}
}

// fill reads on from the start of a line, and returns the start of the one that it could not finish.
func (b *block) fill(from io.Reader, begun []byte) (unfinished []byte, err error) {
	text, end := b.lines[:0], 0
	text = append(text, begun...)
	for end == 0 && err == nil {
		text = slices.Grow(text, max(blockSize-len(text), len(text)))
		var n int
		n, err = from.Read(text[len(text):cap(text)])
		text = text[:len(text)+n]
		end = bytes.LastIndexByte(text, '\n') + 1
	}
	b.lines, b.records = text[:end], b.records[:0]
	return text[end:], err
}

// replay decodes on all cores, and applies in order.
func (j *journal) replay(apply func(*Record)) (damaged bool, err error) {
	blocks := make([]block, 2*min(runtime.GOMAXPROCS(0), 8))
	finish := func(b *block) {
		b.decoding.Wait()
		for _, record := range b.records {
			apply(record)
		}
		damaged = damaged || b.damaged
	}
	var unfinished []byte
	n := 0
	for ; err == nil; n++ {
		b := &blocks[n%len(blocks)]
		if finish(b); b.decoder == nil {
			b.decoder = newQuickDecoder()
		}
		unfinished, err = b.fill(j.file, unfinished)
		j.size += int64(len(b.lines))
		b.decoding.Go(b.decode)
	}
	for i := range blocks {
		finish(&blocks[(n+i)%len(blocks)])
	}
	if j.torn = len(unfinished) > 0; errors.Is(err, io.EOF) {
		err = nil
	}
	return damaged, err
}
