package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// minHeadroom is how much garbage may pile up, if that is more than a quarter of the live heap.
	minHeadroom  = 24 << 20
	leanInterval = time.Second
	// firstAnswers is how long the first collection waits, so that it does not compete with them.
	firstAnswers = 200 * time.Millisecond
)

// collector tunes Go's garbage collector, unless GOGC does. Its default suits neither
// end of a daemon's life: opening makes no garbage, and afterwards nearly all the heap is the index.
type collector struct {
	isOurs       bool
	endHugePages func()
}

// holdCollector stops collection until resume.
func holdCollector() collector {
	c := collector{isOurs: os.Getenv("GOGC") == ""}
	c.set(-1)
	return c
}

// forDaemon is for a collector that keepLean will resume.
func (c collector) forDaemon() collector {
	if c.endHugePages = func() {}; c.isOurs {
		c.endHugePages = useHugePages()
	}
	return c
}

func (c collector) resume() { c.set(100) }

func (c collector) set(percent int) {
	if c.isOurs {
		debug.SetGCPercent(percent)
	}
}

// keepLean gives back what indexing needed, and any later burst, as soon as that is over.
func (c collector) keepLean(ctx context.Context, ready <-chan struct{}) {
	resuming := time.AfterFunc(firstAnswers, c.resume)
	select {
	case <-ready:
	case <-ctx.Done():
	}
	resuming.Stop()
	c.endHugePages()
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	var freedAt, lastAllocated uint64
	for ticks, isFirst := time.Tick(leanInterval), true; c.isOurs && ctx.Err() == nil; isFirst = false {
		metrics.Read(samples)
		allocated := samples[1].Value.Uint64()
		if isQuiet := allocated-lastAllocated < 1<<20; (isQuiet || isFirst) && allocated-freedAt > minHeadroom {
			debug.FreeOSMemory()
			metrics.Read(samples)
			freedAt = allocated
		}
		lastAllocated = allocated
		c.set(int(min(max(100*minHeadroom/max(samples[0].Value.Uint64(), 1), 25), 400)))
		select {
		case <-ticks:
		case <-ctx.Done():
		}
	}
}
