package workspace

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/stamp"
)

// maxLineSearches bounds the search for lines that only grew, or were joined to others.
const maxLineSearches = 256

// lossIn describes what others lose if content replaces previous, which the actor has not read. It is nil if they lose nothing.
func (w *Workspace) lossIn(actor Actor, name, previous string, content []byte) *history.Sides {
	w = w.unlimited
	old, held := w.earlier(name, previous)
	if !held {
		return nil
	}
	dropped, _ := droppedLines(old, content)
	var losers []string
	for line, author := range w.authorsOfLines(name, previous) {
		if (dropped[line] || line == wholeFile) && author != actor.String() && author != systemName && !slices.Contains(losers, author) {
			losers = append(losers, author)
		}
	}
	if len(losers) == 0 {
		return nil
	}
	slices.Sort(losers)
	return &history.Sides{
		Kind: string(ConflictOverwrite), Incoming: previous, CurrentBy: actor.String(), IncomingBy: losers[0],
		Reason: fmt.Sprintf("%s replaced the file without reading it, and dropped text by %s", actor, strings.Join(losers, " and ")),
	}
}

// droppedLines returns the lines of old that next lacks, stamps and indentation aside, and counts the others.
func droppedLines(old, next []byte) (dropped map[string]bool, kept int) {
	before, _ := document.ReadText(old)
	after, _ := document.ReadText(next)
	stays := map[string]bool{}
	for line := range strings.Lines(after.Plain) {
		stays[strings.TrimSpace(line)] = true
	}
	dropped = map[string]bool{}
	searches := 0
	for line := range strings.Lines(stamp.Strip(before.Plain)) {
		switch line = strings.TrimSpace(line); {
		case line == "", line == "---":
		case stays[line]:
			kept++
		case searches < maxLineSearches && len(strings.Fields(line)) > 1 && strings.Contains(after.Plain, line):
			searches, kept = searches+1, kept+1
		default:
			searches, dropped[line] = searches+1, true
		}
	}
	return dropped, kept
}

// wholeFile stands for the lines of a file that is not text.
const wholeFile = "\x00"

// authorsOfLines is a blame of version over the file's latest changes. It yields each line, trimmed, and its author.
func (w *Workspace) authorsOfLines(name, version string) iter.Seq2[string, string] {
	past := w.recentVersions(name)
	past = past[max(slices.IndexFunc(past, func(r *history.Record) bool { return r.Version == version }), 0):]
	return func(yield func(line, author string) bool) {
		content, _ := w.earlier(name, version)
		if _, isText := document.ReadText(content); !isText && len(past) > 0 {
			yield(wholeFile, past[0].Actor)
			return
		}
		// Only from the first change of hands on does it take a diff to tell.
		for len(past) > 1 && past[len(past)-1].Actor == past[len(past)-2].Actor && !cameFromElsewhere(past[len(past)-2]) {
			past = past[:len(past)-1]
		}
		b := blamer{gone: map[string]*Authorship{}, skipped: map[string]bool{}}
		for _, r := range slices.Backward(past) {
			if content, held := w.earlier(name, r.Version); held {
				b.advance(name, r, 0, content, w.broughtBy(r))
			}
		}
		for i, line := range b.lines {
			if !yield(strings.TrimSpace(line), b.authors[i].Actor) {
				return
			}
		}
	}
}
