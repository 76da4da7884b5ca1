package main

import (
	"cmp"
	"os"
)

// timeTo is a probe for the time from the daemon's start until done returns.
func (b *bench) timeTo(fresh bool, done func(*daemon) error) probe {
	return func() (sample, error) {
		return b.withDaemon(b.whole, fresh, func(d *daemon) (sample, error) {
			err := done(d)
			took := d.elapsed()
			if err == nil && !fresh {
				err = d.awaitSnapshot() // leaves nothing for the next start to catch up on
			}
			return sample{took}, err
		})
	}
}

func (b *bench) cold() []row {
	chokidar := b.peers.chokidar.probe(func() (sample, error) {
		b.flush()
		p, err := b.startChokidar()
		if err != nil {
			return nil, err
		}
		defer p.stop()
		return sample{p.elapsed()}, nil
	})
	ripgrep := b.peers.ripgrep.probe(func() (sample, error) {
		b.flush()
		return b.timed(b.ripgrep("-F", b.rareString), new([]byte))
	})
	s := b.alternate(b.runs, b.timeTo(true, (*daemon).awaitIndex), chokidar, ripgrep)
	const what = "Cold start to complete index"
	return []row{
		versus(what, "ms", s[0].figure(0), "chokidar, `ready`", s[1].figure(0), must(1)),
		versus(what, "ms", s[0].figure(0), "ripgrep, one pass", s[2].figure(0), aim(3)),
	}
}

func (b *bench) restart() []row {
	watchman := b.peers.watchman.probe(func() (sample, error) {
		b.flush()
		w, err := b.startWatchman(`{}`)
		if err != nil {
			return nil, err
		}
		defer w.stop()
		return sample{w.elapsed()}, nil
	})
	s := b.alternate(b.runs, unless(b.prime(), b.timeTo(false, (*daemon).awaitIndex)), watchman)
	return []row{versus("Restart to first search", "ms", s[0].figure(0), "watchman, first answer", s[1].figure(0), must(2), aim(1))}
}

func (b *bench) snapshot() []row {
	s := b.alternate(b.runs, b.timeTo(true, (*daemon).awaitSnapshot), b.peers.git.probe(b.gitCommit))
	return []row{versus("First snapshot", "ms", s[0].figure(0), "git add and commit", s[1].figure(0), must(0.5), aim(0.2))}
}

func (b *bench) gitCommit() (sample, error) {
	dir := b.freshDir()
	defer func() { _ = os.RemoveAll(dir) }() // or else it goes with the scratch directory
	git := func(args ...string) (float64, error) {
		// A commit this large would leave a gc running in the background.
		flags := []string{"git", "-c", "gc.auto=0", "-c", "maintenance.auto=false", "-c", "user.name=bench", "-c", "user.email=bench@example.com"}
		env := []string{"GIT_CONFIG_NOSYSTEM=1", "GIT_DIR=" + dir, "GIT_WORK_TREE=" + b.whole}
		_, took, err := b.output(command{dir: b.whole, env: env, args: append(flags, args...)})
		return took, err
	}
	if _, err := git("init", "--quiet"); err != nil {
		return nil, err
	}
	b.flush()
	add, addErr := git("add", "-A")
	commit, err := git("commit", "--quiet", "--message=Snapshot")
	return sample{add + commit}, cmp.Or(addErr, err)
}

func (b *bench) answer() []row {
	paths, err := workFiles(b.whole, 1)
	readAndWrite := func(d *daemon) error { return cmp.Or(d.read(paths[0]), d.write(paths[0], freshNote())) }
	// Not alternated: a cold daemon's write would be a change for the restarted one.
	cold := b.alternate(b.runs, unless(err, b.timeTo(true, readAndWrite)))[0]
	again := b.alternate(b.runs, unless(cmp.Or(err, b.prime()), b.timeTo(false, readAndWrite)))[0]
	return []row{
		alone("Cold start to a read and a write", "ms", cold.figure(0), must(200)),
		alone("Restart to a read and a write", "ms", again.figure(0), must(200)),
	}
}
