package web

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const (
	searchHits = 30
	// fewHits is the number below which parts of paths are tried too. That takes a look at every
	// one, so among manyFiles it is done only if nothing else is found.
	fewHits   = 5
	manyFiles = 10_000
)

type search struct {
	Query   string
	Hits    []hit
	NextURL string
	Problem *workspace.Error
	IsReady bool
}

type hit struct {
	Path, URL      string
	Title, Snippet []stretch
	// Where is the path, unless the title has said it.
	Where string
}

// stretch is a piece of text, which may be one of the words that were sought.
type stretch struct {
	Text    string
	IsMatch bool
}

func (v *visit) search() (screen, error) {
	s := &search{Query: v.query.Get("q"), IsReady: v.status.Ready}
	var err error
	if query := strings.TrimSpace(s.Query); s.IsReady && query == "" {
		err = s.addRecent(v)
	} else if s.IsReady {
		err = s.addFound(v, query)
	}
	if err != nil {
		s.Problem = ops.AsError(err)
	}
	return screen{Title: "Search", Section: "search", Template: "search", Data: s}, nil
}

func (s *search) add(name, title, snippet string, line int, words *regexp.Regexp) {
	if slices.ContainsFunc(s.Hits, func(h hit) bool { return h.Path == name }) {
		return
	}
	if title == "" {
		title = path.Base(name)
	}
	if document.IsMarkdown(name) {
		snippet = withoutMarkup(snippet)
	}
	h := hit{Path: name, URL: pageURL(name), Title: marked(title, words), Snippet: marked(snippet, words)}
	if title != name {
		h.Where = name
	}
	if line > 0 && !words.MatchString(title) {
		h.URL += fmt.Sprintf("#L%d", line)
	}
	s.Hits = append(s.Hits, h)
}

func (s *search) addRecent(v *visit) error {
	log, err := run[workspace.Log](v, "log", ops.LogArgs{FilesOnly: true, PageArgs: ops.PageArgs{Limit: feedChanges}})
	if err != nil {
		return err
	}
	gone := map[string]bool{}
	for _, change := range log.Changes {
		if change.Version != "" && !gone[change.Path] && change.Actor != "system" && len(s.Hits) < 2*fewHits {
			s.add(change.Path, "", "", 0, nil)
		}
		gone[change.Path], gone[change.From] = true, true
	}
	return nil
}

func (s *search) addFound(v *visit, query string) error {
	words, cursor := wordsOf(query), v.query.Get("cursor")
	// The last word may be half typed.
	asked := query
	if last, _ := utf8.DecodeLastRuneInString(s.Query); (unicode.IsLetter(last) || unicode.IsDigit(last)) && strings.Count(query, `"`)%2 == 0 {
		asked += "*"
	}
	found, err := run[workspace.SearchResult](v, "search", ops.SearchArgs{Query: asked, Limit: new(searchHits), Cursor: cursor})
	if err != nil {
		return err
	}
	mayBeAName := len(found.Hits) < fewHits || strings.ContainsAny(query, "./")
	if cursor == "" && (len(found.Hits) == 0 || strings.Contains(query, "/") || mayBeAName && v.status.Files < manyFiles) {
		byName := ops.SelectionArgs{Where: fmt.Sprintf("lower(path) contains %q", strings.ToLower(query))}
		if listing, err := run[workspace.Listing](v, "ls", ops.LsArgs{Path: ".", Recursive: true, SelectionArgs: byName, PageArgs: ops.PageArgs{Limit: 2 * fewHits}}); err == nil {
			for _, file := range listing.Files {
				if !slices.ContainsFunc(found.Hits[:min(len(found.Hits), fewHits)], func(h workspace.Hit) bool { return h.Path == file.Path }) {
					s.add(file.Path, "", "", 0, words)
				}
			}
		}
	}
	for _, h := range found.Hits {
		s.add(h.Path, h.Title, h.Snippet, h.Line, words)
	}
	if found.Next != "" {
		s.NextURL = link("/search", "q", s.Query, "cursor", found.Next)
	}
	return nil
}

// markup matches Markdown's commonest marks. Its groups are the text within them.
var markup = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(strings.Join([]string{
		`^(?:(?:#{1,6}|[-*+>|]|\[[ xX]\]) +)+`,
		"`+([^`]*)`*",
		`!?\[\[(?:[^\]|]*\|)?([^\]]*)\]\]`,
		`!?\[[_*\x60]*([^\]]*?)[_*\x60]*\](?:\([^)]*\)|\[\])`,
		`\B\*{1,3}([^*\s](?:[^*]*[^*\s])?)\*{1,3}\B`,
		`\b_{1,2}([^_]+)_{1,2}\b`,
	}, "|"))
})

// withoutMarkup tidies a snippet, which is cut at any point and so cannot be parsed.
func withoutMarkup(snippet string) string { return markup().ReplaceAllString(snippet, "$1$2$3$4$5") }

// wordsOf matches the words that a query asks for. With none, it matches nothing.
func wordsOf(query string) *regexp.Regexp {
	choices := []string{`[^\s\S]`}
	for term := range strings.FieldsSeq(query) {
		if !strings.HasPrefix(term, "-") {
			choices = append(choices, strings.FieldsFunc(term, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.M) })...)
		}
	}
	choices = choices[:min(len(choices), 32)]
	pattern := regexp.MustCompile("(?i)" + strings.Join(choices, "|"))
	pattern.Longest()
	return pattern
}

func marked(text string, words *regexp.Regexp) (stretches []stretch) {
	if text == "" {
		return nil
	}
	at := 0
	if words != nil {
		for _, match := range words.FindAllStringIndex(text, -1) {
			// A short word is marked only at the start of one, in scripts that have spaces between them.
			if before, _ := utf8.DecodeLastRuneInString(text[:match[0]]); match[1]-match[0] < 4 && before < unicode.MaxLatin1 && unicode.IsLetter(before) {
				continue
			}
			stretches, at = append(stretches, stretch{Text: text[at:match[0]]}, stretch{text[match[0]:match[1]], true}), match[1]
		}
	}
	return append(stretches, stretch{Text: text[at:]})
}
