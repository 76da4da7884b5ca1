package web

import (
	"encoding/json"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/workspace"
)

// Past these, frontmatter is shown as it is written.
const (
	maxPropertyValues = 2000
	maxPropertyDepth  = 8
)

// frontmatter is the top of a note.
type frontmatter struct {
	Properties []property
	// LastLine is that of its closing fence.
	LastLine int
	// Source stands in for properties that cannot be shown.
	Source template.HTML

	Created, Edited deed
}

// deed is who did something. At is zero if that is not known.
type deed struct {
	By string
	At time.Time
}

type property struct {
	Name, Sum string
	Value     value
}

// value has one of its fields set, or none if it is empty.
type value struct {
	Text   template.HTML
	Date   *date
	Items  []value
	Fields []property
}

type date struct{ Written, Shown string }

// IsFlat reports whether a list can be a row of chips.
func (v value) IsFlat() bool {
	return !slices.ContainsFunc(v.Items, func(item value) bool { return item.Items != nil || item.Fields != nil })
}

// frontmatterOf leaves out the stamp's keys, and a title that is already shown. With an error it has the source.
func frontmatterOf(doc *workspace.Document, text, shownTitle string, options render.Options) (*frontmatter, error) {
	front := document.Split(text).Front()
	f := &frontmatter{LastLine: strings.Count(strings.TrimSuffix(front, "\n"), "\n") + 1}
	note, err := document.ParseNote(text)
	reader := propertyReader{options: options}
	for name, raw := range document.Members(note.Frontmatter) {
		isTitle := name == "title" && shownTitle != "" && strings.TrimSpace(document.Scalar(raw)) == shownTitle
		if !isTitle && !slices.Contains(stamp.Keys[:], name) {
			f.Properties = append(f.Properties, property{Name: name, Sum: render.Sum(name + string(raw)), Value: reader.value(name, raw, 0)})
		}
	}
	if front != "" && (err != nil || reader.values > maxPropertyValues) {
		f.Properties, f.Source = nil, render.Code("properties.yaml", front, nil).HTML
	}
	f.Created = deedOf(note.Frontmatter, "created", doc.CreatedBy)
	f.Edited = deedOf(note.Frontmatter, "last_modified", doc.LastModifiedBy)
	return f, err
}

// deedOf reads half of a stamp. History is the authority, and a stamp that names someone else has the wrong time too.
func deedOf(fields json.RawMessage, verb, recorded string) deed {
	mark := stamp.Mark{By: document.Field(fields, verb+"_by"), At: document.Field(fields, verb+"_at")}.Normal()
	if mark.By != "" && recorded != "" && recorded != mark.By {
		return deed{By: recorded}
	}
	at, _ := time.Parse(time.RFC3339, mark.At)
	return deed{By: mark.By, At: at}
}

type propertyReader struct {
	options render.Options
	values  int
}

func (r *propertyReader) value(name string, raw json.RawMessage, depth int) (v value) {
	if r.values++; r.values > maxPropertyValues || depth > maxPropertyDepth {
		r.values = maxPropertyValues + 1
		return v
	}
	var items []json.RawMessage
	switch {
	case raw[0] == '{':
		for key, member := range document.Members(raw) {
			v.Fields = append(v.Fields, property{Name: key, Value: r.value("", member, depth+1)})
		}
	case json.Unmarshal(raw, &items) == nil: // null too
		for _, item := range items {
			v.Items = append(v.Items, r.value(name, item, depth+1))
		}
	case raw[0] != '"':
		v.Text = template.HTML(template.HTMLEscapeString(string(raw)))
	default:
		text := strings.TrimSpace(document.Scalar(raw))
		if v.Date = dateOf(text); v.Date == nil {
			v.Text = r.text(name, text)
		}
	}
	return v
}

func (r *propertyReader) text(name, text string) template.HTML {
	if name != "tags" || r.options.TagURL == nil || text == "" || strings.ContainsAny(text, "[ ,") {
		return template.HTML(render.Linked(text, r.options))
	}
	address := r.options.TagURL(strings.TrimPrefix(text, "#"))
	return template.HTML(`<a href="` + template.HTMLEscapeString(address) + `">` + template.HTMLEscapeString(text) + "</a>")
}

// dateOf takes only ISO dates, which cannot be misread, and keeps a time in the zone that it was written in.
func dateOf(text string) *date {
	for _, form := range []struct{ written, shown string }{
		{time.DateOnly, "2 Jan 2006"},
		{"2006-01-02T15:04", "2 Jan 2006, 15:04"},
		{"2006-01-02T15:04:05", "2 Jan 2006, 15:04"},
		{"2006-01-02T15:04:05Z", "2 Jan 2006, 15:04 UTC"},
		{time.RFC3339, "2 Jan 2006, 15:04 -07:00"},
	} {
		if at, err := time.Parse(form.written, strings.Replace(text, " ", "T", 1)); err == nil {
			return &date{Written: text, Shown: at.Format(form.shown)}
		}
	}
	return nil
}
