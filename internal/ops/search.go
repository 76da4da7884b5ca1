package ops

import (
	"context"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// defaultHits is the size of search's first page.
const defaultHits = 20

// GlobArgs narrow a search down by the files' names.
type GlobArgs struct {
	Glob []string `json:"glob" short:"g" help:"only the files that match, as in *.md; with ! first, only the others"`
}

type grepArgs struct {
	Pattern    string `json:"pattern" op:"positional,required" help:"a regular expression, as ripgrep reads it"`
	Path       string `json:"path" op:"positional,path" help:"a directory or a file"`
	Fixed      bool   `json:"fixed" short:"F" help:"take the pattern as plain text"`
	IgnoreCase bool   `json:"ignore_case" short:"i" help:"match either case"`
	Word       bool   `json:"word" short:"w" help:"match only whole words"`
	CRLF       bool   `json:"crlf" help:"let $ match before a Windows line end"`
	Files      bool   `json:"files" short:"l" help:"list only the files that have a match"`
	LineNumber bool   `json:"line_number" short:"n" help:"changes nothing, since lines always have their numbers"`
	Context    int    `json:"context" help:"show this many lines around each match"`
	Before     *int   `json:"before" short:"B" help:"show this many lines before each match"`
	After      *int   `json:"after" short:"A" help:"show this many lines after each match"`
	GlobArgs
	PageArgs
}

func or(given *int, usual int) int {
	if given == nil {
		return usual
	}
	return *given
}

func grepOp() *Op {
	return Define(Spec{
		Name: "grep", Role: access.Viewer, Summary: "Find the lines that match a pattern", Query: true,
		Details:  "It finds what `rg --hidden` finds, in the files that `ls` lists. Finding nothing is no failure.\n-C names the workspace, so lines of context take --context.",
		Examples: "tandem grep 'white whale'\ntandem grep -i 'queequeg|ahab' research --context 2\ntandem grep -l -F --glob '*.md' -- '- [ ]'",
	}, func(ctx context.Context, call Call, args grepArgs) (*workspace.GrepResult, error) {
		return call.Workspace.Grep(ctx, workspace.GrepRequest{
			Pattern: args.Pattern, Scope: workspace.Scope{Path: args.Path, Globs: args.Glob}, Page: workspace.Page(args.PageArgs),
			PatternOptions: index.PatternOptions{Fixed: args.Fixed, IgnoreCase: args.IgnoreCase, Word: args.Word, CRLF: args.CRLF},
			Files:          args.Files, Before: or(args.Before, args.Context), After: or(args.After, args.Context),
		})
	})
}

// SearchArgs are the arguments of search.
type SearchArgs struct {
	Query string `json:"query" op:"positional,required,words" help:"words, and \"phrases in quotes\""`
	Path  string `json:"path" op:"path" help:"only in this directory"`
	GlobArgs
	Limit  *int   `json:"limit" help:"list at most this many (default 20; 0 for all)"`
	Cursor string `json:"cursor" help:"continue a list that was cut, from its next"`
}

func searchOp() *Op {
	return Define(Spec{
		Name: "search", Role: access.Viewer, Summary: "Find the files that are most about some words", Query: true,
		Details: "Case and accents do not matter. Titles, file names and headings count most. A file needs one of the\n" +
			"words, and every \"phrase\" and +word. -word rules a file out, and word* is any word that starts so.",
		Examples: "tandem search white whale\ntandem search '\"call me ishmael\" -draft' --path research",
	}, func(ctx context.Context, call Call, args SearchArgs) (*workspace.SearchResult, error) {
		return call.Workspace.Search(ctx, workspace.SearchRequest{
			Query: args.Query, Scope: workspace.Scope{Path: args.Path, Globs: args.Glob}, Page: workspace.Page{Limit: or(args.Limit, defaultHits), Cursor: args.Cursor},
		})
	})
}

// LinksArgs are the arguments of links.
type LinksArgs struct {
	Path     string `json:"path" op:"positional,required,path" help:"the file"`
	Text     string `json:"text" help:"follow the links of this text, as if it were the file's, and leave out the links to it"`
	Incoming bool   `json:"incoming" help:"list only the links to it"`
	PageArgs
}

func linksOp() *Op {
	return Define(Spec{
		Name: "links", Role: access.Viewer, Summary: "List a file's links, and the links to it", Query: true,
		Details:  "Markdown links and [[wikilinks]] are resolved as Obsidian does. Those in code, and those to the web, are left out.",
		Examples: "tandem links research/books/moby_dick/notes.md",
	}, func(ctx context.Context, call Call, args LinksArgs) (*workspace.LinkList, error) {
		req := workspace.LinksRequest{Path: args.Path, Incoming: args.Incoming, Page: workspace.Page(args.PageArgs)}
		if args.Text != "" && args.Incoming {
			return nil, Errorf(workspace.Invalid, "Give one of them.", "--text leaves out the links that --incoming asks for")
		} else if args.Text != "" {
			req.Text = &args.Text
		}
		return call.Workspace.Links(ctx, req)
	})
}

// CheckArgs are the arguments of check.
type CheckArgs struct {
	Path string `json:"path" op:"positional,path,anywhere" help:"a directory or a file (default: the whole workspace)"`
	PageArgs
}

func checkOp() *Op {
	return Define(Spec{
		Name: "check", Role: access.Viewer, Summary: "Find invalid fields, broken links and other faults in files", Query: true,
		Details:  "Each has a type, a line and a suggested fix. It exits with 1 if one has the severity error.",
		Examples: "tandem check\ntandem check research --json",
	}, func(ctx context.Context, call Call, args CheckArgs) (*workspace.CheckResult, error) {
		return call.Workspace.Check(ctx, workspace.CheckRequest{Path: args.Path, Page: workspace.Page(args.PageArgs)})
	})
}
