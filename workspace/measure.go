package workspace

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
)

const (
	// maxMeasuredInline is the largest file whose hash the watcher, and so every query, waits for.
	maxMeasuredInline = 256 << 20
	// hashesFile is a cache, for the huge files that history cannot vouch for: ignored, touched or not yet recorded.
	hashesFile = "hashes.json"
	maxHashes  = 1024
)

// measurements are the hashes of huge files, which are made in the background, one at a time.
type measurements struct {
	hashing sync.Mutex

	mu      sync.Mutex
	loaded  bool
	known   []knownHash // the oldest first
	running map[string]chan struct{}
	// failed are left to whoever comes next, who then meets the error at first hand.
	failed map[string]bool
}

func (m *measurements) haveBegun() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.running != nil
}

// await returns once the hashes that are now being made are done, and the watcher has been told.
func (m *measurements) await() {
	m.mu.Lock()
	running := slices.Collect(maps.Values(m.running))
	m.mu.Unlock()
	for _, done := range running {
		<-done
	}
}

type knownHash struct {
	State   string `json:"state"`
	Version string `json:"version"`
}

// stateKey leaves no name in the cache that a purge would have to remove.
func stateKey(name string, stat watcher.Stat) string {
	return history.Version(fmt.Append(nil, name, "\x00", stat.Size, stat.ModTime, stat.ChangeTime, stat.Inode))
}

// knownVersion returns the version of an oversized file if that takes no reading, or "".
func (w *Workspace) knownVersion(name string, stat watcher.Stat) string {
	if version := w.trustedVersion(name, stat); version != "" || stat.Size <= maxMeasuredInline {
		return version
	}
	m, key := &w.measurements, stateKey(name, stat)
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.loaded && !state.ReadJSON(w.state.Path, hashesFile, &m.known) {
		m.known = nil
	}
	m.loaded = true
	if i := slices.IndexFunc(m.known, func(h knownHash) bool { return h.State == key }); i >= 0 {
		return m.known[i].Version
	}
	return ""
}

func (w *Workspace) noteVersion(name string, stat watcher.Stat, version string) {
	if stat.Size <= maxMeasuredInline || w.knownVersion(name, stat) != "" {
		return
	}
	m := &w.measurements
	m.mu.Lock()
	defer m.mu.Unlock()
	m.known = append(m.known[max(len(m.known)-maxHashes+1, 0):], knownHash{stateKey(name, stat), version})
	_ = state.WriteJSON(w.state.Path, hashesFile, m.known) // else it is hashed again after a restart
}

// needsMeasuring reports whether a hash would take long, while others could be served.
func (w *Workspace) needsMeasuring(name string, stat watcher.Stat) bool {
	return stat.Size > maxMeasuredInline && w.opts.Watch != watcher.OnDemand && w.knownVersion(name, stat) == ""
}

// measuringError has an operation wait for a hash without mu, and start over.
type measuringError struct {
	busy *busyError
	done <-chan struct{}
}

func (e *measuringError) Error() string { return e.busy.name + " is being hashed" }
func (e *measuringError) Unwrap() error { return e.busy }

func (e *measuringError) await(ctx context.Context) error {
	select {
	case <-e.done:
		return nil
	case <-ctx.Done():
		return errStopped(ctx.Err())
	}
}

// measureAside returns nil if the file can be loaded at once, and otherwise sees to it that
// it is being hashed. It is for the watcher and for holders of mu, both of whom Close waits for.
func (w *Workspace) measureAside(name string, stat watcher.Stat) *measuringError {
	if !w.needsMeasuring(name, stat) {
		return nil
	}
	m, key := &w.measurements, stateKey(name, stat)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failed[key] {
		return nil
	}
	done, isRunning := m.running[key]
	if !isRunning {
		if done = make(chan struct{}); m.running == nil {
			m.running, m.failed = map[string]chan struct{}{}, map[string]bool{}
		}
		m.running[key] = done
		w.background.Go(func() {
			defer close(done)
			w.measureNow(name, stat)
		})
	}
	return &measuringError{&busyError{name}, done}
}

func (w *Workspace) measureNow(name string, stat watcher.Stat) {
	m, key := &w.measurements, stateKey(name, stat)
	m.hashing.Lock()
	_, err := w.load(name, stat)
	m.hashing.Unlock()
	m.mu.Lock()
	defer m.mu.Unlock()
	if delete(m.running, key); err != nil && !isBusy(err) {
		m.failed[key] = true
	}
	w.watcher.Recheck(name)
}

// beingMeasured lists a file with its new size at once, under its last version.
func (w *Workspace) beingMeasured(name string, stat watcher.Stat) index.File {
	return w.provisional(name, stat, Warning{
		Type: "being_hashed", Severity: index.SeverityInfo, Path: name,
		Message: "the file is so large that its new version is still being worked out", SuggestedFix: "Wait for its event, or read it, which waits.",
	})
}
