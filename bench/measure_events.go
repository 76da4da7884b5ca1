package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	savesPerRun = 20
	// saveGap is longer than any watcher's settling, so that each save is on its own.
	saveGap = 60 * time.Millisecond

	subscriberCount  = 1000
	changesPerSecond = 200
	loadSeconds      = 5
)

// events runs one watcher at a time, since all would wake for the same save.
func (b *bench) events() (rows []row) {
	withFiles := func(take func(paths []string) (sample, error)) probe {
		return func() (sample, error) {
			paths, err := workFiles(b.whole, savesPerRun)
			if err != nil {
				return nil, err
			}
			return take(paths)
		}
	}
	tandem := withFiles(func(paths []string) (sample, error) {
		return b.withIdleDaemon(false, func(d *daemon) (sample, error) { return d.eventDelays(paths) })
	})
	watchman := func(config string) probe {
		return b.peers.watchman.probe(withFiles(func(paths []string) (sample, error) {
			b.flush()
			w, err := b.startWatchman(config)
			if err != nil {
				return nil, err
			}
			defer w.stop()
			if err := cmp.Or(w.subscribe(b.whole), b.awaitIdle(w.child)); err != nil {
				return nil, err
			}
			return b.delays(b.whole, paths, w.await)
		}))
	}
	s := b.alternate(b.runs, tandem, watchman(`{}`), watchman(`{"settle":1}`))
	for i, what := range []string{"Changed file to event", "New file to event"} {
		rows = append(rows,
			versus(what, "ms", s[0].figure(i), "watchman", s[1].figure(i), must(0.25)),
			versus(what, "ms", s[0].figure(i), "watchman, `settle: 1`", s[2].figure(i), aim(1)))
	}
	return rows
}

func (d *daemon) eventDelays(paths []string) (sample, error) {
	events, err := d.subscribe()
	if err != nil {
		return nil, err
	}
	defer events.Close()
	return d.b.delays(d.folder, paths, events.await)
}

// delays returns the median time to an event for a changed file, and for a new one.
// No file is saved twice, so a late event cannot pass for the next.
func (b *bench) delays(folder string, existing []string, await func(path string) error) (sample, error) {
	var took [2][]float64
	for _, changed := range existing {
		for i, path := range []string{changed, strings.TrimSuffix(changed, ".md") + "-new.md"} {
			content := freshNote()
			if err := b.pause(saveGap); err != nil {
				return nil, err
			}
			began := time.Now()
			if err := os.WriteFile(filepath.Join(folder, path), content, 0o644); err != nil {
				return nil, err
			}
			if err := await(path); err != nil {
				return nil, fmt.Errorf("no event for %s: %w", path, err)
			}
			took[i] = append(took[i], since(began))
		}
	}
	return sample{median(took[0]), median(took[1])}, nil
}

func (b *bench) subscribers() []row {
	paths, err := workFiles(b.whole, changesPerSecond*loadSeconds)
	s := series{err: err}
	if err == nil {
		s = once(b.withIdleDaemon(false, func(d *daemon) (sample, error) { return d.broadcast(paths) }))
	}
	what := fmt.Sprintf("Missed by %d subscribers, at %d changes a second for %d s", subscriberCount, changesPerSecond, loadSeconds)
	return []row{alone(what, "events", s.figure(0), must(0)), alone("Last change to its last subscriber", "ms", s.figure(1))}
}

// broadcast changes each file once, and returns how many events never came and how late the last one was.
func (d *daemon) broadcast(paths []string) (sample, error) {
	var listeners sync.WaitGroup
	defer listeners.Wait()
	var unheard atomic.Int64
	numbers := map[string]int{}
	for i, path := range paths {
		numbers[path] = i
	}
	for range subscriberCount {
		events, err := d.subscribe()
		if err != nil {
			return nil, err
		}
		defer events.Close()
		listeners.Go(func() { unheard.Add(int64(events.countMissed(numbers))) })
	}
	began := time.Now()
	for i, path := range paths {
		due := began.Add(time.Duration(i) * time.Second / changesPerSecond)
		if err := cmp.Or(d.b.pause(time.Until(due)), os.WriteFile(filepath.Join(d.folder, path), freshNote(), 0o644)); err != nil {
			return nil, err
		}
	}
	ended := time.Now()
	if rate := float64(len(paths)) / ended.Sub(began).Seconds(); rate < 0.9*changesPerSecond {
		return nil, fmt.Errorf("only %.0f changes a second could be made; try on a quieter machine", rate)
	}
	listeners.Wait()
	return sample{float64(unheard.Load()), since(ended)}, nil
}

// countMissed listens until it has heard of every numbered path, or the events stop.
func (s subscription) countMissed(numbers map[string]int) int {
	heard, left := make([]bool, len(numbers)), len(numbers)
	for left > 0 {
		path, err := s.next()
		if err != nil {
			break
		}
		if i, ok := numbers[path]; ok && !heard[i] {
			heard[i] = true
			left--
		}
	}
	return left
}
