package workspace

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/document"
)

// maxContext is the most lines of context on either side of a match.
const maxContext = 1000

// GrepRequest looks for lines, as ripgrep does.
type GrepRequest struct {
	Pattern string
	index.PatternOptions
	Scope
	// Files asks only which files have a match.
	Files bool
	// Before and After are how many lines of context to add.
	Before, After int
	Page
}

// GrepResult has Matches, or if those were asked for, Files. Both are sorted by path.
type GrepResult struct {
	Matches []Match  `json:"matches,omitzero"`
	Files   []string `json:"files,omitzero"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Match is one line, without its line end.
type Match struct {
	Path   string   `json:"path"`
	Line   int      `json:"line"`
	Text   string   `json:"text"`
	Before []string `json:"before,omitempty"`
	After  []string `json:"after,omitempty"`
}

// Grep searches the files that List shows, and sees every write that finished before it began.
func (w *Workspace) Grep(ctx context.Context, req GrepRequest) (*GrepResult, error) {
	g, err := w.newGrep(req)
	if err != nil {
		return nil, err
	}
	covers, err := w.enter(ctx, req.Scope)
	if err != nil {
		return nil, err
	}
	candidates := slices.DeleteFunc(w.candidates(g.pattern), func(c index.Candidate) bool { return c.Path < g.fromPath || !covers(c.Path) })
	result, matches := &GrepResult{Warnings: w.listingWarnings()}, []Match{}
	// In growing batches, so that a first page does not cost the whole search.
	for size := 64; len(candidates) > 0 && !req.isFull(len(matches)); size *= 4 {
		batch := candidates[:min(size, len(candidates))]
		found, err := mapParallel(ctx, batch, func(c index.Candidate, buffer *bytes.Buffer) grepped { return g.file(ctx, c, buffer) })
		if err != nil {
			return nil, err
		}
		for i, f := range found {
			if matches = append(matches, f.matches...); f.err != nil {
				result.Warnings = append(result.Warnings, unreadableWarning(batch[i].Path, f.err))
			}
		}
		candidates = candidates[len(batch):]
	}
	matches, result.Cut = limited(matches, req.Page, func(m Match) string { return fmt.Sprint(m.Line, ":", m.Path) })
	if !req.Files {
		result.Matches = matches
		return result, nil
	}
	result.Files = make([]string, len(matches))
	for i, m := range matches {
		result.Files[i] = m.Path
	}
	return result, nil
}

// candidates are sorted. They include the files that a writer keeps open, of which the index may be behind.
func (w *Workspace) candidates(pattern *index.Pattern) []index.Candidate {
	w.indexMu.RLock()
	candidates := w.withVeiled(w.index.Candidates(pattern))
	w.indexMu.RUnlock()
	for _, name := range w.watcher.Status().Held {
		if !w.hidden(name, false) {
			candidates = append(slices.DeleteFunc(candidates, func(c index.Candidate) bool { return c.Path == name }), index.Candidate{Path: name})
		}
	}
	slices.SortFunc(candidates, func(a, b index.Candidate) int { return strings.Compare(a.Path, b.Path) })
	return candidates
}

type grep struct {
	GrepRequest
	w       *Workspace
	pattern *index.Pattern
	// The last match of the page before.
	fromPath string
	fromLine int
}

func (w *Workspace) newGrep(req GrepRequest) (_ *grep, err error) {
	g := &grep{GrepRequest: req, w: w}
	if min(req.Before, req.After) < 0 || max(req.Before, req.After) > maxContext {
		return nil, errorf(Invalid, "the lines of context must be from 0 to %d", maxContext).fix("For more, read the file.")
	}
	if g.pattern, err = index.NewPattern(req.Pattern, req.PatternOptions); err != nil {
		return nil, errorf(Invalid, "the pattern cannot be used: %v", err).fix("The syntax is ripgrep's. To find one line's text as it is, add -F.")
	}
	after, err := req.after()
	if err != nil || after == "" {
		return g, err
	}
	line, name, _ := strings.Cut(after, ":")
	if g.fromLine, err = strconv.Atoi(line); err != nil {
		return nil, req.errCursor()
	}
	g.fromPath = name
	return g, nil
}

type grepped struct {
	matches []Match
	err     error
}

func (g *grep) file(ctx context.Context, c index.Candidate, buffer *bytes.Buffer) (found grepped) {
	if g.Files && c.Path == g.fromPath {
		return found
	} else if g.Files && c.Certain {
		return grepped{matches: []Match{{Path: c.Path}}}
	}
	content, err := g.w.peek(c.Path, buffer)
	if errors.Is(err, errOversized) {
		return g.stream(ctx, c.Path)
	}
	text := document.SearchableBytes(content)
	return grepped{g.search(nil, c.Path, text, 1, 0, len(text)), err}
}

func (g *grep) hasEnough(matches []Match) bool {
	return g.isFull(len(matches)) || g.Files && len(matches) > 0
}

// search appends the matches in text[from:to], whose first line has that number. The rest of text is only context.
func (g *grep) search(matches []Match, name string, text []byte, line, from, to int) []Match {
	counted := from
	for start, end := range g.pattern.Lines(text[from:to]) {
		start, end = from+start, from+end
		if line, counted = line+bytes.Count(text[counted:start], newline), start; name == g.fromPath && line <= g.fromLine {
			continue
		}
		matches = append(matches, Match{
			Path: name, Line: line, Text: strings.TrimSuffix(string(text[start:end]), "\r"),
			Before: firstLines(text[linesBack(text, start, g.Before):start], g.Before), After: firstLines(text[min(end+1, len(text)):], g.After),
		})
		if g.hasEnough(matches) {
			break
		}
	}
	return matches
}

var newline = []byte("\n")

// linesBack returns the start of the line that is n lines above the one at start.
func linesBack(text []byte, start, n int) int {
	for ; n > 0 && start > 0; n-- {
		start = bytes.LastIndexByte(text[:start-1], '\n') + 1
	}
	return start
}

func firstLines(text []byte, n int) (lines []string) {
	for line := range bytes.Lines(text) {
		if len(lines) == n {
			break
		}
		lines = append(lines, strings.TrimSuffix(strings.TrimSuffix(string(line), "\n"), "\r"))
	}
	return lines
}

// stream searches a file that is too large to hold, up to the piece with its first NUL.
func (g *grep) stream(ctx context.Context, name string) (found grepped) {
	const piece = 1 << 20
	f, err := g.w.fs.OpenListed(name)
	if err != nil {
		return grepped{err: err}
	}
	defer f.Close()
	var window []byte
	reader := bufio.NewReaderSize(document.StreamSearchable(io.NewSectionReader(f, 0, math.MaxInt64)), 64<<10)
	for line, from := 1, 0; err == nil && !g.hasEnough(found.matches) && ctx.Err() == nil; {
		for wanted := len(window) + piece; err == nil && (len(window) < wanted || window[len(window)-1] != '\n'); {
			var more []byte
			if more, err = reader.ReadSlice('\n'); bytes.IndexByte(more, 0) >= 0 {
				return found
			} else if window = append(window, more...); len(window) > MaxFileSize {
				return grepped{found.matches, errors.New("its lines are too long to search")}
			} else if errors.Is(err, bufio.ErrBufferFull) {
				err = nil
			}
		}
		to := len(window)
		if err == nil { // the last lines wait for their context
			to = max(linesBack(window, to, g.After), from)
		}
		found.matches = g.search(found.matches, name, window, line, from, to)
		kept := linesBack(window, to, g.Before)
		line, from = line+bytes.Count(window[from:to], newline), to-kept
		window = append(window[:0], window[kept:]...)
	}
	if !errors.Is(err, io.EOF) {
		found.err = err
	}
	return found
}
