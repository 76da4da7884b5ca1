package workspace

import (
	"cmp"
	"slices"
	"strings"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/thread"
)

// ChangeComment is the Type of a Change to a thread. Its Path is the file that the thread is about. No Event has it.
const ChangeComment EventType = "comment"

// CommentNews is what others have said in one thread.
type CommentNews struct {
	// Quote is the passage, or the start of a long one. Line is where it is now.
	Quote    string `json:"quote,omitempty"`
	Line     int    `json:"line,omitempty"`
	Outdated bool   `json:"outdated,omitempty"`
	Resolved bool   `json:"resolved,omitempty"`
	Deleted  bool   `json:"deleted,omitempty"`
	// Messages are the new ones. Earlier counts those before them, and Cut says that the budget did not allow all of the new.
	Messages []Message `json:"messages"`
	Earlier  int       `json:"earlier,omitempty"`
	Cut      bool      `json:"cut,omitempty"`
}

// asComment tells a change to a thread's file as what was said. One that rewrites or breaks the thread stays a change to a file.
func (q *inquiry) asComment(it *item) *item {
	if it == nil || !thread.In(it.Path) || it.Type == EventMove {
		return it
	}
	file, isWhole := q.threadAt(it.Path, cmp.Or(it.Version, it.Before))
	if !isWhole {
		return it
	}
	news := &CommentNews{Deleted: it.Version == "", Resolved: file.Resolution() != nil, Messages: []Message{}}
	var added []thread.Message
	for _, run := range it.runs {
		before, _ := q.threadAt(it.Path, run[0])
		after, _ := q.threadAt(it.Path, run[1])
		if run[1] != "" && len(thread.Added(after.Messages, before.Messages)) > 0 {
			return it
		}
		added = append(added, thread.Added(before.Messages, after.Messages)...)
	}
	if it.Attribution != Exact { // what the actor has appended with its shell is booked to someone else
		added = slices.DeleteFunc(added, func(m thread.Message) bool { return m.Actor == q.actor.String() })
	}
	note := q.w.noteOf(file.Thread)
	if q.w.isProtected(it.Path) || q.w.conceals(note) {
		return nil
	} else if !news.Deleted {
		if len(added) == 0 {
			return nil
		}
		it.said, news.Earlier = messagesOf(added), max(slices.Index(file.Messages, added[0]), 0)
	}
	it.Type, it.ID, it.Path, it.Comment, it.thread = ChangeComment, thread.ID(it.Path), note, news, file
	it.Before, it.Version, it.Read = "", "", q.w.history.Glimpse(q.actor.writer(), note) != ""
	return it
}

func (q *inquiry) threadAt(name, version string) (_ *threadFile, isWhole bool) {
	content, held := q.w.storedSide(version)
	if !held || version == "" {
		return &threadFile{}, false
	}
	file := parseThread(name, content.content)
	return file, file.broken == nil
}

// describeComment reads the note, and so is left until the item is known to be on the page.
func (q *inquiry) describeComment(it *item) {
	const longestQuote = 200
	placed := q.w.placed(it.Path, it.thread)[0]
	it.Comment.Messages = append(it.Comment.Messages, it.said...)
	it.Comment.Quote, it.Comment.Line, it.Comment.Outdated = clipped(placed.Quote, longestQuote), placed.Line, placed.Outdated
}

func clipped(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return strings.ToValidUTF8(text[:size], "") + "…"
}

// fitComment drops the oldest of the new messages, and then cuts the last, until the item takes no more than tokens.
func (it *item) fitComment(tokens int) {
	const leastUseful = 40
	c := it.Comment
	excess := tokensOf(it.Change) - tokens
	for ; excess > 0 && len(c.Messages) > 1; c.Messages, c.Earlier, c.Cut = c.Messages[1:], c.Earlier+1, true {
		excess -= tokensOf(c.Messages[0]) - 1
	}
	for len(c.Messages) > 0 && tokensOf(it.Change) > tokens && len(c.Messages[0].Text) > 2*leastUseful {
		c.Messages[0].Text, c.Cut = clipped(c.Messages[0].Text, max(len(c.Messages[0].Text)*3/4, leastUseful)), true
	}
	if tokensOf(it.Change) > tokens {
		c.Quote = clipped(c.Quote, leastUseful)
	}
}

// openThreads are for the brief, with the latest word first.
func (w *Workspace) openThreads(dir string) (open []contextmd.Thread) {
	files, _ := w.allThreads()
	for note, file := range w.threadsWithin(files, dir) {
		if file.Resolution() == nil && len(file.Messages) > 0 {
			last := file.Messages[len(file.Messages)-1]
			open = append(open, contextmd.Thread{ID: thread.ID(file.name), Path: note, Actor: last.Actor, Text: last.Text, Time: file.lastWord()})
		}
	}
	slices.SortFunc(open, func(a, b contextmd.Thread) int { return cmp.Or(b.Time.Compare(a.Time), strings.Compare(a.ID, b.ID)) })
	return open
}
