package main

import (
	"cmp"
	"fmt"
	"time"
)

const idleTime = 20 * time.Second

// memory follows a cold start, which needs more than a restart.
func (b *bench) memory() []row {
	tandem := func() (sample, error) { return b.withDaemon(b.whole, true, (*daemon).memoryAfterUse) }
	chokidar := b.peers.chokidar.probe(func() (sample, error) {
		p, err := b.startChokidar()
		if err != nil {
			return nil, err
		}
		defer p.stop()
		return b.idleMemory(p)
	})
	s := b.alternate(b.runs, tandem, chokidar)
	return []row{
		versus("Memory when idle", "MiB", s[0].figure(0), "chokidar", s[1].figure(0), must(0.75), aim(0.33)),
		versus("Memory at its peak", "MiB", s[0].figure(1), "chokidar", s[1].figure(1)),
	}
}

func (d *daemon) memoryAfterUse() (sample, error) {
	err := d.awaitSnapshot()
	for range 3 {
		err = cmp.Or(err, d.awaitIndex(), d.run("grep", "-l", "the"), d.run("ls"))
	}
	if err != nil {
		return nil, err
	}
	return d.b.idleMemory(d.child)
}

func (b *bench) idleMemory(p *child) (sample, error) {
	// The pause is for runtimes that give memory back a moment after their work.
	if err := cmp.Or(b.awaitIdle(p), b.pause(3*time.Second)); err != nil {
		return nil, err
	}
	return p.resident()
}

// idle has a state of its own, or it would count the upkeep after earlier measures.
func (b *bench) idle() []row {
	s := once(b.withIdleDaemon(true, func(d *daemon) (sample, error) {
		percent, err := b.cpuOver(d.child, idleTime)
		return sample{percent}, err
	}))
	return []row{alone(fmt.Sprintf("CPU over %.0f idle seconds", idleTime.Seconds()), "%", s.figure(0), must(0.5))}
}
