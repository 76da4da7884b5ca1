package workspace

import (
	"bytes"
	"path"

	"github.com/tandem/tandem/internal/thread"
)

// A thread quotes its note, so a limit gives it what it gives the note, whatever it says of the threads' directory.

// allowsThread judges a thread by the note that it names, and by where that is now. One that names none is about the whole folder.
func (w *Workspace) allowsThread(note string, allows func(string) bool) bool {
	note = path.Clean(note)
	now, _ := w.destinationOf(note)
	return allows(note) && allows(now)
}

// noteNamedIn goes by a thread's last version if its file is gone.
func (w *Workspace) noteNamedIn(name string) string {
	if content, _ := w.unlimited.peek(name, new(bytes.Buffer)); len(content) > 0 {
		return salvageThread(content).Note
	}
	for r := range w.history.Backward(name) {
		if r.Version != "" {
			return w.noteNamedAt(r.Version)
		}
	}
	return ""
}

func (w *Workspace) noteNamedAt(version string) string {
	stored, _ := w.storedSide(version)
	return salvageThread(stored.content).Note
}

// checkSubject keeps a writer from turning a thread into one about a note that it may not comment on.
func (w *Workspace) checkSubject(name string, content []byte) error {
	if w.limit == nil || !thread.In(name) || w.allowsThread(salvageThread(content).Note, w.limit.Edits) {
		return nil
	}
	return w.errNotEditable("give that subject to", name)
}
