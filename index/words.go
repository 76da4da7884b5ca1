package index

import (
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/fulltext"
	"github.com/tandem/tandem/internal/markdown"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/words"
)

type source struct {
	text string
	bag  *fulltext.Bag
}

// Prepare does the part of Put that needs no index, so that it can be done outside a lock, and for many files at once.
func (f *File) Prepare() {
	if f.source == nil || f.source.bag != nil {
		return
	}
	text := words.Composed(f.source.text)
	f.source = &source{bag: fulltext.Collect(func(c *fulltext.Collector) {
		c.Inexact = text != f.source.text
		eachPassage(f.Path, text, func(start, end int, use fulltext.Use) { c.Add(text[start:end], use) })
		c.Mark(f.Title, fulltext.InTitle)
		if !document.IsMarkdown(f.Path) {
			return
		}
		c.Mark(string(document.Member(f.Frontmatter, "aliases")), fulltext.InTitle)
		markdown.Visit(f.source.text, func(link markdown.Link) { c.Label(markdown.Key(link.Target)) })
	})}
}

// eachPassage visits all of text, in parts that count alike for ranking. The
// names of keys do not count, nor does the stamp, or every note would be about "title" and "user".
func eachPassage(name, text string, visit func(start, end int, use fulltext.Use)) {
	if !document.IsMarkdown(name) {
		visit(0, len(text), fulltext.Once)
		return
	}
	at := 0
	for line := range strings.Lines(document.Split(text).Front()) {
		key := 0
		if end := strings.IndexAny(line, ":="); end > 0 && strings.Count(strings.Trim(line[:end], " -"), " ") < 3 && !strings.HasPrefix(line[end:], "://") {
			if key = end; slices.Contains(stamp.Keys[:], line[:end]) {
				key = len(line)
			}
		}
		visit(at, at+key, fulltext.Unranked)
		visit(at+key, at+len(line), fulltext.Once)
		at += len(line)
	}
	done, before, fence := at, at, ""
	heading := func(start, end int) {
		visit(done, start, fulltext.Once)
		visit(start, end, fulltext.Once|fulltext.InHeading)
		done = end
	}
	for line := range strings.Lines(text[at:]) {
		switch mark := strings.TrimLeft(line, " "); {
		case fence != "":
			if strings.HasPrefix(mark, fence) {
				fence = ""
			}
		case strings.HasPrefix(mark, "```"), strings.HasPrefix(mark, "~~~"):
			fence = mark[:len(mark)-len(strings.TrimLeft(mark, mark[:1]))]
		case line[0] == '#' && strings.HasPrefix(strings.TrimLeft(line, "#"), " "):
			heading(at, at+len(line))
		case before >= done && (line[0] == '=' || line[0] == '-') && strings.Trim(line, line[:1]+" \n") == "":
			heading(before, at)
		}
		before, at = at, at+len(line)
	}
	visit(done, len(text), fulltext.Once)
}
