package workspace

import (
	"context"
	"path"
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/passage"
	"github.com/tandem/tandem/internal/thread"
)

// A thread names its note by path. When the note moves, history finds it at once, and
// the thread's file is corrected soon after, for the machines that lack this history.

// noteOf returns where a thread's note is now.
func (w *Workspace) noteOf(t thread.Thread) string {
	if name, last := w.destinationOf(t.Note); last != nil || t.Quote == "" || w.history.Last(name) != nil {
		return name
	}
	return w.namesakeOf(t)
}

// destinationOf follows the moves that left name without a file, and returns the last of them, if any.
func (w *Workspace) destinationOf(name string) (_ string, last *history.Record) {
	for {
		r := w.history.Last(name)
		if r == nil || r.Kind != history.Move || r.Path == name || last != nil && r.Seq <= last.Seq {
			return name, last
		}
		name, last = r.Path, r
	}
}

// namesakeOf is for a note that was moved where no Tandem saw it: it takes the one file of that name that has the quote.
func (w *Workspace) namesakeOf(t thread.Thread) string {
	const mostTried = 20
	if _, err := w.fs.Lstat(t.Note); err == nil || !w.isReady() {
		return t.Note
	}
	w.indexMu.RLock()
	names := slices.Clone(w.namesakes(t.Note))
	w.indexMu.RUnlock()
	if len(names) > mostTried {
		return t.Note
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		if path.Base(name) != path.Base(t.Note) {
			return true
		}
		_, found := passage.In(name, w.peekText(name)).Again(t.Anchor)
		return !found
	})
	if len(names) != 1 {
		return t.Note
	}
	return names[0]
}

// isOwnMove leaves out what git or a sync brought: the threads come the same way, and a change here would be in their way.
func isOwnMove(r *history.Record) bool { return r.Kind == history.Move && !cameFromElsewhere(r) }

// updateThreads writes the new paths into the threads of the notes that have been moved since the last call.
func (w *Workspace) updateThreads(ctx context.Context) {
	w = w.unlimited
	if !w.hasMoves.Swap(false) {
		return
	}
	files, _ := w.allThreads()
	for _, file := range files {
		if _, last := w.destinationOf(file.Note); last == nil || !isOwnMove(last) {
			continue
		}
		_, err := w.rewrite(ctx, Actor{name: systemName}, rewrite{
			verb: "comment", name: file.name, targeted: true, onlyAdds: true,
			produce: plainly(func(a attempt, current *diskFile) ([]byte, error) {
				return a.amendThread(current, func(text string) string { return text })
			}),
		})
		if err != nil && ctx.Err() == nil {
			w.opts.Log.Warn("a thread still names its note's old path", "thread", file.name, "reason", reason(err))
		}
	}
}

// amendThread changes a thread's text, brings its note's path up to date, and keeps the file's form.
func (a attempt) amendThread(current *diskFile, change func(text string) string) ([]byte, error) {
	file, err := a.checkThread(current)
	if err != nil {
		return nil, err
	}
	text := change(file.text)
	if note, last := a.destinationOf(file.Note); last != nil {
		if moved, err := thread.WithNote(text, note); err == nil { // else history still finds the note
			text = moved
		}
	}
	form, _ := document.ReadText(current.content)
	return respell(current.Path, form, text)
}
