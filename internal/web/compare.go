package web

import (
	"mime"
	"path"
	"strings"

	"github.com/tandem/tandem/internal/worddiff"
	"github.com/tandem/tandem/workspace"
)

// The most rows in a comparison that is what a screen is about, and in one of many.
const (
	mainRows  = 2000
	minorRows = 150
)

// side is one of the two things that a comparison shows.
type side struct {
	Label string
	// Actor, if set, wrote it.
	Actor  string
	Exists bool
	// Lost says that history does not hold its bytes.
	Lost bool
	Size int64
	// URL serves its bytes, if it is a version.
	URL string

	content []byte
}

// comparison is for the template of that name.
type comparison struct {
	worddiff.Diff
	Left, Right side
	IsImage     bool
}

func compare(name string, left, right side, rows int) *comparison {
	c := &comparison{Left: left, Right: right}
	switch {
	case left.Lost || right.Lost:
	case max(left.Size, right.Size) > worddiff.MaxSize:
		c.TooLarge = true
	default:
		c.Diff = worddiff.Of(name, left.content, right.content, rows)
	}
	c.IsImage = (c.Binary || c.TooLarge) && strings.HasPrefix(mime.TypeByExtension(path.Ext(name)), "image/")
	return c
}

// Sides is the left one, and then the right.
func (c *comparison) Sides() []side { return []side{c.Left, c.Right} }

// sideAt is a version of a file, or with "" no file.
func (v *visit) sideAt(name, version string) side {
	if version == "" {
		return side{}
	}
	doc, err := v.peek(name, version)
	if err != nil {
		return side{Exists: true, Lost: true}
	}
	return sideOf(doc)
}

func sideOf(doc *workspace.Document) side {
	return side{Exists: true, Size: doc.Size, URL: link(rawURL(doc.Path), "version", doc.Version), content: doc.Content}
}

// sideWith is what a dry run would leave.
func sideWith(content []byte, exists bool) side {
	return side{Exists: exists, Size: int64(len(content)), content: content}
}

func (s side) called(label, actor string) side {
	s.Label, s.Actor = label, actor
	return s
}
