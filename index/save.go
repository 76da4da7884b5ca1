package index

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"strings"

	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/wire"
)

// Save writes the wanted files that have been read, for Load in this very build. It writes nothing of any others.
func (x *Index) Save(to io.Writer, wanted func(path string) bool) error {
	w := wire.Writer{Writer: bufio.NewWriterSize(to, 1<<18)}
	x.text.Save(w, wanted, func(doc *fulltext.Doc) {
		file := x.entry(doc.Name)
		w.Text(file.Version)
		for _, n := range []int64{file.Stat.Size, file.Stat.ModTime, file.Stat.ChangeTime, int64(file.Stat.Inode), int64(file.Stat.Mode)} {
			w.Uint(uint64(n))
		}
		w.Bool(file.Stat.Unsure)
		w.Bytes(file.Frontmatter)
		w.Text(file.Title)
		var warnings []byte
		if len(file.Warnings) > 0 {
			warnings, _ = json.Marshal(file.Warnings) // strings and a number
		}
		w.Bytes(warnings)
		if w.Bool(file.extra != nil); file.extra != nil {
			w.Text(strings.Join(file.extra.tags, " "))
			w.Bytes(file.extra.fields)
			w.Bool(file.extra.isLarge)
		}
	})
	return w.Flush()
}

// Load reads what Save wrote. The caller makes sure that it is undamaged, as with a checksum.
func Load(saved []byte) (*Index, error) {
	x, r := New(), &wire.Reader{Rest: saved}
	object := func() json.RawMessage {
		if data := r.Bytes(); len(data) > 0 {
			return bytes.Clone(data)
		}
		return nil
	}
	x.text.Load(r, func(doc *fulltext.Doc) {
		file := &File{Path: doc.Name, doc: doc, Version: r.Text()}
		file.Stat = Stat{int64(r.Uint()), int64(r.Uint()), int64(r.Uint()), r.Uint(), fs.FileMode(r.Uint()), r.Bool()}
		file.Frontmatter, file.Title = object(), r.Text()
		if warnings := r.Bytes(); len(warnings) > 0 && json.Unmarshal(warnings, &file.Warnings) != nil {
			r.Failed = true
		}
		if r.Bool() {
			file.extra = &extra{tags: strings.Fields(r.Text()), fields: object(), isLarge: r.Bool()}
		}
		x.link(file)
	})
	if r.Failed || len(r.Rest) > 0 {
		return nil, errors.New("the saved index is cut short or damaged")
	}
	return x, nil
}
