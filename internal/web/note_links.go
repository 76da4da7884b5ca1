package web

import (
	"path"
	"strings"
	"sync"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// maxProbes is how many paths of one note are looked for on the disk, where the index cannot answer.
const maxProbes = 100

// linkKey is all that decides where a link of one note leads.
type linkKey struct{ kind, target, heading string }

// locator says where the links of a note lead, as `tandem links` does.
func (v *visit) locator(doc *workspace.Document) func(markdown.Link) render.Target {
	listed := sync.OnceValue(func() map[linkKey]workspace.Link { return v.linksOf(doc) })
	stats := map[string]ops.StatResult{}
	statOf := func(name string) ops.StatResult {
		if _, isKnown := stats[name]; !isKnown && len(stats) < maxProbes {
			stats[name] = ops.StatResult{}
			if stat, err := run[ops.StatResult](v, "stat", ops.PathArgs{Path: name}); err == nil {
				stats[name] = *stat
			}
		}
		return stats[name]
	}
	return func(l markdown.Link) render.Target {
		found := listed()[linkKey{string(l.Syntax), l.Target, l.Fragment}]
		if found.Path != "" {
			raw := rawURL(found.Path)
			if render.Medium(found.Path) == "img" {
				// A browser fetches an image again only if its address changes.
				raw = link(raw, "v", statOf(found.Path).Version)
			}
			return render.Target{Page: pageURL(found.Path), Raw: raw, Broken: found.Broken}
		}
		places := placesFor(l, doc.Path)
		if len(places) == 0 {
			return render.Target{}
		}
		// A directory or an ignored file is not in the index, and at first nothing is.
		for _, name := range places {
			if !found.Broken && statOf(name).Kind != "" {
				return render.Target{Page: pageURL(name), Raw: either(stats[name].Kind == workspace.KindDirectory, "", rawURL(name))}
			}
		}
		if !found.Broken && l.Syntax == markdown.Wiki {
			return render.Target{} // it may be anywhere, and a guess would offer to create it again
		}
		return render.Target{Page: pageURL(places[0]), Broken: found.Broken}
	}
}

// linksOf is empty until the index is ready, since a note does not wait for that.
func (v *visit) linksOf(doc *workspace.Document) map[linkKey]workspace.Link {
	if !v.status.Ready {
		return nil
	}
	text, _ := document.ReadText(doc.Content)
	list, err := run[workspace.LinkList](v, "links", ops.LinksArgs{Path: doc.Path, Text: text.Plain})
	if err != nil {
		return nil
	}
	links := map[linkKey]workspace.Link{}
	for _, l := range list.Links {
		links[linkKey{l.Kind, l.Target, l.Heading}] = l
	}
	return links
}

// placesFor lists the paths that a link may spell. A file that is created at the first one mends the link.
func placesFor(l markdown.Link, source string) (places []string) {
	near, rooted := markdown.Literal(l, source), path.Join(".", l.Target)
	names := []string{near}
	if l.Syntax == markdown.Wiki && !strings.HasPrefix(l.Target, "./") && !strings.HasPrefix(l.Target, "../") {
		names = either(strings.Contains(l.Target, "/"), []string{rooted, near}, []string{near, rooted})
	}
	for _, name := range names {
		switch {
		case l.Target == "" || strings.HasPrefix(name+"/", "../"):
		case name == "." || strings.HasSuffix(l.Target, "/") || hasExtension(l):
			places = append(places, name)
		default:
			places = append(places, name+".md", name)
		}
	}
	return places
}

// hasExtension tells [[plan.pdf]] from [[Dr. No]] and [[v1.2]].
func hasExtension(l markdown.Link) bool {
	ext := path.Ext(l.Target)
	return ext != "" && !strings.Contains(ext, " ") && strings.Trim(ext, ".0123456789") != ""
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
