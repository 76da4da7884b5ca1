package ops

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/workspace"
)

// Base64 is the value of `encoding` for content that is exact bytes rather than text.
const Base64 = "base64"

// ReadArgs are the arguments of read.
type ReadArgs struct {
	Path    string `json:"path" op:"positional,required,path" help:"the file; PATH@v3 is its third version"`
	Version string `json:"version" help:"an earlier version, as v3, an id or a time"`
	Lines   string `json:"lines" help:"only these lines, as A-B, A- or A"`
	Peek    bool   `json:"peek" help:"do not count this as having read the file"`
	Raw     bool   `json:"raw" help:"in JSON, give the exact bytes rather than clean text: as base64, unless they are UTF-8"`

	// Sink, if set, is handed the file as a stream, whatever its size, and the result has no content.
	Sink func(*workspace.Document, io.ReadSeeker) `json:"-"`
}

// ReadResult is a file.
type ReadResult struct {
	Path    string `json:"path"`
	Version string `json:"version"`
	Size    int64  `json:"size"`
	Content string `json:"content"`
	// Encoding is Base64 if Content is not text.
	Encoding string `json:"encoding,omitempty"`
	// Content is UTF-8 with LF line ends and no byte-order mark. These are set where the file differs.
	Charset        document.Charset   `json:"charset,omitempty"`
	BOM            bool               `json:"bom,omitempty"`
	LineEnds       string             `json:"line_ends,omitempty"`
	Partial        bool               `json:"partial,omitempty"`
	Frontmatter    json.RawMessage    `json:"frontmatter"`
	Entity         string             `json:"entity"`
	CreatedBy      string             `json:"created_by"`
	LastModifiedBy string             `json:"last_modified_by"`
	Warnings       workspace.Warnings `json:"warnings"`
}

func readOp() *Op {
	return Define(Spec{
		Name: "read", Role: access.Viewer, Summary: "Print a file, and remember that you have seen it", Query: true,
		Details:  "Reading all of the current version is what allows you to replace it with write.\nReading some lines, or an earlier version, does not.",
		Examples: "tandem read profile.md\ntandem read profile.md --lines 1-20\ntandem read profile.md@v1\ntandem --as scout read profile.md --json",
	}, read)
}

func read(ctx context.Context, call Call, args ReadArgs) (_ *ReadResult, err error) {
	req := workspace.ReadRequest{Path: args.Path, Version: args.Version, Peek: args.Peek || !call.shows("content")}
	if req.FirstLine, req.LastLine, err = ParseLines(args.Lines); err != nil {
		return nil, err
	}
	if args.Sink != nil {
		doc, body, err := call.Workspace.Stream(ctx, call.Actor, req)
		if err != nil {
			return nil, err
		}
		defer body.Close()
		args.Sink(doc, body)
		return describe(doc), nil
	}
	doc, err := call.Workspace.Read(ctx, call.Actor, req)
	if err != nil {
		return nil, err
	}
	result := describe(doc)
	text, isText := document.ReadText(doc.Content)
	if !isText || args.Raw {
		result.Content, result.Encoding = EncodeContent(doc.Content)
		return result, nil
	}
	result.Content, result.BOM = text.Plain, text.BOM
	if text.Charset != document.UTF8 {
		result.Charset = text.Charset
	}
	if text.HasCR() {
		result.LineEnds = map[string]string{"\r\n": "crlf", "\r": "cr", "\n": "mixed"}[text.LineEnd()]
	}
	return result, nil
}

func describe(doc *workspace.Document) *ReadResult {
	return &ReadResult{
		Path: doc.Path, Version: doc.Version, Size: doc.Size, Partial: doc.Partial, Frontmatter: doc.Frontmatter,
		Entity: doc.Entity, CreatedBy: doc.CreatedBy, LastModifiedBy: doc.LastModifiedBy, Warnings: doc.Warnings,
	}
}

// ParseLines reads A-B, A- or A. A bound that is left out is 0.
func ParseLines(text string) (first, last int, err error) {
	if text == "" {
		return 0, 0, nil
	}
	from, to, isRange := strings.Cut(text, "-")
	if first, err = strconv.Atoi(from); !isRange {
		last = first
	} else if err == nil && to != "" {
		last, err = strconv.Atoi(to)
	}
	if err != nil || first < 1 || to != "" && last < first {
		return 0, 0, Errorf(workspace.Invalid, "Use A-B, A- or A, counting from 1, as in 10-20.", "%q is not a range of lines", text)
	}
	return first, last, nil
}

// EncodeContent spells bytes for a JSON field: as they are if they are UTF-8 text, or else as Base64.
func EncodeContent(content []byte) (text, encoding string) {
	if text = string(content); utf8.ValidString(text) && !strings.ContainsRune(text, 0) {
		return text, ""
	}
	return base64.StdEncoding.EncodeToString(content), Base64
}

// DecodeContent is the reverse of EncodeContent.
func DecodeContent(text, encoding string) ([]byte, error) {
	switch strings.ToLower(encoding) {
	case "", "utf-8", "utf8":
		return []byte(text), nil
	case Base64:
		content, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			return nil, Errorf(workspace.Invalid, "Use standard base64, with padding.", "the content is not base64: %v", err)
		}
		return content, nil
	}
	return nil, Errorf(workspace.Invalid, "Use base64, or leave it out for text.", "%q is not an encoding", encoding)
}
