package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"html/template"
	"io"
	"mime"
	"net/url"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	maxShownSize = 1 << 20
	maxListed    = 500
)

// visit is one request for the page.
type visit struct {
	ctx   context.Context
	table ops.Table
	call  ops.Call
	query url.Values
}

// view is the main part of the page: a file, a directory or an error.
type view struct {
	File     *fileView
	Listing  *workspace.Listing
	Entities *workspace.EntityList
	Error    *workspace.Error
	Warnings workspace.Warnings
}

type fileView struct {
	*workspace.Document
	Properties []property
	// At most one of these is set; with none, the file is offered as a download.
	Note    template.HTML
	Text    string
	IsImage bool
}

type property struct{ Name, Value string }

func (v visit) view(p page) view {
	var file *fileView
	// The page refreshes by itself, so showing a file does not prove that anyone saw it.
	_, err := ops.Run[ops.ReadResult](v.ctx, v.table, v.call, "read", ops.ReadArgs{
		Path: p.Path, Peek: true, Sink: func(doc *workspace.Document, _ io.ReadSeeker) { file = viewOf(doc) },
	})
	if err == nil {
		return view{File: file, Warnings: file.Warnings}
	}
	if !errors.Is(err, workspace.Invalid) {
		return view{Error: ops.AsError(err)}
	}
	listing, err := v.list(p.Path, ops.PageArgs{Limit: maxListed, Cursor: v.query.Get("cursor")})
	if err != nil {
		return view{Error: ops.AsError(err)}
	}
	result := view{Listing: listing}
	if p.Path == "." {
		result.Warnings = p.Status.Warnings
		if p.Status.Ready {
			result.Entities, _ = ops.Run[workspace.EntityList](v.ctx, v.table, v.call, "entities", ops.EntitiesArgs{PageArgs: ops.PageArgs{Limit: 24}})
		}
	}
	return result
}

func viewOf(doc *workspace.Document) *fileView {
	file := &fileView{Document: doc, Properties: properties(doc.Frontmatter)}
	if file.IsImage = strings.HasPrefix(mime.TypeByExtension(path.Ext(doc.Path)), "image/"); file.IsImage || doc.Size > maxShownSize {
		return file
	}
	text, _, _ := document.Decode(doc.Content)
	if document.IsMarkdown(doc.Path) {
		// With broken frontmatter the source is shown, which is where the mistake is.
		if note, err := document.ParseNote(text); err == nil {
			file.Note = renderMarkdown(note.Body, path.Dir(doc.Path))
			return file
		}
	}
	file.Text = text
	return file
}

// properties lists frontmatter in the file's order.
func properties(frontmatter json.RawMessage) (list []property) {
	decoder := json.NewDecoder(bytes.NewReader(frontmatter))
	_, err := decoder.Token()
	for err == nil && decoder.More() {
		var key json.Token
		var value json.RawMessage
		if key, err = decoder.Token(); err == nil {
			err = decoder.Decode(&value)
			name, _ := key.(string)
			list = append(list, property{Name: name, Value: plain(value)})
		}
	}
	return list
}

func plain(value json.RawMessage) string {
	var text string
	var items []json.RawMessage
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	if json.Unmarshal(value, &items) != nil {
		return string(value)
	}
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = plain(item)
	}
	return strings.Join(texts, ", ")
}
