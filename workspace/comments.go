package workspace

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"math"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/passage"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/watcher"
)

// Thread is a conversation about a passage, or about a whole file.
type Thread struct {
	ID string `json:"id"`
	// Path is the file that it is about, where that is now. File holds the thread itself.
	Path string `json:"path"`
	File string `json:"file" compact:"-"`
	// Quote is the passage as it was when the thread began, and Passage what it has become, if that differs.
	Quote   string `json:"quote,omitempty"`
	Passage string `json:"passage,omitempty"`
	// Line and EndLine say where the passage is now. Offset is where it starts, in bytes of the text as UTF-8 with LF line ends.
	Line    int `json:"line,omitempty"`
	EndLine int `json:"end_line,omitempty"`
	Offset  int `json:"offset,omitempty" compact:"-"`
	// Outdated says that the passage is gone, and Missing that the whole file is.
	Outdated bool      `json:"outdated"`
	Missing  bool      `json:"missing,omitempty"`
	Resolved bool      `json:"resolved"`
	Messages []Message `json:"messages"`
}

// Message is one turn in a thread. Text that was added to its file with no heading has no Actor and no Time.
type Message struct {
	Actor string `json:"actor"`
	// Action is "resolved" or "reopened", or empty for a message that only says something.
	Action string    `json:"action,omitempty"`
	Time   time.Time `json:"time,omitzero"`
	Text   string    `json:"text"`
}

// ThreadsRequest asks for the threads on a file, on those below a directory, or with no path for all.
type ThreadsRequest struct {
	Path string
	// All includes the resolved ones.
	All bool
	// Recent orders them by their last messages, newest first.
	Recent bool
	Page
}

// ThreadList is sorted by path. In a file, threads on all of it come first, then the others by their passages, then the outdated.
type ThreadList struct {
	Threads []Thread `json:"threads"`
	// Open and Resolved count the threads at the path, on all pages.
	Open     int `json:"open"`
	Resolved int `json:"resolved"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Threads does not count as reading any file. For one file, it does not wait for the index.
func (w *Workspace) Threads(ctx context.Context, req ThreadsRequest) (*ThreadList, error) {
	after, err := req.after()
	if err != nil {
		return nil, err
	}
	scope, err := w.threadScope(ctx, cmp.Or(req.Path, "."))
	if err != nil {
		return nil, err
	}
	files, warnings := w.allThreads()
	list, byNote := &ThreadList{Warnings: warnings}, map[string][]*threadFile{}
	for note, file := range w.threadsWithin(files, scope.name) {
		if file.Resolution() == nil {
			list.Open++
		} else if list.Resolved++; !req.All {
			continue
		}
		byNote[note] = append(byNote[note], file)
	}
	if scope.info == nil && list.Open+list.Resolved == 0 {
		return nil, w.errMissing(scope.name)
	}
	if req.Recent {
		list.Threads, list.Cut = w.recentThreads(byNote, after, req.Page)
	} else {
		list.Threads, list.Cut = w.threadsInOrder(byNote, after, req.Page)
	}
	return list, nil
}

// threadsInOrder, like recentThreads, reads only the notes that the page needs.
func (w *Workspace) threadsInOrder(byNote map[string][]*threadFile, after string, page Page) ([]Thread, Cut) {
	threads := []Thread{}
	lastNote, _, _ := strings.Cut(after, "\x00")
	for _, note := range slices.Sorted(maps.Keys(byNote)) {
		if note >= lastNote && !page.isFull(len(threads)) {
			threads = append(threads, slices.DeleteFunc(w.placed(note, byNote[note]...), func(t Thread) bool { return t.key() <= after })...)
		}
	}
	return limited(threads, page, Thread.key)
}

func (w *Workspace) recentThreads(byNote map[string][]*threadFile, after string, page Page) ([]Thread, Cut) {
	type entry struct {
		key, note string
		file      *threadFile
	}
	var entries []entry
	for note, files := range byNote {
		for _, file := range files {
			if key := fmt.Sprintf("%019d%s", math.MaxInt64/2-file.lastWord().Unix(), file.name); key > after {
				entries = append(entries, entry{key, note, file})
			}
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.key, b.key) })
	entries, cut := limited(entries, page, func(e entry) string { return e.key })
	threads := make([]Thread, len(entries))
	for i, e := range entries {
		threads[i] = w.placed(e.note, e.file)[0]
	}
	return threads, cut
}

// threadScope makes sure that history knows of the moves that matter to name.
func (w *Workspace) threadScope(ctx context.Context, name string) (t target, err error) {
	err = w.exclusively(ctx, func(a attempt) (err error) {
		if t, err = a.locate(name); err != nil || a.synced || t.ignored {
			return err
		}
		_, known := a.known(t.name)
		switch {
		case !t.isDir() && (t.info == nil && known || t.info != nil && !known && a.knowsInode(t)):
			return errNeedsSync
		case !a.isLive() && a.opts.Watch != watcher.OnDemand:
		case t.isDir(), !a.isReady() && a.hasStrayThreads(path.Base(t.name)):
			if _, err := a.fs.Lstat(thread.Dir); err == nil {
				return errNeedsSync
			}
		}
		return nil
	})
	return t, err
}

// hasStrayThreads reports whether some thread is about a file of that name which is not where it says, as in a fresh clone.
func (w *Workspace) hasStrayThreads(base string) bool {
	files, _ := w.allThreads()
	return slices.ContainsFunc(files, func(file *threadFile) bool {
		if path.Base(file.Note) != base {
			return false
		}
		_, err := w.fs.Lstat(file.Note)
		return rootfs.IsMissing(err)
	})
}

// threadsWithin yields the threads on the files at or below scope, each with its note's present path.
func (w *Workspace) threadsWithin(files []*threadFile, scope string) iter.Seq2[string, *threadFile] {
	return func(yield func(string, *threadFile) bool) {
		for _, file := range files {
			if note := w.noteOf(file.Thread); within(note, scope) && !w.isProtected(note) && !yield(note, file) {
				return
			}
		}
	}
}

func (t Thread) key() string {
	var began time.Time
	if len(t.Messages) > 0 {
		began = t.Messages[0].Time
	}
	return fmt.Sprintf("%s\x00%t%t%010d%s%s", t.Path, t.Outdated, t.Quote != "", t.Offset, began.Format(time.RFC3339), t.ID)
}

// placed finds the passages of some threads in their note, and returns them in order.
func (w *Workspace) placed(note string, files ...*threadFile) []Thread {
	t, err := w.locate(note)
	isMissing := err != nil || t.info == nil
	var text *passage.Text
	threads := make([]Thread, len(files))
	for i, file := range files {
		found := Thread{
			ID: thread.ID(file.name), Path: note, File: file.name, Quote: file.Quote,
			Outdated: isMissing, Missing: isMissing, Resolved: file.Resolution() != nil, Messages: messagesOf(file.Messages),
		}
		if file.Quote != "" && !isMissing {
			if text == nil {
				content, _ := w.peek(t.name, new(bytes.Buffer)) // in one that cannot be read, no passage is found
				plain, _ := document.ReadText(content)
				text = passage.In(note, plain.Plain)
			}
			found.place(text, file.Anchor)
		}
		threads[i] = found
	}
	slices.SortFunc(threads, func(a, b Thread) int { return strings.Compare(a.key(), b.key()) })
	return threads
}

func (t *Thread) place(text *passage.Text, anchor thread.Anchor) {
	s, found := text.Again(anchor)
	if t.Outdated = !found; !found {
		return
	}
	if t.Line, t.EndLine, t.Offset = text.LineAt(s.Start), text.LineAt(s.End-1), s.Start; text.Of(s) != t.Quote {
		t.Passage = text.Of(s)
	}
}

func messagesOf(stored []thread.Message) []Message {
	messages := make([]Message, len(stored))
	for i, m := range stored {
		messages[i] = Message(m)
	}
	return messages
}

// ThreadResult is one thread, after whatever was done to it.
type ThreadResult struct {
	Thread
	// Status is empty if the thread was only shown. It is Unchanged if it was resolved, or open, already.
	Status   Outcome  `json:"status,omitempty"`
	Warnings Warnings `json:"warnings"`
}

// Thread returns one thread, by its id or its file's path.
func (w *Workspace) Thread(ctx context.Context, id string) (*ThreadResult, error) {
	name, err := threadPath(id)
	if err != nil {
		return nil, err
	}
	if err := w.checkFolder(); err != nil {
		return nil, err
	}
	files, warnings := w.allThreads()
	at := slices.IndexFunc(files, func(file *threadFile) bool { return file.name == name })
	if at < 0 {
		return nil, w.errNoThread(name, warnings)
	}
	if _, err := w.threadScope(ctx, w.noteOf(files[at].Thread)); err != nil {
		return nil, err
	}
	note := w.noteOf(files[at].Thread)
	if w.isProtected(note) {
		return nil, errProtected(note)
	}
	return &ThreadResult{Thread: w.placed(note, files[at])[0]}, nil
}

func threadPath(id string) (string, error) {
	for _, name := range []string{id, thread.Path(strings.TrimSuffix(id, ".md"))} {
		if thread.In(name) {
			return name, nil
		}
	}
	return "", errorf(Invalid, "%q is not the id of a thread", id).fix("`tandem comment list` shows the ids. To start a thread on a file, use `tandem comment add PATH TEXT`.")
}

// errNoThread takes the warnings of broken threads, in case it is one of them.
func (w *Workspace) errNoThread(name string, warnings Warnings) *Error {
	for _, warning := range warnings {
		if warning.Path == name && warning.Severity != index.SeverityInfo {
			e := errorf(Invalid, "%s: %s", name, warning.Message).at(name).fix("%s", warning.SuggestedFix)
			e.Line = warning.Line
			return e
		}
	}
	e := errorf(NotFound, "there is no thread %s", thread.ID(name))
	if w.lastChange(name) != nil {
		return e.fix("It was deleted. `tandem restore %s` brings it back.", quote(name))
	}
	return e.fix("`tandem comment list --all` shows the ids. To start a thread on a file, use `tandem comment add PATH TEXT`.")
}
