package server

import (
	"context"
	"io"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const filesPrefix = "/api/files/"

// file is read, write and rm for raw bytes.
func (s *server) file(w http.ResponseWriter, r *http.Request, name string) {
	var err error
	switch r.Method {
	case http.MethodGet, http.MethodHead:
		err = s.getFile(w, r, name)
	case http.MethodPut:
		err = s.putFile(w, r, name)
	case http.MethodDelete:
		err = s.deleteFile(w, r, name)
	default:
		wrongMethod(w, r, "GET, HEAD, PUT, DELETE")
	}
	if err != nil {
		fail(w, err)
	}
}

func (s *server) getFile(w http.ResponseWriter, r *http.Request, name string) error {
	// It counts as a read only if the whole file goes to a program that asked for
	// it. A browser, which sends the cookie instead, fetches files unasked.
	peek := r.Method == http.MethodHead || r.Header.Get("Range") != "" || r.Header.Get("Authorization") == "" ||
		r.Header.Get("If-Match") != "" || strings.Contains(r.Header.Get("If-None-Match"), "*")
	_, err := runOnFile[ops.ReadResult](s, r, "read", ops.ReadArgs{
		Path: name, Version: r.URL.Query().Get("version"), Peek: peek,
		Sink: func(doc *workspace.Document, body io.ReadSeeker) {
			w.Header().Set("Cache-Control", "private, no-cache")
			serveRaw(w, r, doc, whileAdmitted{body, r.Context()})
		},
	})
	return err
}

// whileAdmitted cuts a download short when its token is revoked.
type whileAdmitted struct {
	io.ReadSeeker
	ctx context.Context
}

func (b whileAdmitted) Read(p []byte) (int, error) {
	if err := b.ctx.Err(); err != nil {
		return 0, err
	}
	return b.ReadSeeker.Read(p)
}

func serveRaw(w http.ResponseWriter, r *http.Request, doc *workspace.Document, body io.ReadSeeker) {
	w.Header().Set("ETag", strconv.Quote(doc.Version))
	w.Header().Set("Content-Type", contentType(doc))
	// A file must never run with the page's authority.
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; style-src 'unsafe-inline'")
	http.ServeContent(w, r, "", time.Time{}, body)
}

// contentType calls all text plain, apart from JSON and SVG, so that a browser shows HTML or a script rather than run it.
func contentType(doc *workspace.Document) string {
	byName := mime.TypeByExtension(path.Ext(doc.Path))
	_, form, isText := document.Decode(doc.Content)
	isText = isText && doc.Size <= workspace.MaxFileSize
	switch kind, _, _ := strings.Cut(byName, "/"); {
	case kind == "image" || kind == "audio" || kind == "video" || byName == "application/pdf":
		return byName
	case isText && form.Charset == document.UTF8 && document.IsJSON(doc.Path):
		return "application/json"
	case isText:
		return "text/plain; charset=" + strings.TrimSuffix(string(form.Charset), "-damaged")
	}
	return "application/octet-stream"
}

func (s *server) putFile(w http.ResponseWriter, r *http.Request, name string) error {
	if r.Header.Get("Content-Range") != "" {
		return ops.Errorf(workspace.Invalid, "Send the whole file, or use the append operation.", "a PUT cannot replace part of a file")
	}
	content, err := readBody(w, r, workspace.MaxFileSize)
	if err != nil {
		return err
	}
	result, err := runOnFile[workspace.WriteResult](s, r, "write", ops.WriteArgs{
		Path: name, ContentArgs: ops.ContentArgs{Content: string(content)}, Raw: true, GuardArgs: guardOf(r),
	})
	if err != nil {
		return err
	}
	// After a merge the client has not seen the version on the disk, and must not be handed a licence to replace it.
	if result.Base != "" {
		w.Header().Set("ETag", strconv.Quote(result.Base))
	}
	if result.Status == workspace.Created {
		return succeed(w, http.StatusCreated, result)
	}
	return succeed(w, http.StatusOK, result)
}

func (s *server) deleteFile(w http.ResponseWriter, r *http.Request, name string) error {
	result, err := runOnFile[workspace.RemoveResult](s, r, "rm", ops.RmArgs{Path: name, GuardArgs: guardOf(r)})
	if err != nil {
		return err
	}
	return succeed(w, http.StatusOK, result)
}

func succeed(w http.ResponseWriter, status int, result any) error {
	body, err := ops.Success(result)
	if err == nil {
		reply(w, status, body)
	}
	return err
}

func guardOf(r *http.Request) ops.GuardArgs {
	force, _ := strconv.ParseBool(r.URL.Query().Get("force"))
	return ops.GuardArgs{Force: force, Precondition: workspace.Precondition{
		Match: entityTags(r.Header.Values("If-Match")), NoneMatch: entityTags(r.Header.Values("If-None-Match")),
	}}
}

// entityTags also takes versions without their quotes. A weak or empty tag stays, and matches nothing.
func entityTags(headers []string) (tags []string) {
	for _, header := range headers {
		for tag := range strings.SplitSeq(header, ",") {
			tags = append(tags, strings.Trim(tag, ` "`))
		}
	}
	return tags
}
