package gitsync

import (
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

// threadsSubject names the notes of a commit that has only comments, since a thread's file name says nothing. Otherwise it is "".
func (s *session) threadsSubject(own *share, changes []rawChange) string {
	if own.via != "" || len(changes) == 0 {
		return ""
	}
	subject := "Comment on "
	if own.actor == system {
		subject = "Move the comments to "
	}
	var notes []string
	for _, c := range changes {
		if !thread.In(c.path) || c.status != 'A' && c.status != 'M' {
			return ""
		}
		doc, err := s.ws.Read(s.ctx, workspace.Actor{}, workspace.ReadRequest{Path: c.path, Peek: true})
		if err != nil {
			return ""
		}
		text, _ := document.ReadText(doc.Content)
		t, err := thread.Parse(text.Plain)
		if note := describeChange(rawChange{path: t.Note}); !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
		if err != nil || len(notes) > 1 && len(subject+list(notes)) > maxSubject {
			return ""
		}
	}
	return subject + list(notes)
}
