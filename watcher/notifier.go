package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"

	"github.com/fsnotify/fsnotify"

	"github.com/tandem/tandem/internal/rootfs"
)

const cookiePrefix = "cookie-"

// notifier makes fsnotify recursive, and posts its events to the inbox.
type notifier struct {
	source  *fsnotify.Watcher
	drained chan struct{}
	root    string

	cookieDir  string // "" if cookies cannot be used
	lastCookie uint64

	watches map[string]*watch
	byID    map[dirID]string
	local   map[uint64]bool // the devices known to raise events
}

type dirID struct{ device, inode uint64 }

type watch struct {
	id       dirID
	children map[string]bool
}

func newNotifier(root, cookieDir string, in *inbox) (*notifier, error) {
	source, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, explain(err)
	}
	n := &notifier{
		source: source, drained: make(chan struct{}), root: root,
		watches: map[string]*watch{}, byID: map[dirID]string{}, local: map[uint64]bool{},
	}
	// Only inotify keeps the events of different directories in one ordered queue.
	if cookieDir != "" && runtime.GOOS == "linux" && source.Add(cookieDir) == nil {
		n.cookieDir = filepath.Clean(cookieDir)
	}
	go n.drain(in)
	return n, nil
}

func explain(err error) error {
	switch {
	case errors.Is(err, syscall.ENOSPC):
		return errors.New("the system has run out of file watches; raise fs.inotify.max_user_watches")
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return errors.New("the system has run out of descriptors for file watches; raise `ulimit -n`, or on Linux fs.inotify.max_user_instances")
	}
	return fmt.Errorf("file events are not available: %w", err)
}

func (n *notifier) close() {
	_ = n.source.Close()
	<-n.drained
}

// drain must never call Add or Remove: fsnotify sends errors while holding the lock that they take.
func (n *notifier) drain(in *inbox) {
	defer close(n.drained)
	for {
		select {
		case event, open := <-n.source.Events:
			if !open {
				return
			}
			n.post(in, event)
		case err, open := <-n.source.Errors:
			if !open {
				return
			}
			in.update(func(m *mail) {
				m.lost = true
				m.overflow = m.overflow || errors.Is(err, fsnotify.ErrEventOverflow)
			})
		}
	}
}

func (n *notifier) post(in *inbox, event fsnotify.Event) {
	if n.cookieDir != "" && filepath.Dir(event.Name) == n.cookieDir {
		if number, err := strconv.ParseUint(strings.TrimPrefix(filepath.Base(event.Name), cookiePrefix), 10, 64); err == nil && event.Has(fsnotify.Create) {
			in.update(func(m *mail) { m.cookie = max(m.cookie, number) })
		}
		return
	}
	name, err := filepath.Rel(n.root, event.Name)
	if err != nil || strings.HasPrefix(name, ".."+string(filepath.Separator)) {
		return
	}
	if rootfs.IsTemp(filepath.Base(name), "") {
		return // it is never reported, and looking would slow the write that is using it
	}
	why := touched
	if event.Has(fsnotify.Create | fsnotify.Remove | fsnotify.Rename) {
		why |= replaced
	}
	if event.Has(fsnotify.Rename) {
		why |= renamedAway
	}
	if event.Has(fsnotify.Chmod) {
		why |= permissions
	}
	in.touch(filepath.ToSlash(name), why)
}

// dropCookie raises an event that queues behind all earlier ones, and returns
// its number, or 0 if it cannot.
func (n *notifier) dropCookie() uint64 {
	if n.cookieDir == "" {
		return 0
	}
	n.lastCookie++
	name := filepath.Join(n.cookieDir, cookiePrefix+strconv.FormatUint(n.lastCookie, 10))
	file, err := os.OpenFile(name, os.O_RDONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err == nil {
		_ = file.Close()
	}
	_ = os.Remove(name)
	if err != nil {
		return 0
	}
	return n.lastCookie
}

// watch follows dir. An error means that events cannot cover the folder.
func (n *notifier) watch(dir string, info fs.FileInfo) error {
	osPath := filepath.Join(n.root, filepath.FromSlash(dir))
	details := rootfs.DetailsOf(info)
	if !n.local[details.Device] {
		if kind := rootfs.RemoteKind(osPath); kind != "" {
			return fmt.Errorf("%s is on %s, where changes made elsewhere raise no events", osPath, kind)
		}
		n.local[details.Device] = true
	}
	// Asked for a directory that it watches under an old name, fsnotify keeps the
	// old name, and the watch is lost when that is removed. So the old goes first.
	id := dirID{details.Device, details.Inode}
	if old, ok := n.byID[id]; ok && old != dir && id.inode != 0 && !strings.HasPrefix(dir, old+"/") {
		n.unwatch(old)
	}
	if w := n.watches[dir]; w != nil && w.id != id {
		n.unwatch(dir)
	}
	if err := n.source.Add(osPath); rootfs.IsMissing(err) || errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.ENAMETOOLONG) {
		return nil
	} else if err != nil {
		return explain(err)
	}
	n.node(dir).id = id
	n.byID[id] = dir
	return nil
}

// node links dir to its parents, so that unwatch finds it from any of them.
func (n *notifier) node(dir string) *watch {
	w := n.watches[dir]
	if w == nil {
		w = &watch{children: map[string]bool{}}
		n.watches[dir] = w
		if dir != "." {
			n.node(path.Dir(dir)).children[dir] = true
		}
	}
	return w
}

// unwatch forgets dir and everything below it.
func (n *notifier) unwatch(dir string) {
	w := n.watches[dir]
	if w == nil {
		return
	}
	for child := range w.children {
		n.unwatch(child)
	}
	_ = n.source.Remove(filepath.Join(n.root, filepath.FromSlash(dir))) // the kernel may have dropped it already
	delete(n.watches, dir)
	if n.byID[w.id] == dir {
		delete(n.byID, w.id)
	}
	if parent := n.watches[path.Dir(dir)]; parent != nil {
		delete(parent.children, dir)
	}
}
