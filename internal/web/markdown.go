package web

import (
	"bytes"
	"html/template"
	"net/url"
	"path"
	"strings"
	"sync"

	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
)

// markdown lets HTML through, and sanitiser then decides what of it is kept.
var markdown = sync.OnceValue(func() goldmark.Markdown {
	return goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(html.WithUnsafe()))
})

var sanitiser = sync.OnceValue(func() *bluemonday.Policy {
	policy := bluemonday.UGCPolicy()
	policy.AllowAttrs("checked", "disabled", "type").OnElements("input") // task lists
	return policy
})

// renderMarkdown renders the body of a note that is in the directory dir.
func renderMarkdown(body, dir string) template.HTML {
	source := []byte(body)
	root := markdown().Parser().Parse(text.NewReader(source))
	_ = ast.Walk(root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if image, ok := node.(*ast.Image); ok && entering {
			image.Destination = []byte(imageURL(string(image.Destination), dir))
		}
		return ast.WalkContinue, nil
	})
	var out bytes.Buffer
	if markdown().Renderer().Render(&out, source, root) != nil {
		return template.HTML("<pre>" + template.HTMLEscapeString(body) + "</pre>")
	}
	return template.HTML(sanitiser().SanitizeBytes(out.Bytes()))
}

// imageURL points a local image at its bytes rather than at its page.
func imageURL(destination, dir string) string {
	parsed, err := url.Parse(destination)
	if err != nil || parsed.Scheme != "" || parsed.Host != "" {
		return destination
	}
	if name, fromRoot := strings.CutPrefix(parsed.Path, "/"); fromRoot {
		return rawURL(name)
	}
	return rawURL(path.Join(dir, parsed.Path))
}
