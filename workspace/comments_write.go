package workspace

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/passage"
	"github.com/tandem/tandem/internal/thread"
)

// maxCommentSize bounds a message and a quote, in bytes, since all threads are kept in memory.
const maxCommentSize = 64 << 10

// CommentRequest starts a thread. With neither Quote nor Line, it is about the whole file.
type CommentRequest struct {
	Path, Text string
	// Quote is the passage, as it is in the file or as it is rendered.
	Quote string
	// Line chooses between the occurrences of Quote. Alone, it quotes that line.
	Line int
	// Before chooses between them by the text that precedes the passage.
	Before *string
}

// Comment leaves the file as it is, so it needs no earlier Read, and no rule or lock holds it back.
func (w *Workspace) Comment(ctx context.Context, actor Actor, req CommentRequest) (*ThreadResult, error) {
	first, err := newMessage(actor, "", req.Text)
	if err != nil {
		return nil, err
	}
	t := thread.Thread{Messages: []thread.Message{first}}
	var note target
	var content []byte
	err = w.exclusively(ctx, func(a attempt) (err error) {
		if note, err = a.locate(req.Path); err != nil {
			return err
		}
		if !a.edits(note.name) {
			return a.errNotEditable("comment on", note.name)
		}
		file, err := a.readLatest(note)
		switch {
		case err != nil:
			return err
		case !file.exists():
			return a.errMissing(note.name)
		case thread.In(note.name):
			return errorf(Invalid, "%s is a thread itself", note.name).at(note.name).fix("Answer it with `tandem comment reply %s TEXT`.", quote(thread.ID(note.name)))
		case req.Quote != "" || req.Line != 0:
			_, _, err = textOf(file)
		}
		if content = a.veiled(file).content; err != nil {
			return errorf(Invalid, "%s is binary or too large, so it has no passages", note.name).at(note.name).fix("Leave --quote and --line out, to comment on all of it.")
		}
		return nil
	})
	if w.auditRefusal(actor, "comment", req.Path, err); err != nil {
		return nil, err
	}
	if t.Note = note.name; req.Quote != "" || req.Line != 0 {
		if t.Anchor, err = anchorOf(note, content, req); err != nil {
			return nil, err
		}
	}
	return w.writeThread(ctx, actor, thread.Path(newID()), func(_ attempt, current *diskFile) ([]byte, error) {
		if current.exists() {
			return nil, errorf(Exists, "the new thread's id happens to be taken").fix("Try again.")
		}
		return []byte(t.String()), nil
	})
}

func newMessage(actor Actor, action, text string) (thread.Message, error) {
	m := thread.Message{Actor: actor.String(), Action: action, Time: time.Now().UTC().Truncate(time.Second)}
	var isText bool
	switch m.Text, isText = thread.Tidy(text); {
	case !utf8.ValidString(text):
		return m, errorf(Invalid, "the comment is not UTF-8").fix("Send it as UTF-8.")
	case !isText:
		return m, errorf(Invalid, "the comment has a control character").fix("Leave it out. Of those, only line ends and tabs are kept.")
	case m.Text == "" && action == "":
		return m, errorf(Invalid, "the comment is empty").fix("Give its text.")
	case m.Text == "-": // what was piped in would be dropped without a word
		return m, errorf(Invalid, "a comment is not read from standard input").fix("Give its text as an argument, as in \"$(cat FILE)\".")
	case len(m.Text) > maxCommentSize:
		return m, errorf(TooLarge, "the comment is longer than %d KiB", maxCommentSize>>10).fix("Put the text in a note, and name that in the comment.")
	}
	return m, nil
}

func anchorOf(note target, content []byte, req CommentRequest) (thread.Anchor, error) {
	plain, _ := document.ReadText(content)
	text := passage.In(note.name, plain.Plain)
	s, err := passageOf(note.name, text, req)
	switch {
	case err != nil:
		return thread.Anchor{}, err
	case note.ignored:
		return thread.Anchor{}, errorf(Forbidden, "%s is ignored, and a quote would put its text in history", note.name).at(note.name).
			fix("Leave --quote and --line out, to comment on all of it.")
	case s.End-s.Start > maxCommentSize:
		return thread.Anchor{}, errorf(TooLarge, "the passage is longer than %d KiB", maxCommentSize>>10).fix("Quote a part of it.")
	}
	return text.Anchor(s), nil
}

func passageOf(name string, text *passage.Text, req CommentRequest) (s passage.Span, err error) {
	if req.Line < 0 || req.Line > text.LineCount() && req.Quote == "" {
		return s, errorf(Invalid, "%s has no line %d", name, req.Line).at(name).fix("Its lines count from 1, and it has %d.", text.LineCount())
	}
	if req.Quote == "" {
		if s = text.Line(req.Line); s.Start == s.End {
			return s, errorf(Invalid, "line %d of %s is blank", req.Line, name).at(name).fix("Name a line that has text. They count from the top of the file, frontmatter included.")
		}
		return s, nil
	}
	found := text.Find(document.WithLF(req.Quote), passage.Hint{Line: req.Line, Before: req.Before})
	switch len(found) {
	case 0:
		return s, errorf(Invalid, "the quoted passage is not in %s", name).at(name).fix("Run `tandem read %s` and copy the passage from it, or name its line with --line.", quote(name))
	case 1:
		return found[0], nil
	}
	var lines []string
	for _, s := range found[:min(len(found), 5)] {
		lines = append(lines, strconv.Itoa(text.LineAt(s.Start)))
	}
	if lines = slices.Compact(lines); len(lines) == 1 {
		return s, errorf(Invalid, "the quoted passage occurs %d times in %s, first at line %s", len(found), name, lines[0]).at(name).
			fix("Quote more of it, or give the words that precede it with --before.")
	}
	return s, errorf(Invalid, "the quoted passage occurs %d times in %s, first at lines %s", len(found), name, strings.Join(lines, ", ")).at(name).
		fix("Quote more of it, or choose one with --line.")
}

// Reply adds a message to a thread, which stays open or resolved as it was.
func (w *Workspace) Reply(ctx context.Context, actor Actor, id, text string) (*ThreadResult, error) {
	return w.addMessage(ctx, actor, id, "", text)
}

// ResolveThread closes a thread, with a last word if text is not empty.
func (w *Workspace) ResolveThread(ctx context.Context, actor Actor, id, text string) (*ThreadResult, error) {
	return w.addMessage(ctx, actor, id, thread.Resolved, text)
}

// ReopenThread is the reverse of ResolveThread.
func (w *Workspace) ReopenThread(ctx context.Context, actor Actor, id, text string) (*ThreadResult, error) {
	return w.addMessage(ctx, actor, id, thread.Reopened, text)
}

func (w *Workspace) addMessage(ctx context.Context, actor Actor, id, action, text string) (*ThreadResult, error) {
	m, err := newMessage(actor, action, text)
	if err != nil {
		return nil, err
	}
	shown, err := w.Thread(ctx, id)
	if err != nil {
		return nil, err
	}
	if !w.edits(shown.File) {
		return nil, w.errNotEditable("comment on", shown.Path)
	}
	if m.Text == "" && shown.Resolved == (action == thread.Resolved) {
		shown.Status = Unchanged
		return shown, nil
	}
	return w.writeThread(ctx, actor, shown.File, func(a attempt, current *diskFile) ([]byte, error) {
		return a.amendThread(current, func(text string) string { return thread.WithMessage(text, m) })
	})
}

func (w *Workspace) writeThread(ctx context.Context, actor Actor, name string, produce func(attempt, *diskFile) ([]byte, error)) (*ThreadResult, error) {
	if _, err := w.threadEntries(); err != nil {
		return nil, errorf(Invalid, "%s cannot hold threads: %s", thread.Dir, reason(err)).at(thread.Dir).fix("Make it an ordinary directory that you can read, or move it away.")
	}
	// The caller has judged it by its note. A new thread has no file yet to say which that is.
	written, err := w.unlimited.rewrite(ctx, actor, rewrite{verb: "comment", name: name, targeted: true, onlyAdds: true, signed: true, produce: plainly(produce)})
	if err != nil {
		return nil, err
	}
	result, err := w.Thread(context.WithoutCancel(ctx), name)
	if err != nil {
		return nil, err
	}
	result.Status, result.Warnings = written.Status, w.told(written.Warnings)
	return result, nil
}

func (w *Workspace) checkThread(current *diskFile) (*threadFile, error) {
	if !current.exists() {
		return nil, w.errNoThread(current.Path, nil)
	}
	file := parseThread(current.Path, current.content)
	if file.broken != nil {
		return nil, w.errNoThread(current.Path, file.broken)
	}
	return file, nil
}

// DeleteThread removes a thread's file, which history keeps. An agent can delete only a thread in which nobody else has spoken.
func (w *Workspace) DeleteThread(ctx context.Context, actor Actor, id string) (*ThreadResult, error) {
	result, err := w.Thread(ctx, id)
	if err != nil {
		return nil, err
	}
	doc, err := w.Read(ctx, actor, ReadRequest{Path: result.File, Peek: true})
	if err != nil {
		return nil, err
	}
	removed, err := w.Remove(ctx, actor, RemoveRequest{Path: result.File, Guard: Guard{Base: doc.Version}})
	if err != nil {
		return nil, err
	}
	result.Status = removed.Status
	return result, nil
}
