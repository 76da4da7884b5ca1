package web

import (
	"html/template"
	"path"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// content is what is in a file, for the template of that name.
type content struct {
	*workspace.Document
	render.Output
	// Kind is "note", "table", "json", "text", "img", "audio", "video", "pdf", "empty", "large" or "binary".
	Kind string
	// Raw is the address of the file's bytes.
	Raw string
	// Name stands above a note that does not start with a title.
	Name string
	*frontmatter
	Tickable bool
}

// viewing is how a file is to be shown, and what it can reach.
type viewing struct {
	render.Options
	raw      string
	order    render.Order
	asSource bool
	// named gives a note without a title of its own the file's.
	named bool
}

// contentOf shows a document with the page's addresses. Unsaved text needs only a Path and Content.
func (v *visit) contentOf(doc *workspace.Document) *content {
	return newContent(doc, v.viewingOf(doc))
}

// contentBelow is contentOf for a page that has a title already, which is not repeated.
func (v *visit) contentBelow(title string, doc *workspace.Document) *content {
	how := v.viewingOf(doc)
	how.named = nameOf(doc) == title
	c := newContent(doc, how)
	c.Name = ""
	if c.TitleSize > 0 && len(c.Outline) > 0 && c.Outline[0].Text == title {
		c.HTML, c.TitleSize = c.Rest(), 0
	}
	return c
}

func (v *visit) viewingOf(doc *workspace.Document) viewing {
	how := viewing{raw: link(rawURL(doc.Path), "version", v.query.Get("version"), "v", doc.Version)}
	how.Locate = v.locator(doc)
	how.TagURL = func(tag string) string { return link("/search", "q", "#"+tag) }
	how.Tickable = v.edits(doc.Path) && doc.Version != "" && !v.query.Has("version") && v.query.Get("view") == ""
	return how
}

func newContent(doc *workspace.Document, how viewing) *content {
	c := &content{Document: doc, Raw: how.raw, Kind: render.Medium(doc.Path), frontmatter: &frontmatter{}}
	text, isText := document.ReadText(doc.Content)
	switch {
	case doc.Size == 0 && len(doc.Content) == 0:
		c.Kind = "empty"
	case c.Kind != "" && (!how.asSource || !isText):
	case strings.EqualFold(path.Ext(doc.Path), ".pdf"):
		c.Kind = "pdf"
	case doc.Size > workspace.MaxFileSize:
		c.Kind = "large"
	case !isText:
		c.Kind = "binary"
	case strings.TrimSpace(text.Plain) == "":
		c.Kind = "empty"
	case how.asSource || !isFormatted(doc.Path):
		c.Kind, c.Output = "text", render.Code(doc.Path, text.Plain, how.Author)
	case document.IsMarkdown(doc.Path):
		c.setNote(text.Plain, how)
	case render.IsTable(doc.Path):
		c.Kind, c.Output = "table", render.Table(doc.Path, text.Plain, how.order)
	default:
		c.Kind, c.Output = "json", render.JSON(doc.Path, text.Plain)
	}
	return c
}

// isFormatted reports whether a text file is shown as something other than its source.
func isFormatted(name string) bool {
	return document.IsMarkdown(name) || document.IsJSON(name) || render.IsTable(name) || render.Medium(name) == "img"
}

func (c *content) setNote(text string, how viewing) {
	c.Kind, c.Output, c.Tickable = "note", render.Note(text, how.Options), how.Tickable
	title := ""
	if c.TitleSize > 0 && len(c.Outline) > 0 {
		title = c.Outline[0].Text
	} else if c.TitleSize == 0 && how.named {
		title = nameOf(c.Document)
		c.Name = title
	}
	var err error
	if c.frontmatter, err = frontmatterOf(c.Document, text, title, how.Options); err != nil {
		c.Fault = "The properties cannot be read: " + err.Error() + "."
	}
}

// nameOf is the title in a note's frontmatter, or else its file's name.
func nameOf(doc *workspace.Document) string {
	if title := strings.TrimSpace(document.Field(doc.Frontmatter, "title")); title != "" {
		return title
	}
	return strings.TrimSuffix(path.Base(doc.Path), path.Ext(doc.Path))
}

// Head is a note's own title, which its properties follow.
func (c *content) Head() template.HTML { return c.HTML[:c.TitleSize] }

// Rest is what follows the properties.
func (c *content) Rest() template.HTML { return c.HTML[c.TitleSize:] }

func (v *visit) orderOf(name string) render.Order {
	column, _ := strconv.Atoi(v.query.Get("sort"))
	return render.Order{Column: column, URL: func(column int) string {
		if column == 0 {
			return pageURL(name)
		}
		return link(pageURL(name), "sort", strconv.Itoa(column))
	}}
}
