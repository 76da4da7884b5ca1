package render

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"

	"github.com/tandem/tandem/internal/markdown"
)

// Target is where a link into the folder leads. Its zero value leaves only the link's text.
type Target struct {
	// Page is the address of the file's page, and Raw that of its bytes. Either may be empty.
	Page, Raw string
	// Broken says that the file or the heading is not there.
	Broken bool
}

// Medium is the element that shows a file: "img", "audio", "video", or "" for none.
func Medium(name string) string {
	switch strings.ToLower(path.Ext(name)) {
	case ".png", ".jpg", ".jpeg", ".gif", ".svg", ".webp", ".avif", ".bmp", ".ico":
		return "img"
	case ".mp3", ".m4a", ".wav", ".ogg", ".oga", ".opus", ".flac":
		return "audio"
	case ".mp4", ".m4v", ".webm", ".ogv", ".mov":
		return "video"
	}
	return ""
}

// External returns an address outside the folder if it is safe to link to, or "".
func External(address string) string {
	if strings.HasPrefix(address, "//") {
		address = "https:" + address
	}
	scheme, _, ok := strings.Cut(address, ":")
	return either(ok && slices.Contains([]string{"http", "https", "mailto", "tel"}, strings.ToLower(scheme)), address, "")
}

const externalAttributes = ` target="_blank" rel="noopener noreferrer"`

// destination is a link as it is written: into the folder, or else to an address.
type destination struct {
	markdown.Link
	isLocal bool
	address string
}

func parseDestination(syntax markdown.Syntax, written string) destination {
	link, isLocal := markdown.ParseURL(syntax, written)
	return destination{link, isLocal, either(syntax == markdown.HTML, written, unescape([]byte(written)))}
}

func (n *note) locate(l markdown.Link) (target Target) {
	if n.Locate != nil {
		target = n.Locate(l)
	}
	if l.Target == "" {
		target.Page = "#" + url.PathEscape(n.anchors.find(l.Fragment))
	} else if target.Page != "" && l.Fragment != "" {
		target.Page += "#" + url.PathEscape(slug(l.Fragment[strings.LastIndexByte(l.Fragment, '#')+1:]))
	}
	return target
}

// openLink returns an <a> tag, which has no href if there is nowhere safe to go.
func (n *note) openLink(d destination, class, title string) string {
	href, more := External(d.address), externalAttributes
	if d.isLocal {
		target := n.locate(d.Link)
		if href, more = target.Page, ""; target.Broken {
			class, title = class+" broken", cmp.Or(title, "Not found: "+strings.TrimSuffix(d.Target+"#"+d.Fragment, "#"))
		}
	} else if href != "" {
		class += " external"
	}
	return "<a" + attribute("href", href) + attribute("class", strings.TrimSpace(class)) + attribute("title", title) + either(href == "", "", more) + ">"
}

// wholeLink is only its text inside another link, since links do not nest.
func (n *note) wholeLink(d destination, class, title, text string) string {
	if n.linkDepth > 0 || n.raw.isInLink() {
		return "<span" + attribute("class", class) + ">" + escape(text) + "</span>"
	}
	return n.openLink(d, class, title) + escape(text) + "</a>"
}

func (n *note) link(node ast.Node, entering bool) string {
	if n.linkDepth += either(entering, 1, -1); !entering {
		return "</a>"
	}
	link := node.(*ast.Link)
	return n.openLink(parseDestination(markdown.Inline, string(link.Destination)), "", unescape(link.Title))
}

func (n *note) autoLink(node ast.Node, entering bool) string {
	if !entering {
		return ""
	}
	link := node.(*ast.AutoLink)
	address := string(link.URL(n.body))
	if link.AutoLinkType == ast.AutoLinkEmail && External(address) == "" {
		address = "mailto:" + address
	}
	return n.wholeLink(destination{address: address}, "", "", string(link.Label(n.body)))
}

// label is what a wikilink shows.
func label(l markdown.Link) string {
	if l.Text != "" || l.Fragment == "" {
		return cmp.Or(l.Text, l.Target)
	}
	return strings.TrimPrefix(l.Target+" › "+strings.ReplaceAll(l.Fragment, "#", " › "), " › ")
}

func (n *note) wikilink(l markdown.Link) string {
	d := destination{Link: l, isLocal: true}
	if l.Embed {
		return n.embed(d, sized(l.Text))
	}
	return n.wholeLink(d, "", "", label(l))
}

func (n *note) tag(name string) string {
	if n.TagURL == nil || n.linkDepth > 0 || n.raw.isInLink() {
		return `<span class="tag">#` + escape(name) + "</span>"
	}
	return `<a class="tag"` + attribute("href", n.TagURL(name)) + ">#" + escape(name) + "</a>"
}

// picture is how something embedded is to look.
type picture struct{ alt, title, width, height, align string }

// sized takes Obsidian's |300 or |300x200 off the end of a caption.
func sized(caption string) picture {
	bar := strings.LastIndexByte(caption, '|')
	width, height, hasHeight := strings.Cut(strings.TrimSpace(caption[bar+1:]), "x")
	isSize := func(text string) bool { _, err := strconv.ParseUint(text, 10, 16); return err == nil }
	if !isSize(width) || hasHeight && !isSize(height) {
		return picture{alt: caption}
	}
	return picture{alt: caption[:max(bar, 0)], width: width, height: height}
}

func (n *note) image(node ast.Node, entering bool) string {
	if !entering {
		return ""
	}
	image := node.(*ast.Image)
	p := sized(n.plainText(image))
	p.title = unescape(image.Title)
	return n.embed(parseDestination(markdown.Inline, string(image.Destination)), p)
}

// embed shows an image, a sound or a film of the folder. All else becomes a link, so that reading a note tells no other host.
func (n *note) embed(d destination, p picture) string {
	d.Embed = true
	medium, source := "img", either(isInlineImage(d.address), d.address, "")
	if d.isLocal {
		medium, source = Medium(d.Target), n.locate(d.Link).Raw
	}
	attributes := attribute("src", source) + attribute("title", p.title) + attribute("width", p.width) + attribute("height", p.height)
	switch {
	case source != "" && medium == "img":
		return "<img" + attributes + ` alt="` + escape(p.alt) + `"` + attribute("align", p.align) + ">"
	case source != "" && medium != "":
		return "<" + medium + attributes + attribute("aria-label", cmp.Or(p.alt, d.Target)) + ` controls preload="metadata"></` + medium + ">"
	case d.isLocal:
		d.Text = p.alt
		return n.wholeLink(d, either(medium == "img", "embed image", "embed"), p.title, label(d.Link))
	}
	host := ""
	if parsed, err := url.Parse(External(d.address)); err == nil {
		host = parsed.Host
	}
	return n.wholeLink(d, "embed image", either(host == "", "", "On "+host+", so it is not loaded here"), cmp.Or(p.alt, host, "Image"))
}

func isInlineImage(address string) bool {
	return slices.ContainsFunc([]string{"png", "jpeg", "gif", "webp", "avif"}, func(format string) bool {
		return strings.HasPrefix(address, "data:image/"+format+";base64,")
	})
}

// maxAddress is how much of an address fits on a line of the properties.
const maxAddress = 64

// Linked renders a property's value, which is not Markdown, but may be an address or have wikilinks.
func Linked(value string, options Options) string {
	n := &note{Options: options}
	if External(value) != "" && !strings.ContainsAny(value, " \n") {
		return n.wholeLink(destination{address: value}, "", either(len(value) > maxAddress, value, ""), shorten(value, maxAddress))
	}
	var out strings.Builder
	for {
		at := strings.Index(value, "[[")
		if at < 0 {
			return out.String() + escape(value)
		}
		out.WriteString(escape(value[:at]))
		link, size := markdown.LeadingWikilink(value[at:])
		if size == 0 {
			out.WriteByte('[')
		} else {
			out.WriteString(n.wikilink(link))
		}
		value = value[at+max(size, 1):]
	}
}
