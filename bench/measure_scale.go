package main

import "cmp"

const (
	// linear allows a fifth more than ten times the cost for ten times the files.
	linear = 12
	// flat leaves room for noise in times of about a millisecond.
	flat = 1.5
)

func (b *bench) scale() []row {
	tenth, err := b.corpus(max(1, b.source.files/10))
	s := b.alternate(b.runs, b.costs(b.whole), unless(err, b.costs(tenth)))
	growth := func(i int, what, unit string, atMost float64) row {
		return versus("Growth: "+what, unit, s[0].figure(i), "a tenth of the folder", s[1].figure(i), must(atMost))
	}
	return []row{
		growth(0, "cold start", "ms", linear),
		growth(1, "memory", "MiB", linear),
		growth(2, "changed file to event", "ms", flat),
		growth(3, "checked write", "ms", flat),
	}
}

// costs takes every figure that is compared across sizes from one cold daemon.
func (b *bench) costs(folder string) probe {
	return func() (sample, error) {
		defer func() { _ = clearWork(folder) }() // or else the next run does
		paths, err := workFiles(folder, savesPerRun)
		if err != nil {
			return nil, err
		}
		return b.withDaemon(folder, true, func(d *daemon) (sample, error) {
			if err := d.awaitIndex(); err != nil {
				return nil, err
			}
			start := d.elapsed()
			memory, memoryErr := d.memoryAfterUse()
			delays, delaysErr := d.eventDelays(paths)
			writes := b.alternate(writesPerRun, d.writeProbe(paths[0]))[0]
			if err := cmp.Or(memoryErr, delaysErr, writes.err); err != nil {
				return nil, err
			}
			return sample{start, memory[0], delays[0], writes.figure(0).Median}, nil
		})
	}
}
