package web

import (
	"path"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

const (
	// fewBacklinks are shown at first, and manyBacklinks on request. Each note is read for its context.
	fewBacklinks  = 20
	manyBacklinks = 500
	maxMentions   = 3
)

type backlinks struct {
	Sources []backlinkSource
	IsCut   bool
	// MoreURL is empty if as many are shown as can be.
	MoreURL string
}

type backlinkSource struct {
	Path, Name string
	Mentions   []mention
}

type mention struct {
	render.Excerpt
	URL string
	// Property is set for a link in the frontmatter.
	Property string
}

func (v *visit) backlinksOf(name string) (b backlinks) {
	if !v.status.Ready {
		return b
	}
	limit := manyBacklinks
	if !v.query.Has("backlinks") {
		limit, b.MoreURL = fewBacklinks, link(pageURL(name), "backlinks", "all", "view", v.query.Get("view"), "authors", v.query.Get("authors"))
	}
	list, err := run[workspace.LinkList](v, "links", ops.LinksArgs{Path: name, Incoming: true, PageArgs: ops.PageArgs{Limit: limit}})
	if err != nil {
		return b // as for an ignored file, to which no link is known
	}
	b.IsCut = list.Truncated
	for links := list.Backlinks; len(links) > 0; {
		count := 1
		for count < len(links) && links[count].Path == links[0].Path {
			count++
		}
		b.Sources, links = append(b.Sources, v.backlinkSource(links[:count])), links[count:]
	}
	return b
}

// backlinkSource takes the links of one note.
func (v *visit) backlinkSource(links []workspace.Link) backlinkSource {
	s := backlinkSource{Path: links[0].Path, Name: path.Base(links[0].Path)}
	var text document.Text
	if doc, err := v.peek(s.Path, ""); err == nil {
		text, _ = document.ReadText(doc.Content)
		s.Name = either(doc.Title != "", doc.Title, nameOf(doc))
	}
	lines, frontLines := strings.Split(text.Plain, "\n"), strings.Count(document.Split(text.Plain).Front(), "\n")
	for i, l := range links {
		if l.Line > len(lines) || i > 0 && l.Line == links[i-1].Line || len(s.Mentions) == maxMentions {
			continue
		}
		m := mention{Excerpt: render.Around(lines[l.Line-1], l.Target), URL: pageURL(s.Path) + "#L" + strconv.Itoa(l.Line)}
		if l.Line <= frontLines {
			m.Excerpt, m.Property = render.Excerpt{Link: either(l.Text != "", l.Text, l.Target)}, keyAbove(lines[:l.Line])
		}
		if m.Excerpt != (render.Excerpt{}) {
			s.Mentions = append(s.Mentions, m)
		}
	}
	return s
}

// keyAbove returns the top-level key that the last of some lines of frontmatter belongs to.
func keyAbove(lines []string) string {
	for i := len(lines) - 1; i > 0; i-- {
		if end := strings.IndexAny(lines[i], ":="); end > 0 && !strings.ContainsAny(lines[i][:1], " \t-#") {
			return strings.Trim(lines[i][:end], `"' `)
		}
	}
	return ""
}
