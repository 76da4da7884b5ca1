package web

import (
	"cmp"
	"net/url"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/passage"
	"github.com/tandem/tandem/workspace"
)

// The most threads beside one file, and on one page of all.
const (
	railThreads = 300
	pageThreads = 100
)

// threadCard is a thread, for the template of that name.
type threadCard struct {
	workspace.Thread
	// Shown is its passage as a reader sees it, and Lead some letters before that, by which the script finds it.
	Shown, Lead string
	// IsBeside says that its file is on the same screen.
	IsBeside bool
}

// URL leads to the thread beside its file.
func (c threadCard) URL() string { return threadURL(c.Path, c.ID) }

func threadURL(note, id string) string { return pageURL(note) + "#thread-" + url.PathEscape(id) }

// cardOf goes by the quote alone, which is enough to show it.
func cardOf(t workspace.Thread) threadCard {
	source := cmp.Or(t.Passage, t.Quote)
	return threadCard{Thread: t, Shown: cmp.Or(passage.In(t.Path, source).Rendered(passage.Span{End: len(source)}), source)}
}

// fileThreads are those beside a file.
type fileThreads struct {
	Path           string
	Open, Resolved []threadCard
	MoreURL        string
	Failure        *workspace.Error
}

func (v *visit) threadsOn(doc *workspace.Document, asSource bool) *fileThreads {
	f := &fileThreads{Path: doc.Path}
	args := ops.ThreadsArgs{Path: doc.Path, All: true, PageArgs: ops.PageArgs{Limit: railThreads}}
	list, err := run[ops.ThreadsResult](v, "comment list", args)
	if err == nil && list.Truncated { // the resolved must not crowd out the open
		f.MoreURL, args.All = link("/comments", "path", doc.Path, "all", "1"), false
		list, err = run[ops.ThreadsResult](v, "comment list", args)
	}
	if err != nil {
		f.Failure = ops.AsError(err)
		return f
	} else if len(list.Threads) == 0 {
		return f
	}
	plain, _ := document.ReadText(doc.Content)
	name := doc.Path
	if asSource {
		name = ""
	}
	text := passage.In(name, plain.Plain)
	for _, t := range list.Threads {
		card, source := cardOf(t), cmp.Or(t.Passage, t.Quote)
		// The file may have changed between the two reads. Another refresh is then on its way.
		if s := (passage.Span{Start: t.Offset, End: t.Offset + len(source)}); t.Line > 0 && s.End <= len(plain.Plain) && text.Of(s) == source {
			card.Shown, card.Lead = cmp.Or(text.Rendered(s), source), text.Lead(s.Start)
		}
		if card.IsBeside = true; t.Resolved {
			f.Resolved = append(f.Resolved, card)
		} else {
			f.Open = append(f.Open, card)
		}
	}
	return f
}

// allThreads is the screen /comments.
type allThreads struct {
	*ops.ThreadsResult
	Path    string
	All     bool
	Files   []fileCards
	NextURL string
}

type fileCards struct {
	Path  string
	Cards []threadCard
}

func (v *visit) comments() (screen, error) {
	a := &allThreads{Path: v.query.Get("path"), All: v.query.Get("all") == "1"}
	var err error
	a.ThreadsResult, err = run[ops.ThreadsResult](v, "comment list", ops.ThreadsArgs{
		Path: a.Path, All: a.All, PageArgs: ops.PageArgs{Limit: pageThreads, Cursor: v.query.Get("cursor")},
	})
	if err != nil {
		return screen{}, err
	}
	for _, t := range a.Threads {
		if len(a.Files) == 0 || a.Files[len(a.Files)-1].Path != t.Path {
			a.Files = append(a.Files, fileCards{Path: t.Path})
		}
		file := &a.Files[len(a.Files)-1]
		file.Cards = append(file.Cards, cardOf(t))
	}
	if a.Truncated {
		a.NextURL = link("/comments", "path", a.Path, "all", v.query.Get("all"), "cursor", a.Next)
	}
	return screen{Title: "Comments", Section: "comments", Template: "comments", Data: a}, nil
}

// openThreads has the latest few, for home and the sidebar.
type openThreads struct {
	Cards       []threadCard
	Total, More int
}

// Last is the thread's latest message, or nil.
func (c threadCard) Last() *workspace.Message {
	if len(c.Messages) == 0 {
		return nil
	}
	return &c.Messages[len(c.Messages)-1]
}

// firstThreads has none if they cannot be listed, which /comments explains.
func (v *visit) firstThreads(limit int) (open openThreads) {
	list, err := run[ops.ThreadsResult](v, "comment list", ops.ThreadsArgs{Recent: true, PageArgs: ops.PageArgs{Limit: limit}})
	if err != nil {
		return open
	}
	for _, t := range list.Threads {
		open.Cards = append(open.Cards, threadCard{Thread: t})
	}
	open.Total, open.More = list.Open, list.Open-len(open.Cards)
	return open
}
