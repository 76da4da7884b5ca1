package share

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/workspace"
)

// ErrNothing is the one answer for a link that is unknown, revoked, expired or ended, and for a file that it does not show.
var ErrNothing = errors.New("nothing is shared here")

// View is all that the holder of a link can reach. Its names are relative to the entity, or to the file's directory.
type View struct {
	// Route is the path of the link's URL.
	Route    string
	IsEntity bool
	Title    string
	// Main is the file that the link opens on. An entity may have none.
	Main string
	// Files are sorted by name.
	Files []File

	ws        *workspace.Workspace
	link      Link
	namesakes map[string][]string
}

// File is a file that a link shows.
type File struct {
	Name    string
	Version string
	Size    int64
}

// Open returns what token shows now, which is no more than its maker could share now.
func Open(ctx context.Context, ws *workspace.Workspace, token string) (*View, error) {
	link, err := find(ctx, ws, token)
	if err != nil {
		return nil, err
	}
	maker, err := workspace.NewActor(link.CreatedBy, "")
	if err != nil {
		return nil, ErrNothing
	}
	ws = access.Within(ws, maker, link.Bound, access.Admin)
	listing, err := ws.List(ctx, workspace.ListRequest{Path: link.Target.Path, Recursive: true})
	if err != nil {
		return nil, orNothing(err)
	}
	name := path.Base(link.Target.Path)
	v := &View{Route: Prefix + link.Token, IsEntity: link.Target.Entity, Title: name, Main: name, ws: ws, link: link, namesakes: map[string][]string{}}
	for _, file := range listing.Files {
		if file.Path == link.Target.Path || link.Target.Entity && EntityShows(link.Target.Path, file.Path) {
			v.Files = append(v.Files, File{Name: v.nameOf(file.Path), Version: file.Version, Size: file.Size})
			key := markdown.Key(file.Path)
			v.namesakes[key] = append(v.namesakes[key], file.Path)
		}
	}
	if v.IsEntity {
		return v, v.describeEntity(ctx)
	}
	return v, nil
}

func (v *View) describeEntity(ctx context.Context) error {
	const field = "file.main"
	list, err := v.ws.Entities(ctx, workspace.EntitiesRequest{Selection: workspace.Selection{Where: fmt.Sprintf("path == %q", v.dir()), Fields: field}})
	if v.Main = ""; err != nil || len(list.Entities) == 0 {
		return err
	}
	// A title comes from a file, which the link may not show.
	if main, ok := v.File(v.nameOf(document.Field(list.Values[0], field))); ok {
		v.Main, v.Title = main.Name, list.Entities[0].Title
	}
	return nil
}

func find(ctx context.Context, ws *workspace.Workspace, token string) (Link, error) {
	links, err := load(ws)
	if err != nil {
		return Link{}, errors.Join(ErrNothing, err)
	}
	links = slices.DeleteFunc(links, func(l Link) bool {
		return subtle.ConstantTimeCompare([]byte(l.Token), []byte(token)) != 1 || l.Status() != Active
	})
	if links, err = trace(ctx, ws, links, hasMoved); err != nil {
		return Link{}, err
	}
	if len(links) == 0 || links[0].Status() != Active {
		return Link{}, ErrNothing
	}
	return links[0], nil
}

func orNothing(err error) error {
	if errors.Is(err, workspace.NotFound) || errors.Is(err, workspace.Forbidden) || errors.Is(err, workspace.Invalid) {
		return ErrNothing
	}
	return err
}

// dir is what names are relative to.
func (v *View) dir() string {
	if v.link.Target.Entity {
		return v.link.Target.Path
	}
	return path.Dir(v.link.Target.Path)
}

// EntityShows reports whether a link to the entity at dir shows the listed file name. Dot files are
// settings rather than content, and a context.md tells of history, conflicts and locks.
func EntityShows(dir, name string) bool {
	inside, ok := strings.CutPrefix(name, dir+"/")
	return ok && !strings.Contains("/"+inside, "/.") && !generated.In(inside)
}

// nameOf is for a path in dir.
func (v *View) nameOf(workspacePath string) string {
	return strings.TrimPrefix(workspacePath, v.dir()+"/")
}

// Resolve returns the one of the Files that a link in the file source leads to, or "".
// It knows of no others, so its answer tells nothing about them.
func (v *View) Resolve(source string, l markdown.Link) string {
	found, _ := markdown.Resolve(l, path.Join(v.dir(), source), func(key string) []string { return v.namesakes[key] })
	return v.nameOf(found)
}

// File returns the one of the Files that has this name, letter for letter.
func (v *View) File(name string) (_ File, ok bool) {
	i, ok := slices.BinarySearchFunc(v.Files, name, func(f File, name string) int { return strings.Compare(f.Name, name) })
	if !ok {
		return File{}, false
	}
	return v.Files[i], true
}

// Read returns the present content of one of the Files. It does not count as anyone's reading it.
func (v *View) Read(ctx context.Context, name string) (*workspace.Document, io.ReadSeekCloser, error) {
	if _, ok := v.File(name); !ok {
		return nil, nil, ErrNothing
	}
	wanted := path.Join(v.dir(), name)
	doc, body, err := v.ws.Stream(ctx, workspace.Actor{}, workspace.ReadRequest{Path: wanted, Peek: true})
	if err != nil {
		return nil, nil, orNothing(err)
	}
	// Since it was listed, a symlink or another file may have taken the name.
	link, err := find(ctx, v.ws, v.link.Token)
	if err == nil && (doc.Path != wanted || link.Target.Path != v.link.Target.Path) {
		err = ErrNothing
	}
	if err != nil {
		_ = body.Close()
		return nil, nil, err
	}
	return doc, body, nil
}
