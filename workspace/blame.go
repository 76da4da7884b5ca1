package workspace

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tandem/tandem/internal/diff"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/history"
	"github.com/tandem/tandem/internal/stamp"
)

// BlameRequest names a file, and perhaps a version, as a ReadRequest does.
type BlameRequest struct{ Path, Version string }

// Blame says who wrote each line of one version.
type Blame struct {
	Path     string      `json:"path"`
	Version  string      `json:"version"`
	Lines    []BlameLine `json:"lines"`
	Warnings Warnings    `json:"warnings"`
}

// BlameLine is a line, counted from 1 and without its line end.
type BlameLine struct {
	Line int    `json:"line"`
	Text string `json:"text"`
	Authorship
}

// Authorship is the change that brought a line.
type Authorship struct {
	Actor       string      `json:"actor"`
	Session     string      `json:"session,omitempty"`
	Attribution Attribution `json:"attribution"`
	Version     string      `json:"version"`
	// Number is the N of PATH@vN.
	Number int       `json:"number"`
	Seq    uint64    `json:"seq"`
	Time   time.Time `json:"time"`
	// Uncertain is set if the line may be another's, because history lacks the versions that led to it.
	Uncertain bool `json:"uncertain,omitempty"`
}

// Blame follows moves. A line that an undo or a restore brought back is still its first writer's.
func (w *Workspace) Blame(ctx context.Context, actor Actor, req BlameRequest) (result *Blame, err error) {
	defer func() {
		if w.auditRefusal(actor, "blame", req.Path, err); err == nil {
			w.auditRead(actor, "blame", result.Path, result.Version)
		}
	}()
	p, text, err := w.lookBack(ctx, req.Path, req.Version)
	if err != nil {
		return nil, err
	}
	name, last := p.latest.Path, len(p.versions)-1
	switch {
	case text != "":
		if _, last, err = w.find(p, text); err != nil {
			return nil, err
		}
	case !p.latest.exists():
		return nil, w.errMissing(name)
	}
	if last < 0 {
		return nil, errNoHistory(name)
	}
	file, err := w.fetch(p, p.versions[last].Version)
	if err != nil {
		return nil, err
	}
	if _, _, err := textOf(file); err != nil {
		return nil, err
	}
	firstOwn := p.firstOwn()
	b := blamer{gone: map[string]*Authorship{}, skipped: map[string]bool{}}
	for i, r := range p.versions[:last+1] {
		if r.Seq == firstOwn.Seq {
			b.text, b.lines, b.authors = "", nil, nil
		}
		content := file.content
		if err := ctx.Err(); err != nil {
			return nil, errStopped(err)
		} else if r.Version != file.Version && !w.history.Holds(r.Version) {
			b.skipped[r.Actor] = true
			continue
		} else if r.Version != file.Version {
			if content, err = w.content(name, r.Version); err != nil {
				return nil, err
			}
		}
		if bytes.Count(content, newline) > diff.MaxLines {
			if i == last {
				return nil, errorf(TooLarge, "%s has more than 4 million lines, which are too many to compare", name).at(name).fix("`tandem log %s` lists who changed it.", quote(name))
			}
			b.skipped[r.Actor] = true
			continue
		}
		b.advance(name, r, i+1, w.veil(name, content), w.broughtBy(r))
	}
	result = &Blame{Path: name, Version: file.Version, Lines: make([]BlameLine, len(b.lines)), Warnings: w.settingsWarnings()}
	for i, line := range b.lines {
		result.Lines[i] = BlameLine{Line: i + 1, Text: line, Authorship: *b.authors[i]}
	}
	return result, nil
}

// broughtBy maps the lines of the side that a resolution took in to who wrote that side.
func (w *Workspace) broughtBy(r *history.Record) map[string]string {
	conflict := w.history.Conflict(r.ID)
	if conflict == nil || !w.history.Holds(conflict.Sides.Incoming) {
		return nil
	}
	content, _ := w.history.Content(conflict.Sides.Incoming)
	text, _ := document.ReadText(content)
	writers := map[string]string{}
	for line := range strings.SplitSeq(stamp.Strip(text.Plain), "\n") {
		writers[line] = conflict.Sides.IncomingBy
	}
	return writers
}

// blamer carries each line's author forward, one version at a time.
type blamer struct {
	text    string
	lines   []string
	authors []*Authorship
	// gone has the last author of each line that was removed.
	gone map[string]*Authorship
	// skipped is the actors of the versions since text whose bytes are missing.
	skipped map[string]bool
}

func (b *blamer) advance(name string, r *history.Record, number int, content []byte, broughtBy map[string]string) {
	text, _ := document.ReadText(content)
	var lines []string
	if text.Plain != "" {
		lines = strings.Split(strings.TrimSuffix(text.Plain, "\n"), "\n")
	}
	author := b.authorOf(name, r, number, text.Plain)
	revives := bringsBack(r) || r.Actor == gitName || r.ID != ""
	// Most changes are small, and a diff costs a hash of every line that it is given.
	head, tail, shorter := 0, 0, min(len(lines), len(b.lines))
	for head < shorter && lines[head] == b.lines[head] {
		head++
	}
	for head+tail < shorter && lines[len(lines)-1-tail] == b.lines[len(b.lines)-1-tail] {
		tail++
	}
	hunks := diff.Of(b.lines[head:len(b.lines)-tail], lines[head:len(lines)-tail])
	authors, done := make([]*Authorship, 0, len(lines)), 0
	for _, h := range hunks {
		authors, done = append(authors, b.authors[done:head+h.A0]...), head+h.A1
		for _, line := range lines[head+h.B0 : head+h.B1] {
			switch earlier := b.gone[line]; {
			case revives && earlier != nil:
				authors = append(authors, earlier)
			case broughtBy[line] != "" && broughtBy[line] != author.Actor:
				writer := *author
				writer.Actor, writer.Session = broughtBy[line], ""
				authors = append(authors, &writer)
			default:
				authors = append(authors, author)
			}
		}
	}
	for _, h := range hunks {
		for i := head + h.A0; i < head+h.A1; i++ {
			b.gone[strings.Clone(b.lines[i])] = b.authors[i] // a clone, or it would hold its whole version in memory
		}
	}
	b.text, b.lines, b.authors = text.Plain, lines, slices.Concat(authors, b.authors[done:])
}

func (b *blamer) authorOf(name string, r *history.Record, number int, text string) *Authorship {
	author := &Authorship{Actor: r.Actor, Session: r.Session, Attribution: Attribution(r.Attribution), Version: r.Version, Number: number, Seq: r.Seq, Time: r.When()}
	delete(b.skipped, r.Actor)
	delete(b.skipped, systemName)
	author.Uncertain = len(b.skipped) > 0 || r.Cut
	clear(b.skipped)
	if cameFromElsewhere(r) && stamp.Suits(name) {
		old, _ := stamp.Read(b.text)
		if own, _ := stamp.Read(text); own.Modified.By != "" && own.Modified != old.Modified {
			author.Actor, author.Attribution, author.Uncertain = own.Modified.By, Inferred, true
		}
	}
	return author
}
