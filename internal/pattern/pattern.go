// Package pattern matches lines as ripgrep does.
//
// Go's regexp reads nearly the same syntax, but its \w, \d, \s and \b know only
// ASCII, and it is many times slower on a pattern without a literal. So a pattern is
// translated, parsed by regexp/syntax, and run by an automaton of our own.
package pattern

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
)

// Options are ripgrep's -F, -i, -w and --crlf.
type Options struct{ Fixed, IgnoreCase, Word, CRLF bool }

// Pattern is a compiled pattern. It is safe for concurrent use.
type Pattern struct {
	// Need is what any matching line contains.
	Need Need
	// IsLiteral says that containing Need is enough.
	IsLiteral bool

	program *syntax.Prog
	// anchor is the longest text that every match has as it is spelled.
	anchor []byte
	crlf   bool
}

// Compile parses a pattern. Its error says what is wrong with it.
func Compile(text string, opts Options) (_ *Pattern, err error) {
	if opts.Fixed {
		text = regexp.QuoteMeta(text)
	} else if text, err = translate(text); err != nil {
		return nil, err
	}
	flags := syntax.Perl
	if opts.IgnoreCase {
		flags |= syntax.FoldCase
	}
	tree, err := syntax.Parse(text, flags)
	if err == nil && opts.Word {
		edge, _ := translate(`\W`)
		tree, err = syntax.Parse("(?:^|"+edge+")(?:"+text+")(?:$|"+edge+")", flags)
	}
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, explain(e)
	}
	if hasNewline(tree) {
		return nil, errors.New("it has a line break, and grep matches one line at a time")
	}
	p := &Pattern{Need: needOf(tree), IsLiteral: tree.Op == syntax.OpLiteral, crlf: opts.CRLF}
	for _, need := range append(slices.Clip(p.Need.All), p.Need) {
		if !need.AnyCase && len(need.Text) > len(p.anchor) {
			p.anchor = []byte(need.Text)
		}
	}
	p.program, err = syntax.Compile(tree.Simplify())
	return p, err
}

func explain(e *syntax.Error) error {
	const longest = 60
	switch {
	case slices.Contains([]string{"(?=", "(?!"}, e.Expr), strings.HasPrefix(e.Expr, "(?<="), strings.HasPrefix(e.Expr, "(?<!"):
		return errors.New("look-ahead and look-behind are not supported")
	case e.Code == syntax.ErrInvalidEscape && len(e.Expr) == 2 && e.Expr[1] >= '1' && e.Expr[1] <= '9':
		return errors.New("backreferences are not supported")
	case e.Code == syntax.ErrInvalidCharRange && strings.HasPrefix(strings.ToLower(e.Expr), `\p`):
		return fmt.Errorf("the class %s is not known", e.Expr)
	case len(e.Expr) > longest: // it has been translated, and would not be recognised
		return errors.New(e.Code.String())
	}
	return fmt.Errorf("%s: %s", e.Code, e.Expr)
}

func hasNewline(tree *syntax.Regexp) bool {
	return tree.Op == syntax.OpLiteral && slices.Contains(tree.Rune, '\n') || slices.ContainsFunc(tree.Sub, hasNewline)
}

// Need is a text, or else all or any of other needs. The zero value asks nothing.
type Need struct {
	Text     string
	AnyCase  bool
	All, Any []Need
}

func needOf(tree *syntax.Regexp) (need Need) {
	switch tree.Op {
	case syntax.OpLiteral:
		return Need{Text: string(tree.Rune), AnyCase: tree.Flags&syntax.FoldCase != 0}
	case syntax.OpCapture, syntax.OpPlus:
		return needOf(tree.Sub[0])
	case syntax.OpRepeat:
		if tree.Min > 0 {
			return needOf(tree.Sub[0])
		}
	case syntax.OpConcat:
		for _, sub := range tree.Sub {
			need.All = append(need.All, needOf(sub))
		}
	case syntax.OpAlternate:
		for _, sub := range tree.Sub {
			need.Any = append(need.Any, needOf(sub))
		}
	}
	return need
}

// Lines yields the start and the end of each matching line of text, which is UTF-8. The end excludes the newline.
func (m *Matcher) Lines(text []byte) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for start := 0; start < len(text); {
			if len(m.anchor) > 0 {
				at := bytes.Index(text[start:], m.anchor)
				if at < 0 {
					return
				}
				start += bytes.LastIndexByte(text[start:start+at], '\n') + 1
			}
			end := len(text)
			if at := bytes.IndexByte(text[start:], '\n'); at >= 0 {
				end = start + at
			}
			if (m.IsLiteral && len(m.anchor) > 0 || m.Match(text[start:end])) && !yield(start, end) {
				return
			}
			start = end + 1
		}
	}
}
