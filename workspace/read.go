package workspace

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/history"
)

// readerPatience is how long a read waits for a writer before it settles for the version before.
const readerPatience = 500 * time.Millisecond

// ReadRequest names what to read.
type ReadRequest struct {
	// Path may end in "@v3", for the file's third version.
	Path string
	// Version asks for an earlier version: its id, seven or more digits of that, "v3", or a time.
	Version string
	// FirstLine and LastLine cut text to those lines, counted from 1. Zero is no bound.
	FirstLine, LastLine int
	// Peek leaves the actor's base alone. Set it unless the actor will see the content.
	Peek bool
}

// Document is one version of a file.
type Document struct {
	Path    string
	Version string
	Size    int64
	// Content is the file's exact bytes. Of a partial read, it is those lines as UTF-8.
	Content []byte
	Partial bool
	// Frontmatter is a JSON object, empty if the file has none.
	Frontmatter json.RawMessage
	Title       string
	Entity      string
	// CreatedBy and LastModifiedBy come from history, or for what is older than
	// that, from the frontmatter. They are empty for an ignored file.
	CreatedBy, LastModifiedBy string
	Warnings                  Warnings
}

// Read returns a file, and never a half-written one. Reading all of the current
// version makes it the actor's base, which allows a Write.
func (w *Workspace) Read(ctx context.Context, actor Actor, req ReadRequest) (*Document, error) {
	doc, body, err := w.Stream(ctx, actor, req)
	if err != nil {
		return nil, err
	}
	_ = body.Close()
	if doc.Size > MaxFileSize {
		return nil, errOutgrown(doc.Path)
	}
	return doc, nil
}

// Stream is Read for a file of any size. Above MaxFileSize, Content is nil, the
// bytes come straight from the disk, and the base is left alone.
func (w *Workspace) Stream(ctx context.Context, actor Actor, req ReadRequest) (doc *Document, body io.ReadSeekCloser, err error) {
	if req.FirstLine < 0 || req.LastLine < 0 || req.LastLine > 0 && req.LastLine < req.FirstLine {
		return nil, nil, errorf(Invalid, "lines %d-%d are not a range", req.FirstLine, req.LastLine).fix("Give the first line and then the last, counting from 1.")
	}
	err = w.exclusively(ctx, func(a attempt) (err error) {
		if doc, err = a.read(actor, req); err != nil {
			return err
		}
		if doc.Size <= MaxFileSize {
			body = memoryBody{bytes.NewReader(doc.Content)}
			return nil
		}
		body, err = a.fs.Open(doc.Path)
		return explain("read", doc.Path, raced(doc.Path, err))
	})
	if w.auditRefusal(actor, "read", req.Path, err); err == nil {
		w.auditRead(actor, "read", doc.Path, doc.Version)
	}
	return doc, body, err
}

type memoryBody struct{ *bytes.Reader }

func (memoryBody) Close() error { return nil }

func (a attempt) read(actor Actor, req ReadRequest) (*Document, error) {
	t, version, err := a.locateVersion(req.Path, req.Version)
	if err != nil {
		return nil, err
	}
	file, err := a.readLatest(t)
	if req.Version = version; version != "" && errors.Is(err, NotDownloaded) {
		file, err = absent(t.name), nil
	}
	if err != nil {
		return nil, err
	}
	isLatest := true
	if req.Version != "" {
		latest := file.Version
		if file, err = a.readVersion(file, req.Version); err != nil {
			return nil, err
		}
		isLatest = file.Version == latest
	}
	file = a.veiled(file)
	doc := a.document(file)
	if req.FirstLine+req.LastLine > 0 && file.exists() {
		if err := doc.cut(file, max(req.FirstLine, 1), req.LastLine); err != nil {
			return nil, err
		}
	}
	// Being told that a file is gone counts as seeing that, too.
	if !req.Peek && isLatest && !file.oversized {
		if doc.Partial {
			err = a.history.SetGlimpse(actor.writer(), t.name, "", file.Version)
		} else {
			err = a.history.SetBase(actor.writer(), t.name, file.Version)
		}
		if err != nil {
			doc.Warnings = append(doc.Warnings, historyWarning(err))
		}
	}
	if !file.exists() {
		return nil, a.errMissing(t.name)
	}
	return doc, nil
}

// readLatest returns the last settled state of t, which is on the disk unless someone is rewriting it.
func (a attempt) readLatest(t target) (*diskFile, error) {
	file, err := a.readTarget(t)
	if isBusy(err) && a.waited >= min(readerPatience, a.opts.WriterWait) {
		if head := a.history.Head(t.name); head != nil && !t.ignored && a.history.Holds(head.Version) {
			if file, err = a.stored(t.name, head.Version); err == nil {
				file.Warnings = append(file.Warnings, beingWrittenWarning(t.name))
			}
			return file, err
		}
	}
	if err != nil {
		return nil, err
	}
	if err := a.absorb(t, file); err != nil {
		file.Warnings = append(file.Warnings, historyWarning(err))
	}
	return file, nil
}

func (a attempt) document(file *diskFile) *Document {
	doc := &Document{
		Path: file.Path, Version: file.Version, Size: file.Stat.Size, Content: file.content,
		Frontmatter: orEmptyObject(file.Frontmatter), Title: file.Title,
		Entity: a.policy.Load().types.Of(file.Path), Warnings: slices.Concat(file.Warnings, a.settingsWarnings()),
	}
	doc.CreatedBy, doc.LastModifiedBy = a.authors(file)
	return doc
}

func orEmptyObject(fields json.RawMessage) json.RawMessage {
	if fields == nil {
		return json.RawMessage("{}")
	}
	return fields
}

func (doc *Document) cut(file *diskFile, first, last int) error {
	text, _, err := textOf(file)
	if err != nil {
		return err
	}
	var kept []byte
	count := 0
	for line := range strings.Lines(text) {
		if count++; count >= first && (last == 0 || count <= last) {
			kept = append(kept, line...)
		}
	}
	if first > max(count, 1) {
		return errorf(Invalid, "%s has only %d lines", doc.Path, count).at(doc.Path).fix("Ask for lines within 1-%d.", max(count, 1))
	}
	if len(kept) < len(text) {
		doc.Content, doc.Partial = kept, true
	}
	return nil
}

// errMissing says where a file went, if history knows.
func (w *Workspace) errMissing(name string) *Error {
	e := errNotFound(name)
	switch last := w.lastChange(name); {
	case last == nil:
	case last.Path != name && !w.hidden(last.Path, false):
		e.Message += "; " + last.Actor + " moved it to " + last.Path
		return e.fix("Use %s.", last.Path)
	case last.Kind == history.Unlink:
		e.Message += "; " + last.Actor + " deleted it"
		return e.fix("`tandem read %s` shows its last version, and `tandem restore %s` brings it back.", quote(name+"@v"+strconv.Itoa(len(versionsIn(w.timeline(name))))), quote(name))
	}
	return e
}
