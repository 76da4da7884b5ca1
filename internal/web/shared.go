package web

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/internal/share"
)

const (
	// sharedAssets is below a link, where no file's name starts with a dot.
	sharedAssets = ".static/"
	// listedFiles is how many of an entity's files are listed at a time.
	listedFiles = 200
)

// sharedScripts are the only assets that a link opens.
var sharedScripts = []string{"shared.js", "morph.js"}

// sharedScreen is what the holder of a link sees.
type sharedScreen struct {
	*share.View
	// Name and Content are empty for an entity with no main file.
	Name    string
	Content *content
	Listed  []share.File
	MoreURL string
	// Tag is the page's ETag.
	Tag string
}

// URL is the address of one of the link's files.
func (s *sharedScreen) URL(name string) string {
	if name == s.Main {
		return s.Route
	}
	return (&url.URL{Path: s.Route + "/" + name}).EscapedPath()
}

// target has the version in a file's address, so that an image is fetched again when it changes.
func (s *sharedScreen) target(name string) render.Target {
	file, ok := s.File(name)
	if !ok {
		return render.Target{}
	}
	return render.Target{Page: s.URL(name), Raw: fmt.Sprintf("%s?raw=%.7s", s.URL(name), file.Version)}
}

// Shared shows one of a link's files, or with "" its main one. It has only view, so it can show nothing else.
func Shared(w http.ResponseWriter, r *http.Request, view *share.View, name string) error {
	if script, ok := strings.CutPrefix(name, sharedAssets); ok && slices.Contains(sharedScripts, script) {
		content, _ := assets.ReadFile("static/" + script)
		w.Header().Set("Content-Type", assetTypes[".js"])
		_, _ = w.Write(content)
		return nil
	}
	if _, ok := view.File(name); !ok && name != "" {
		return share.ErrNothing
	}
	s := &sharedScreen{View: view, Name: cmp.Or(name, view.Main)}
	// An open page asks again and again, and mostly nothing need be read.
	s.Tag = fmt.Sprintf(`"%.12x"`, sha256.Sum256(fmt.Append(nil, assetsTag(), view.Title, view.Main, view.Files)))
	if r.Header.Get("If-None-Match") == s.Tag {
		w.WriteHeader(http.StatusNotModified)
		return nil
	}
	page := standalone{screen: screen{Title: view.Title, Template: "shared", Data: s}, Script: view.Route + "/" + sharedAssets + sharedScripts[0]}
	if s.Name != "" {
		if err := s.read(r); err != nil {
			return err
		}
		page.Title = cmp.Or(s.Content.Title, path.Base(s.Name))
	}
	s.list(r.URL.Query().Get("files"))
	w.Header().Set("ETag", s.Tag)
	page.show(w, http.StatusOK, "script-src 'self'; connect-src 'self'; img-src 'self' data:; media-src 'self'; form-action 'none'")
	return nil
}

func (s *sharedScreen) read(r *http.Request) error {
	doc, body, err := s.Read(r.Context(), s.Name)
	if err != nil {
		return err
	}
	defer body.Close()
	how := viewing{raw: s.target(s.Name).Raw, named: true}
	how.Locate = func(l markdown.Link) render.Target { return s.target(s.Resolve(s.Name, l)) }
	s.Content = newContent(doc, how)
	s.Content.Created, s.Content.Edited = deed{}, deed{}
	return nil
}

func (s *sharedScreen) list(skip string) {
	first, _ := strconv.Atoi(skip)
	if first < 0 || first >= len(s.Files) {
		first = 0
	}
	if s.Listed = s.Files[first:min(first+listedFiles, len(s.Files))]; first+listedFiles < len(s.Files) {
		s.MoreURL = link(s.URL(s.Name), "files", strconv.Itoa(first+listedFiles))
	}
}

// NothingShared is the same page whatever the cause, but for one that may pass.
func NothingShared(w http.ResponseWriter, status int) {
	page := standalone{screen: screen{Title: "Not available", Template: "nothing-shared", Data: status == http.StatusServiceUnavailable}}
	page.show(w, status, "img-src data:; form-action 'none'")
}
