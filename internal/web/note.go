package web

import (
	"bytes"
	"encoding/json"
	"html/template"
	"mime"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/workspace"
)

const maxShownSize = 1 << 20

// content is what is in a file, for the template of that name.
type content struct {
	*workspace.Document
	Properties []property
	// At most one of these is set; with none, the file is offered as a download.
	Note    template.HTML
	Text    string
	IsImage bool
}

type property struct{ Name, Value string }

func (v *visit) contentOf(doc *workspace.Document) *content {
	file := &content{Document: doc, Properties: properties(doc.Frontmatter)}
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
