//go:build linux

package view

import (
	"slices"
	"sync"
	"time"

	"github.com/tandem/tandem/workspace"
)

const (
	// maxWaitingBytes bounds the content that is kept in case history lacks it.
	maxWaitingBytes = 64 << 20
	// batchSize keeps one call short, since with no daemon it holds the workspace.
	batchSize = 2000
)

// readings wait here for the Store, which takes many times as long as a read does.
type readings struct {
	store Store
	// sending keeps them in order. It is taken before mu.
	sending sync.Mutex

	mu      sync.Mutex
	waiting []workspace.Reading
	bytes   int
	latest  time.Time
}

func (r *readings) add(reading workspace.Reading) {
	r.mu.Lock()
	r.waiting, r.bytes, r.latest = append(r.waiting, reading), r.bytes+len(reading.Content), time.Now()
	isFull := r.bytes > maxWaitingBytes
	r.mu.Unlock()
	if isFull && r.send() != nil {
		r.shed()
	}
}

// shed lets go of the content. A save that needs it is then held back rather than merged.
func (r *readings) shed() {
	r.sending.Lock()
	defer r.sending.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := range r.waiting {
		r.waiting[i].Content = nil
	}
	r.bytes = 0
}

func (r *readings) sendIfIdle(quiet time.Duration) {
	r.mu.Lock()
	isDue := time.Since(r.latest) > quiet || len(r.waiting) > 10*batchSize
	r.mu.Unlock()
	if isDue {
		_ = r.send() // they are tried again
	}
}

// sendFor sends them if one is of name.
func (r *readings) sendFor(name string) error {
	r.mu.Lock()
	isDue := slices.ContainsFunc(r.waiting, func(reading workspace.Reading) bool { return reading.Path == name })
	r.mu.Unlock()
	if !isDue {
		return nil
	}
	return r.send()
}

// send keeps those that the Store has not taken.
func (r *readings) send() error {
	r.sending.Lock()
	defer r.sending.Unlock()
	r.mu.Lock()
	due := slices.Clip(r.waiting)
	r.mu.Unlock()
	for batch := range slices.Chunk(due, batchSize) {
		if err := r.sendBatch(batch); err != nil {
			return err
		}
		r.mu.Lock()
		for _, reading := range batch {
			r.bytes -= len(reading.Content)
		}
		r.waiting = slices.Clone(r.waiting[len(batch):])
		r.mu.Unlock()
	}
	return nil
}

func (r *readings) sendBatch(batch []workspace.Reading) error {
	bare := slices.Clone(batch)
	for i := range bare {
		bare[i].Content = nil
	}
	lacking, err := r.store.NoteReadings(bare)
	for _, i := range lacking {
		if err != nil || batch[i].Content == nil {
			continue
		}
		again := batch[i]
		again.Shown = again.Shown && !slices.ContainsFunc(batch[i+1:], func(later workspace.Reading) bool { return later.Shown && later.Path == again.Path })
		_, err = r.store.NoteReadings([]workspace.Reading{again})
	}
	return err
}
