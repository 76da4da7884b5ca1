package workspace

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tandem/tandem/conflicts"
	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/watcher"
)

// threadFiles keeps the threads as they were last read. They come from the disk rather than
// the index, so that they are fresh without the barrier, and there before the first scan ends.
type threadFiles struct {
	mu     sync.Mutex
	byName map[string]*threadFile
}

// threadFile is not changed once it has been read.
type threadFile struct {
	thread.Thread
	name, text string
	stat       watcher.Stat
	broken     Warnings
}

// lastWord is when the last message was added. One from a shell may not say, and then the file does.
func (f *threadFile) lastWord() time.Time {
	if n := len(f.Messages); n > 0 && !f.Messages[n-1].Time.IsZero() {
		return f.Messages[n-1].Time
	}
	return time.Unix(0, f.stat.ModTime)
}

func parseThread(name string, content []byte) *threadFile {
	text, _ := document.ReadText(content)
	file := &threadFile{name: name, text: text.Plain}
	var err error
	if file.Thread, err = thread.Parse(text.Plain); err != nil {
		file.broken = index.Describe(name, content).Warnings
	}
	return file
}

// allThreads returns those that can be read, in no order, and warnings of the others.
func (w *Workspace) allThreads() (files []*threadFile, warnings Warnings) {
	byName, err := w.readThreads()
	if err != nil {
		return nil, Warnings{unreadableWarning(thread.Dir, err)}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if !strings.Contains(name, "onflict") { // which spares the others the patterns
			continue
		}
		// A sync service keeps one of two simultaneous replies in a copy, until that conflict is resolved.
		if original, isCopy := conflicts.OriginalOf(name); isCopy && byName[original] != nil {
			byName[original] = withCopy(byName[original], byName[name])
			delete(byName, name)
		}
	}
	for _, file := range byName {
		if !w.readsAll() && !w.allowsThread(file.Note, w.limit.Reads) {
			continue
		}
		if warnings = append(warnings, file.broken...); file.broken == nil {
			files = append(files, file)
		}
	}
	slices.SortFunc(warnings, func(a, b Warning) int { return cmp.Compare(a.Path, b.Path) })
	return files, warnings
}

func withCopy(file, copied *threadFile) *threadFile {
	if file.broken != nil || copied.broken != nil {
		return file
	}
	own := document.Split(file.text)
	body, _ := thread.Unite("", own.Body, document.Split(copied.text).Body)
	united := parseThread(file.name, []byte(own.Front()+body))
	united.stat = file.stat
	return united
}

func (w *Workspace) readThreads() (map[string]*threadFile, error) {
	entries, err := w.threadEntries()
	if err != nil {
		return nil, err
	}
	w.threads.mu.Lock()
	defer w.threads.mu.Unlock()
	byName := make(map[string]*threadFile, len(entries))
	var buffer bytes.Buffer
	for _, info := range entries {
		name, stat := thread.Dir+"/"+info.Name(), watcher.StatOf(info)
		if !thread.In(name) || !info.Mode().IsRegular() || w.isProtected(name) {
			continue
		}
		file := w.threads.byName[name]
		if file == nil || file.stat.Unsure || !file.stat.Same(stat) {
			content, err := w.peek(name, &buffer)
			if file = parseThread(name, content); err != nil {
				file.broken = Warnings{unreadableWarning(name, err)}
			}
			file.stat = stat
		}
		byName[name] = file
	}
	w.threads.byName = byName
	return maps.Clone(byName), nil
}

func (w *Workspace) threadEntries() ([]fs.FileInfo, error) {
	info, err := w.fs.Lstat(thread.Dir)
	switch {
	case rootfs.IsMissing(err):
		return nil, nil
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, errors.New("it is not a directory")
	}
	dir, err := w.fs.Open(thread.Dir)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdir(-1)
}
