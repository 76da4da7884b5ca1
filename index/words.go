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
	at, parts, scalarBelow := 0, document.Split(text), -1
	for line := range strings.Lines(parts.Front()) {
		key, indent := 0, len(line)-len(strings.TrimLeft(line, " "))
		if scalarBelow < 0 || indent <= scalarBelow && line != "\n" {
			if key, scalarBelow = keyLength(line, parts.Language), -1; slices.Contains(stamp.Keys[:], line[:key]) {
				key = len(line)
			} else if value := strings.TrimLeft(line[key:], ": -"); value != "" && (value[0] == '|' || value[0] == '>') {
				scalarBelow = indent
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

// keyLength returns how much of a line of frontmatter is the name of a key. An item of a list counts as a value throughout.
func keyLength(line string, language document.Language) int {
	rest := strings.TrimLeft(line, " \t")
	end := strings.IndexAny(rest, ":=")
	if strings.HasPrefix(rest, `"`) || strings.HasPrefix(rest, "'") {
		end = len(rest) - len(strings.TrimLeft(rest[2+strings.IndexByte(rest[1:], rest[0]):], " "))
	}
	if end <= 0 || end+1 >= len(rest) || rest[0] == '-' {
		return 0
	}
	isKey := rest[end] == ':' && (language == document.JSON || rest[end+1] == ' ' || rest[end+1] == '\n')
	if language == document.TOML {
		isKey = rest[end] == '='
	}
	if !isKey {
		return 0
	}
	return len(line) - len(rest) + end
}
