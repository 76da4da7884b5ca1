package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"sync"
	"time"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

//go:embed static templates
var assets embed.FS

// stylesheet joins the files of static/css. Their layers, not their order, decide what wins.
var stylesheet = sync.OnceValue(func() []byte {
	sheet := []byte("@layer tokens, base, components;\n")
	names, _ := fs.Glob(assets, "static/css/*.css")
	for _, name := range names {
		part, _ := assets.ReadFile(name)
		sheet = append(sheet, part...)
	}
	return sheet
})

// assetsTag changes with any asset, so that an open page can tell when its scripts are out of date.
var assetsTag = sync.OnceValue(func() string {
	sum := sha256.New()
	_ = fs.WalkDir(assets, ".", func(name string, _ fs.DirEntry, _ error) error {
		content, _ := assets.ReadFile(name)
		sum.Write(content)
		return nil
	})
	return fmt.Sprintf("%.8x", sum.Sum(nil))
})

// assetTypes does not ask the system, whose table can call a script plain text.
var assetTypes = map[string]string{".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	content, err := assets.ReadFile(r.URL.Path[1:])
	if r.URL.Path == "/static/page.css" {
		content = stylesheet()
	} else if err != nil {
		refuse(w, http.StatusNotFound, ops.Errorf(workspace.NotFound, "Reload the page. "+routeAdvice, "there is no asset %s", r.URL.Path))
		return
	}
	w.Header().Set("Content-Type", assetTypes[path.Ext(r.URL.Path)])
	w.Header().Set("Cache-Control", "private, no-cache")
	w.Header().Set("ETag", strconv.Quote(assetsTag()))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}
