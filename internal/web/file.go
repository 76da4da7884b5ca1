package web

import (
	"slices"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// An outline is for a note with several headings that is longer than a screen or so.
const (
	minOutlineEntries = 3
	maxOutlineEntries = 200
	minOutlinedSize   = 1500
)

// fileScreen is a file, to be read.
type fileScreen struct {
	*place
	Content   *content
	Backlinks backlinks
	Threads   *fileThreads
	// Authors is nil unless blocks are shaded.
	Authors *authors
}

func (v *visit) file(p *place) screen {
	f, how := fileScreen{place: p, Backlinks: v.backlinksOf(p.Path)}, v.viewingOf(p.Document)
	how.named, how.asSource, how.order = true, p.View == "source", v.orderOf(p.Path)
	if v.query.Get("authors") == "1" && p.IsText {
		f.Authors = v.authorsOf(p.Document)
		// Authors are known by the line, which only notes and source are made of.
		how.Author, how.asSource = f.Authors.of, how.asSource || !document.IsMarkdown(p.Path)
	}
	f.Content, f.Threads = newContent(p.Document, how), v.threadsOn(p.Document, how.asSource)
	if slices.ContainsFunc(p.Document.Warnings, func(w workspace.Warning) bool { return w.Type == "invalid_frontmatter" || w.Type == "invalid_json" }) {
		f.Content.Fault = "" // the warning says it, with advice
	}
	return screen{Title: p.Document.Title, Template: "file", Data: f}
}

// HasSource reports whether the file can be shown in two ways.
func (p *place) HasSource() bool { return p.IsText && isFormatted(p.Path) }

// Outline lists the two top levels of headings below the title, as 1 and 2.
func (f fileScreen) Outline() (entries []render.Heading) {
	all := f.Content.Outline
	if len(all) > 0 && f.Content.TitleSize > 0 && all[0].Level == 1 {
		all = all[1:]
	}
	if len(all) < minOutlineEntries || f.Document.Size < minOutlinedSize {
		return nil
	}
	top := slices.MinFunc(all, func(a, b render.Heading) int { return a.Level - b.Level }).Level
	for _, heading := range all {
		if heading.Level -= top - 1; heading.Level <= 2 && len(entries) < maxOutlineEntries {
			entries = append(entries, heading)
		}
	}
	return entries
}
