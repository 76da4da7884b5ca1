package web

import (
	"slices"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/render"
	"github.com/tandem/tandem/workspace"
)

// authors shades the blocks of one version, and remembers whom it has named for the legend.
type authors struct {
	Legend  []string
	Failure *workspace.Error

	lines []workspace.BlameLine
	site  *site
}

func (v *visit) authorsOf(doc *workspace.Document) *authors {
	if doc.Size > render.MaxText {
		return &authors{Failure: ops.Errorf(workspace.TooLarge, "`tandem blame` lists them.", "this file is too large to show who wrote what")}
	}
	blame, err := run[workspace.Blame](v, "blame", ops.BlameArgs{Path: doc.Path, Version: doc.Version})
	if err != nil {
		return &authors{Failure: ops.AsError(err)}
	}
	return &authors{lines: blame.Lines, site: v.site}
}

// of returns who wrote most of some lines.
func (a *authors) of(first, last int) render.Author {
	most, written := "", map[string]int{}
	last = min(last, len(a.lines))
	for _, line := range a.lines[min(max(first-1, 0), last):last] {
		if written[line.Actor] += 1 + len(line.Text); written[line.Actor] > written[most] {
			most = line.Actor
		}
	}
	if most == "" {
		return render.Author{}
	}
	if !slices.Contains(a.Legend, most) {
		a.Legend = append(a.Legend, most)
	}
	return render.Author{Name: a.site.nameOf(most), Class: a.site.palette.class(most)}
}
