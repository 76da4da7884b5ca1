package workspace

import (
	"bytes"
	"context"
	"path"
	"strconv"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/thread"
)

// SearchRequest ranks files by words and phrases; see index.ParseQuery.
type SearchRequest struct {
	Query string
	Scope
	// Page goes by rank, which a change between two pages can shift.
	Page
}

// SearchResult is best first.
type SearchResult struct {
	Hits []Hit `json:"hits"`
	Cut
	Warnings Warnings `json:"warnings"`
}

// Hit is a file that was found.
type Hit struct {
	Path  string  `json:"path"`
	Title string  `json:"title"`
	Score float64 `json:"score"`
	// Snippet is the file's own text, on one line. Line is where its first match is.
	Snippet string `json:"snippet"`
	Line    int    `json:"line"`

	rank int
}

// Search sees every write that finished before it began.
func (w *Workspace) Search(ctx context.Context, req SearchRequest) (*SearchResult, error) {
	query, err := index.ParseQuery(req.Query)
	if err != nil {
		return nil, errorf(Invalid, "the query cannot be used: %v", err).fix("Give words, or a \"phrase in quotes\". `tandem grep -F` finds punctuation too.")
	}
	after, err := req.after()
	if err != nil {
		return nil, err
	}
	loose := query.Loosened()
	after, isLoose := strings.CutPrefix(after, looseMark)
	rank, err := strconv.Atoi("0" + after)
	if err != nil || isLoose && loose == nil {
		return nil, req.errCursor()
	}
	covers, err := w.enter(ctx, req.Scope)
	if err != nil {
		return nil, err
	}
	if inScope := covers; !within(path.Clean(req.Path), thread.Dir) { // a thread repeats its note's words
		covers = func(name string) bool { return !thread.In(name) && inScope(name) }
	}
	if !isLoose {
		result, err := w.search(ctx, req, query, covers, rank, "")
		if err != nil || len(result.Hits) > 0 || rank > 0 || loose == nil {
			return result, err
		}
	}
	return w.search(ctx, req, loose, covers, rank, looseMark)
}

// looseMark starts the cursor of a search that found nothing until its query was loosened.
const looseMark = "~"

func (w *Workspace) search(ctx context.Context, req SearchRequest, query *index.Query, covers func(string) bool, rank int, mark string) (*SearchResult, error) {
	ranked := w.rank(query, covers)
	result := &SearchResult{Hits: []Hit{}, Warnings: w.listingWarnings()}
	for size := max(min(req.Limit, len(ranked))+1, 16); rank < len(ranked) && !req.isFull(len(result.Hits)); size *= 2 {
		hits, err := mapParallel(ctx, ranked[rank:min(rank+size, len(ranked))], func(h index.Hit, buffer *bytes.Buffer) *Hit { return w.confirm(query, h, buffer) })
		if err != nil {
			return nil, err
		}
		for _, hit := range hits {
			if rank++; hit != nil {
				hit.rank = rank
				result.Hits = append(result.Hits, *hit)
			}
		}
	}
	result.Hits, result.Cut = limited(result.Hits, req.Page, func(h Hit) string { return mark + strconv.Itoa(h.rank) })
	return result, nil
}

func (w *Workspace) confirm(query *index.Query, h index.Hit, buffer *bytes.Buffer) *Hit {
	content, _ := w.peek(h.Path, buffer)
	excerpt, matches := query.Excerpt(h.Path, content)
	if !matches {
		return nil
	}
	file, _ := w.indexed(h.Path)
	score, _ := strconv.ParseFloat(strconv.FormatFloat(h.Score, 'g', 5, 64), 64)
	return &Hit{Path: h.Path, Title: file.Title, Score: score, Snippet: excerpt.Snippet, Line: excerpt.Line}
}
