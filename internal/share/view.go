package share

import (
	"context"
	"crypto/subtle"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/generated"
	"github.com/tandem/tandem/workspace"
)

// ErrNothing is the one answer for a link that is unknown, revoked, expired or ended, and for a file that it does not show.
var ErrNothing = errors.New("nothing is shared here")

// View is all that the holder of a link can reach. Its names are relative to the entity, or to the file's directory.
type View struct {
	// Files are sorted by name.
	Files []File

	ws   *workspace.Workspace
	link Link
}

// File is a file that a link shows.
type File struct {
	Name    string
	Version string
	Size    int64
}

// Open returns what token shows now.
func Open(ctx context.Context, ws *workspace.Workspace, token string) (*View, error) {
	link, err := find(ctx, ws, token)
	if err != nil {
		return nil, err
	}
	listing, err := ws.List(ctx, workspace.ListRequest{Path: link.Target.Path, Recursive: true})
	if err != nil {
		return nil, orNothing(err)
	}
	v := &View{ws: ws, link: link}
	for _, file := range listing.Files {
		if name, ok := v.NameOf(file.Path); ok {
			v.Files = append(v.Files, File{Name: name, Version: file.Version, Size: file.Size})
		}
	}
	return v, nil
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

// Target is the file or the entity. Its path is not for the visitor.
func (v *View) Target() workspace.Pin { return v.link.Target }

// dir is what names are relative to.
func (v *View) dir() string {
	if v.link.Target.Entity {
		return v.link.Target.Path
	}
	return path.Dir(v.link.Target.Path)
}

// NameOf returns the name that the link gives a workspace path, if it covers it. An entity's dot files are
// settings and comments rather than content, and its context.md tells of history, conflicts and locks.
func (v *View) NameOf(workspacePath string) (name string, ok bool) {
	if target := v.link.Target; !target.Entity {
		return path.Base(target.Path), workspacePath == target.Path
	}
	name, ok = strings.CutPrefix(workspacePath, v.dir()+"/")
	return name, ok && !strings.Contains("/"+name, "/.") && !generated.In(name)
}

// Has reports whether name is, letter for letter, one of the Files.
func (v *View) Has(name string) bool {
	_, ok := slices.BinarySearchFunc(v.Files, name, func(f File, name string) int { return strings.Compare(f.Name, name) })
	return ok
}

// Read returns the present content of one of the Files. It does not count as anyone's reading it.
func (v *View) Read(ctx context.Context, name string) (*workspace.Document, io.ReadSeekCloser, error) {
	if !v.Has(name) {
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
