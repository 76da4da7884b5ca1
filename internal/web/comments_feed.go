package web

import (
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

// tellComments makes each change to a thread's file read as something said about its note.
func (v *visit) tellComments(feed []burst) {
	for i := range feed {
		b := &feed[i]
		var items []feedItem
		for _, item := range slices.Concat(b.Changes, b.Rest) {
			if thread.In(item.Path) && !item.Type.IsEmitted() {
				v.tellComment(&item)
			}
			if item.Note == "" || !slices.ContainsFunc(items, func(other feedItem) bool { return other.Note == item.Note && other.Verb == item.Verb }) {
				items = append(items, item)
			}
		}
		shown := min(len(items), burstFiles)
		b.Changes, b.Rest = items[:shown], items[shown:]
	}
}

func (v *visit) tellComment(item *feedItem) {
	t, isThere := v.threadAt(item.Path, "")
	if !isThere {
		if t, _ = v.threadAt(item.Path, "v1"); t.Note == "" {
			return
		}
	}
	switch item.Note = t.Note; {
	case item.Type == workspace.EventUnlink:
		item.Verb = "deleted a thread on"
	case item.Verb != "edited" && item.Verb != "added":
		item.Verb += " comments on"
	default:
		then, _ := v.threadAt(item.Path, item.Version)
		if item.Verb = "commented on"; len(then.Messages) > 0 && then.Messages[len(then.Messages)-1].Action != "" {
			item.Verb = then.Messages[len(then.Messages)-1].Action + " a thread on"
		}
	}
}

func (v *visit) threadAt(name, version string) (t thread.Thread, ok bool) {
	doc, err := v.peek(name, version)
	if err != nil {
		return t, false
	}
	text, _ := document.ReadText(doc.Content)
	t, err = thread.Parse(text.Plain)
	return t, err == nil
}
