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
}

// scan compares the whole folder.
func (w *Watcher) scan(ctx context.Context) {
	s := scanner{Watcher: w, trustClock: w.lastScan.IsZero() || w.opts.Mode == OnDemand, visited: map[string]bool{}}
	w.lastScan = time.Now()
	if info, err := w.fs.Lstat("."); err == nil {
		s.dir(ctx, ".", info, touched)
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
		if _, known := w.tree.File(name); known || err == nil && info.Mode().IsRegular() && !w.tree.Skip(name, false) {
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

// dir watches before it lists, so that a file is either listed or announced.
func (s *scanner) dir(ctx context.Context, name string, info fs.FileInfo, why hint) {
	if s.visited[name] || ctx.Err() != nil {
		return
	}
	s.visited[name] = true
	if s.notifier != nil {
		if err := s.notifier.watch(name, info); err != nil {
			s.fallBack(err)
		}
	}
	entries, err := s.fs.ReadDir(name)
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
			s.dir(ctx, child, entry, why)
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
