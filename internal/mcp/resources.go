package mcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

// resourcesPerPage lets 100,000 files through the 64 pages that the TypeScript client will follow.
const resourcesPerPage = 2000

const binaryType = "application/octet-stream"

// uncached is for every answer, since files change at any time and are their owner's.
var uncached = sdk.Cacheable{CacheScope: "private"}

// mediaTypes is fixed, because the OS's table differs from machine to machine.
var mediaTypes = map[string]string{
	".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif", ".webp": "image/webp", ".bmp": "image/bmp", ".svg": "image/svg+xml",
	".mp3": "audio/mpeg", ".wav": "audio/wav", ".ogg": "audio/ogg", ".flac": "audio/flac", ".pdf": "application/pdf",
	".md": "text/markdown", ".markdown": "text/markdown", ".txt": "text/plain", ".csv": "text/csv", ".html": "text/html",
	".json": "application/json", ".yaml": "application/yaml", ".yml": "application/yaml",
}

func mediaType(name string) string { return mediaTypes[strings.ToLower(path.Ext(name))] }

func uriOf(abs string) string {
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/")}).String()
}

func pathOf(uri string) (string, error) {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "file" || u.Host != "" && u.Host != "localhost" || !strings.HasPrefix(u.Path, "/") || u.Fragment+u.RawQuery != "" {
		return "", ops.Errorf(workspace.Invalid, "Use file:// and an absolute path, with %, # and ? escaped.", "%q is not the URI of a file", uri)
	}
	if filepath.VolumeName(u.Path[1:]) != "" { // as in /C:/notes
		return filepath.FromSlash(u.Path[1:]), nil
	}
	return filepath.FromSlash(u.Path), nil
}

func templateOf(folder Folder) string {
	return strings.TrimSuffix(uriOf(folder.Dir), "/") + "/{+path}"
}

// addTemplates also tells clients that the list of resources has changed, for which the SDK has no other way.
func (d *Door) addTemplates() {
	for _, folder := range d.allowed() {
		d.server.AddResourceTemplate(&sdk.ResourceTemplate{Name: "file", URITemplate: templateOf(folder), Description: "A file in " + folder.Dir}, d.readResource)
	}
}

// listResources has cursors of the form FOLDER:NEXT.
func (d *Door) listResources(ctx context.Context, req *sdk.ListResourcesRequest) (*sdk.ListResourcesResult, error) {
	result, folders := &sdk.ListResourcesResult{Resources: []*sdk.Resource{}, Cacheable: uncached}, d.allowed()
	r, err := d.requestOf(req)
	if err != nil || len(folders) == 0 {
		return result, r.protocolError(err)
	}
	cursor := "0:"
	if req.Params != nil {
		cursor = cmp.Or(req.Params.Cursor, cursor)
	}
	number, next, _ := strings.Cut(cursor, ":")
	i, err := strconv.Atoi(number)
	if err != nil || i < 0 || i >= len(folders) {
		return nil, r.protocolError(ops.Errorf(workspace.Invalid, "Use the nextCursor of the page before.", "%q is not a cursor of this list", cursor))
	}
	top := folders[i].top()
	list, err := run[ops.TreeResult](ctx, r, top.Folder, "tree", ops.TreeArgs{Path: top.name, PageArgs: ops.PageArgs{Limit: resourcesPerPage, Cursor: next}})
	if err != nil {
		return nil, r.protocolError(err)
	}
	for _, entry := range top.withoutProtected(list.Entries) {
		if abs := top.abs(entry.Path); entry.Kind == workspace.KindFile {
			name, _ := inside(top.Dir, abs)
			result.Resources = append(result.Resources, &sdk.Resource{URI: uriOf(abs), Name: name, MIMEType: mediaType(name), Size: entry.Size})
		}
	}
	if list.Truncated {
		result.NextCursor = fmt.Sprint(i, ":", list.Next)
	} else if i+1 < len(folders) {
		result.NextCursor = fmt.Sprint(i+1, ":")
	}
	// Many clients list unasked, and again at each notice. That would cost too much in a large folder.
	if next == "" && !list.Truncated {
		d.followBriefly(ctx, top.Root, r.actor)
	}
	return result, nil
}

// readResource only peeks: clients fetch resources by themselves, and the model may never see what they got.
func (d *Door) readResource(ctx context.Context, req *sdk.ReadResourceRequest) (*sdk.ReadResourceResult, error) {
	r, err := d.requestOf(req)
	if err != nil {
		return nil, r.protocolError(err)
	}
	abs, err := pathOf(req.Params.URI)
	if err != nil {
		return nil, r.protocolError(err)
	}
	file, data, err := r.readBytes(ctx, abs, ops.ReadArgs{Peek: true})
	if errors.Is(err, workspace.NotFound) {
		return nil, sdk.ResourceNotFoundError(req.Params.URI)
	} else if err != nil {
		return nil, r.protocolError(err)
	}
	contents := &sdk.ResourceContents{URI: req.Params.URI, MIMEType: cmp.Or(mediaType(file.Path), binaryType), Blob: data}
	if content, _, isText := document.Decode(data); isText && content != "" { // the SDK would leave an empty text out
		contents.Text, contents.Blob, contents.MIMEType = content, nil, cmp.Or(mediaType(file.Path), "text/plain")
	}
	result := new(sdk.ReadResourceResult)
	err = result.UnmarshalJSON([]byte(`{"resultType":"complete"}`)) // newer clients insist on it, and the SDK has no setter
	result.Contents, result.Cacheable = []*sdk.ResourceContents{contents}, uncached
	return result, err
}

// protocolError is for requests that have no result to fail in. Its data is the error as every door gives it.
func (r *request) protocolError(err error) error {
	if err == nil {
		return nil
	}
	e, code := ops.AsError(err), int64(jsonrpc.CodeInternalError)
	if e.Code == workspace.Invalid || e.Code == workspace.Forbidden || e.Code == workspace.NotFound {
		code = jsonrpc.CodeInvalidParams
	}
	data, _ := ops.Marshal(e) // strings and numbers only
	return &jsonrpc.Error{Code: code, Message: e.Message + ". " + r.reword(e.SuggestedFix), Data: data}
}
