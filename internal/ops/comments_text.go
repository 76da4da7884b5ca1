package ops

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

const minuteLayout = "2006-01-02 15:04 UTC"

// Text names files from the workspace's root.
func (r *ThreadsResult) Text() string {
	threads := make([]string, len(r.Threads))
	for i, t := range r.Threads {
		threads[i] = threadText(t)
	}
	switch {
	case len(threads) > 0:
		return strings.Join(threads, "\n")
	case r.Resolved > 0:
		return fmt.Sprintf("No open threads. Resolved: %d, which --all lists.\n", r.Resolved)
	}
	return "No threads.\n"
}

// Text is the whole thread if it was asked for, and otherwise says what was done.
func (r *ThreadResult) Text() string {
	id, place := ShellWord(r.ID), placeOf(r.Path, r.Line, r.EndLine)
	switch {
	case r.Status == "":
		return threadText(r.Thread)
	case r.Status == workspace.Created:
		return fmt.Sprintf("started thread %s on %s\n", id, place)
	case r.Status == workspace.Removed:
		return fmt.Sprintf("deleted thread %s on %s; `tandem restore %s` brings it back\n", id, place, ShellWord(r.File))
	case r.Status == workspace.Unchanged && r.Resolved:
		return fmt.Sprintf("thread %s is resolved already\n", id)
	case r.Status == workspace.Unchanged:
		return fmt.Sprintf("thread %s is open already\n", id)
	case len(r.Messages) > 0 && r.Messages[len(r.Messages)-1].Action != "":
		return fmt.Sprintf("%s thread %s on %s\n", r.Messages[len(r.Messages)-1].Action, id, place)
	case r.Resolved:
		return fmt.Sprintf("replied in thread %s on %s, which stays resolved; `tandem comment reopen %s` opens it\n", id, place, id)
	}
	return fmt.Sprintf("replied in thread %s on %s\n", id, place)
}

func placeOf(path string, line, endLine int) string {
	switch {
	case line == 0:
		return ShellWord(path)
	case endLine > line:
		return fmt.Sprintf("%s, lines %d-%d", ShellWord(path), line, endLine)
	}
	return fmt.Sprintf("%s, line %d", ShellWord(path), line)
}

func threadText(t workspace.Thread) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s on %s", ShellWord(t.ID), placeOf(t.Path, t.Line, t.EndLine))
	if t.Resolved {
		out.WriteString(" (resolved)")
	}
	if t.Missing {
		out.WriteString(" (outdated: the file is gone)")
	} else if t.Outdated {
		out.WriteString(" (outdated: the passage is gone)")
	}
	out.WriteString("\n" + indented("  > ", t.Quote))
	if t.Passage != "" {
		out.WriteString("  which now reads\n" + indented("  > ", t.Passage))
	}
	return out.String() + messagesText(t.Messages)
}

// messagesText indents what was said further than who said it, so that no text can pass for another message.
func messagesText(messages []workspace.Message) string {
	var out strings.Builder
	for _, m := range messages {
		out.WriteString("  " + strings.TrimSpace(cmp.Or(m.Actor, "unsigned")+" "+m.Action))
		if !m.Time.IsZero() {
			out.WriteString(" (" + m.Time.UTC().Format(minuteLayout) + ")")
		}
		out.WriteString("\n" + indented("    ", m.Text))
	}
	return out.String()
}

func indented(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + strings.ReplaceAll(text, "\n", "\n"+prefix) + "\n"
}

// commentText is a thread's entry in changes.
func commentText(c workspace.Change) string {
	news, id := c.Comment, ShellWord(c.ID)
	verb, place := "commented on", placeOf(c.Path, news.Line, 0)
	switch {
	case news.Deleted:
		verb = "deleted a thread on"
	case len(news.Messages) == 1 && news.Messages[0].Action != "":
		verb = news.Messages[0].Action + " a thread on"
	case news.Earlier > 0:
		verb = "replied on"
	}
	if news.Outdated {
		place += ", about text that is gone"
	}
	text := fmt.Sprintf("%s %s %s (thread %s)\n", speakersOf(c), verb, place, id) + indented("  > ", news.Quote) + messagesText(news.Messages)
	var advice []string
	if news.Cut {
		advice = append(advice, "cut")
	}
	if news.Cut || news.Earlier > 0 {
		advice = append(advice, "`tandem comment show "+id+"` has all")
	}
	switch {
	case news.Deleted:
		advice = append(advice, "`tandem restore "+ShellWord(thread.Path(c.ID))+"` brings it back")
	case !news.Resolved:
		advice = append(advice, "answer with `tandem comment reply "+id+" TEXT`, or close it with `tandem comment resolve "+id+"`")
	default:
		advice = append(advice, "it is resolved")
	}
	return text + "[" + strings.Join(advice, "; ") + "]\n\n"
}

// speakersOf trusts history where that is exact, and otherwise the names in the file.
func speakersOf(c workspace.Change) string {
	names := c.Actors
	if c.Attribution != workspace.Exact || c.Actor == "git" || slices.Contains(names, "git") {
		names = nil
		for _, m := range c.Comment.Messages {
			if name := cmp.Or(m.Actor, c.Actor); !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return cmp.Or(strings.Join(names, " and "), c.Actor)
}
