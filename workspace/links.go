package workspace

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/markdown"
)

// backlinkChunk is how many notes are searched for backlinks at a time.
const backlinkChunk = 128

// LinksRequest names a file.
type LinksRequest struct {
	Path string
	// Text, if set, stands for the note's content, and the note need not exist. The answer then has no backlinks.
	Text *string
	// Incoming leaves out the file's own links.
	Incoming bool
	// Page counts backlinks.
	Page
}

// LinkList is a file's links within the workspace, in their order, and the links to it from other notes, by path.
type LinkList struct {
	Path      string `json:"path"`
	Links     []Link `json:"links"`
	Backlinks []Link `json:"backlinks"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Link is one Markdown link, wikilink, or HTML element.
type Link struct {
	// Path is the other end: where a link leads, or "" if to no file, and where a backlink is.
	Path string `json:"path"`
	// Line is in the note that has the link.
	Line int `json:"line"`
	// Kind is "wikilink", "markdown" or "html".
	Kind string `json:"kind"`
	// Target is the name or the path that is written.
	Target string `json:"target"`
	// Heading may also be ^ and a block's id.
	Heading string `json:"heading,omitempty"`
	// Text is what is shown instead of the target.
	Text  string `json:"text,omitempty"`
	Embed bool   `json:"embed"`
	// Broken says that the file or the heading is not there.
	Broken bool `json:"broken"`
}

// Links sees every write that finished before it began.
func (w *Workspace) Links(ctx context.Context, req LinksRequest) (*LinkList, error) {
	if req.Text != nil {
		return w.linksOfText(ctx, req.Path, document.WithLF(*req.Text))
	}
	t, err := w.locateListed(ctx, req.Path)
	if err != nil {
		return nil, err
	} else if err := requireFile(t); err != nil {
		return nil, err
	}
	list, follower := &LinkList{Path: t.name, Links: []Link{}, Warnings: w.listingWarnings()}, w.newFollower(thoroughHints)
	if document.IsMarkdown(t.name) && !req.Incoming {
		follower.list(list, w.peekText(t.name))
	}
	w.indexMu.RLock()
	sources := slices.DeleteFunc(w.readable(w.index.Linking(t.name)), func(name string) bool { return name == t.name })
	w.indexMu.RUnlock()
	after, err := req.after()
	if err != nil {
		return nil, err
	}
	lastSource, _, _ := strings.Cut(after, "\x00")
	first, _ := slices.BinarySearch(sources, lastSource)
	type keyed struct {
		Link
		key string
	}
	var all []keyed
	// Only as many notes are read as it takes to fill the page.
	for chunk := range slices.Chunk(sources[first:], backlinkChunk) {
		found, err := mapParallel(ctx, chunk, func(source string, _ *bytes.Buffer) []Link { return follower.backlinks(source, t.name) })
		if err != nil {
			return nil, err
		}
		for _, links := range found {
			for i, l := range links {
				if key := fmt.Sprintf("%s\x00%09d", l.Path, i); key > after {
					all = append(all, keyed{l, key})
				}
			}
		}
		if req.isFull(len(all)) {
			break
		}
	}
	if all, _, list.Cut, err = paginate(all, req.Page, func(k keyed) string { return k.key }); err != nil {
		return nil, err
	}
	list.Backlinks = make([]Link, len(all))
	for i, k := range all {
		list.Backlinks[i] = k.Link
	}
	return list, nil
}

func (w *Workspace) linksOfText(ctx context.Context, name, text string) (*LinkList, error) {
	if err := w.Sync(ctx); err != nil {
		return nil, err
	}
	t, err := w.locate(name)
	if err != nil {
		return nil, err
	}
	list := &LinkList{Path: t.name, Links: []Link{}, Backlinks: []Link{}, Warnings: w.listingWarnings()}
	w.newFollower(quickHints).list(list, text)
	return list, nil
}

// list adds the links of a note's text, and a warning for each that is broken.
func (f *follower) list(list *LinkList, text string) {
	for _, l := range markdown.Links(text) {
		end := f.follow(list.Path, text, l)
		if list.Links = append(list.Links, describeLink(l, end.path, end)); end.isBroken() {
			list.Warnings = append(list.Warnings, f.warning(list.Path, l, end))
		}
	}
}

func (f *follower) backlinks(source, name string) (found []Link) {
	text, key := f.w.peekText(source), markdown.Key(name)
	for _, l := range markdown.InProse(text, slices.DeleteFunc(markdown.Scan(text), func(l markdown.Link) bool {
		return markdown.Key(l.Target) != key || f.resolve(source, l) != name
	})) {
		found = append(found, describeLink(l, source, f.follow(source, text, l)))
	}
	return found
}

func describeLink(l markdown.Link, other string, end linkEnd) Link {
	return Link{
		Path: other, Line: l.Line, Kind: string(l.Syntax), Target: strings.Clone(l.Target), Heading: strings.Clone(l.Fragment), Text: strings.Clone(l.Text),
		Embed: l.Embed, Broken: end.isBroken(),
	}
}
