package watcher

import (
	"context"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/rootfs"
)

// scanner finds the paths that differ from the tree and makes them pending.
type scanner struct {
	*Watcher
	// trustClock dates a file by its timestamp rather than by when it was noticed.
	// That spares a cold start any waiting, but a server's clock may be off.
	trustClock bool
	visited    map[string]bool
	unlisted   []string
}

// scan compares the whole folder.
func (w *Watcher) scan(ctx context.Context) {
	s := scanner{Watcher: w, trustClock: w.lastScan.IsZero() || w.opts.Mode == OnDemand, visited: map[string]bool{}}
	w.lastScan = time.Now()
	if info, err := w.fs.Lstat("."); err == nil {
		s.dir(ctx, ".", info, touched)
	}
	if w.notifier == nil { // else an event names both ends of a rename
		w.noticeSources()
	}
	w.updateStatus(func(status *Status) {
		maps.DeleteFunc(status.Unreadable, func(dir string, _ error) bool { return !s.visited[dir] })
	})
	switch w.status.Mode {
	case Events:
		w.nextScan = time.Now().Add(w.opts.RescanInterval)
	case Polling:
		w.nextScan = time.Now().Add(max(w.opts.PollInterval, 9*time.Since(w.lastScan)))
	case OnDemand:
		w.nextScan = time.Time{}
	}
	for _, b := range w.barriers {
		w.catchUp(b)
	}
}

// follow compares the paths that events named.
func (w *Watcher) follow(ctx context.Context, paths map[string]hint) {
	// Every old watch goes before any new one comes: a moved directory is in both sets.
	for name, why := range paths {
		if why&replaced != 0 && w.notifier != nil {
			w.notifier.unwatch(name)
		}
	}
	s := scanner{Watcher: w, visited: map[string]bool{}}
	probe := w.fs.Prober()
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		why := paths[name]
		info, err := probe.Lstat(name)
		if err != nil && !rootfs.IsMissing(err) {
			continue // what cannot be seen is not gone
		}
		isDir := err == nil && info.IsDir()
		if _, known := w.tree.File(name); known || !isDir && !w.tree.Skip(name, false) && err == nil && info.Mode().IsRegular() {
			w.notice(name, why)
		}
		switch {
		case isDir && name != "." && w.tree.Skip(name, true):
		case isDir && (why&(replaced|permissions) != 0 || !w.tree.HasDir(name)):
			s.dir(ctx, name, info, why)
		case !isDir && w.tree.HasDir(name):
			s.gone(name, why)
		}
	}
}

// maxListings is how many directories are being listed, or wait to be compared, at once.
const maxListings = 32

type listing struct {
	dir     string
	entries []fs.FileInfo
	err     error
}

// dir compares a directory and all below it. Other goroutines do the listing, which is most of the work.
func (s *scanner) dir(ctx context.Context, name string, info fs.FileInfo, why hint) {
	s.enter(name, info)
	listed := make(chan listing, maxListings)
	for open := 0; ; open-- {
		for ; open < maxListings && len(s.unlisted) > 0 && ctx.Err() == nil; open++ {
			next := s.unlisted[len(s.unlisted)-1]
			s.unlisted = s.unlisted[:len(s.unlisted)-1]
			go func() {
				entries, err := s.fs.ReadDir(next)
				listed <- listing{next, entries, err}
			}()
		}
		if open == 0 {
			return
		}
		s.compare(<-listed, why)
	}
}

// enter watches a directory before it is listed, so that a file is either listed or announced.
func (s *scanner) enter(name string, info fs.FileInfo) {
	if s.visited[name] {
		return
	}
	s.visited[name], s.unlisted = true, append(s.unlisted, name)
	if s.notifier != nil {
		if err := s.notifier.watch(name, info); err != nil {
			s.fallBack(err)
		}
	}
}

func (s *scanner) compare(l listing, why hint) {
	name, entries, err := l.dir, l.entries, l.err
	if rootfs.IsMissing(err) {
		s.notice(name, why) // it went in mid-scan, perhaps with new files; see lostTrack
		s.gone(name, why)
		return
	}
	s.setReadable(name, err)
	delete(s.goneDirs, name)
	if !s.tree.HasDir(name) {
		s.newDirs = append(s.newDirs, name)
	}
	if err != nil {
		return
	}
	unseenFiles, knownDirs := s.tree.Children(name)
	seenDirs := map[string]bool{}
	for _, entry := range entries {
		child := path.Join(name, entry.Name())
		switch {
		case entry.IsDir() && s.tree.Skip(child, true):
			if s.notifier != nil {
				s.notifier.unwatch(child)
			}
		case entry.IsDir():
			seenDirs[child] = true
			s.enter(child, entry)
		case entry.Mode().IsRegular():
			recorded, known := unseenFiles[child]
			delete(unseenFiles, child)
			if stat := StatOf(entry); known && !recorded.proves(stat) || !known && !s.tree.Skip(child, false) {
				s.found(child, stat)
			}
		}
	}
	for child := range unseenFiles {
		s.notice(child, why)
	}
	for _, child := range knownDirs {
		if !seenDirs[child] {
			s.gone(child, why)
		}
	}
}

// found is notice for a file whose state the scan has at hand.
func (s *scanner) found(name string, stat Stat) {
	p := s.notice(name, touched)
	p.observe(stat, true, time.Now())
	p.justScanned = true
	if s.trustClock {
		p.changed = earliest(p.changed, time.Unix(0, stat.ChangeTime))
	}
}

func (s *scanner) gone(dir string, why hint) {
	s.goneDirs[dir] = true
	s.setReadable(dir, nil)
	files, dirs := s.tree.Children(dir)
	for name := range files {
		s.notice(name, why)
	}
	for _, name := range dirs {
		s.gone(name, why)
	}
}

func (w *Watcher) setReadable(dir string, err error) {
	w.updateStatus(func(s *Status) {
		if err == nil {
			delete(s.Unreadable, dir)
		} else {
			s.Unreadable[dir] = err
		}
	})
}
