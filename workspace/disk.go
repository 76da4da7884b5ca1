package workspace

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/watcher"
)

// newbornAge covers the instant between a file's creation and its creator counting as a writer.
const newbornAge = 20 * time.Millisecond

// diskFile is one state of a file, read whole. With an empty Version it stands for no file.
type diskFile struct {
	index.File
	content   []byte // nil if oversized
	oversized bool
	secret    bool // a private key, under a name that does not say so
	unread    bool // only its Stat could be had
}

func absent(name string) *diskFile { return &diskFile{File: index.File{Path: name}} }

func (f *diskFile) exists() bool { return f.Version != "" }

// busyError means that another program is writing a file. The operation starts over.
type busyError struct{ name string }

func (e *busyError) Error() string { return e.name + " is being written" }

func isBusy(err error) bool {
	_, busy := errors.AsType[*busyError](err)
	return busy
}

func ageOf(stat watcher.Stat) time.Duration { return time.Since(time.Unix(0, stat.ChangeTime)).Abs() }

// identify is describe without the parsing.
func identify(name string, content []byte) *diskFile {
	return &diskFile{
		File:    index.File{Path: name, Version: history.Version(content), Stat: index.Stat{Size: int64(len(content))}},
		content: content, secret: document.IsPrivateKey(name, content),
	}
}

func (f *diskFile) parsed() *diskFile {
	version, stat := f.Version, f.Stat
	f.File = index.Describe(f.Path, f.content)
	f.Version, f.Stat = version, stat
	return f
}

func describe(name string, content []byte) *diskFile { return identify(name, content).parsed() }

// load reads name, provided that it stays in the state want throughout.
func (w *Workspace) load(name string, want watcher.Stat) (*diskFile, error) {
	return w.loadInto(nil, name, want)
}

func (w *Workspace) loadIfFile(name string) (*diskFile, bool) {
	info, err := w.fs.Lstat(name)
	if err != nil || !info.Mode().IsRegular() {
		return nil, false
	}
	file, err := w.load(name, watcher.StatOf(info))
	return file, err == nil
}

// loadInto is load with room for the content, if it fits.
func (w *Workspace) loadInto(room []byte, name string, want watcher.Stat) (*diskFile, error) {
	if isPlaceholder(name) {
		return &diskFile{File: index.File{Path: name, Stat: index.Stat(want)}, unread: true}, nil
	}
	f, err := w.fs.OpenListed(name)
	if rootfs.IsMissing(err) {
		return nil, &busyError{name}
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	// A state that was sure vouches for itself, if it is still there after the reading.
	if want.Unsure || want.Size > MaxFileSize {
		info, err := f.Stat()
		if err != nil {
			return nil, err
		} else if !watcher.StatOf(info).Same(want) {
			return nil, &busyError{name}
		}
		want = watcher.StatOf(info)
	}
	var file *diskFile
	var readErr error
	content := io.NewSectionReader(f, 0, want.Size)
	if want.Size > MaxFileSize {
		file, readErr = w.measure(name, content, want)
	} else {
		if room == nil || int64(cap(room)) < want.Size {
			room = make([]byte, want.Size)
		}
		room = room[:want.Size:want.Size]
		_, readErr = io.ReadFull(content, room)
		file = describe(name, room)
	}
	if info, err := f.Stat(); err != nil || !watcher.StatOf(info).Same(want) || errors.Is(readErr, io.ErrUnexpectedEOF) || errors.Is(readErr, io.EOF) {
		return nil, &busyError{name}
	} else if readErr != nil {
		return nil, readErr
	}
	file.Stat = index.Stat(want)
	w.noteVersion(name, want, file.Version)
	return file, nil
}

// measure finds the version of a file that is too large to hold in memory.
func (w *Workspace) measure(name string, content io.Reader, stat watcher.Stat) (file *diskFile, err error) {
	file = &diskFile{oversized: true, File: index.File{Path: name, Warnings: []Warning{{
		Type: "too_large", Severity: index.SeverityWarning, Path: name,
		Message:      fmt.Sprintf("the file is larger than %d MiB, so history does not hold its bytes", MaxFileSize>>20),
		SuggestedFix: "Back it up some other way.",
	}}}}
	if file.Version = w.knownVersion(name, stat); file.Version == "" {
		file.Version, err = history.StreamVersion(untilClosed{content, w.closing, name}, stat.Size)
	}
	return file, err
}

// trustedVersion goes by size and time, because hashing gigabytes again after each restart or rename is too dear.
func (w *Workspace) trustedVersion(name string, stat watcher.Stat) string {
	if head := w.history.Head(name); head != nil && head.Size == stat.Size && head.ModTime == stat.ModTime && head.Inode == stat.Inode {
		return head.Version
	}
	return ""
}

// untilClosed keeps a long read from holding up Close.
type untilClosed struct {
	io.Reader
	closing <-chan struct{}
	name    string
}

func (r untilClosed) Read(p []byte) (int, error) {
	select {
	case <-r.closing:
		return 0, &busyError{r.name}
	default:
		return r.Reader.Read(p)
	}
}

// loadSettled is load for an operation, which has no word from the watcher that
// the file's writer is done.
func (w *Workspace) loadSettled(name string, info fs.FileInfo) (*diskFile, error) {
	stat := watcher.StatOf(info)
	known, _ := w.indexed(name)
	accepted := stat.Same(watcher.Stat(known.Stat))
	age := ageOf(stat)
	var settled bool
	switch w.fs.Writers(name) {
	case rootfs.NoWriter:
		settled = accepted || stat.Size > 0 || age >= newbornAge
	case rootfs.HasWriter:
		settled = age >= watcher.HeldQuiet
	case rootfs.WritersUnknown:
		settled = accepted || age >= watcher.BlindQuiet
	}
	if !settled {
		return nil, &busyError{name}
	}
	if measuring := w.measureAside(name, stat); measuring != nil {
		return nil, measuring
	}
	return w.load(name, stat)
}

// holdsPrivateKey reads no more of name than it takes to tell.
func (w *Workspace) holdsPrivateKey(name string) bool {
	f, err := w.fs.Open(name)
	if err != nil {
		return false
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, document.KeySearchSize))
	return document.IsPrivateKey(name, head)
}

// unreadable lists a file that cannot be read, under the last version that could.
func (w *Workspace) unreadable(name string, stat watcher.Stat, cause error) index.File {
	return w.provisional(name, stat, unreadableWarning(name, cause))
}

func (w *Workspace) provisional(name string, stat watcher.Stat, why Warning) index.File {
	stat.Unsure = true // the cause may clear without the file changing
	file := index.File{Path: name, Stat: index.Stat(stat), Warnings: []Warning{why}}
	if head := w.history.Head(name); head != nil {
		file.Version = head.Version
	}
	return file
}

func (w *Workspace) indexed(name string) (index.File, bool) {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	return w.known(name)
}

// known is indexed for a caller that holds a lock. Until the index is prepared, the journal stands in for it.
func (w *Workspace) known(name string) (index.File, bool) {
	file, ok := w.index.File(name)
	if ok || w.prepared.Load() {
		return file, ok
	}
	if head := w.history.Head(name); head != nil && !w.hidden(name, false) {
		return asRecorded(head), true
	}
	return file, false
}
